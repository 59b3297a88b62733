"""What the blocks of users' code share: they go unit by unit, and a failure becomes a note."""

from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate

import numpy as np

from agents.parts.base import Columns, Context, Equations, Guest, Linear, Record
from common.arrays import Array, as_indices
from common.user_code.blame import CodeError
from common.user_code.parts import OwnPlant
from common.wire.messages import Note


class UnitByUnit(Guest[Record]):
    def __init__(
        self, records: Sequence[Record], contexts: Sequence[Context], columns: Callable[[str], Columns]
    ) -> None:
        self.records, self.contexts, self.settings = records, contexts, contexts[0].settings
        self._columns, self._tick = columns, as_indices(columns("tick")).item()
        self.failure: Note | None = None

    def slices(self, name: str) -> list[slice]:
        """Where each unit has the signal."""
        columns, sizes = (
            as_indices(self._columns(name)).tolist(),
            [each.sizes.get(name, 0) for each in self.contexts],
        )
        firsts = (
            columns[at] if size else 0 for at, size in zip(accumulate(sizes, initial=0), sizes, strict=False)
        )
        return [slice(first, first + size) for first, size in zip(firsts, sizes, strict=True)]

    def tick(self, row: Array) -> float:
        return row.item(self._tick)

    def begin(self, row: Array, saved: Mapping[int, bytes]) -> None:
        self.failure = None

    def for_each(self, tick: float, work: Callable[[int], None]) -> None:
        """After a failure the window runs on without the user's code, and is committed up to that tick."""
        if self.failure is None:
            for unit, context in enumerate(self.contexts):
                try:
                    work(unit)
                except CodeError as error:
                    self.failure = Note(int(tick), "failed", context.unit.id, text=str(error))
                    return

    def notes(self, rows: Array) -> list[Note]:
        return [self.failure] if self.failure else []


class Connect(Linear[OwnPlant]):
    """The plant's outputs are `sensed`, and `held` takes its inputs into the next row, where its block finds them."""

    def outputs(self) -> Equations:
        sizes = self.context.sizes
        return {
            "y": {"sensed": np.eye(sizes["y"], sizes["sensed"])},
            "load": {"v": np.eye(sizes["load"], sizes["v"])},
        }

    def update(self) -> Equations:
        ports, faults = self.record.ports, self.context.faults
        controls = np.eye(len(ports.D), ports.controls)
        return {"held": {"u": controls * faults.effectiveness if faults else controls, "v": ports.D}}
