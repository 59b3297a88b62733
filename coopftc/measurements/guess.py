"""A first idea of the motor, by linear least squares, so that nobody has to give one."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls
from scipy.signal import lfilter

from common.arrays import Array
from coopftc.measurements.log import Log, Series
from coopftc.measurements.model import Values

_MOST_ROWS = 20_000


class FirstOrder(NamedTuple):
    """lag · dω/dt + ω = gain · u(t − delay) − loss · sign(ω)"""

    gain: float
    lag: float
    loss: float
    delay: float
    misfit: float  # the share of the speed's spread that it leaves


class _Even(NamedTuple):
    """The log on an even clock, with its gaps closed."""

    dt: float
    u: Array
    speed: Array
    current: Array

    @classmethod
    def of(cls, log: Log) -> "_Even":
        dt, t = log.dt, log.speed.t[: 10 * _MOST_ROWS]
        stretches = np.split(t, np.searchsorted(t, log.gaps[:, 1]))
        grid = np.concatenate([np.arange(own[0], own[-1] + dt / 2, dt) for own in stretches if len(own)])
        every = -(-len(grid) // _MOST_ROWS)

        def thinned(values: Array) -> Array:
            means: Array = values[: len(grid) // every * every].reshape(-1, every).mean(axis=1)
            return means

        def read(series: Series) -> Array:
            return thinned(np.interp(grid, *series))

        return cls(
            every * dt,
            thinned(log.input.held(grid + dt / 2)),
            read(log.speed),
            read(log.current or log.speed),
        )


def lagged(values: Array, rows: float) -> Array:
    """Through a first-order lag, from zero."""
    kept = np.exp(-1 / rows)
    return np.asarray(lfilter([0, 1 - kept], [1, -kept], values))


def _turning(speed: Array) -> Array:
    return np.where(np.abs(speed) > 0.03 * np.abs(speed).max(), np.sign(speed), 0.0)


def first_order(log: Log) -> FirstOrder:
    even = _Even.of(log)
    rows, turning, spread = np.arange(len(even.u)), _turning(even.speed), np.std(even.speed) or 1.0

    levels = np.quantile(even.u[turning != 0], [0.02, 0.98]) if turning.any() else np.zeros(1)
    has_levels = np.ptp(levels) > 0.02 * log.volts

    def solved(lag: float, delay: int) -> FirstOrder:
        u = np.append(np.full(delay, 0.0 if log.starts_at_rest else even.u[0]), even.u)[: len(rows)]
        terms = np.column_stack([lagged(u, lag), -lagged(turning, lag), np.exp(-rows / lag)])
        sizes = np.linalg.norm(terms, axis=0) + 1e-300
        scaled = terms / sizes
        # One level of input cannot tell the loss from the gain, so the loss is then held back.
        normal = scaled.T @ scaled + np.diag([1e-12, 2e-5 if has_levels else 100.0, 1e-12])
        gain, loss, first = np.linalg.solve(normal, scaled.T @ even.speed) / sizes
        misfit = np.std(terms @ [gain, loss, first] - even.speed) / spread
        return FirstOrder(float(gain), float(lag * even.dt), float(loss), delay * even.dt, float(misfit))

    def best(lags: Array, delays: Array) -> FirstOrder:
        return min(
            (solved(lag, int(delay)) for lag in lags for delay in delays), key=lambda each: each.misfit
        )

    found = best(np.geomspace(0.5, 2 * len(rows), 30), np.zeros(1))
    lag = found.lag / even.dt
    delays = np.unique(np.round(np.linspace(0, min(lag + 2, len(rows) / 10), 9)))
    return best(lag * np.geomspace(0.4, 1.3, 8), delays)


def first_values(log: Log, rough: FirstOrder) -> Values:
    """Without a current, R is 1. That only fixes a scale, of which the speed knows nothing."""
    dt, loss = log.dt, max(rough.loss, 0.0)
    first_speed = 0.0 if log.starts_at_rest else float(np.median(log.speed.values[:3]))
    R, M, L = (1.0, 1 / rough.gain, 0.0) if log.current is None else _winding(log, rough)
    b = max(M / rough.gain - M * M, 0.0) / R
    values = Values(
        J=rough.lag * (M * M / R + b),
        b=b,
        M=M,
        R=R,
        L=float(np.clip(L, 0.4 * R * dt, 0.4 * R * max(rough.lag, dt))),
        friction=loss * (M * M / R + b),
        first_speed=first_speed,
    )
    if log.starts_at_rest:
        return values
    driven = (log.input.values[0] - M * first_speed) / R
    return values._replace(first_current=float(driven if log.current is None else log.current.values[0]))


def _winding(log: Log, rough: FirstOrder) -> tuple[float, float, float]:
    """R, M and L from u = R i + M ω + L di/dt, while a current flows."""
    even = _Even.of(log)
    rows = max(rough.lag / even.dt / 4, 1.0)
    flows = np.abs(even.current[1:]) > 0.03 * np.abs(even.current).max()
    flows = flows if flows.mean() > 0.2 else flows | True
    terms = [even.current[1:], even.speed[1:], np.diff(even.current) / even.dt, even.u[:-1]]
    *known, u = (lagged(flows * each, rows) for each in terms)
    sizes = np.linalg.norm(known, axis=1) + 1e-300
    R, M, L = nnls(np.transpose(known) / sizes, u)[0] / sizes
    stalled = np.ptp(np.append(even.u, 0)) / np.abs(even.current).max()
    return (
        float(np.clip(R, stalled / 50, 2 * stalled)),
        float(np.clip(M, 0.02 / rough.gain, 1 / rough.gain)),
        float(L),
    )
