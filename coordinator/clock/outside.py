"""What happens to a run from outside its scenario: events are injected, and agents' processes come and go."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from common.wire.messages import UnitState
from coordinator.journal import AgentsEntry, InjectionEntry, JournalEntry
from coordinator.scenario.events import Event


@dataclass(frozen=True)
class History:
    """A stored run up to its last commit."""

    tick: int
    states: Sequence[UnitState] | None  # None: a power cut took them
    journal: Iterable[JournalEntry]
    injections: Sequence[tuple[InjectionEntry, Event]]
    absences: Sequence[AgentsEntry]  # by tick


class Live:
    """The agents that are absent are those that have no process."""

    def absent(self, tick: int, missing: frozenset[int]) -> frozenset[int]:
        return missing

    def next_change(self, tick: int) -> int | None:
        return None


class Replayed:
    """The agents that are absent are those that were."""

    def __init__(self, absences: Sequence[AgentsEntry]) -> None:
        self._ticks = [each["tick"] for each in absences]
        self._absent = [frozenset[int](), *(frozenset(each["agents"]) for each in absences)]

    def absent(self, tick: int, missing: frozenset[int]) -> frozenset[int]:
        return self._absent[bisect_right(self._ticks, tick)]

    def next_change(self, tick: int) -> int | None:
        later = bisect_right(self._ticks, tick)
        return self._ticks[later] if later < len(self._ticks) else None
