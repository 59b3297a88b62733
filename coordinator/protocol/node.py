"""Node 0: when the clock may move, and how a run ends. No socket and no wall clock is in here."""

import math
from collections import Counter

from common.awake import AwakeTime
from common.errors import RunError
from common.naming import name_agents
from common.wire.messages import Dismissal
from coordinator.clock.committed_run import CommittedRun
from coordinator.clock.pacing import Pacer
from coordinator.clock.recording import Outcome
from coordinator.journal import SpeedEntry
from coordinator.membership import Member
from coordinator.protocol.dispatcher import Dispatcher
from coordinator.protocol.states import BEFORE_THE_START, TRANSITIONS, State, Trigger

_MOST_ROLLBACKS = 10  # for one agent at one tick


class Node:
    """Feed it with `receive` and `poll`, and send what gathers in `dispatcher.outbox`.

    A resumed run keeps its pause and its speed, unless `speed` is other than it was last started with.
    """

    def __init__(self, run: CommittedRun, folder: str, token: str, speed: float | None, now: float) -> None:
        self.run, self.folder, self.token, self._scenario = run, folder, token, run.scenario
        self._time = AwakeTime(now)
        self.dispatcher = Dispatcher(run, folder, token, self._time, self._on_loss)
        self.members = self.dispatcher.members
        self.pacer = Pacer(run.scenario.clock.dt, len(run.scenario.agents), run.grants.longest, None)
        self.state = State.PAUSED_AT_START if run.situation.paused else State.STARTING
        self.outcome: Outcome | None = None
        self.wake_at = now  # `poll` is needed again by then
        self._entered_at = 0.0  # the state, in awake time
        self._now = self._started_at = now
        self._rollbacks: Counter[int] = Counter()
        if speed not in (None, run.situation.speed_option):
            self.set_speed(speed, as_option=True)
        elif run.situation.speed is not None:
            self.set_speed(run.situation.speed)

    @property
    def waiting_for(self) -> frozenset[int]:
        """The agents without whom the clock does not move."""
        if self.state is State.DONE:
            return frozenset()
        if not self.members.ready or self._scenario.on_agent_loss != "continue":
            return self.members.missing
        return (
            self.members.missing - self.run.timeline.absent if self.state in BEFORE_THE_START else frozenset()
        )

    @property
    def closed(self) -> bool:
        return self.state is State.DONE and self.dispatcher.all_gone

    def receive(self, session: bytes, message: object) -> None:
        try:
            self.dispatcher.receive(session, message)
        except RunError as error:
            self.finish(Outcome("failed", str(error)))

    def poll(self, now: float) -> None:
        self._now, self.wake_at = now, now + self.members.heartbeat
        self._time.advance(now, 2 * self.members.heartbeat)
        try:
            for phase in (self._commit, self.dispatcher.poll, self._check_presence, self._grant):
                if self.state is not State.DONE:
                    phase()
        except RunError as error:
            self.finish(Outcome("failed", str(error)))

    def set_paused(self, paused: bool) -> None:
        trigger = Trigger.PAUSE if paused else Trigger.RESUME
        if (self.state, trigger) in TRANSITIONS:
            self.run.log({**self.run.now, "type": "pause" if paused else "resume"})
            self._fire(trigger)

    def set_speed(self, speed: float | None, *, as_option: bool = False) -> None:
        """None and infinity both mean no pace."""
        speed, now = None if speed == math.inf else speed, self.run.now
        entry: SpeedEntry = {"tick": now["tick"], "t": now["t"], "type": "speed", "speed": speed}
        if as_option:
            entry["source"] = "option"
        self.run.log(entry)
        self.pacer.speed = speed
        self.pacer.restart()

    def finish(self, outcome: Outcome) -> None:
        wall_time = 0.0 if self.state in BEFORE_THE_START else self._now - self._started_at
        if not self._fire(Trigger.END):
            return
        try:
            self.run.log(
                {
                    **self.run.now,
                    "type": "end",
                    "ending": outcome.ending,
                    "reason": outcome.reason,
                    "overruns": self.pacer.overruns,
                    "largest_lag": self.pacer.largest_lag,
                    "wall_time": wall_time,
                    "dropped_messages": self.dispatcher.dropped_everywhere,
                }
            )
        except RunError as error:
            outcome = outcome if outcome.ending == "failed" else Outcome("failed", str(error))
        self.outcome = outcome
        code = outcome.exit_code if outcome.exit_code == RunError.exit_code else 0
        self.dispatcher.dismiss_all(Dismissal(code, outcome.reason))

    def _fire(self, trigger: Trigger) -> bool:
        """Whether the state has changed. Any change returns to the last commit."""
        if (state := TRANSITIONS.get((self.state, trigger))) is None:
            return False
        self.state, self._entered_at = state, self._time.seconds
        self._roll_back()
        return True

    def _roll_back(self) -> None:
        """The clock goes on from the last commit, and from now."""
        self.run.close()
        self.pacer.restart()

    def _on_loss(self, member: Member, reason: str) -> None:
        window = self.run.window
        if window is None or member in window.grants:
            self._rollbacks[member.agents[0]] += window is not None
            self._roll_back()
        lost = f"{name_agents(member.agents)} lost at t = {self.run.now['t']:g} s ({reason})"
        if self.state not in BEFORE_THE_START and self._scenario.on_agent_loss == "abort":
            self.finish(Outcome("aborted", f"{lost}, and on_agent_loss is abort"))
        elif self._rollbacks[member.agents[0]] >= _MOST_ROLLBACKS:
            raise RunError(
                f"{lost}, for the {_MOST_ROLLBACKS}th time at that tick. If its process dies, its own output says "
                "why. If its link is slower than 1 Mbit/s, lower clock.window."
            )

    def _commit(self) -> None:
        run = self.run
        if run.window is not None and run.window.complete:
            self._rollbacks.clear()
            if outcome := run.commit(run.window):
                self.finish(outcome)
            self.pacer.committed(run.tick, self._now)
        if run.tick == run.end:
            self.finish(Outcome("done", f"the run is complete at t = {run.now['t']:g} s"))

    def _check_presence(self) -> None:
        if self.run.window is not None:
            return
        missing, starting = self.waiting_for, self.state is State.STARTING
        if self._fire(Trigger.AGENTS_MISSING if missing else Trigger.AGENTS_READY) and starting:
            self._started_at = self._now
            self.run.log({**self.run.now, "type": "start"})
        limit = self._scenario.network.join_timeout
        if self.state in (State.STARTING, State.WAITING) and self._time.seconds - self._entered_at > limit:
            usual = "Check their --coordinator and --keys" if starting else "Start what is lost again sooner"
            remedy = self.dispatcher.turned_away or usual
            raise RunError(
                f"waited {limit:g} s for {name_agents(missing)}. {remedy}, or raise network.join_timeout."
            )

    def _grant(self) -> None:
        if self.state is not State.RUNNING or self.run.window is not None:
            return
        ticks = self.run.next_ticks(self.pacer.window)
        if (due := self.pacer.due(ticks.start, ticks.stop, self._now)) > self._now:
            self.wake_at = min(self.wake_at, due)
        else:
            self.dispatcher.grant(self.run.open(ticks, self.members.ready, self.members.missing))
