"""Puts a log on an even clock, with its input delayed as much as its sensors are. The observer knows no delay."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter, ss2tf

from common.arrays import Array
from coopftc.measurements.guess import lagged
from coopftc.measurements.log import Log, Series
from coordinator.design.linear.continuous import abscissa
from coordinator.scenario.plant import Plant

_MOST_ROWS, _LONGEST = 50_000, 200  # from which a delay is found, and of the delay itself
_SHORT = 0.25  # of the motor's lag: a speed that trails the current by less is learnt as a part of R


class Stretch(NamedTuple):
    """The ticks between two gaps."""

    t: Array  # of the speed's readings
    u: Array
    readings: Array  # a column for each sensor


def aligned(log: Log, plant: Plant, dead_band: float) -> tuple[list[Stretch], float]:
    """Also the input's delay."""
    dt, sensors = log.dt, list(log.outputs.values())[: len(plant.C_meas)]
    stretches = [
        own for own in np.split(log.speed.t, np.searchsorted(log.speed.t, log.gaps[:, 1])) if len(own) > 2
    ]
    grids = [own[0] + dt * np.arange(round((own[-1] - own[0]) / dt) + 1) for own in stretches]
    lag = -1 / min(abscissa(plant.A), -1e-9) / dt
    longest = max(grids, key=len, default=log.speed.t)[:_MOST_ROWS]
    delays = _delays(
        _input(log, longest, 0.0), [_read(each, longest, dt) for each in sensors], plant, dt, lag
    )
    trail = round(delays[0] - delays[-1])
    trail *= trail > _SHORT * lag
    found = []
    for grid in (own[: len(own) - trail] for own in grids if len(own) > trail):
        readings = [_read(each, grid + dt * trail * (each is log.speed), dt) for each in sensors]
        u = _beyond(dead_band, _input(log, grid, delays[-1] * dt), lag, readings[0][0] / steady_gain(plant))
        found.append(Stretch(grid + dt * trail, u, np.column_stack(readings)))
    return found, delays[-1] * dt


def _input(log: Log, grid: Array, delay: float) -> Array:
    (t, u), dt = log.input, log.dt
    before = Series(np.append(t[0] - dt, t), np.append(0.0 if log.starts_at_rest else u[0], u))
    return before.means(np.append(grid, grid[-1] + dt) - delay)


def steady_gain(plant: Plant) -> float:
    return float((plant.C @ np.linalg.lstsq(plant.A, -plant.B)[0]).item()) or np.inf


def _beyond(dead_band: float, u: Array, lag: float, speed: float) -> Array:
    """What is left of the input after friction, by a model that needs no reading. Its speed is in volts."""
    if dead_band <= 0:
        return u - dead_band
    share, left = -np.expm1(-1 / lag), []
    for volts in u.tolist():
        to_stop = volts + speed * (1 - share) / share
        left.append(volts - min(max(to_stop, -dead_band), dead_band))
        speed += share * (left[-1] - speed)
    return np.array(left)


def _read(series: Series, grid: Array, dt: float) -> Array:
    """The nearest reading, since a mean of two would halve a jump. A lost row is bridged."""
    t, values = series
    nearest = np.searchsorted((t[1:] + t[:-1]) / 2, grid)
    return np.where(np.abs(t[nearest] - grid) <= 0.55 * dt, values[nearest], np.interp(grid, t, values))


def _delays(u: Array, readings: list[Array], plant: Plant, dt: float, lag: float) -> list[float]:
    """In rows, for each sensor: the shift under which its quick changes best match the linear model's."""
    sampled, rows = plant.sampled(dt), np.arange(len(u))
    numerators, denominator = ss2tf(sampled.Phi, sampled.Gamma_u, plant.C_meas, np.zeros((len(readings), 1)))

    def quick(values: Array) -> Array:
        return np.asarray(values - values[0] - lagged(values - values[0], min(max(lag / 4, 1.0), _LONGEST)))

    def delay(numerator: Array, reading: Array) -> float:
        from_rest = abs(readings[0][0]) < 0.05 * np.abs(readings[0]).max()
        expected = quick(np.asarray(lfilter(numerator, denominator, u if from_rest else u - u[0])))
        largest = np.abs(expected).max()
        seen = np.clip(quick(reading), -largest, largest)  # so that a fault's jump counts for little

        def match(shift: float) -> float:
            shifted = np.interp(rows - shift, rows, expected)
            return float(shifted @ seen / (np.linalg.norm(shifted) * np.linalg.norm(seen) + 1e-300))

        whole = max(sorted(range(-1, round(min(lag + 5, len(u) / 5, _LONGEST))), key=abs), key=match)
        best = max((whole + part / 8 for part in sorted(range(-7, 8), key=abs)), key=match)
        return best if match(best) > 4 / np.sqrt(len(u)) else 0.0

    with np.errstate(all="ignore"):
        delays = [delay(*pair) for pair in zip(np.atleast_2d(numerators), readings, strict=True)]
    return (
        delays if len(readings) == 1 else [delays[0], _winding_delay(u, readings[0], readings[1], delays[1])]
    )


def _winding_delay(u: Array, speed: Array, current: Array, near: float) -> float:
    """Which two rows' inputs best explain each next current. Unlike a match, a wrong R or L does not move this."""
    rows = np.arange(round(abs(near)) + 4, len(u) - 4)

    def explained(late: int) -> tuple[float, float]:
        inputs, state = (
            [u[rows - late], u[rows - late - 1]],
            [current[rows], speed[rows], np.sign(current[rows])],
        )
        terms = np.column_stack([*inputs, *state, np.ones(len(rows))])
        weights = np.linalg.lstsq(terms, current[rows + 1])[0]
        share = weights[1] / (weights[0] + weights[1] or np.inf)
        whole = not 0.15 < share < 0.85
        return float(np.std(terms @ weights - current[rows + 1])), late + float(
            share > 0.5 if whole else share
        )

    if len(rows) < 10 or not np.ptp(u[rows]):
        return near
    return min(map(explained, range(max(round(near) - 2, -1), round(near) + 2)))[1]
