"""All agents inside the coordinator's process, with messages passed as objects."""

import os
from collections.abc import Iterable

from agents.host import Host
from common.user_code.library import Library
from common.wire.address import ANY_LOOPBACK_PORT
from common.wire.messages import Goodbye


class ResidentAgents:
    def __init__(self, count: int, now: float, library: Library) -> None:
        # One process has no peers, so nobody ever uses its address.
        self._host = Host(
            tuple(range(1, count + 1)), ANY_LOOPBACK_PORT, os.getpid(), float("inf"), now, library
        )

    def exchange(self, messages: Iterable[object], now: float) -> list[object]:
        """Take the coordinator's messages, do all the work they allow, and return the answers."""
        host = self._host
        for message in messages:
            host.from_coordinator(message)
        if host.dismissal is not None:
            return [Goodbye()]
        host.poll(now)
        while host.busy:
            host.poll(now)
        answers: list[object] = list(host.to_coordinator)
        host.to_coordinator.clear()
        return answers
