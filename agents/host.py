"""The protocol of an agent process, which hosts one unit or many. No socket and no wall clock is in here."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from agents.tick.batch import Batch
from agents.tick.window import Window
from common.awake import AwakeTime
from common.errors import RunError
from common.fast import may_compile
from common.user_code.library import Library
from common.wire.codec import MalformedError, require
from common.wire.messages import (
    BEATS_TO_RECONNECT,
    NO_EPOCH,
    Beat,
    Dismissal,
    Estimates,
    Grant,
    Hello,
    Probe,
    Report,
    Route,
    Welcome,
    WindowProgress,
)

_FIRST_HEARTBEAT = 0.25
# Between turns a busy process sends what it has, and its heartbeat.
_TICKS_PER_TURN = 100
_WORK_PER_TURN = 10_000_000
_TICKS_PER_GUEST_TURN = 16
_EARLY_MESSAGES = 4096
_MOST_PROBES = 256


class Host:
    """Feed it with `from_coordinator`, `from_peer` and `poll`, and do what gathers in the `to_` attributes.

    It waits `wait` seconds for its coordinator's first answer. With `math.inf` it never gives up, which suits
    a host that ends with the coordinator's process anyway.
    """

    def __init__(
        self,
        agents: tuple[int, ...],
        address: str,
        pid: int,
        wait: float,
        now: float,
        library: Library | None = None,
    ) -> None:
        self.agents, self._address, self._pid, self._library = agents, address, pid, library
        # Connections are dropped before anything is sent. Sending opens them again.
        self.to_reconnect = False  # to the coordinator
        self.to_disconnect: set[str] = set()  # from peers, by ticket
        self.to_coordinator: list[Hello | Report] = []
        self.to_peers: list[tuple[list[Route], Estimates | Probe]] = []
        self.dismissal: Dismissal | None = None
        self.dropped = 0
        self.reconnects = 0  # since the coordinator was last heard
        self.run = self.ticket = self._token = self._receipt = ""
        self.heartbeat, self._patience = _FIRST_HEARTBEAT, wait
        self._time = AwakeTime(now)
        self._heard_at = self._announced = self._next_beat = 0.0
        self._may_compile = may_compile()
        self._batch: Batch | None = None
        self._turn = _TICKS_PER_TURN
        self._turn_began: float | None = None  # the last one, if it ran a user's code
        self._epoch = NO_EPOCH
        self._window: Window | None = None
        self._report: Report | None = None
        self._sent = 0
        self._peers: set[str] = set()  # the tickets that it may be connected to
        self._probes: deque[str] = deque(maxlen=_MOST_PROBES)
        # A peer's grant may reach it before ours reaches us.
        self._early: deque[Estimates] = deque(maxlen=_EARLY_MESSAGES)

    @property
    def busy(self) -> bool:
        """Whether `poll` has work to do without another message."""
        return self._window is not None and self._window.runnable > 0

    @property
    def has_heard_all(self) -> bool:
        return self._window is not None and self._window.complete

    @property
    def awaits_peers(self) -> bool:
        return self._window is not None and self._report is None

    def from_coordinator(self, message: object) -> None:
        try:
            match message:
                case Welcome():
                    self._join(message)
                case Grant():
                    self._begin(message)
                case Beat():
                    self._follow(message)
                case Dismissal():
                    self.dismissal = message
                case _:
                    raise MalformedError("not a message for an agent")
            self._heard_at = self._time.seconds
            self._announced = message.transfer if isinstance(message, Beat) else 0.0
            self.reconnects = 0
        except MalformedError:
            self.dropped += 1

    def from_peer(self, message: object) -> None:
        if not isinstance(message, Estimates):
            if isinstance(message, Probe):
                self._probes.append(message.ticket)
            else:
                self.dropped += 1
        elif message.token != self._token or message.epoch > self._epoch:
            self._early.append(message)
        elif message.epoch == self._epoch and self._window is not None:
            try:
                self._window.hear(message.source, message.offset, message.values)
            except MalformedError:
                self.dropped += 1

    def poll(self, now: float) -> None:
        window = self._window
        if self._turn_began is not None:  # only trying it shows how slow a user's code is
            quick = now - self._turn_began < self.heartbeat / 2
            self._turn, self._turn_began = min(2 * self._turn, _TICKS_PER_GUEST_TURN) if quick else 1, None
        if window is not None and self._report is None:
            if ticks := min(window.runnable, self._turn):
                window.run(ticks)
                self._turn_began = now if self._batch and self._batch.has_guests else None
            if self._sent < window.known and (self._sent or window.may_send):
                self._share(window)
            if window.complete:
                self._report = window.report()
                self._send_report(window, self._report)
        self._time.advance(now, 4 * self.heartbeat)
        if self._time.seconds >= self._next_beat:
            self._beat()

    def _join(self, welcome: Welcome) -> None:
        if welcome.ticket != self.ticket:
            require(tuple(unit.id for unit in welcome.units) == self.agents, "a welcome for other agents")
            require(
                min(welcome.heartbeat, welcome.patience, welcome.settings.record_every) > 0, "wrong settings"
            )
            with _consistent():
                self._batch = Batch(welcome.units, welcome.settings, self._library, welcome.ticks)
                self._batch.warm_up()
            work = sum(unit.model.work_per_tick() for unit in welcome.units)
            self._turn = 1 if self._batch.has_guests else min(_TICKS_PER_TURN, 1 + _WORK_PER_TURN // work)
            self.run, self.ticket, self._token = welcome.run, welcome.ticket, welcome.token
            self.heartbeat = welcome.heartbeat
            self._patience = self._patience if math.isinf(self._patience) else welcome.patience
            self._epoch, self._window, self._report = NO_EPOCH, None, None
            self._next_beat = 0.0
            self._keep_peers(set())

    def _begin(self, grant: Grant) -> None:
        if self._batch is None or grant.ticket != self.ticket or grant.epoch < self._epoch:
            return
        if grant.epoch == self._epoch:
            if self._window is not None and self._report is not None:
                self._send_report(self._window, self._report)
            return
        with _consistent():
            self._window = Window(self._batch, grant)
        self._epoch, self._report, self._sent = grant.epoch, None, 0
        self._keep_peers({route.ticket for route in grant.routes})
        early, self._early = self._early, deque(maxlen=_EARLY_MESSAGES)
        for message in early:
            if message.token == self._token:
                self.from_peer(message)

    def _follow(self, beat: Beat) -> None:
        require(beat.transfer >= 0, "a negative time")
        self._receipt = beat.receipt
        if beat.ticket != self.ticket or beat.epoch < self._epoch:
            return
        if beat.epoch > self._epoch:
            self._window = None
        if (window := self._window) is not None and beat.resends:
            routes = {route.ticket: route for route in window.grant.routes}
            for resend in beat.resends:
                if resend.renew:
                    self.to_disconnect.add(resend.ticket)
                # A late copy of an old welcome can have made us start the window again.
                if resend.ticket in routes and 0 <= resend.first < window.known:
                    self._send_estimates(window, [routes[resend.ticket]], resend.first)
        if beat.probes:
            self._peers.update(route.ticket for route in beat.probes)
            self.to_peers.append((list(beat.probes), Probe(self.ticket)))

    def _keep_peers(self, tickets: set[str]) -> None:
        self.to_disconnect |= self._peers - tickets
        self._peers = tickets

    def _share(self, window: Window) -> None:
        for routes in window.audiences.values():
            self._send_estimates(window, routes, self._sent)
        self._sent = window.known

    def _send_estimates(self, window: Window, routes: list[Route], first: int) -> None:
        agents = routes[0].agents
        message = Estimates(self._token, self._epoch, agents[0], first, window.estimates(agents, first))
        self.to_peers.append((routes, message))

    def _send_report(self, window: Window, report: Report) -> None:
        if window.grant.large:
            self._say_hello(reporting=True)
        self.to_coordinator.append(report)

    def _beat(self) -> None:
        self._next_beat = self._time.seconds + self.heartbeat
        silence = self._time.seconds - self._heard_at - self._announced
        if silence > self._patience:
            raise CoordinatorSilentError(round(self._patience + self._announced, 1), met=bool(self.ticket))
        if silence > (self.reconnects + 1) * BEATS_TO_RECONNECT * self.heartbeat:
            self.reconnects += 1
            self.to_reconnect = True
        self._say_hello(reporting=False)

    def _say_hello(self, *, reporting: bool) -> None:
        progress = WindowProgress(self._epoch)
        if (window := self._window) is not None:
            progress = WindowProgress(
                self._epoch, self._report is not None, self._sent, tuple(window.heard), window.caught_up
            )
        who = (self.agents, self._address, self._pid, self.ticket)
        self.to_coordinator.append(
            Hello(
                *who, progress, self.dropped, self._receipt, reporting, tuple(self._probes), self._may_compile
            )
        )
        self._probes.clear()


class CoordinatorSilentError(RunError):
    def __init__(self, seconds: float, met: bool) -> None:
        super().__init__(
            f"has been silent for {seconds:g} s. Restart it with --resume, then start this agent again."
            if met
            else f"did not answer in {seconds:g} s. Check that it runs there, and that both have the same --keys."
        )


@contextmanager
def _consistent() -> Iterator[None]:
    """Well-typed fields can still disagree in shape or name an unknown agent; NumPy finds that as we build."""
    try:
        yield
    except (ValueError, LookupError, ArithmeticError, TypeError) as error:
        raise MalformedError(str(error)) from error
