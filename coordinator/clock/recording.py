"""What the core asks of a recorder, and what it needs to go on from a stored run."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

from common.arrays import Array
from common.wire.messages import UnitState
from coordinator.journal import Entry

Ending = Literal["done", "stopped", "interrupted", "aborted", "diverged", "failed"]


@dataclass(frozen=True)
class Outcome:
    ending: Ending
    reason: str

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
    entries: Sequence[Entry]


class Recorder(Protocol):
    """Each call returns once its data would outlive the process, or raises RunError."""

    def log(self, entry: Entry) -> None: ...

    def commit(self, commit: Commit) -> None: ...


class NoRecorder:
    def log(self, entry: Entry) -> None:
        pass

    def commit(self, commit: Commit) -> None:
        pass


@dataclass(frozen=True)
class History:
    tick: int
    states: Sequence[UnitState] | None  # None: they are lost
    journal: Iterable[Entry]
