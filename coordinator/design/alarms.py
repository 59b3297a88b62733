"""The threshold that |f̂| cannot pass without a fault, while v, the noise and x0 keep within their bounds."""

from dataclasses import dataclass

import numpy as np

from common.arrays import Array
from common.parts import ThresholdAlarm
from coordinator.design.linear.continuous import System
from coordinator.design.linear.sampled import envelope, l1_norms
from coordinator.design.unit import UnitDesign
from coordinator.scenario import Bounds

_MARGIN = 1.01  # keeps a disturbance that sits on its bound clear of the threshold
_RESOLUTION = 1e-6  # of the sensor's working range: a smaller f̂ is never called a fault
_ROUND_OFF = 64 * float(np.finfo(np.float64).eps)  # of a state, in one tick


@dataclass(frozen=True)
class AlarmGains:
    """The worst case of each fault channel's |f̂| (a row) for a unit of each cause (a column)."""

    disturbance: Array
    noise: Array
    x0: Array
    decay: float
    floor: Array  # for round-off

    @classmethod
    def of(cls, unit: UnitDesign, levels: Array) -> "AlarmGains":
        plant, error = unit.sampled, unit.estimator.sampled_error
        sensors = unit.plant.sensors
        to_x = np.eye(len(error.Phi))[: len(plant.Phi)]
        reading = sensors.F_inverse @ sensors.C_meas  # with no fault, f̂ = reading · (x − x̂) + F⁺ noise
        causes = np.hstack([error.Gamma_v, error.Gamma_noise, to_x.T])
        from_v, from_noise, from_round_off = np.hsplit(
            l1_norms(System(error.Phi, causes, reading @ to_x)),
            np.cumsum([error.Gamma_v.shape[1], error.Gamma_noise.shape[1]]),
        )
        decay, transient = envelope(error.Phi, to_x.T)
        from_x0 = np.abs(np.tensordot(reading @ to_x, transient, (1, 1))).max(axis=1)
        x_range = np.abs(unit.response.x).max(axis=0).sum(axis=1) * max(np.abs(levels).max(), 1.0)
        floor = _RESOLUTION * np.abs(reading) @ x_range + _ROUND_OFF * from_round_off @ x_range
        return cls(from_v, from_noise + np.abs(sensors.F_inverse), from_x0, decay, np.maximum(floor, 1e-12))

    def threshold(self, bounds: Bounds) -> ThresholdAlarm:
        steady = _MARGIN * (self.disturbance @ bounds.disturbance + self.noise @ bounds.noise) + self.floor
        return ThresholdAlarm(steady, self.x0 @ bounds.x0, self.decay)
