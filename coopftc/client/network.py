"""A connection to a running coordinator. The CLI and the dashboard both steer through it."""

import json
import math
import os
import time
from pathlib import Path
from typing import Any, Self, cast

import zmq

from common.errors import InputError, RunError
from common.options import option
from common.wire.address import Address
from common.wire.codec import MalformedError, VersionError
from common.wire.control import CONTROL, Call, Request
from common.wire.sockets import Security, Sockets
from common.wire.status import Answer, Status
from common.wording import command_line
from coopftc.client.registry import choices, live_runs, locate, run_at


class Network:
    """A connection to a live run, as `connect` returns it. Use it from one thread at a time.

    Every method raises InputError if the run refuses, and RunError if it does not answer in time. A command that has
    timed out is never obeyed later.

    Examples
    --------
    >>> with coopftc.connect() as network:
    ...     answer = network.inject("setpoint", signal=2)
    """

    def __init__(self, address: Address, keys: Path | None, timeout: float) -> None:
        self._address, self._security, self._timeout = address, Security(keys), timeout
        self._sockets = Sockets(self._security)
        self._connection = self._sockets.connect(zmq.DEALER, address)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connection, as leaving a `with` block does. The run goes on.

        Examples
        --------
        >>> coopftc.connect().close()
        """
        self._sockets.close()

    def status(self) -> Status:
        """Ask for the run's clock, agents, links and faults.

        Returns
        -------
        Status

        Examples
        --------
        >>> with coopftc.connect() as network:
        ...     print([agent["id"] for agent in network.status()["agents"]])
        [1, 2, 3, 4]
        """
        return cast(Status, self._ask("status", {}))

    def inject(self, kind: str, **keys: Any) -> Answer:
        """Inject an event. It is on disk before this returns.

        Parameters
        ----------
        kind : str
            sensor, disturbance, setpoint, actuator, parameter, link, crash, follow, lie or clear.
        **keys
            The keys of a scripted event of that kind. Write `for_` and `from_` for the two that Python reserves.
            Without `at`, the event acts from the first tick that has not been granted.
            A value may be text with a unit: `channel=2, signal="50 mA"` biases a motor's current sensor.

        Returns
        -------
        dict
            The `tick` and time `t` from which it acts, and the run's `name` and `folder`.

        Examples
        --------
        >>> with coopftc.connect() as network:
        ...     answer = network.inject("sensor", agent=2, signal=1.5, for_=5)
        """
        event = _plain({"kind": kind, **{key.removesuffix("_"): value for key, value in keys.items()}})
        if isinstance(event.get("signal"), dict) and "file" in map(str.lower, event["signal"]):
            # The coordinator opens no file for a client.
            from coordinator.scenario.parsing import inline_tables

            event = inline_tables(event, Path.cwd())
        return self._ask("inject", event)

    def pause(self) -> Answer:
        """Stop the clock until `resume`.

        Returns
        -------
        dict
            The `tick` and time `t` from which it acts, and the run's `name` and `folder`.

        Examples
        --------
        >>> with coopftc.connect() as network:
        ...     answer = network.pause()
        """
        return self._ask("pause", {})

    def resume(self) -> Answer:
        """Let the clock go on after a pause.

        Returns
        -------
        dict
            The `tick` and time `t` from which it acts, and the run's `name` and `folder`.

        Examples
        --------
        >>> with coopftc.connect() as network:
        ...     answer = network.resume()
        """
        return self._ask("resume", {})

    def set_speed(self, speed: float | None) -> Answer:
        """Change the pace of the clock.

        Parameters
        ----------
        speed : float or None
            Simulated seconds per second, so 1 is real time. None or infinity is as fast as it goes.

        Returns
        -------
        dict
            The `tick` and time `t` from which it acts, and the run's `name` and `folder`.

        Examples
        --------
        >>> with coopftc.connect() as network:
        ...     answer = network.set_speed(2)
        """
        return self._ask("speed", _plain({"speed": None if speed == math.inf else speed}))

    def stop(self) -> Answer:
        """End the run now. Its results are kept.

        Returns
        -------
        dict
            The `tick` and time `t` from which it acts, and the run's `name` and `folder`.

        Examples
        --------
        >>> with coopftc.connect() as network:
        ...     answer = network.stop()
        """
        return self._ask("stop", {})

    def _ask(self, command: str, arguments: dict[str, Any]) -> Answer:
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
                    f"Ask with: {hint(self, 'status')}"
                )
            runs = live_runs()
            raise RunError(
                f"{silence}. Check that one runs there ({option('address', flag='coordinator')}), "
                f"that it has finished its design, and that you both have the same {option('keys')}."
                f"{' These runs are going:' if runs else ''}{choices(runs)}"
            )
        if call.reply.code:
            refusal = (InputError if call.reply.code == InputError.exit_code else RunError)(call.reply.error)
            refusal.add_note(f"Refused by {run_at(self._address) or 'the run'} at {self._address}.")
            raise refusal
        return cast(Answer, call.reply.result)

    def _receive(self) -> object:
        try:
            return CONTROL.decode(self._connection.socket.recv())
        except VersionError as error:
            raise RunError(f"the coordinator at {self._address} {error}") from None
        except MalformedError:
            return None


def connect(address: str | None = None, *, keys: str | Path | None = None, timeout: float = 5.0) -> Network:
    """Connect to a live run, to inject events, steer its clock and read its status.

    Parameters
    ----------
    address : str, optional
        Where the coordinator listens, such as "tcp://lab-pc:5550". The default is the run that was started from
        the working directory, or else tcp://127.0.0.1:5550.
    keys : str or Path, optional
        The folder that `coopftc keygen` made, if the run has keys.
    timeout : float, default 5
        Seconds to wait for each answer.

    Returns
    -------
    Network

    Raises
    ------
    InputError
        If there is no `address`, and it is unclear which run is meant.

    Examples
    --------
    >>> with coopftc.connect() as network:
    ...     print(network.status()["name"])
    paper-star
    """
    if not timeout > 0:
        raise InputError(f"{option('timeout')} is {timeout!r}. Give a number of seconds above 0.")
    return Network(*locate(address, None if keys is None else Path(keys)), timeout)


def hint(network: Network, *words: str) -> str:
    """The `coopftc` command with these words that reaches the same run. No method, as those are public."""
    address = network._address.from_here()
    return command_line(["coopftc", *words, "--coordinator", str(address), *network._security.options])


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
