"""Tells the log what happens in a run, without flooding it."""

import logging
import time
from collections.abc import Callable
from functools import partial

from common.naming import format_ids, name_agents
from common.wording import command_line
from coopftc.text.journal import Narrator
from coordinator.journal import JournalEntry, injections
from coordinator.protocol.node import Node
from coordinator.scenario import Scenario

log = logging.getLogger("coopftc")

_LINES_PER_SECOND = 12
_WARNINGS = ("lost", "isolated")


class Commentary:
    def __init__(self, announce_start: bool) -> None:
        """A launcher starts its own agents, so their arrival is no news."""
        self._speaking = announce_start
        self._second = self._lines = 0
        self._awaited: frozenset[int] = frozenset()
        self._lost: list[int] = []

    def listener(self, scenario: Scenario) -> Callable[[JournalEntry], None]:
        return partial(self._hear, Narrator(scenario.agents))

    def _hear(self, narrator: Narrator, entry: JournalEntry) -> None:
        injected, text = injections([entry]), narrator.line(entry)
        if text and (self._speaking or injected) and entry["type"] != "end":
            self._lost += entry["agents"] if entry["type"] == "lost" else []
            later = any(each["received"] < each["tick"] for each in injected)
            line = f"{'for ' if later else ''}t = {entry['t']:g} s: {text}"
            if entry["type"] in _WARNINGS:
                log.warning("%s", line)
            else:
                self._say(line)
        self._speaking |= entry["type"] == "start"

    def watch(self, node: Node, connection: Callable[[], list[str]]) -> None:
        awaited = node.waiting_for
        if awaited and awaited != self._awaited and self._speaking:
            self._say(f"waiting for {name_agents(awaited)}")
        self._awaited = awaited
        if self._lost:
            command = ["coopftc", "agent", "--id", format_ids(self._lost, ","), *connection()]
            self._say(f"if the process has ended, start it again: {command_line(command)}")
            self._lost = []

    def _say(self, line: str) -> None:
        second = int(time.monotonic())
        self._second, self._lines = second, self._lines + 1 if second == self._second else 1
        if self._lines <= _LINES_PER_SECOND + 1:
            log.info("%s", line if self._lines <= _LINES_PER_SECOND else "… events.jsonl has the rest")
