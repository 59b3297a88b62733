"""The committed run: a function of the scenario, the injected events and who was absent when."""

from collections import deque
from collections.abc import Sequence

from common.errors import InputError, RunError
from common.naming import name_agents
from common.parts import UnitModel
from common.wire.messages import Note, UnitState
from common.wording import printable
from coordinator.clock.grants import Grants, StandIn
from coordinator.clock.open_window import OpenWindow
from coordinator.clock.outside import History, Live, Replayed
from coordinator.clock.recording import Commit, NoRecorder, Outcome, Recorder
from coordinator.clock.situation import Situation
from coordinator.clock.units import initial_states
from coordinator.faults.timeline import Timeline
from coordinator.journal import InjectionEntry, JournalEntry, Moment, moment
from coordinator.membership import Member
from coordinator.scenario import Scenario
from coordinator.scenario.events import Event

_MOST_EVENTS = 100_000


class CommittedRun:
    """It is a new run, unless `resume` or `replay` is called before its first window."""

    def __init__(
        self, scenario: Scenario, models: Sequence[UnitModel], recorder: Recorder, stand_in: StandIn
    ) -> None:
        self.scenario, self._models, self._recorder, self._stand_in = scenario, models, recorder, stand_in
        self.grants = Grants(scenario, models, stand_in)
        self.timeline = Timeline(scenario.events)
        self.situation = Situation(scenario)
        self.tick = 0
        self.end = scenario.clock.ticks
        # It never goes back, so that injected events keep their order across a rollback.
        self.first_free_tick = 0
        self.acknowledged: dict[str, InjectionEntry] = {}  # by request id
        self.window: OpenWindow | None = None
        self.epoch = 0
        self._states: Sequence[UnitState] = initial_states(scenario, models)
        self._everyone = frozenset(agent.id for agent in scenario.agents)
        self._outside: Live | Replayed = Live()
        self._unlogged = deque(sorted(scenario.events, key=lambda event: event.start))

    @property
    def now(self) -> Moment:
        return moment(self.scenario.clock, self.tick)

    def log(self, entry: JournalEntry) -> None:
        self._recorder.log(entry)
        self.situation.apply(entry)

    def resume(self, history: History) -> None:
        """Go on from the last commit of a stored run."""
        self.tick = self.first_free_tick = history.tick
        self._states = history.states or self._states_after(history)
        self._unlogged = deque(event for event in self._unlogged if event.start >= self.tick)
        for each in history.journal:
            self.situation.apply(each)
        for entry, event in history.injections:
            self._schedule(entry, event)
        self.timeline.set_absent(Replayed(history.absences).absent(self.tick, frozenset()))
        self.log({**self.now, "type": "restart"})

    def replay(self, history: History) -> None:
        """Run a stored run's ticks again, with what happened to it from outside."""
        self.end, self._outside = history.tick, Replayed(history.absences)
        for entry, event in history.injections:
            self.log(entry)
            self._schedule(entry, event)

    def inject(self, request: str, event: Event) -> InjectionEntry:
        """The event must not start before `first_free_tick`."""
        if self.timeline.count >= _MOST_EVENTS:
            raise InputError(f"this run has had {_MOST_EVENTS:,} events, the most it takes. Start another.")
        entry: InjectionEntry = {
            **moment(self.scenario.clock, event.start),
            "type": "event",
            "source": "live",
            "event": dict(event.document),
            "request": request,
            "received": self.first_free_tick,
        }
        self.log(entry)
        self._schedule(entry, event)
        return entry

    def next_ticks(self, longest: int) -> range:
        self.timeline.advance(self.tick)
        stops = (
            self.tick + longest,
            self.timeline.next_change,
            self._outside.next_change(self.tick),
            self.end,
        )
        return range(self.tick, min(stop for stop in stops if stop is not None))

    def open(self, ticks: range, members: list[Member], missing: frozenset[int]) -> OpenWindow:
        """The units that are `missing` a process are run here."""
        if (absent := self._outside.absent(self.tick, missing)) != self.timeline.absent:
            self.log({**self.now, "type": "absent", "agents": sorted(absent)})
            self.timeline.set_absent(absent)
        self.first_free_tick = max(self.first_free_tick, ticks.stop)
        self.window = self.grants.open(self.epoch, ticks, self._states, self.timeline, members, missing)
        return self.window

    def close(self) -> None:
        """Forget the open window; what is still said of its epoch will be ignored."""
        if self.window is not None:
            self.window = None
            self.epoch += 1

    def commit(self, window: OpenWindow) -> Outcome | None:
        """Record a complete window, or as much of it as comes before a divergence or a failure of code."""
        self.close()
        start, down = window.ticks.start, self.timeline.down
        fatal = [note for note in window.notes if note.kind in ("diverged", "failed")]
        stop = min((note.tick for note in fatal), default=window.ticks.stop)
        if stop > start:
            entries = self._scripted_entries(stop)
            entries += self.situation.entries(
                start, down, [note for note in window.notes if note.tick < stop]
            )
            ticks = range(window.recorded.start, stop, window.recorded.step)
            setpoint = window.setpoint[
                ticks.start - start : stop - start : ticks.step, : self.scenario.outputs
            ]
            samples = window.samples[: len(ticks)]
            states = self._states_at(stop) if fatal else window.states
            self._recorder.commit(Commit(stop, ticks, setpoint, samples, down, states, entries))
            self.tick, self._states = stop, states
        return self._ending(sorted(note for note in fatal if note.tick == stop)) if fatal else None

    def _ending(self, notes: list[Note]) -> Outcome:
        when = f"t = {self.now['t']:g} s (tick {self.tick})"
        if not (diverged := [note.agent for note in notes if note.kind == "diverged"]):
            agent, cause = self.scenario.agents[notes[0].agent - 1], notes[0].text.rstrip(".")
            return Outcome("failed", printable(f"{agent.label} failed at {when}: {cause}."), would_recur=True)
        code = dict.fromkeys(str(name) for each in diverged for name in self.scenario.agents[each - 1].code)
        suspects = f"{', '.join(code)}, and at any" if code else "the"
        return Outcome(
            "diverged",
            f"{name_agents(diverged)} diverged at {when}: a state, estimate or input passed "
            f"{self.scenario.divergence_limit:g}. Look at {suspects} drifts, delays, lies and faults before then, "
            "or raise divergence_limit if such values are real.",
        )

    def _schedule(self, entry: InjectionEntry, event: Event) -> None:
        self.timeline.add(event)
        self.acknowledged[entry["request"]] = entry
        self.first_free_tick = max(self.first_free_tick, entry["received"])

    def _states_at(self, tick: int) -> Sequence[UnitState]:
        """Inside the last window, whose reports have only the states at its end. All the units are run here."""
        ticks = range(self.tick, tick)
        return self.grants.open(self.epoch, ticks, self._states, self.timeline, [], self._everyone).states

    def _states_after(self, history: History) -> Sequence[UnitState]:
        """Run all the units again, here and unrecorded."""
        again = CommittedRun(self.scenario, self._models, NoRecorder(), self._stand_in)
        again.replay(history)
        while again.tick < history.tick:
            window = again.open(again.next_ticks(again.grants.longest), [], self._everyone)
            if outcome := again.commit(window):
                raise RunError(f"the stored ticks do not replay: {outcome.reason}")
        return again._states

    def _scripted_entries(self, stop: int) -> list[JournalEntry]:
        entries: list[JournalEntry] = []
        while self._unlogged and self._unlogged[0].start < stop:
            event = self._unlogged.popleft()
            when = moment(self.scenario.clock, event.start)
            entries.append({**when, "type": "event", "source": "script", "event": dict(event.document)})
        return entries
