"""A drive that cuts each input at u_min and u_max. `excess` is what it cut off."""

from collections.abc import Callable, Sequence

import numpy as np

from agents.parts.base import Block, Columns, Context, Kernel, runs
from agents.parts.elementwise import Value
from agents.parts.unrolling import traced
from common.arrays import Array, as_indices
from common.parts import Saturation


@runs(Saturation)
class Saturate(Block[Saturation]):
    reads, writes = ("u",), ("u", "excess")

    def __init__(
        self, records: Sequence[Saturation], contexts: Sequence[Context], columns: Callable[[str], Columns]
    ) -> None:
        self._u, self._excess = columns("u"), columns("excess")
        high = np.concatenate([record.u_max for record in records])
        low = np.concatenate([-record.u_max if record.u_min is None else record.u_min for record in records])
        # A unit that is down has no input, even if its limits leave zero out.
        up = np.repeat([each.up for each in contexts], [len(record.u_max) for record in records])
        self._limits = np.where(up, low, -np.inf), np.where(up, high, np.inf)

    def outputs(self, row: Array, after: Array) -> None:
        row[self._excess], row[self._u] = _cut(self._limits, (row[self._u],))

    def kernel(self, width: int) -> Kernel:
        places = np.column_stack([as_indices(self._excess), as_indices(self._u)])
        return Kernel(traced(_cut, 2, 1), np.column_stack(self._limits), places[:, 1:], places)


def _cut(limits: Sequence[Value], given: Sequence[Value]) -> Sequence[Value]:
    (low, high), (asked,) = limits, given
    applied = np.maximum(np.minimum(asked, high), low)
    return asked - applied, applied
