"""A drive that cuts each input at ±u_max. `excess` is what it cut off."""

from collections.abc import Callable, Sequence

import numpy as np

from agents.parts.base import Block, Columns, Context, runs
from common.arrays import Array
from common.parts import Saturation


@runs(Saturation)
class Saturate(Block[Saturation]):
    reads, writes = ("u",), ("u", "excess")

    def __init__(
        self, records: Sequence[Saturation], contexts: Sequence[Context], columns: Callable[[str], Columns]
    ) -> None:
        self._u, self._excess = columns("u"), columns("excess")
        self._high = np.concatenate([record.u_max for record in records])
        self._low = -self._high

    def outputs(self, row: Array, after: Array) -> None:
        asked = row[self._u]
        applied = np.maximum(np.minimum(asked, self._high), self._low)
        row[self._excess] = asked - applied
        row[self._u] = applied
