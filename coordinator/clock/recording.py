"""What a run asks of its recorder."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from common.arrays import Array
from common.wire.messages import UnitState
from coordinator.journal import Ending, JournalEntry


@dataclass(frozen=True)
class Outcome:
    ending: Ending
    reason: str
    would_recur: bool = False  # if the run were resumed

    @property
    def exit_code(self) -> int:
        return {"done": 0, "stopped": 0, "interrupted": 130}.get(self.ending, 4)


@dataclass(frozen=True)
class Commit:
    """The ticks before `stop` that were not yet committed."""

    stop: int
    ticks: range  # those that are recorded
    setpoint: Array  # (ticks, outputs)
    samples: Array  # (ticks, agents, channels)
    down: frozenset[int]
    states: Sequence[UnitState]
    entries: Sequence[JournalEntry]


class Recorder(Protocol):
    """Each call returns once its data would outlive the process, or raises RunError."""

    def log(self, entry: JournalEntry) -> None: ...

    def commit(self, commit: Commit) -> None: ...


class NoRecorder:
    def log(self, entry: JournalEntry) -> None:
        pass

    def commit(self, commit: Commit) -> None:
        pass
