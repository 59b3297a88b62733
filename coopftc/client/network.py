"""A connection to a running coordinator. The CLI and the dashboard both steer through it."""

import json
import math
import os
import time
from pathlib import Path
from typing import Any, Self

import zmq

from common.errors import InputError, RunError
from common.naming import command_line
from common.wire.address import Address
from common.wire.codec import MalformedError, VersionError
from common.wire.control import CONTROL, Call, Request
from common.wire.sockets import Security, Sockets
from coopftc.client.registry import choices, live_runs, locate, run_at


class Network:
    """Use it from one thread at a time. Refusals raise InputError, and silence raises RunError."""

    def __init__(self, address: Address, keys: Path | None, timeout: float) -> None:
        self._address, self._security, self._timeout = address, Security(keys), timeout
        self._sockets = Sockets(self._security)
        self._connection = self._sockets.connect(zmq.DEALER, address)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._sockets.close()

    def hint(self, *words: str) -> str:
        """The `coopftc` command with these words that reaches the same run."""
        return command_line(
            ["coopftc", *words, "--coordinator", str(self._address.from_here()), *self._security.options]
        )

    def status(self) -> dict[str, Any]:
        return self._ask("status", {})

    def inject(self, kind: str, **keys: Any) -> dict[str, Any]:
        """Inject an event and return the `tick` and `t` at which it acts.

        The keys are a scripted event's; write `for_` and `from_` for the two that Python reserves.
        """
        event = _plain({"kind": kind, **{key.removesuffix("_"): value for key, value in keys.items()}})
        if isinstance(event.get("signal"), dict) and "file" in map(str.lower, event["signal"]):
            from coordinator.scenario.parsing import (
                inline_tables,  # the coordinator opens no file for a client
            )

            event = inline_tables(event, Path.cwd())
        return self._ask("inject", event)

    def pause(self) -> dict[str, Any]:
        return self._ask("pause", {})

    def resume(self) -> dict[str, Any]:
        return self._ask("resume", {})

    def set_speed(self, speed: float | None) -> dict[str, Any]:
        """1 is real time, and None or infinity is as fast as it goes."""
        return self._ask("speed", _plain({"speed": None if speed == math.inf else speed}))

    def stop(self) -> dict[str, Any]:
        return self._ask("stop", {})

    def _ask(self, command: str, arguments: dict[str, Any]) -> dict[str, Any]:
        if self._connection.socket.closed:
            raise InputError("this connection is closed. Call coopftc.connect() again.")
        request = Request(os.urandom(8).hex(), command, arguments)
        try:
            CONTROL.decode(CONTROL.encode(request))
        except (MalformedError, OverflowError, ValueError):
            raise InputError(f"{command}: too large or too deeply nested to send. Simplify it.") from None
        call = Call(request, self._timeout, time.monotonic())
        while call.reply is None and (now := time.monotonic()) < call.deadline:
            if asked := call.poll(now):
                self._connection.send(CONTROL.encode(asked))
            if self._connection.socket.poll(int((min(call.ask_at, call.deadline) - now) * 1000) + 1):
                call.hear(self._receive(), time.monotonic())
        if call.reply is None:
            self._connection.renew()  # it may have died without notice
            silence = f"no answer from a coordinator at {self._address} in {self._timeout:g} s"
            if call.lease:
                raise RunError(
                    f"{silence}. It may have obeyed already, and will not do so later. "
                    f"Ask with: {self.hint('status')}"
                )
            runs = live_runs()
            raise RunError(
                f"{silence}. Check that one runs there (--coordinator), that it has finished its design, and that "
                f"you both have the same --keys.{' These runs are going:' if runs else ''}{choices(runs)}"
            )
        if call.reply.code:
            refusal = (InputError if call.reply.code == InputError.exit_code else RunError)(call.reply.error)
            refusal.add_note(f"Refused by {run_at(self._address) or 'the run'} at {self._address}.")
            raise refusal
        return call.reply.result

    def _receive(self) -> object:
        try:
            return CONTROL.decode(self._connection.socket.recv())
        except VersionError as error:
            raise RunError(f"the coordinator at {self._address} {error}") from None
        except MalformedError:
            return None


def connect(address: str | None = None, *, keys: str | Path | None = None, timeout: float = 5.0) -> Network:
    """Connect to a live network, to inject events, steer its clock and read its status.

    With no address it reaches the run that was started from the working directory, or else the default address.
    It raises InputError if that leaves a choice. Every answer has the `name` and `folder` of the run that gave it.
    """
    return Network(*locate(address, None if keys is None else Path(keys)), timeout)


def _plain(values: dict[str, Any]) -> dict[str, Any]:
    """NumPy numbers and arrays become plain ones."""
    try:
        plain: dict[str, Any] = json.loads(
            json.dumps(values, allow_nan=False, default=lambda each: each.tolist())
        )
    except (ValueError, TypeError, AttributeError):
        raise InputError(
            "a value is not finite, or is not a number, text, list or mapping. Correct it."
        ) from None
    return plain
