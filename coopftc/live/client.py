"""A connection to a running coordinator. The CLI and the dashboard both steer through it."""

import json
import os
import time
from pathlib import Path
from typing import Any, Self

import zmq

from common.errors import InputError, RunError
from common.wire.address import DEFAULT_ADDRESS, Address
from common.wire.codec import MalformedError, VersionError
from common.wire.control import CONTROL, Call, Request
from common.wire.sockets import Security, Sockets


class Network:
    """Use it from one thread at a time. Refusals raise InputError, and silence raises RunError."""

    def __init__(self, address: Address, keys: Path | None, timeout: float) -> None:
        self._address, self._timeout = address, timeout
        self._sockets = Sockets(Security(keys))
        self._connection = self._sockets.connect(zmq.DEALER, address)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._sockets.close()

    def status(self) -> dict[str, Any]:
        return self._ask("status", {})

    def inject(self, kind: str, **keys: Any) -> dict[str, Any]:
        """Inject an event and return the `tick` and `t` at which it acts.

        The keys are a scripted event's; write `for_` and `from_` for the two that Python reserves.
        """
        event = _plain({"kind": kind, **{key.removesuffix("_"): value for key, value in keys.items()}})
        if isinstance(event.get("signal"), dict) and "file" in map(str.lower, event["signal"]):
            from coordinator.reading import inline_tables  # the coordinator opens no file for a client

            event = inline_tables(event, Path.cwd())
        return self._ask("inject", event)

    def pause(self) -> dict[str, Any]:
        return self._ask("pause", {})

    def resume(self) -> dict[str, Any]:
        return self._ask("resume", {})

    def set_speed(self, speed: float | None) -> dict[str, Any]:
        """1 is real time, and None is as fast as it goes."""
        return self._ask("speed", _plain({"speed": speed}))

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
            raise RunError(
                f"{silence}. It may have obeyed already, and will not do so later. Ask for its status."
                if call.lease
                else f"{silence}. Check that one runs there (--coordinator), and that you both have the same --keys."
            )
        if call.reply.code:
            raise (InputError if call.reply.code == InputError.exit_code else RunError)(call.reply.error)
        return call.reply.result

    def _receive(self) -> object:
        try:
            return CONTROL.decode(self._connection.socket.recv())
        except VersionError as error:
            raise RunError(f"the coordinator at {self._address} {error}") from None
        except MalformedError:
            return None


def connect(
    address: str = DEFAULT_ADDRESS, *, keys: str | Path | None = None, timeout: float = 5.0
) -> Network:
    """Connect to a live network, to inject events, steer its clock and read its status."""
    return Network(Address.parse(address), None if keys is None else Path(keys), timeout)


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
