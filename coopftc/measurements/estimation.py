"""Output-error least squares for the values that are free, and their covariance."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.fft import irfft, next_fast_len, rfft
from scipy.optimize import least_squares
from scipy.signal.windows import parzen

from common.arrays import Array
from coopftc.measurements.log import Log
from coopftc.measurements.model import Simulation, Values

Masks: TypeAlias = Sequence[NDArray[np.bool_]]
"""For each of a log's outputs, the rows that count."""

_POSITIVE = ("J", "M", "R", "L")  # these are fitted as logarithms
_NUDGE = 1e-6
_PRIOR = (
    0.3  # the weight that keeps a value near its start if the log says nothing of it, per unit of its scale
)
_BEYOND_NOISE = 1e-4  # of a signal's spread: no reading is taken to be better


class _Scale(NamedTuple):
    unit: float
    low: float = -np.inf
    high: float = np.inf


def _scales(log: Log, near: Values) -> Mapping[str, _Scale]:
    dt, volts, least_L = log.dt, log.volts, near.R * log.dt / 30
    span = np.array([1e-4, 1e4])
    return {
        **{name: _Scale(1.0, *np.log(getattr(near, name) * span)) for name in "JMR"},
        "L": _Scale(1.0, np.log(min(least_L, near.L)), np.log(max(near.L, 3 * near.R * max(near.lag, dt)))),
        "b": _Scale(near.M**2 / near.R + near.b, 0),
        "friction": _Scale(near.M * volts / near.R / 4, 0),
        # To the speed alone, a larger drop would look like a drive that cannot brake.
        "brush_drop": _Scale(volts / 30, 0, 4.0 if log.current is None else np.inf),
        "delay": _Scale(dt, -1.5),
        "speed_lag": _Scale(dt),
        "speed_filter": _Scale(0.3, 0, 3.2),
        "input_offset": _Scale(volts),
        "current_offset": _Scale(volts / near.R / 30),
        "first_speed": _Scale(volts * near.gain),
        "first_current": _Scale(volts / near.R),
    }


@dataclass(frozen=True)
class Estimate:
    log: Log
    masks: Masks
    values: Values
    free: tuple[str, ...]
    simulation: Simulation

    @property
    def outputs(self) -> list[Array]:
        return self.simulation.outputs

    @property
    def residuals(self) -> list[Array]:
        """Zero in the rows that do not count."""
        measured = self.log.outputs.values()
        return [
            (y.values - own) * mask for y, own, mask in zip(measured, self.outputs, self.masks, strict=True)
        ]

    @property
    def rms(self) -> list[float]:
        floors = (_BEYOND_NOISE * np.std(series.values) for series in self.log.outputs.values())
        return [
            float(np.hypot(np.sqrt(residual @ residual / max(mask.sum(), 1)), floor))
            for residual, mask, floor in zip(self.residuals, self.masks, floors, strict=True)
        ]

    @property
    def misfit(self) -> float:
        """The geometric mean of the outputs' rms errors, which is what the fit lowers."""
        return float(np.exp(np.mean(np.log(self.rms))))

    def fit_percent(self, after: float = -np.inf) -> dict[str, float]:
        percent = {}
        for (name, y), own, mask in zip(self.log.outputs.items(), self.outputs, self.masks, strict=True):
            measured, modelled = y.values[counts := mask & (y.t > after)], own[counts]
            spread = np.linalg.norm(measured - measured.mean())
            percent[name] = float(100 * (1 - np.linalg.norm(measured - modelled) / spread))
        return percent


def evaluated(log: Log, masks: Masks, values: Values, free: Sequence[str] = ()) -> Estimate:
    return Estimate(log, masks, values, tuple(free), Simulation(log, values))


