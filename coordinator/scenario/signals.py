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


@dataclass(frozen=True, eq=False)
class Ramp(Signal):
    """offset + slope · min(t, until)."""

    offset: Array
    slope: Array
    until: float = np.inf

    def sample(self, clock: Clock, first: int, count: int, channels: int, stream: str) -> Array:
        return self.offset + self.slope * np.minimum(_times(clock, first, count), self.until)

    def levels(self, seconds: float) -> Array:
        return np.stack(np.broadcast_arrays(self.offset, self.offset + self.slope * min(seconds, self.until)))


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


ZERO = Constant(np.zeros(1))
