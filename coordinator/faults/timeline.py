"""Which events are in force, as the clock moves forward."""

import heapq
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from common.arrays import Array
from coordinator.scenario.events import (
    ClearEvent,
    CrashEvent,
    Event,
    FaultKind,
    FollowEvent,
    LieEvent,
    ParameterEvent,
    SensorEvent,
    SetpointEvent,
)
from coordinator.scenario.signals import Signal


@dataclass(frozen=True)
class Effect:
    """An event in force, on those of its agents and edges that nothing has cleared."""

    number: int  # in order of arrival, scripted events first; it names the event's random draws
    event: Event
    agents: tuple[int, ...]
    edges: tuple[tuple[int, int], ...]
    held: dict[int, Array] = field(default_factory=dict, compare=False)  # by agent; see `Reading.frozen`
    progress: float = 1.0  # of a parameter event that takes time

    def stream(self, agent: int) -> str:
        """The name of one agent's draws from the event's signal."""
        return f"event/{self.number}/{agent}"


class Timeline:
    def __init__(self, scripted: tuple[Event, ...]) -> None:
        self.effects: list[Effect] = []  # in the order in which they began
        self.absent: frozenset[int] = frozenset()  # agents with no process
        self.regime = 0  # changes whenever either does
        self.count = 0
        # Sensors that stuck while stuck, with the faults of the tick before, until `readings` takes them.
        self.stuck_again: deque[tuple[Effect, list[Effect]]] = deque()
        self._tick = 0  # of the latest change
        self._before: list[Effect] = []  # in force on the tick before it
        self._pending: list[tuple[int, int, Event]] = []
        for event in scripted:
            self.add(event)

    def add(self, event: Event) -> None:
        heapq.heappush(self._pending, (event.start, self.count, event))
        self.count += 1

    def set_absent(self, agents: frozenset[int]) -> None:
        self.absent = agents
        self.regime += 1

    def advance(self, tick: int) -> None:
        """Change by change, so that a resumed run finds what its stuck sensors hold."""
        while (change := self.next_change) is not None and change <= tick:
            self._change(change)

    def _change(self, tick: int) -> None:
        effects = self.effects
        if tick > self._tick:  # a live event may join a tick that has had its change
            self._tick, self._before = tick, effects
        while self._pending and self._pending[0][0] <= tick:
            _, number, event = heapq.heappop(self._pending)
            if isinstance(event, ClearEvent):
                effects = [left for effect in effects if (left := _cleared(effect, event))]
            else:
                effects = [*effects, Effect(number, event, event.agents, event.edges)]
                if _sticks(event):
                    agents = set(event.agents)
                    before = [each for each in self._before if not agents.isdisjoint(each.agents)]
                    if any(_sticks(each.event) for each in before):
                        self.stuck_again.append((effects[-1], before))
        effects = [_at(each, tick) for each in effects if each.event.stop is None or each.event.stop > tick]
        if effects != self.effects:
            self.effects = effects
            self.regime += 1

    @property
    def next_change(self) -> int | None:
        """No window spans it, so faults are constant within a window."""
        ticks = [effect.event.stop for effect in self.effects] + [start for start, _, _ in self._pending[:1]]
        ticks += [
            each.event.next_stair(self._tick)
            for each in self.effects
            if isinstance(each.event, ParameterEvent)
        ]
        return min((tick for tick in ticks if tick is not None), default=None)

    def upcoming(self, most: int) -> list[Event]:
        return [event for _, _, event in heapq.nsmallest(most, self._pending)]

    @property
    def down(self) -> frozenset[int]:
        crashed = (effect.agents for effect in self.effects if isinstance(effect.event, CrashEvent))
        return self.absent.union(*crashed)


def changes(events: Iterable[Event], kind: FaultKind) -> Iterator[tuple[int, list[Effect]]]:
    """Each tick at which the events of one kind may change, with those in force from then on."""
    timeline = Timeline(tuple(event for event in events if event.kind in (kind, "clear")))
    while (tick := timeline.next_change) is not None:
        timeline.advance(tick)
        timeline.stuck_again.clear()
        yield tick, timeline.effects


def effects_at_start(events: tuple[Event, ...]) -> list[Effect]:
    timeline = Timeline(events)
    timeline.advance(0)
    return timeline.effects


def setpoints(first: Signal, events: Iterable[Event]) -> dict[int, tuple[Signal, int]]:
    """By the tick at which it comes into force: each signal of the setpoint, and the tick from which it counts."""
    found = {0: (first, 0)}
    for tick, effects in changes(events, "setpoint"):
        latest = effects[-1].event if effects else None
        found[tick] = (latest.signal, latest.start) if isinstance(latest, SetpointEvent) else (first, 0)
    return found


def _at(effect: Effect, tick: int) -> Effect:
    return (
        replace(effect, progress=effect.event.progress(tick))
        if isinstance(effect.event, ParameterEvent)
        else effect
    )


def _sticks(event: Event) -> bool:
    return isinstance(event, SensorEvent) and event.stuck


def _cleared(effect: Effect, clear: ClearEvent) -> Effect | None:
    if isinstance(effect.event, SetpointEvent):
        return None if clear.only == "setpoint" else effect
    # A place in the formation is no fault, so it ends only if it is named.
    if clear.only != effect.event.kind and (clear.only or isinstance(effect.event, FollowEvent)):
        return effect
    if isinstance(effect.event, LieEvent):
        ended, honest = set(clear.edges), set(clear.agents)
        edges = tuple(edge for edge in effect.edges if edge not in ended and edge[0] not in honest)
        return (
            replace(effect, agents=tuple(sorted({liar for liar, _ in edges})), edges=edges) if edges else None
        )
    agents = tuple(sorted(set(effect.agents) - set(clear.agents)))
    edges = tuple(sorted(set(effect.edges) - set(clear.edges)))
    return replace(effect, agents=agents, edges=edges) if agents or edges else None