class _Problem:
    """A point has each free value in units of its scale. Each output is weighted by its error at the start."""

    def __init__(self, start: Estimate) -> None:
        self._start, scales = start, _scales(start.log, start.values)
        self._scales = [scales[name] for name in start.free]
        self.low, self.high = np.array([each[1:] for each in self._scales]).T
        self._logarithmic = np.isin(start.free, _POSITIVE)
        self._units = np.array([each.unit for each in self._scales])
        numbers = np.array([getattr(start.values, name) for name in start.free])
        self.first = np.where(self._logarithmic, np.log(np.abs(numbers) + 1e-300), numbers / self._units)
        at_start, self.first = tuple(self.first), np.clip(self.first, self.low, self.high)
        self.weights = [mask / rms for mask, rms in zip(start.masks, start.rms, strict=True)]
        self.simulated = lru_cache(maxsize=2)(
            lambda point: (
                start.simulation if point == at_start else Simulation(start.log, self.values(np.array(point)))
            )
        )

    def values(self, point: Array) -> Values:
        numbers = np.where(self._logarithmic, np.exp(point * self._logarithmic), point * self._units)
        return self._start.values.changed(dict(zip(self._start.free, numbers.tolist(), strict=True)))

    def errors(self, point: Array) -> list[Array]:
        pairs = zip(self.simulated(tuple(point)).outputs, self._start.log.outputs.values(), strict=True)
        return [(own - y.values) * weight for (own, y), weight in zip(pairs, self.weights, strict=True)]

    def derivatives(self, point: Array) -> list[Array]:
        nudged = [self.values(each) for each in point + _NUDGE * np.eye(len(point))]
        columns = self.simulated(tuple(point)).derivatives(nudged, _NUDGE)
        return [each * weight[:, None] for each, weight in zip(columns, self.weights, strict=True)]


@np.errstate(all="ignore")  # a trial step may be wild, and is then refused
def refined(start: Estimate, evaluations: int, tick: Callable[[], None]) -> Estimate:
    problem = _Problem(start)
    prior = _PRIOR * np.eye(len(start.free))

    def errors(move: Array) -> Array:
        tick()
        found: Array = np.concatenate([*problem.errors(problem.first + move), prior @ move])
        return np.nan_to_num(found, nan=1e100)

    def derivatives(move: Array) -> Array:
        return np.nan_to_num(np.vstack([*problem.derivatives(problem.first + move), prior]))

    rows = sum(len(mask) for mask in start.masks)
    move = least_squares(
        errors,
        np.zeros(len(start.free)),
        derivatives,
        (problem.low - problem.first, problem.high - problem.first),
        method="dogbox",
        ftol=0.5 / rows,  # less than one row's share
        xtol=1e-7,
        max_nfev=evaluations,
    ).x
    point = problem.first + move
    return replace(start, values=problem.values(point), simulation=problem.simulated(tuple(point)))


class Uncertainty:
    """Of anything that follows from an estimate's values."""

    def __init__(self, estimate: Estimate) -> None:
        """A model's errors last for many rows and an encoder's cancel, so their spectrum is taken into account."""
        self._problem = problem = _Problem(estimate)
        prior = _PRIOR**2 * np.eye(len(estimate.free))
        columns, errors = problem.derivatives(problem.first), problem.errors(problem.first)
        inverse = np.linalg.inv(prior + sum(each.T @ each for each in columns))
        memory = round(10 * estimate.values.lag / estimate.log.dt) + 20
        middle = prior + sum(_coloured(each, own, memory) for each, own in zip(columns, errors, strict=True))
        # The model's own steps err by about twice what halving them changes.
        halved = Simulation(estimate.log, estimate.values, halved=True).outputs
        changes = zip(columns, halved, estimate.outputs, problem.weights, strict=True)
        bias = 2 * inverse @ sum(each.T @ ((fine - own) * weight) for each, fine, own, weight in changes)
        self._covariance = inverse @ middle @ inverse + np.outer(bias, bias) / 2

    def of(self, quantity: Callable[[Values], float]) -> float:
        """Its standard deviation."""
        first, values = self._problem.first, self._problem.values
        nudged = np.array([quantity(values(each)) for each in first + _NUDGE * np.eye(len(first))])
        slopes = (nudged - quantity(values(first))) / _NUDGE
        return float(np.sqrt(abs(slopes @ self._covariance @ slopes)))


def _coloured(columns: Array, errors: Array, memory: int) -> Array:
    """Jᵀ Σ J, where Σ has the errors' own covariance over so many rows."""
    memory, size = min(memory, len(errors) // 3), next_fast_len(2 * len(errors), real=True)
    covariance = irfft(np.abs(rfft(errors, size)) ** 2, size) / max(np.count_nonzero(errors), 1)
    taper = np.roll(np.pad(parzen(2 * memory + 1), (0, size - 2 * memory - 1)), -memory)
    filtered = irfft(rfft(columns, size, axis=0) * rfft(covariance * taper).real[:, None], size, axis=0)
    return np.asarray(columns.T @ filtered[: len(errors)])
