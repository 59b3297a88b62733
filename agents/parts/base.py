"""The ways to write a part."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from agents.parts.unrolling import Formula
from common.arrays import Array, Indices
from common.parts import Part
from common.user_code.library import Library
from common.wire.messages import Note, PlantFaults, Settings, Unit

Record = TypeVar("Record", bound=Part)
_Code = TypeVar("_Code", bound=type)

Equations: TypeAlias = Mapping[str, Mapping[str, Array]]
"""{"u": {"x_hat": K, "xi": -K_ell}} says u = K x̂ − K_ell ξ."""
Columns: TypeAlias = Indices | slice
"""Where a signal of some units lies in a row, unit after unit."""

CODE: dict[type[Part], list["type[Linear[Any] | Block[Any]]"]] = {}


def runs(record: type[Part]) -> Callable[[_Code], _Code]:
    """Registers a class as the code of the parts that this record describes.

    A part may have matrices and one block. They then run in the order in which they were registered.
    """

    def register(code: _Code) -> _Code:
        CODE.setdefault(record, []).append(code)
        return code

    return register


@dataclass(frozen=True)
class Context:
    """What a part knows of its unit. It holds for as long as the same faults are in force."""

    unit: Unit
    sizes: Mapping[str, int]  # of the unit's signals
    settings: Settings
    up: bool
    faults: PlantFaults | None
    library: Library


@dataclass(frozen=True)
class Kernel:
    """A step as one formula and tables with a line for each use of it, which is what the extra `fast` can compile.

    The lines are worked out in turn. A place counts from the start of the tick's row, and may lie in another row.
    A table that changes within a window has a first axis for its ticks.
    """

    formula: Formula
    numbers: Array
    given: Indices
    written: Indices
    otherwise: Callable[[int, Array, Array], None] | None = None
    """With this, the formula's first result says that it cannot do a line. This then gets the line and both rows."""


class Compilable(partial[None]):
    """A function that can also say what it does as a kernel."""

    kernel: Callable[[], Kernel | None]

    @classmethod
    def of(cls, function: Callable[..., None], kernel: Callable[[], Kernel | None]) -> "Compilable":
        both = cls(function)
        both.kernel = kernel
        return both


class Linear(Generic[Record]):
    """One unit's part, as matrices. Neighbouring linear parts are fused into one sum."""

    def __init__(self, record: Record, context: Context) -> None:
        self.record, self.context = record, context

    def outputs(self) -> Equations:
        return {}

    def update(self) -> Equations:
        """The next tick's state, from this tick's signals."""
        return {}


class Block(Generic[Record]):
    """One kind of part for all the units of a process that have it, as code.

    A built-in one must work element by element, with +, −, ×, ÷, √ and comparisons. A unit's bits then depend
    neither on the units beside it nor on the machine.
    """

    reads: ClassVar[tuple[str, ...]] = ()
    """In `outputs` and `update`, besides its own state. It decides whether a unit may run ahead of its neighbours."""
    writes: ClassVar[tuple[str, ...]] = ()
    """In `outputs`. It may replace what an earlier part wrote."""

    def __init__(
        self, records: Sequence[Record], contexts: Sequence[Context], columns: Callable[[str], Columns]
    ) -> None:
        """`columns` finds any signal of these units, or `tick`, which is one column for all."""

    def outputs(self, row: Array, after: Array) -> None:
        """Write into `row`, and the next state too if that comes with it. It may be called twice for a tick."""

    def update(self, row: Array, after: Array) -> None:
        """Write the part's state into `after`, the next tick's row."""

    def kernel(self, width: int) -> Kernel | None:
        """What `outputs` does after tick 0, or `update` if it has no outputs. Without one, it is not compiled."""
        return None

    def notes(self, rows: Array) -> list[Note]:
        """What the journal should say of a window. `rows` are its ticks, and the state after the last."""
        return []


class Monitor(Block[Record]):
    """A block with no outputs. Unless another part reads its state, it runs once a window, which is much cheaper."""

    def update_window(self, rows: Array) -> None:
        """What `update` would do to each row in turn."""
        raise NotImplementedError


class Guest(Block[Record]):
    """A block that runs a user's code, which may fail, and may keep a state outside the row."""

    @classmethod
    def prepare(cls, record: Record, unit: Unit, settings: Settings, library: Library) -> None:
        """Load the code before the first window, when nobody waits for it yet."""

    def begin(self, row: Array, saved: Mapping[int, bytes]) -> None:
        """A window starts from this row, and from what each agent saved with it."""

    def catch_up(self, ticks: int) -> bool:
        """Run at most so many of the earlier ticks that lead to that row. Returns whether any are left."""
        return False

    def saved(self) -> dict[int, bytes]:
        """By agent, at the end of the window."""
        return {}


@dataclass(frozen=True)
class Heard:
    """Where in a window's memory each message begins, with a row for each tick."""

    own: Indices  # a column for each unit
    held: Indices  # a column for each edge into those units: the last message that came over it
    fresh: NDArray[np.bool_]  # whether that came recently enough for the neighbour to count
    width: int  # of a row


Receive: TypeAlias = Callable[[int, Array, Array], None]
"""Given a tick of the window and the window's memory, writes into the next tick's row."""


class Aggregator(Block[Record]):
    """A block whose state comes from the neighbours' messages, and so is written as late as can be."""

    def plan(self, heard: Heard) -> Receive:
        raise NotImplementedError
