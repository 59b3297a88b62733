"""Signals of time. Every parameter array has one entry per channel, or a single entry that serves all."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from common import draws
from common.arrays import Array, Indices
from coordinator.scenario.clock import Clock

ENDLESS = 3600.0
"""The seconds for which a ramp is followed when the run has no set end."""


class Signal(ABC):
    @abstractmethod
    def sample(self, clock: Clock, first: int, count: int, channels: int, stream: str) -> Array:
        """Values at `count` ticks from `first`, counted from the signal's own start.

        The result broadcasts to (count, channels). `stream` names the random draws.
        """

    @abstractmethod
    def levels(self, seconds: float) -> Array:
        """The extremes it moves between in its first `seconds`, in order, one a row."""

    def bound(self, seconds: float) -> Array:
        """The largest magnitude of each channel in its first `seconds`."""
        largest: Array = np.abs(self.levels(seconds)).max(axis=0)
        return largest

    def gliding(self) -> "Signal | None":
        """The signal without its jumps, or None if it moves only by jumps."""
        return None

    def jumps(self) -> Array:
        """Those after its start, one a row."""
        return np.zeros((0, 1))

    def slopes(self) -> tuple[Array, Array]:
        """Times, and its slope at each, with straight lines between them. The last holds. A sine gives two periods."""
        return np.zeros(1), np.zeros((1, 1))


def _times(clock: Clock, first: int, count: int) -> Array:
    return clock.seconds(np.arange(first, first + count, dtype=np.float64))[:, None]


@dataclass(frozen=True, eq=False)
class Constant(Signal):
    value: Array

    def sample(self, clock: Clock, first: int, count: int, channels: int, stream: str) -> Array:
        return self.value[None, :]

    def levels(self, seconds: float) -> Array:
        return self.value[None, :]


@dataclass(frozen=True, eq=False)
class Steps(Signal):
    """values[i] from ticks[i] on, and zero before the first."""

    ticks: Indices
    values: Array  # (steps, channels)

    def sample(self, clock: Clock, first: int, count: int, channels: int, stream: str) -> Array:
        step = np.searchsorted(self.ticks, np.arange(first, first + count), side="right") - 1
        return np.where(step[:, None] < 0, 0.0, self.values[step])

    def levels(self, seconds: float) -> Array:
        return self.values

    def jumps(self) -> Array:
        return np.diff(self.values, axis=0, prepend=self.values[:1] * (self.ticks[0] == 0))


@dataclass(frozen=True, eq=False)
class Table(Signal):
    """Straight lines between samples; the first and last values hold outside them. Two at one time are a step."""

    times: Array
    values: Array  # (samples, channels)

    def sample(self, clock: Clock, first: int, count: int, channels: int, stream: str) -> Array:
        t = _times(clock, first, count)[:, 0]
        return np.stack([np.interp(t, self.times, column) for column in self.values.T], axis=1)

    def levels(self, seconds: float) -> Array:
        return self.values

    def gliding(self) -> "Table | None":
        later = np.append(True, np.diff(self.times) > 0)
        values = np.cumsum(np.diff(self.values, axis=0, prepend=0.0)[later], axis=0)
        return Table(self.times[later], values) if np.ptp(values, axis=0).any() else None

    def jumps(self) -> Array:
        return np.asarray(np.diff(self.values, axis=0)[np.diff(self.times) == 0])

    def slopes(self) -> tuple[Array, Array]:
        if (line := self.gliding()) is None:
            return super().slopes()
        between = np.diff(line.values, axis=0) / np.diff(line.times)[:, None]
        return np.maximum(np.repeat(line.times, 2), 0), np.pad(
            np.repeat(between, 2, axis=0), ((1, 1), (0, 0))
        )


@dataclass(frozen=True, eq=False)
class Ramp(Signal):
    """offset + slope · min(t, until), except that the slope takes `over` seconds to build up."""

    offset: Array
    slope: Array
    until: float = np.inf
    over: float = 0.0

    def sample(self, clock: Clock, first: int, count: int, channels: int, stream: str) -> Array:
        return self._at(_times(clock, first, count))

    def levels(self, seconds: float) -> Array:
        return np.stack(np.broadcast_arrays(self.offset, self._at(np.array(seconds))))

    def gliding(self) -> "Ramp | None":
        return self if self.slope.any() else None

    def slopes(self) -> tuple[Array, Array]:
        built = min(self.over, self.until)
        share = built / self.over if self.over else 1.0
        knots = np.array(
            [(0, 0), (built, share), *[(self.until, share), (self.until, 0)] * (self.until < np.inf)]
        )
        return knots[:, 0], knots[:, 1:] * self.slope

    def _at(self, t: Array) -> Array:
        t = np.minimum(t, self.until)
        if self.over:
            t = np.where(t < self.over, t * t / (2 * self.over), t - self.over / 2)
        return self.offset + self.slope * t


@dataclass(frozen=True, eq=False)
class Sine(Signal):
    """offset + amplitude · sin(omega · t + phase)."""

    offset: Array
    amplitude: Array
    omega: Array
    phase: Array

    def sample(self, clock: Clock, first: int, count: int, channels: int, stream: str) -> Array:
        return self.offset + self.amplitude * np.sin(self.omega * _times(clock, first, count) + self.phase)

    def levels(self, seconds: float) -> Array:
        return np.stack([self.offset + self.amplitude, self.offset - self.amplitude])

    def gliding(self) -> "Sine | None":
        return self if (self.amplitude * self.omega).any() else None

    def slopes(self) -> tuple[Array, Array]:
        rates = np.abs(self.omega[self.omega != 0])
        t = np.unique(np.append(0, np.outer(np.linspace(0, 4 * np.pi, 49), 1 / rates)))
        return t, self.amplitude * self.omega * np.cos(self.omega * t[:, None] + self.phase)


@dataclass(frozen=True, eq=False)
class Noise(Signal):
    """White Gaussian noise, cut at six standard deviations and independent on each channel."""

    offset: Array
    std: Array

    def sample(self, clock: Clock, first: int, count: int, channels: int, stream: str) -> Array:
        white = draws.normal(clock.seed, stream, first * channels, count * channels)
        return self.offset + self.std * white.reshape(count, channels)

    def levels(self, seconds: float) -> Array:
        reach = self.std * draws.NORMAL_BOUND
        return np.stack([self.offset + reach, self.offset - reach])

    def jumps(self) -> Array:
        return 2 * draws.NORMAL_BOUND * self.std[None]


ZERO = Constant(np.zeros(1))
