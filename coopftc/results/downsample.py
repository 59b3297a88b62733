"""Few enough points to draw, with every peak kept."""

from collections.abc import Sequence

import numpy as np

from common.arrays import Array, Indices
from common.signals import recorded_ticks
from coopftc.results.snapshot import Snapshot


def downsample(run: Snapshot, agents: Sequence[int], buckets: int) -> dict[str, Array]:
    """Each signal, and `x_error` = x − x̂, as (points, agents, channels) beside `t` (points,).

    Each bucket of ticks gives two points, its lowest and its highest value, in the order of its trend.
    In a formation, there is also `y_error` = y − target. Estimates and `in_use` are NaN while their agent is down.
    A run with no ticks gives an empty dict.
    """
    rows = len(recorded_ticks(0, run.ticks, run.scenario.clock.record_every))
    size, chosen = max(1, -(-rows // buckets)), np.array(agents) - 1
    extremes: dict[str, Extremes] = {}
    seen = 0
    for block in run.blocks():
        signals = {name: values[:, chosen] for name, values in block.items() if values.ndim == 3}
        for name in signals.keys() & {"x_hat", "y_hat", "y_meas", "fault_hat", "load_hat", "in_use"}:
            signals[name][~block["up"][:, chosen]] = np.nan
        signals |= {"x_error": _state_error(signals["x"], signals["x_hat"]), "t": block["t"]}
        signals |= {"y_error": signals["y"] - signals["target"]} if "target" in signals else {}
        bucket = np.arange(seen, seen + len(block["t"])) // size
        seen += len(bucket)
        for name, values in signals.items():
            if name not in extremes:
                extremes[name] = Extremes((-(-rows // size), *values.shape[1:]))
            extremes[name].add(bucket, values)
    return {name: each.points() for name, each in extremes.items()}


def _state_error(x: Array, x_hat: Array) -> Array:
    """NaN for an agent whose own plant has other states than its model."""
    error, shared = np.full_like(x_hat, np.nan), min(x.shape[2], x_hat.shape[2])
    error[:, :, :shared] = x[:, :, :shared] - x_hat[:, :, :shared]
    error[np.isfinite(x).sum(axis=2) != np.isfinite(x_hat).sum(axis=2)] = np.nan
    return error


class Extremes:
    """The lowest, highest, first and last value of each bucket."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._low, self._high, self._first, self._last = (np.full(shape, np.nan) for _ in range(4))

    def add(self, bucket: Indices, values: Array) -> None:
        at, starts = np.unique(bucket, return_index=True)
        self._low[at] = np.fmin(self._low[at], np.fmin.reduceat(values, starts))
        self._high[at] = np.fmax(self._high[at], np.fmax.reduceat(values, starts))
        self._first[at] = np.where(np.isnan(self._first[at]), values[starts], self._first[at])
        self._last[at] = values[np.append(starts[1:], len(values)) - 1]

    def points(self) -> Array:
        falling = self._last < self._first
        pairs = np.where(falling, [self._high, self._low], [self._low, self._high])
        return pairs.swapaxes(0, 1).reshape(-1, *self._low.shape[1:])
