"""The last stretch of every agent's signals, downsampled into a ring of fixed size."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from coopftc.results.downsample import Extremes
from coopftc.results.targets import Formation
from coopftc.web.curves import Panel, columns_of, curves
from coordinator.scenario import Scenario
from coordinator.store.trace import column_values

_SECONDS = 60.0
_FEWEST_TICKS, _MOST_TICKS = 6000, 600_000
_MOST_BUCKETS = 1200
_MOST_VALUES = 12_000_000


class RecentCurves:
    """Bucket n holds the lowest and the highest value of the nth stretch of ticks."""

    def __init__(self, scenario: Scenario, panels: Sequence[Panel]) -> None:
        clock = scenario.clock
        self._panels, self._names, self._agents = panels, columns_of(panels), len(scenario.agents)
        wanted = min(_MOST_TICKS, max(_FEWEST_TICKS, round(_SECONDS / clock.dt)))
        self.ticks = min(wanted, clock.ticks or wanted)
        buckets = min(_MOST_BUCKETS, _MOST_VALUES // (2 * self._agents * len(self._names)))
        self._size = clock.record_every * -(-self.ticks // (buckets * clock.record_every))
        self._room = self.ticks // self._size + 2
        self._t = np.zeros((self._room, 2))
        self._values = np.zeros((self._room, 2, self._agents, len(self._names)), np.float32)
        self.held = range(0)

    @np.errstate(over="ignore")
    def add(self, batch: pa.RecordBatch, formation: Formation) -> None:
        def column(name: str) -> Any:
            signal, _, channel = name.rpartition("_")
            if signal == "y_error":
                return column(f"y_{channel}") - column(f"target_{channel}")
            if signal == "target":
                setpoint = column(f"setpoint_{channel}")[:, :, None]
                return formation.at(column("tick")[:, 0]).target(setpoint)[:, :, int(channel) - 1]
            return column_values(batch[name]).reshape(-1, self._agents)

        bucket, t = column("tick")[:, 0] // self._size, column("t")[:, 0]
        values = np.stack([column(name) for name in self._names], axis=-1)
        estimates = np.array(["_hat_" in name or name.startswith("in_use") for name in self._names])
        values[(column("up") == 0)[:, :, None] & estimates] = np.nan
        first, stop = int(bucket[0]), int(bucket[-1]) + 1
        if first in self.held:  # it was unfinished, and its two points stand for what it had so far
            bucket = np.concatenate([[first, first], bucket])
            t = np.concatenate([self._t[first % self._room], t])
            values = np.concatenate([self._values[first % self._room], values])
        oldest = self.held.start if first <= self.held.stop else first
        self.held = range(max(oldest, stop - self._room), stop)
        kept = np.arange(max(first, self.held.start), stop)
        for ring, signal in ((self._t, t), (self._values, values)):
            extremes = Extremes((stop - first, *signal.shape[1:]))
            extremes.add(bucket - first, signal)
            ring[kept % self._room] = extremes.points().reshape(-1, *ring.shape[1:])[kept - first]

    def since(self, bucket: int, agents: Sequence[int]) -> dict[str, Any]:
        slots = np.arange(max(bucket, self.held.start), self.held.stop) % self._room
        values = self._values[slots].reshape(-1, self._agents, len(self._names))
        columns = {name: values[:, :, index] for index, name in enumerate(self._names)}
        return curves(self._t[slots].ravel(), columns, self._panels, {agent: agent - 1 for agent in agents})
