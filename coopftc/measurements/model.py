"""The motor that is fitted, run freely on a log's input, and how its readings depend on each value.

It has the equations of docs/reference/motor.md. An agent's own step finds each switch by a search, on an even clock.
This one takes steps of any length and has derivatives. It is exact between switches, and in a step with one it
applies the friction and the drop that the step's end calls for.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.lapack import dtbtrs
from scipy.signal import lfilter

from common.arrays import Array
from coopftc.measurements.log import Log

_AFTER = 1e-5  # rows by which the input changes after a reading of the same time
_LEAD = 2  # rows before the first at which the motor starts, since a delay may be negative


class Values(NamedTuple):
    J: float
    b: float
    M: float
    R: float
    L: float
    friction: float = 0.0
    brush_drop: float = 0.0
    delay: float = 0.0  # from the input to the motor
    speed_lag: float = 0.0  # from the motor to its speed reading
    speed_filter: float = 0.0  # the share of its last reading that the speed's sensor keeps
    input_offset: float = 0.0
    current_offset: float = 0.0
    first_speed: float = 0.0
    first_current: float = 0.0
    brakes: bool = True

    def changed(self, numbers: Mapping[str, Any]) -> "Values":
        return self._replace(**numbers)

    @property
    def gain(self) -> float:
        return self.M / (self.M**2 + self.R * self.b)

    @property
    def lag(self) -> float:
        """The sum of its two time constants."""
        return (self.J * self.R + self.L * self.b) / (self.M**2 + self.R * self.b)

    @property
    def dead_band(self) -> float:
        return self.R * self.friction / self.M + self.brush_drop - self.input_offset


def _step(motor: Sequence[float], state: Sequence[Any], row: Sequence[Any], clip: Any) -> tuple[Any, Any]:
    """On floats or arrays. The row has the input's rate, and the entries of ∫exp(At)dt over the step."""
    ww, wi, iw, ii, friction, drop, reverse_drop = motor
    (w, i, turning), (push, Gww, Gwi, Giw, Gii) = state, row
    dw, di = ww * w + wi * i, iw * w + ii * i + push
    w, i = w + Gww * dw + Gwi * di, i + Giw * dw + Gii * di
    to_stop = (i - Giw * friction * turning) / Gii
    dropped = clip(to_stop, reverse_drop, drop)
    to_hold = (w - Gwi * dropped) / Gww
    rubbed = clip(to_hold, -friction, friction)
    return Gww * (to_hold - rubbed), i - Giw * rubbed - Gii * dropped


def _clip(value: float, low: float, high: float) -> float:
    return high if value > high else low if value < low else value


