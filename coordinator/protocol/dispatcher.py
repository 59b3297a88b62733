"""The conversation with each agent process: admitting it, getting its grants to it, and noticing that it is gone."""

from collections.abc import Callable

from common.awake import AwakeTime
from common.errors import InputError, RunError
from common.naming import name_agents
from common.wire.codec import MalformedError
from common.wire.messages import Beat, Dismissal, Goodbye, Grant, Hello, Report, Welcome
from common.wording import shortened
from coordinator.clock.committed_run import CommittedRun
from coordinator.clock.open_window import OpenWindow
from coordinator.membership import Member, Membership
from coordinator.protocol.watchdog import Verdict, Watchdog

_ENDLESS = 2**50  # ticks
_FAREWELL_SECONDS = 2.0
_REMEDY = "Check that its link passes large messages; if that is slower than 1 Mbit/s, lower clock.window"


class Dispatcher:
    """`on_loss` is told of each process that had joined and is gone, and why."""

    def __init__(
        self,
        run: CommittedRun,
        folder: str,
        token: str,
        time: AwakeTime,
        on_loss: Callable[[Member, str], None],
    ) -> None:
        self._run, self._token, self._time, self._on_loss = run, token, time, on_loss
        self._in_words = f"{run.scenario.name}, {folder}"
        self._network = run.scenario.network
        self.members = Membership(run.grants.units, token, self._network.deadline)
        self.outbox: list[tuple[bytes, object]] = []
        self.dropped = 0  # malformed messages, here and in processes that have left
        self.turned_away: str | None = None  # why the last process that never joined was dismissed
        self._watchdog: Watchdog | None = None
        self._farewell: Dismissal | None = None
        self._farewell_at = 0.0

    @property
    def dropped_everywhere(self) -> int:
        return self.dropped + sum(member.hello.dropped for member in self.members.by_session.values())

    @property
    def all_gone(self) -> bool:
        """After `dismiss_all`: every process has said goodbye, or has had the time to."""
        # The farewell may be behind a large grant, so a process that shows life is given time for that.
        members = self.members.by_session.values()
        waits = (max(self._farewell_at, min(each.arrives_by, each.excused_until)) for each in members)
        return all(self._time.seconds > each + _FAREWELL_SECONDS for each in waits)

    def send(self, session: bytes, message: object) -> None:
        self.outbox.append((session, message))

    def receive(self, session: bytes, message: object) -> None:
        member = self.members.by_session.get(session)
        try:
            match message:
                case Hello() if self._farewell:
                    if member:
                        member.heard_at, member.reporting = self._time.seconds, message.reporting
                    self.send(session, self._farewell)
                case Hello():
                    self._greet(session, message)
                case Report() if member:
                    self._take_report(member, message)
                case Goodbye(reason=reason) if member and reason:
                    self._lose(member, f"it was refused: {shortened(reason, 500).rstrip('.')}", is_news=True)
                case Goodbye() if member:
                    self._lose(member, "its process was ended")
                case Report() | Goodbye():
                    pass
                case _:
                    raise MalformedError("not a message for the coordinator")
        except MalformedError:
            self.dropped += 1

    def poll(self) -> None:
        now = self._time.seconds
        for member in self.members.silent(now):
            self._lose(member, f"silent for {round(member.allowed_silence, 1):g} s")
        for member in self.members.by_session.values():
            # Its hellos wait behind its report, so nothing else would tell it that we are alive.
            if member.reporting and now - member.beat_at >= self.members.heartbeat:
                self._beat(member)
        if (watchdog := self._watching()) and (verdict := watchdog.verdict(now)):
            self._dismiss(verdict)

    def grant(self, window: OpenWindow) -> None:
        self._watchdog = Watchdog(window, self.members.heartbeat, self._network.deadline, self._time.seconds)
        for member, grant in window.grants.items():
            member.repeats = 0
            self._dispatch(member, grant, window.transfer)

    def dismiss_all(self, farewell: Dismissal) -> None:
        self._farewell, self._farewell_at = farewell, self._time.seconds
        self.outbox += [(session, farewell) for session in self.members.by_session]

    def _watching(self) -> Watchdog | None:
        return self._watchdog if self._watchdog and self._watchdog.window is self._run.window else None

    def _greet(self, session: bytes, hello: Hello) -> None:
        try:
            member = self.members.hear(session, hello, self._time.seconds)
        except InputError as refusal:
            self.send(session, Dismissal(refusal.exit_code, str(refusal)))
            return
        if member is None:
            self.send(session, Beat("", 0))
            return
        if hello.ticket != member.ticket:
            self._welcome(member)
        else:
            if not member.ready:
                who = list(member.agents)
                self._run.log(
                    {
                        **self._run.now,
                        "type": "joined",
                        "agents": who,
                        "pid": hello.pid,
                        "address": hello.address,
                    }
                )
                member.ready = True
                member.delivered()
            self._check_progress(member)
        self._beat(member)

    def _welcome(self, member: Member) -> None:
        grants, patience = self._run.grants, float(self._network.coordinator_timeout)
        units = tuple(grants.units[agent - 1] for agent in member.agents)
        welcome = Welcome(
            self._in_words,
            self._token,
            member.ticket,
            self.members.heartbeat,
            patience,
            grants.settings,
            units,
            _ENDLESS if self._run.end is None else self._run.end - self._run.tick,
        )
        if not member.dispatched or self._should_repeat(member, "its admission does not reach it"):
            self._dispatch(member, welcome, grants.welcome_transfer)

    def _check_progress(self, member: Member) -> None:
        if (watchdog := self._watching()) is None or member not in (window := watchdog.window).grants:
            return
        watchdog.observe(member, self.members.by_agent, self._time.seconds)
        progress = member.hello.progress
        has_grant = progress.epoch == window.epoch
        if member in window.reported or (has_grant and not progress.finished):
            return
        # A grant that it has already run is answered with the report.
        if self._should_repeat(
            member, "its reports do not arrive" if has_grant else "its grants do not reach it"
        ):
            self._dispatch(member, window.grants[member], window.transfer)

    def _should_repeat(self, member: Member, trouble: str) -> bool:
        if not member.should_repeat(self._time.seconds):
            return False
        if in_vain := member.repeats_in_vain(self._time.seconds):
            self._dismiss(Verdict(member, f"{trouble}, though its heartbeats arrive", _REMEDY))
        return not in_vain

    def _dispatch(self, member: Member, message: Welcome | Grant, transfer: float) -> None:
        """A large message is announced, so that the time it takes is not mistaken for silence."""
        if transfer:
            self.send(member.session, Beat(member.ticket, self._run.epoch, member.receipt, transfer))
        member.dispatch(transfer, self._time.seconds)
        self.send(member.session, message)

    def _beat(self, member: Member) -> None:
        member.beat_at, watchdog = self._time.seconds, self._watching()
        orders = (tuple(watchdog.resends(member)), watchdog.probes(member)) if watchdog else ((), ())
        self.send(member.session, Beat(member.ticket, self._run.epoch, member.receipt, 0.0, *orders))

    def _take_report(self, member: Member, report: Report) -> None:
        member.heard_at, member.reporting = self._time.seconds, False
        if window := self._run.window:
            window.accept(member, report)
            if member in window.reported:
                member.delivered()

    def _dismiss(self, verdict: Verdict) -> None:
        member, text = verdict.member, f"{verdict.reason}. {verdict.remedy}"
        self.send(member.session, Dismissal(RunError.exit_code, f"{name_agents(member.agents)}: {text}."))
        self._lose(member, text, is_news=True)

    def _lose(self, member: Member, reason: str, *, is_news: bool = False) -> None:
        """The loss of a process that never joined is no news, unless we have turned it away."""
        self.members.remove(member)
        self.dropped += member.hello.dropped
        if self._farewell is None and (member.ready or is_news):
            self._run.log({**self._run.now, "type": "lost", "agents": list(member.agents), "reason": reason})
            if member.ready:
                self._on_loss(member, reason)
            else:
                self.turned_away = f"One was turned away, since {reason}"
