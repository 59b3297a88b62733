"""The coordinator's protocol: who is here, when the clock may move, and how a run ends."""

from typing import Literal

from common.awake import AwakeTime
from common.errors import InputError, RunError
from common.naming import name_agents
from common.wire.codec import MalformedError
from common.wire.messages import Beat, Dismissal, Goodbye, Hello, Report, Welcome
from coordinator.core.membership import Member, Membership
from coordinator.core.pacing import Pacer
from coordinator.core.recording import Outcome
from coordinator.core.simulation import Simulation

State = Literal["waiting", "running", "paused", "done"]

_FAREWELL_SECONDS = 2.0


class Node:
    """Feed it with `receive` and `poll`, and send what gathers in `outbox`."""

    def __init__(self, simulation: Simulation, token: str, speed: float | None, now: float) -> None:
        self.simulation, self.token = simulation, token
        self._scenario = scenario = simulation.scenario
        self.members = Membership(simulation.grants.units, token, scenario.network.deadline)
        self.pacer = Pacer(scenario.clock.dt, len(scenario.agents), simulation.grants.longest, speed)
        self.outbox: list[tuple[bytes, object]] = []
        self.outcome: Outcome | None = None
        self.paused = False
        self.started = False
        self.dropped = 0
        self.wake_at = now  # `poll` is needed again by then
        self._time = AwakeTime(now)
        self._waiting_since: float | None = None
        self._ended_at = 0.0
        self._now = self._started_at = now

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
        overdue = self._time.seconds - self._ended_at > _FAREWELL_SECONDS
        return self.outcome is not None and (overdue or not self.members.by_session)

    def receive(self, session: bytes, message: object) -> None:
        member = self.members.by_session.get(session)
        try:
            match message:
                case Hello():
                    self._greet(session, message)
                case Report():
                    if member and self.simulation.window:
                        self.simulation.window.accept(member, message)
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
                self._lose(member, f"silent for {round(member.deadline, 1):g} s")
            self._commit(now)
            self._grant(now)
        except RunError as error:
            self.finish(Outcome("failed", str(error)))

    def hold(self) -> None:
        """Return to the last commit; the clock goes on from there and from then."""
        self.simulation.close()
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
            self.outbox.append((session, self._welcome(member)))
        else:
            if not member.ready:
                member.ready = True
                self.simulation.log(
                    "joined", agents=list(member.agents), pid=hello.pid, address=hello.address
                )
            self.outbox.append((session, Beat(member.ticket, self.simulation.epoch)))
            self._help_along(member)

    def _welcome(self, member: Member) -> Welcome:
        grants, patience = self.simulation.grants, float(self._scenario.network.coordinator_timeout)
        units = tuple(grants.units[agent - 1] for agent in member.agents)
        return Welcome(self.token, member.ticket, self.members.heartbeat, patience, grants.settings, units)

    def _help_along(self, member: Member) -> None:
        """Repeat a grant if it or its report was lost, and dismiss a process that its peers cannot reach."""
        window, progress, heartbeat = self.simulation.window, member.hello.progress, self.members.heartbeat
        if window is None or member not in window.grants:
            return
        lost = progress.epoch != window.epoch or (progress.finished and member not in window.reported)
        if lost and self._time.seconds - window.granted_at > heartbeat:
            self.outbox.append((member.session, window.grants[member]))
        hellos, peer = window.starving(member, self.members.by_agent)
        if hellos * heartbeat > 2 * self._scenario.network.deadline:
            reason = f"{name_agents(peer.agents)} cannot reach it at {member.hello.address}"
            remedy = "Give it a --bind and an --advertise that its neighbours can reach"
            self.outbox.append(
                (member.session, Dismissal(4, f"{name_agents(member.agents)}: {reason}. {remedy}."))
            )
            self._lose(member, reason)

    def _lose(self, member: Member, reason: str) -> None:
        self.members.remove(member)
        self.dropped += member.hello.dropped
        if self.outcome is not None or not member.ready:
            return
        if self.simulation.window is None or member in self.simulation.window.grants:
            self.hold()
        self.simulation.log("lost", agents=list(member.agents), reason=reason)
        if self.started and self._scenario.on_agent_loss == "abort":
            lost = f"{name_agents(member.agents)} lost at t = {self.simulation.seconds:g} s ({reason})"
            self.finish(Outcome("aborted", f"{lost}, and on_agent_loss is abort"))

    def _commit(self, now: float) -> None:
        window = self.simulation.window
        if window is not None and window.complete:
            if outcome := self.simulation.commit(window):
                self.finish(outcome)
            self.pacer.committed(self.simulation.tick, now)

    def _grant(self, now: float) -> None:
        simulation = self.simulation
        if simulation.tick == simulation.end:
            self.finish(Outcome("done", f"the run is complete at t = {self.simulation.seconds:g} s"))
        if self.outcome is not None or simulation.window is not None or self.paused or self._must_wait():
            return
        if not self.started:
            self.started, self._started_at = True, now
            simulation.log("start")
        ticks = simulation.next_ticks(self.pacer.window)
        if (due := self.pacer.due(ticks.start, ticks.stop, now)) > now:
            self.wake_at = min(self.wake_at, due)
            return
        window = simulation.open(ticks, self.members.ready, self.members.missing)
        window.granted_at = self._time.seconds
        self.outbox += [(member.session, grant) for member, grant in window.grants.items()]

    def _must_wait(self) -> bool:
        if not (missing := self.waiting_for):
            self._waiting_since = None
            return False
        self.pacer.restart()
        if self._waiting_since is None:
            self._waiting_since = self._time.seconds
        if self._time.seconds - self._waiting_since > (limit := self._scenario.network.join_timeout):
            raise RunError(
                f"waited {limit:g} s for {name_agents(missing)}. Check their --coordinator and --keys, "
                "or raise network.join_timeout."
            )
        return True


def _farewell(outcome: Outcome) -> Dismissal:
    return Dismissal(RunError.exit_code if outcome.exit_code == RunError.exit_code else 0, outcome.reason)
