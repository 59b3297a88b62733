"""The fixed step, and the one conversion between seconds and ticks."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

from common.arrays import Array

_Ticks = TypeVar("_Ticks", float, Array)


@dataclass(frozen=True)
class Clock:
    dt: float
    ticks: int | None  # None: the run has no set end
    seed: int = 0
    window: int | None = None  # most ticks granted at once; None: the coordinator chooses
    record_every: int = 1

    def tick_at(self, seconds: float) -> int:
        """The first tick with t ≥ seconds. 0.28 / 0.04 is tick 7, though floats say 7.000000000000001."""
        ticks = seconds / self.dt
        nearest = round(ticks)
        return nearest if math.isclose(ticks, nearest, rel_tol=1e-14, abs_tol=1e-9) else math.ceil(ticks)

    def seconds(self, ticks: _Ticks) -> _Ticks:
        """ticks · dt, rounded as the decimal that was written would be."""
        numerator, denominator = self._ratio
        return ticks * numerator / denominator

    @cached_property
    def _ratio(self) -> tuple[float, float]:
        numerator, denominator = Fraction(repr(self.dt)).as_integer_ratio()
        return float(numerator), float(denominator)
