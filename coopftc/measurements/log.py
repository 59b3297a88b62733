"""A measured log in SI units. Each signal has its own times, since files and missing cells differ."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from common.arrays import Array
from coopftc.measurements.documents import LogFacts

GAP = 5.5
"""A step in time of more than so many rows."""


class Series(NamedTuple):
    t: Array
    values: Array

    def where(self, kept: NDArray[np.bool_]) -> "Series":
        return Series(self.t[kept], self.values[kept])

    def held(self, t: Array) -> Array:
        """Each value lasts until the next, as an input's does."""
        return self.values[np.maximum(np.searchsorted(self.t, t, side="right") - 1, 0)]

    def means(self, edges: Array) -> Array:
        """Of the held values, between each pair of neighbouring edges."""
        times = np.concatenate([[min(edges[0], self.t[0]) - 1], self.t[1:], [max(edges[-1], self.t[-1]) + 1]])
        areas = np.append(0.0, np.cumsum(self.values * np.diff(times)))
        means: Array = np.diff(np.interp(edges, times, areas)) / np.diff(edges)
        return means

    @property
    def quantum(self) -> float:
        """The step of which all its changes are multiples, or 0."""
        steps = np.abs(np.diff(self.values))
        steps = steps[steps > 1e-6 * np.ptp(self.values)]
        if len(steps) < 5:
            return 0.0
        least = float(np.median(steps[steps < 1.5 * np.quantile(steps, 0.02)]))
        counts = steps[steps < 8 * least] / least
        if np.mean(np.abs(counts - np.round(counts)) < 0.1) <= 0.95:
            return 0.0
        # Over the whole range, the rounding of the file's digits cancels.
        rungs = np.diff(np.unique(self.values))
        rungs = rungs[rungs < 8 * least]
        return float(rungs.sum() / np.round(rungs / least).sum())

    @property
    def repeats(self) -> float:
        """The share of its readings that equal the one before."""
        return float(np.mean(np.diff(self.values) == 0))


@dataclass(frozen=True)
class Log:
    name: str
    input: Series
    speed: Series
    current: Series | None
    supply: float | None = None
    notes: tuple[str, ...] = ()  # what was skipped or assumed
    skipped_lines: int = 0
    missing_cells: int = 0
    parts: int = 1  # into which the model cuts each row

    @property
    def outputs(self) -> dict[str, Series]:
        return {"speed": self.speed} | ({} if self.current is None else {"current": self.current})

    @cached_property
    def dt(self) -> float:
        """The usual time between rows. A mean, since times may have been rounded to a millisecond."""
        steps = np.diff(self.speed.t)
        usual = np.median(steps)
        near = steps[(steps > usual / 2.1) & (steps < 1.6 * usual)]
        return float(f"{usual if np.mean(np.abs(steps / usual - 1) < 0.01) > 0.9 else near.mean():.6g}")

    @cached_property
    def gaps(self) -> Array:
        """A row for each: when it begins, and when it ends."""
        t = self.speed.t
        before = np.flatnonzero(np.diff(t) > GAP * self.dt)
        return np.column_stack([t[before], t[before + 1]])

    @cached_property
    def volts(self) -> float:
        return float(np.abs(self.input.values).max())

    @cached_property
    def counts(self) -> bool:
        """Whether each speed is the count of a row, and so its mean."""
        return self.parts > 1 and self.speed.quantum > 0

    @cached_property
    def sag(self) -> float:
        """The ohms by which a measured input falls with the current. It does so between the rows too."""
        if self.current is None or self.input.repeats > 0.3:
            return 0.0
        volts, amperes = np.diff(self.input.values), np.diff(np.interp(self.input.t, *self.current))
        # A current that dies away, and not one that a new input has just raised.
        telling = np.abs(amperes) > max(
            6 * noise_of(self.current.values), 0.01 * np.abs(self.current.values).max()
        )
        ratios = -volts[telling] / amperes[telling]
        if len(ratios) < 5:
            return 0.0
        low, middle, high = np.quantile(ratios, [0.3, 0.5, 0.7])
        return float(middle) if middle > 6 * (high - low) / np.sqrt(len(ratios)) else 0.0

    @cached_property
    def starts_at_rest(self) -> bool:
        speeds = np.abs(self.speed.values)
        return bool(speeds[0] <= max(0.04 * speeds.max(), 3 * roughness(self.speed.values)))

    @property
    def facts(self) -> LogFacts:
        return {
            "rows": len(self.speed.t),
            "dt": self.dt,
            "skipped_lines": self.skipped_lines,
            "missing_cells": self.missing_cells,
            "gaps": len(self.gaps),
            "notes": list(self.notes),
        }

    def between(self, start: float, stop: float) -> "Log":
        def cut(series: Series) -> Series:
            return series.where((series.t >= start) & (series.t <= stop))

        earlier = self.input.t[max(int(np.searchsorted(self.input.t, start, side="right")) - 1, 0)]
        held = self.input.where((self.input.t >= earlier) & (self.input.t <= stop))
        return replace(self, input=held, speed=cut(self.speed), current=self.current and cut(self.current))


def roughness(values: Array) -> float:
    """The standard deviation of white noise that would change as much from row to row, leaving steps out."""
    steps = np.diff(values)
    usual = steps[np.abs(steps) <= 3 * np.quantile(np.abs(steps), 0.95)]
    return float(np.sqrt(np.mean(usual**2) / 2))


def noise_of(values: Array) -> float:
    """The same from the usual bend in three rows, so that neither steps nor a quick motor count."""
    return float(np.median(np.abs(np.diff(values, 2))) / 0.6745 / np.sqrt(6)) if len(values) > 2 else 0.0
