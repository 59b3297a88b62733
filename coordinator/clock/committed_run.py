"""The committed run: a function of the scenario, the live events and who was absent when."""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any

from common.errors import InputError, RunError
from common.naming import name_agents
from common.parts import UnitModel
from common.wire.messages import UnitState
from coordinator.clock.grants import Grants, StandIn
from coordinator.clock.open_window import OpenWindow
from coordinator.clock.recording import Commit, History, NoRecorder, Outcome, Recorder
from coordinator.clock.situation import Situation
from coordinator.clock.units import initial_states
from coordinator.faults.timeline import Timeline
from coordinator.journal import Entry, entry
from coordinator.membership import Member
from coordinator.scenario import Scenario
from coordinator.scenario.parsing import read_event

_MOST_EVENTS = 100_000


class CommittedRun:
    def __init__(
        self, scenario: Scenario, models: Sequence[UnitModel], recorder: Recorder, stand_in: StandIn
    ) -> None:
        self.scenario, self._recorder = scenario, recorder
        self._models, self._stand_in = models, stand_in
        self.grants = Grants(scenario, models, stand_in)
        self.timeline = Timeline(scenario.events)
        self.situation = Situation(scenario)
        self.tick = 0
        self.end = scenario.clock.ticks
        self.acknowledged: dict[str, Entry] = {}  # live events by request id
        self.window: OpenWindow | None = None
        self.epoch = 0
        self._states = initial_states(scenario, models)
        self._granted = 0  # never goes back, so that live events keep their order across a rollback
        self._unlogged = deque(sorted(scenario.events, key=lambda event: event.start))
        self._replaying = False
        self._replayed: deque[Entry] = deque()

    @property
    def seconds(self) -> float:
        return self.scenario.clock.seconds(float(self.tick))

    def log(self, kind: str, /, **details: Any) -> None:
        each = entry(self.scenario.clock, self.tick, kind, **details)
        self._recorder.log(each)
        self.situation.apply(each)

    def restore(self, history: History) -> None:
        """Go on from the last commit of a stored run."""
        journal = list(history.journal)
        self.tick = self._granted = history.tick
        self._states = list(history.states or self._states_after(journal, history.tick))
        self._unlogged = deque(event for event in self._unlogged if event.start >= self.tick)
        for each in journal:
            self.situation.apply(each)
            self._follow(each)
        self.log("restart")

    def replay(self, journal: Iterable[Entry], ticks: int) -> None:
        """Run again, for `ticks`, with what a stored run's journal says happened from outside."""
        self.end, self._replaying = ticks, True
        for each in journal:
            if each["type"] == "absent":
                self._replayed.append(each)
            elif each.get("source") == "live":
                self._recorder.log(each)
                self._follow(each)

    def inject(self, request: str, document: dict[str, Any]) -> Entry:
        """Journal a live event, at the first tick not yet granted unless it names a later one."""
        if request not in self.acknowledged:
            if self.timeline.count >= _MOST_EVENTS:
                raise InputError(
                    f"this run has had {_MOST_EVENTS:,} events, the most it takes. Start another."
                )
            event = read_event(document, self.scenario, self._granted)
            details = {"source": "live", "event": dict(event.document), "request": request}
            each = entry(self.scenario.clock, event.start, "event", **details, received=self._granted)
            self._recorder.log(each)
            self._follow(each)
        return self.acknowledged[request]

    def next_ticks(self, longest: int) -> range:
        self.timeline.advance(self.tick)
        while self._replayed and self._replayed[0]["tick"] <= self.tick:
            self._set_absent(frozenset(self._replayed.popleft()["agents"]))
        outage = self._replayed[0]["tick"] if self._replayed else None
        stops = (
            self.tick + longest,
            self.timeline.next_change,
            outage,
            self.end,
        )
        return range(self.tick, min(stop for stop in stops if stop is not None))

    def open(self, ticks: range, members: list[Member], missing: frozenset[int]) -> OpenWindow:
        if not self._replaying:
            self._set_absent(missing)
        self._granted = max(self._granted, ticks.stop)
        self.window = self.grants.open(self.epoch, ticks, self._states, self.timeline, members, missing)
        return self.window

    def close(self) -> None:
        """Forget the open window; what is still said of its epoch will be ignored."""
        if self.window is not None:
            self.window = None
            self.epoch += 1

    def commit(self, window: OpenWindow) -> Outcome | None:
        """Record a complete window, or as much of it as comes before a divergence."""
        self.close()
        start, down = window.ticks.start, self.timeline.down
        diverged = [note for note in window.notes if note.kind == "diverged"]
        stop = min((note.tick for note in diverged), default=window.ticks.stop)
        if stop > start:
            entries = self._scripted_entries(stop)
            entries += self.situation.narrate(
                start, down, [note for note in window.notes if note.tick < stop]
            )
            ticks = range(window.recorded.start, stop, window.recorded.step)
            setpoint = window.setpoint[ticks.start - start : stop - start : ticks.step]
            samples = window.samples[: len(ticks)]
            self._recorder.commit(Commit(stop, ticks, setpoint, samples, down, window.states, entries))
            self.tick, self._states = stop, window.states
        if not diverged:
            return None
        return Outcome(
            "diverged",
            f"{name_agents(note.agent for note in diverged if note.tick == stop)} diverged at "
            f"t = {self.scenario.clock.seconds(float(stop)):g} s (tick {stop}): a state, estimate or input passed "
            f"{self.scenario.divergence_limit:g}. Look at the drifts, delays and faults before then, or raise "
            "divergence_limit if such values are real.",
        )

    def _states_after(self, journal: Iterable[Entry], ticks: int) -> list[UnitState]:
        """Run all the units again, here and unrecorded."""
        again = CommittedRun(self.scenario, self._models, NoRecorder(), self._stand_in)
        again.replay(journal, ticks)
        everyone = frozenset(agent.id for agent in self.scenario.agents)
        while again.tick < ticks:
            if outcome := again.commit(again.open(again.next_ticks(again.grants.longest), [], everyone)):
                raise RunError(f"the stored ticks do not replay: {outcome.reason}")
        return again._states

    def _set_absent(self, agents: frozenset[int]) -> None:
        if agents != self.timeline.absent:
            self.log("absent", agents=sorted(agents))
            self.timeline.set_absent(agents)

    def _scripted_entries(self, stop: int) -> list[Entry]:
        entries = []
        while self._unlogged and self._unlogged[0].start < stop:
            event = self._unlogged.popleft()
            entries.append(
                entry(self.scenario.clock, event.start, "event", source="script", event=dict(event.document))
            )
        return entries

    def _follow(self, each: Entry) -> None:
        if each["type"] == "absent":
            self.timeline.set_absent(frozenset(each["agents"]))
        elif each.get("source") == "live":
            self.timeline.add(read_event(each["event"], self.scenario, 0))
            self.acknowledged[each["request"]] = each
            self._granted = max(self._granted, each["received"])
