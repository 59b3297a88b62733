"""The scenario keys of a fitted motor, with bounds under which its own log raises no alarm."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import binary_opening

from common.arrays import Array
from common.draws import NORMAL_BOUND
from coopftc.measurements.documents import FittedValue
from coopftc.measurements.findings import second_lag
from coopftc.measurements.guess import lagged
from coopftc.measurements.log import Log, Series, roughness
from coopftc.measurements.search import Search
from coopftc.measurements.supervision import Supervision

# Motors of one type differ by about so much.
_TOLERANCES = {"R": 0.3, "M": 0.12, "J": 0.3, "L": 0.3}
_MODEL_TOLERANCE, _MOST_TOLERANCE = 0.1, 0.8
_LEAST_LOAD = 0.1  # of what would stall it
_SELDOM = (
    0.02  # `noise` says that five equal readings are a fault, so it needs a sensor that repeats no more often
)
_WIDENING, _MOST_WIDENINGS = 1.4, 10
_MARGINS = 1.15, 1.5  # on the bounds of the speed and of the current, for the next log and the next motor
_TRIED_ROWS = 6000


class _Sensor(NamedTuple):
    std: float  # with the encoder's share
    white: float  # what the agent is given as `noise`
    bound: float  # without the encoder's count
    encoder: int

    @classmethod
    def of(cls, series: Series, residual: Array, dt: float, *, may_count: bool) -> "_Sensor":
        rough, quantum = roughness(residual), series.quantum
        std = min(rough, float(np.std(residual)))
        jumps = float(np.quantile(np.abs(np.diff(residual)), 0.995)) / 2
        if not rough < 0.7 * quantum:
            stands = binary_opening(np.diff(series.values) == 0, np.ones(3, dtype=bool)).any()
            return cls(
                std, std * (series.repeats < _SELDOM and not stands), max(NORMAL_BOUND * std, jumps), 0
            )
        counts = math.tau / (quantum * dt)
        if may_count and rough > 0.15 * quantum and abs(counts - round(counts)) < 0.01 * counts:
            return cls(std, 0.0, max(jumps - quantum, 0.05 * quantum), round(counts))
        return cls(std, 0.0, max(jumps, quantum), 0)


def _short(value: float, digits: int = 5) -> float:
    return float(f"{value:.{digits}g}")


class FittedAgent:
    def __init__(self, search: Search, values: dict[str, FittedValue], tick: Callable[[], None]) -> None:
        self._log, self._motor, self._values = search.log, search.best.values, values
        log, pairs = search.log, zip(search.log.outputs.values(), search.best.outputs, strict=True)
        self._residuals = [series.values - own for series, own in pairs]
        self._sensors = [
            _Sensor.of(series, residual[mask], log.dt, may_count=name == "speed" and log.current is not None)
            for (name, series), residual, mask in zip(
                log.outputs.items(), self._residuals, search.best.masks, strict=True
            )
        ]
        self.noise = {name: each.std for name, each in zip(log.outputs, self._sensors, strict=True)}
        smooth = lagged(search.best.residuals[0], max(self._motor.lag / log.dt, 1.0))
        self._missed_volts = float(np.abs(smooth).max()) / self._motor.gain
        self.cautions: list[str] = []
        self.keys = self._keys(self._widened(tick))
        if not self._sees_dropout():
            remedy = "Record in shorter rows" + ", or with the current" * (log.current is None)
            self.cautions.append(
                f"Its observer does not notice at once if the speed's reading drops to zero, since the motor and the "
                f"noise can change it almost as much in one row. {remedy}."
            )

    def _sees_dropout(self) -> bool:
        """At the highest speed."""
        t, speeds = self._log.speed
        top = int(np.abs(speeds[10:-5]).argmax()) + 10
        failing = replace(self._log, speed=Series(t, speeds * (t < t[top])))
        stretch = failing.between(t[max(top - _TRIED_ROWS // 10, 0)], t[min(top + 200, len(t) - 1)])
        alarms = Supervision(stretch, self.keys, len(self._sensors)).alarms
        return any(each["t"] <= t[top + 4] for each in alarms)

    def _widened(self, tick: Callable[[], None]) -> list[float]:
        """The factor on each sensor's bounds that its log needs. The speed is tried alone first."""
        factors = [1.0] * len(self._sensors)
        for index, name in enumerate(self._log.outputs):
            stretch, first_alarm = self._roughest(index), None
            for _ in range(_MOST_WIDENINGS):
                tick()
                alarms = Supervision(stretch, self._keys(factors), index + 1).alarms
                if not alarms:
                    break
                first_alarm, (when, jump) = alarms[0]["t"], self._largest_jump(index)
                for_spike = (
                    0.4 * jump / self._sensors[index].bound * (abs(when - first_alarm) < 3 * self._log.dt)
                )
                factors[index] = max(factors[index] * _WIDENING, for_spike)
            if factors[index] > _WIDENING**3:
                outcome = (
                    "still raises an alarm"
                    if alarms
                    else f"needs {factors[index]:.2g} times the usual bounds"
                )
                self.cautions.append(
                    f"The {name} does something near {first_alarm:.6g} s that the model does not, and {outcome}. "
                    "Small faults will pass. If a sensor failed there, fit a log without that."
                )
        return [factor * margin for factor, margin in zip(factors, _MARGINS, strict=False)]

    def _largest_jump(self, index: int) -> tuple[float, float]:
        """Its time and its size, beyond what the model does."""
        jumps = np.abs(np.diff(self._residuals[index]))
        return float(list(self._log.outputs.values())[index].t[jumps.argmax()]), float(jumps.max())

    def _roughest(self, index: int) -> Log:
        t = list(self._log.outputs.values())[index].t
        middle = int(np.searchsorted(t, self._largest_jump(index)[0]))
        first = min(max(middle - _TRIED_ROWS // 2, 0), max(len(t) - _TRIED_ROWS, 0))
        return (
            self._log if len(t) < 2 * _TRIED_ROWS else self._log.between(t[first], t[first + _TRIED_ROWS - 1])
        )

    def _keys(self, factors: list[float]) -> dict[str, Any]:
        log, motor = self._log, self._motor
        plant, tolerance, load = self._model() if log.current is None else self._physical()
        bounds = [_short(each.bound * factor, 3) for each, factor in zip(self._sensors, factors, strict=True)]
        stds = [_short(each.white, 3) for each in self._sensors]
        return {
            **plant,
            "u_max": _short(log.supply or log.volts),
            **({} if motor.brakes else {"u_min": 0.0}),
            "observer": "adaptive",
            "tolerance": {name: _short(min(share, _MOST_TOLERANCE), 2) for name, share in tolerance.items()},
            "noise": {"kind": "noise", "std": stds if len(stds) > 1 else stds[0]},
            "bounds": {
                "disturbance": _short(load * factors[0] + abs(plant.get("disturbance", 0.0)), 4),
                "noise": bounds if len(bounds) > 1 else bounds[0],
            },
        }

    def _share(self, name: str) -> float:
        return self._values[name]["uncertainty"] / self._values[name]["value"]

    def _physical(self) -> tuple[dict[str, Any], dict[str, float], float]:
        motor, encoder = self._motor, self._sensors[0].encoder
        names = ("J", "b", "M", "R", "L", "friction", "brush_drop")
        plant = {
            "motor": {name: _short(getattr(motor, name)) for name in names},
            **({"encoder": encoder} if encoder else {}),
            "brakes": motor.brakes,
            "sensors": ["speed", "current"],
        }
        volts = max(2 * self._missed_volts, _LEAST_LOAD * self._log.volts)
        tolerance = {name: max(usual, self._share(name)) for name, usual in _TOLERANCES.items()}
        return plant, tolerance, volts * motor.M / motor.R + motor.friction

    def _model(self) -> tuple[dict[str, Any], dict[str, float], float]:
        """Its states are the speed, and how far that is from where the present current leads. Its load is in volts."""
        log, motor, second = self._log, self._motor, second_lag(self._motor)
        rate, gain = 1 / motor.lag, motor.gain
        A, B = [[-rate]], [[gain * rate]]
        if self._share("second_lag") < 0.5 and second > log.dt / 2:
            A, B = [[0.0, rate], [-1 / second, -1 / second]], [[0.0], [gain / second]]
        matrices = {"A": A, "B": B, "C": np.eye(1, len(A)).tolist()}
        plant: dict[str, Any] = {
            "model": {name: [list(map(_short, row)) for row in rows] for name, rows in matrices.items()}
        }
        if motor.dead_band and (motor.input_offset or log.input.values.min() >= 0):
            plant["disturbance"] = _short(-motor.dead_band)
        volts = max(2 * self._missed_volts, _LEAST_LOAD * (log.volts - motor.dead_band))
        volts += (
            2 * motor.brush_drop if "disturbance" in plant else motor.dead_band
        )  # the drop reverses in braking
        return plant, dict.fromkeys("AB", _MODEL_TOLERANCE), volts if motor.brakes else max(volts, log.volts)
