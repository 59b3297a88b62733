"""The sensor-fault alarm. At tick k, fault channel j is over its threshold if

    |f̂_j| > steady_j + transient_j · decay^k

A unit's alarm is up from the first such tick until `alarm_hold` ticks after the last. A unit that is down raises none.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from agents.parts.base import Columns, Context, Monitor, runs
from common.arrays import Array
from common.parts import ThresholdAlarm
from common.wire.messages import Note


@runs(ThresholdAlarm)
class Watch(Monitor[ThresholdAlarm]):
    reads = ("fault_hat",)

    def __init__(
        self,
        records: Sequence[ThresholdAlarm],
        contexts: Sequence[Context],
        columns: Callable[[str], Columns],
    ) -> None:
        self._ids, self._hold = [each.unit.id for each in contexts], contexts[0].settings.alarm_hold
        self._tick, self._fault_hat, self._last = (
            columns("tick"),
            columns("fault_hat"),
            columns("last_exceeded"),
        )
        channels = [each.sizes["fault_hat"] for each in contexts]
        self._first_channels = np.cumsum([0, *channels[:-1]])
        up = np.repeat([each.up for each in contexts], channels)
        self._steady = np.where(up, np.concatenate([record.steady for record in records]), np.inf)
        self._transient = np.concatenate([record.transient for record in records])
        self._decay = np.repeat([record.decay for record in records], channels)

    def update(self, row: Array, after: Array) -> None:
        after[self._last] = np.where(self._exceeded(row), row[self._tick], row[self._last])

    def update_window(self, rows: Array) -> None:
        exceeded_at = np.where(self._exceeded(rows[:-1]), rows[:-1, self._tick], rows[0, self._last])
        rows[1:, self._last] = np.maximum.accumulate(exceeded_at)

    def notes(self, rows: Array) -> list[Note]:
        ticks = rows[:, self._tick]
        was_up = ticks - 1 - rows[:, self._last] <= self._hold  # on the tick before each row
        return [
            Note(int(ticks[row, 0]), "alarm_cleared" if was_up[row, unit] else "alarm", self._ids[unit])
            for row, unit in np.argwhere(was_up[1:] != was_up[:-1]).tolist()
        ]

    def _exceeded(self, rows: Array) -> NDArray[np.bool_]:
        ticks, threshold = rows[..., self._tick], self._steady
        # The powers are costly, and soon too small to change a bit.
        if (threshold + 2 * self._transient * self._decay ** ticks.min() != threshold).any():
            threshold = threshold + self._transient * self._decay**ticks
        over = np.abs(rows[..., self._fault_hat]) > threshold
        exceeded: NDArray[np.bool_] = np.logical_or.reduceat(over, self._first_channels, axis=-1)
        return exceeded