class Simulation:
    """The steps end at each reading, and at each change of the delayed input."""

    def __init__(self, log: Log, values: Values, *, halved: bool = False) -> None:
        self._log, self._values, dt = log, values, log.dt
        readings = np.union1d(log.speed.t, log.speed.t if log.current is None else log.current.t)
        if (parts := log.parts * (1 + halved)) > 1:
            readings = np.interp(
                np.arange(parts * (len(readings) - 1) + 1) / parts, np.arange(len(readings)), readings
            )
        t, u = log.input
        if log.sag and log.current is not None:  # the supply's own voltage is what holds from row to row
            u = u + log.sag * np.interp(t, *log.current)
        changes = np.append(0, np.flatnonzero(np.diff(u)) + 1)
        start = min(readings[0], t[0]) - _LEAD * dt
        begins = np.maximum(t[changes] + values.delay + _AFTER * dt, start + _AFTER * dt)
        nodes = np.concatenate([[start], readings, begins])
        order = np.argsort(nodes, kind="stable")
        self._readings, self._at_readings = readings, np.flatnonzero((order > 0) & (order <= len(readings)))
        is_change = order > len(readings)
        # Before its first row, a motor that turns had the same input, and one at rest had none.
        self._u = np.append(0.0 if log.starts_at_rest else u[0], u[changes])[np.cumsum(is_change)[:-1]]
        # Most steps are alike, so each kind is worked out once. A longer delay lengthens some and shortens others.
        lengths = np.round(np.diff(nodes[order]) / dt, 9) * dt
        kinds, self._kind = np.unique(lengths + 1j * np.diff(1.0 * is_change), return_inverse=True)
        self._lengths, self._per_delay = kinds.real, kinds.imag

        motor, rows = self._coefficients(values)
        w, i = values.first_speed, values.first_current
        speeds, currents = [w], [i]
        for row in zip(*(each.tolist() for each in rows), strict=True):
            w, i = _step(motor, (w, i, (w > 0) - (w < 0)), row, _clip)
            speeds.append(w)
            currents.append(i)
        self._x = np.array([speeds, currents])
        self.outputs = self._read(self._x, values)
        """At the times of each of the log's outputs."""

    @property
    def brakes(self) -> bool:
        """Whether its current was well below zero at some time, while it turned forwards."""
        speed, current = self._x[:, self._x.shape[1] // 30 :]  # the first current is a guess
        return bool((current * (speed > 0)).min() < -0.03 * np.abs(current).max())

    def derivatives(self, nudged: Sequence[Values], by: float) -> list[Array]:
        """Of each output, with a column for each of the values that differ from ours `by` so little.

        The state's derivatives obey S⁺ = A S + B, which is one banded triangular system.
        """
        (w, i), count = self._x[:, :-1], self._x.shape[1]
        turning, own = np.sign(w), self._coefficients(self._values)

        def stepped(coefficients: Any, w: Array, i: Array) -> Array:
            return np.array(_step(coefficients[0], (w, i, turning), coefficients[1], np.clip))

        base, (dw, di) = stepped(own, w, i), 1e-7 * (np.abs(self._x).max(axis=1) + 1e-30)
        band = np.zeros((4, 2 * count), order="F")
        band[2:4, :-2:2] = (base - stepped(own, w + dw, i)) / dw
        band[1:3, 1:-2:2] = (base - stepped(own, w, i + di)) / di
        forced = np.zeros((len(nudged), count, 2))
        for column, values in zip(forced, nudged, strict=True):
            column[0] = values.first_speed - w[0], values.first_current - i[0]
            column[1:] = (stepped(self._coefficients(values), w, i) - base).T
        moved = dtbtrs(band, forced.reshape(len(nudged), -1).T, uplo="L", diag="U", overwrite_b=True)[0].T
        outputs = (
            self._read(self._x + x.reshape(-1, 2).T, each) for x, each in zip(moved, nudged, strict=True)
        )
        return [
            (np.array(columns) - ours).T / by
            for columns, ours in zip(zip(*outputs, strict=True), self.outputs, strict=True)
        ]

    def _coefficients(self, values: Values) -> tuple[list[float], list[Array]]:
        J, b, M, R, L = values[:5]
        rates, drop = [-b / J, M / J, -M / L, -(R + self._log.sag) / L], values.brush_drop / L
        lengths = self._lengths + self._per_delay * (values.delay - self._values.delay)
        flows = _flows(rates, np.maximum(lengths, 1e-9 * self._log.dt))
        motor = [*rates, values.friction / J, drop, -drop if values.brakes else -np.inf]
        return list(map(float, motor)), [(self._u + values.input_offset) / L, *flows.take(self._kind, axis=1)]

    def _read(self, x: Array, values: Values) -> list[Array]:
        log, (speed, current) = self._log, x.take(self._at_readings, axis=1)
        t = log.speed.t - values.speed_lag - _AFTER * log.dt
        spread = (np.arange(log.parts) + 0.5) / log.parts - 0.5 if log.counts else np.zeros(1)
        outputs: list[Any] = [
            sum(np.interp(t + log.dt * each, self._readings, speed) for each in spread) / len(spread)
        ]
        if kept := values.speed_filter:
            outputs[0] = lfilter([1 - kept], [1, -kept], outputs[0] - outputs[0][0]) + outputs[0][0]
        if log.current is not None:
            shared = len(log.current.t) == len(current)
            own = current if shared else np.interp(log.current.t, self._readings, current)
            outputs.append(own + values.current_offset)
        return outputs


def _flows(rates: Sequence[float], lengths: Array) -> Array:
    """∫exp(At)dt for each length, from A's eigenvalues."""
    ww, wi, iw, ii = rates
    mean, determinant = (ww + ii) / 2, ww * ii - wi * iw
    apart = mean * mean - determinant
    fast = mean - np.emath.sqrt(apart if abs(apart) > 1e-6 * determinant else 1e-6 * determinant)
    slow = determinant / fast if apart > 1e-6 * determinant else 2 * mean - fast
    of_fast, of_slow = np.expm1(fast * lengths) / fast, np.expm1(slow * lengths) / slow
    of_A = (of_slow - of_fast) / (slow - fast)
    flows: Array = np.real([of_slow + of_A * (ww - slow), of_A * wi, of_A * iw, of_fast + of_A * (ii - fast)])
    # A step across a gap may be so long that a push seems to have no effect, or the wrong one.
    flows[[0, 3]] = np.maximum(flows[[0, 3]], 1e-6 * np.minimum(lengths, 1 / abs(fast)))
    return flows
