"""The coordinator's protocol: who is here, when the clock may move, and how a run ends."""

import math
from collections import Counter
from typing import Literal

from common.awake import AwakeTime
from common.errors import InputError, RunError
from common.naming import name_agents
from common.wire.codec import MalformedError
from common.wire.messages import Beat, Dismissal, Goodbye, Grant, Hello, Report, Welcome
from coordinator.clock.committed_run import CommittedRun
from coordinator.clock.pacing import Pacer
from coordinator.clock.recording import Outcome
from coordinator.membership import Member, Membership
from coordinator.protocol.watchdog import Verdict, Watchdog

State = Literal["waiting", "running", "paused", "done"]

_FAREWELL_SECONDS = 2.0
_MOST_ROLLBACKS = 10  # for one agent at one tick
_LARGE_MESSAGES = (
    "Check that its link passes large messages; if that is slower than 1 Mbit/s, lower clock.window"
)


class Node:
    """Feed it with `receive` and `poll`, and send what gathers in `outbox`.

    A resumed run keeps its pause and its speed, unless `speed` is other than it was last started with.
    """

    def __init__(self, simulation: CommittedRun, token: str, speed: float | None, now: float) -> None:
        self.simulation, self.token = simulation, token
        self._scenario = scenario = simulation.scenario
        self.members = Membership(simulation.grants.units, token, scenario.network.deadline)
        self.pacer = Pacer(scenario.clock.dt, len(scenario.agents), simulation.grants.longest, None)
        self.outbox: list[tuple[bytes, object]] = []
        self.outcome: Outcome | None = None
        self.started = False
        self.dropped = 0
        self.wake_at = now  # `poll` is needed again by then
        self._time = AwakeTime(now)
        self._waiting_since: float | None = None
        self._ended_at = 0.0
        self._now = self._started_at = now
        self._watchdog: Watchdog | None = None
        self._rollbacks: Counter[int] = Counter()
        stored = simulation.situation
        if speed not in (None, stored.speed_option):
            self.set_speed(speed, source="option")
        elif stored.speed is not None:
            self.set_speed(stored.speed)

    @property
    def paused(self) -> bool:
        return self.simulation.situation.paused

    @property
    def state(self) -> State:
        if self.outcome is not None:
            return "done"
        return "paused" if self.paused else "waiting" if self.waiting_for else "running"

    @property
    def waiting_for(self) -> frozenset[int]:
        """The agents without whom the clock does not move."""
        missing = self.members.missing
        if not self.members.ready or self._scenario.on_agent_loss != "continue":
            return missing
        return frozenset() if self.started else missing - self.simulation.timeline.absent

    @property
    def closed(self) -> bool:
        """The run is over, and every process has said goodbye or had the time to."""
        if self.outcome is None:
            return False
        # The farewell may be behind a large grant, so a process that still says hello is given time for that.
        members = self.members.by_session.values()
        waits = (max(self._ended_at, min(each.arrives_by, each.heard_at)) for each in members)
        return all(self._time.seconds > each + _FAREWELL_SECONDS for each in waits)

    def receive(self, session: bytes, message: object) -> None:
        member = self.members.by_session.get(session)
        try:
            match message:
                case Hello():
                    self._greet(session, message)
                case Report():
                    if member:
                        self._take_report(member, message)
                case Goodbye():
                    if member:
                        self._lose(member, "its process was ended")
                case _:
                    raise MalformedError("not a message for the coordinator")
        except MalformedError:
            self.dropped += 1
        except RunError as error:
            self.finish(Outcome("failed", str(error)))

    def poll(self, now: float) -> None:
        self._now = now
        self._time.advance(now, 2 * self.members.heartbeat)
        self.wake_at = now + self.members.heartbeat
        if self.outcome is not None:
            return
        try:
            for member in self.members.silent(self._time.seconds):
                self._lose(member, f"silent for {round(member.allowed_silence, 1):g} s")
            self._commit(now)
            self._watch()
            self._grant(now)
        except RunError as error:
            self.finish(Outcome("failed", str(error)))

    def hold(self) -> None:
        """Return to the last commit; the clock goes on from there and from then."""
        self.simulation.close()
        self._watchdog = None
        self.pacer.restart()

    def set_speed(self, speed: float | None, **details: str) -> None:
        """None and infinity both mean no pace."""
        speed = None if speed == math.inf else speed
        self.simulation.log("speed", speed=speed, **details)
        self.pacer.speed = speed
        self.pacer.restart()

    def finish(self, outcome: Outcome) -> None:
        if self.outcome is not None:
            return
        self.hold()
        self.outcome, self._ended_at = outcome, self._time.seconds
        pacing = {"overruns": self.pacer.overruns, "largest_lag": self.pacer.largest_lag}
        pacing["wall_time"] = self._now - self._started_at if self.started else 0.0
        try:
            self.simulation.log("end", **vars(outcome), **pacing, dropped_messages=self.dropped_everywhere)
        except RunError as error:
            self.outcome = outcome if outcome.ending == "failed" else Outcome("failed", str(error))
        self.outbox += [(session, _farewell(self.outcome)) for session in self.members.by_session]

    @property
    def dropped_everywhere(self) -> int:
        return self.dropped + sum(member.hello.dropped for member in self.members.by_session.values())

    def _greet(self, session: bytes, hello: Hello) -> None:
        try:
            member = None if self.outcome else self.members.hear(session, hello, self._time.seconds)
        except InputError as refusal:
            self.outbox.append((session, Dismissal(refusal.exit_code, str(refusal))))
            return
        if self.outcome is not None:
            self.outbox.append((session, _farewell(self.outcome)))
        elif member is None:
            self.outbox.append((session, Beat("", 0)))
        elif hello.ticket != member.ticket:
            if member.dispatched:
                self._repeat(member, self._welcome(member), "its admission does not reach it")
            else:
                self._dispatch(member, self._welcome(member))
            self._beat(member)
        else:
            if not member.ready:
                self.simulation.log(
                    "joined", agents=list(member.agents), pid=hello.pid, address=hello.address
                )
                member.ready = True
                member.delivered()
            self._check_progress(member)
            self._beat(member)

    def _welcome(self, member: Member) -> Welcome:
        grants, patience = self.simulation.grants, float(self._scenario.network.coordinator_timeout)
        units = tuple(grants.units[agent - 1] for agent in member.agents)
        return Welcome(self.token, member.ticket, self.members.heartbeat, patience, grants.settings, units)

    def _beat(self, member: Member) -> None:
        member.beat_at, watchdog = self._time.seconds, self._watchdog
        orders = (tuple(watchdog.resends(member)), watchdog.probes(member)) if watchdog else ((), ())
        beat = Beat(member.ticket, self.simulation.epoch, member.receipt, 0.0, *orders)
        self.outbox.append((member.session, beat))

    def _dispatch(self, member: Member, message: Welcome | Grant) -> None:
        """A large message is announced, so that the time it takes is not mistaken for silence."""
        simulation, window = self.simulation, self.simulation.window
        transfer = (
            window.transfer if window and isinstance(message, Grant) else simulation.grants.welcome_transfer
        )
        if transfer:
            self.outbox.append(
                (member.session, Beat(member.ticket, simulation.epoch, member.receipt, transfer))
            )
        member.dispatch(transfer, self._time.seconds)
        self.outbox.append((member.session, message))

    def _repeat(self, member: Member, message: Welcome | Grant, trouble: str) -> None:
        if not member.should_repeat(self._time.seconds):
            return
        if member.repeats_in_vain(self._time.seconds):
            self._dismiss(Verdict(member, f"{trouble}, though its heartbeats arrive", _LARGE_MESSAGES))
        else:
            self._dispatch(member, message)

    def _check_progress(self, member: Member) -> None:
        window, progress = self.simulation.window, member.hello.progress
        if window is None or self._watchdog is None or member not in window.grants:
            return
        self._watchdog.observe(member, self.members.by_agent, self._time.seconds)
        if member in window.reported:
            return
        if progress.epoch != window.epoch:
            self._repeat(member, window.grants[member], "its grants do not reach it")
        elif progress.finished:  # a grant that it has already run is answered with the report
            self._repeat(member, window.grants[member], "its reports do not arrive")

    def _take_report(self, member: Member, report: Report) -> None:
        member.heard_at, member.reporting = self._time.seconds, False
        if window := self.simulation.window:
            window.accept(member, report)
            if member in window.reported:
                member.delivered()

    def _watch(self) -> None:
        now = self._time.seconds
        for member in self.members.by_session.values():
            # Its hellos wait behind its report, so nothing else would tell it that we are alive.
            if member.reporting and now - member.beat_at >= self.members.heartbeat:
                self._beat(member)
        if self._watchdog and (verdict := self._watchdog.verdict(now)):
            self._dismiss(verdict)

    def _dismiss(self, verdict: Verdict) -> None:
        member, text = verdict.member, f"{verdict.reason}. {verdict.remedy}"
        self.outbox.append(
            (member.session, Dismissal(RunError.exit_code, f"{name_agents(member.agents)}: {text}."))
        )
        self._lose(member, text)
        if not member.ready:
            self.simulation.log("lost", agents=list(member.agents), reason=text)

    def _lose(self, member: Member, reason: str) -> None:
        self.members.remove(member)
        self.dropped += member.hello.dropped
        if self.outcome is not None or not member.ready:
            return
        window = self.simulation.window
        if window is None or member in window.grants:
            self._rollbacks[member.agents[0]] += window is not None
            self.hold()
        self.simulation.log("lost", agents=list(member.agents), reason=reason)
        lost = f"{name_agents(member.agents)} lost at t = {self.simulation.seconds:g} s ({reason})"
        if self.started and self._scenario.on_agent_loss == "abort":
            self.finish(Outcome("aborted", f"{lost}, and on_agent_loss is abort"))
        elif self._rollbacks[member.agents[0]] >= _MOST_ROLLBACKS:
            raise RunError(
                f"{lost}, for the {_MOST_ROLLBACKS}th time at that tick. If its process dies, its own output says "
                "why. If its link is slower than 1 Mbit/s, lower clock.window."
            )

    def _commit(self, now: float) -> None:
        window = self.simulation.window
        if window is not None and window.complete:
            self._watchdog = None
            self._rollbacks.clear()
            if outcome := self.simulation.commit(window):
                self.finish(outcome)
            self.pacer.committed(self.simulation.tick, now)

    def _grant(self, now: float) -> None:
        simulation = self.simulation
        if simulation.tick == simulation.end:
            self.finish(Outcome("done", f"the run is complete at t = {self.simulation.seconds:g} s"))
        if self.outcome is not None or simulation.window is not None or self._must_wait():
            return
        if not self.started:
            self.started, self._started_at = True, now
            simulation.log("start")
        ticks = simulation.next_ticks(self.pacer.window)
        if (due := self.pacer.due(ticks.start, ticks.stop, now)) > now:
            self.wake_at = min(self.wake_at, due)
            return
        window = simulation.open(ticks, self.members.ready, self.members.missing)
        deadline = self._scenario.network.deadline
        self._watchdog = Watchdog(window, self.members.heartbeat, deadline, self._time.seconds)
        for member, grant in window.grants.items():
            member.repeats = 0
            self._dispatch(member, grant)

    def _must_wait(self) -> bool:
        if self.paused or not (missing := self.waiting_for):
            self._waiting_since = None
            return self.paused
        self.pacer.restart()
        if self._waiting_since is None:
            self._waiting_since = self._time.seconds
        if self._time.seconds - self._waiting_since > (limit := self._scenario.network.join_timeout):
            remedy = (
                "Start what is lost again sooner" if self.started else "Check their --coordinator and --keys"
            )
            raise RunError(
                f"waited {limit:g} s for {name_agents(missing)}. {remedy}, or raise network.join_timeout."
            )
        return True


def _farewell(outcome: Outcome) -> Dismissal:
    return Dismissal(RunError.exit_code if outcome.exit_code == RunError.exit_code else 0, outcome.reason)
