"""A drive that cuts each input at u_min and u_max. `excess` is what it cut off."""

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
        high = np.concatenate([record.u_max for record in records])
        low = np.concatenate([-record.u_max if record.u_min is None else record.u_min for record in records])
        # A unit that is down has no input, even if its limits leave zero out.
        up = np.repeat([each.up for each in contexts], [len(record.u_max) for record in records])
        self._low, self._high = np.where(up, low, -np.inf), np.where(up, high, np.inf)

    def outputs(self, row: Array, after: Array) -> None:
        asked = row[self._u]
        applied = np.maximum(np.minimum(asked, self._high), self._low)
        row[self._excess] = asked - applied
        row[self._u] = applied
