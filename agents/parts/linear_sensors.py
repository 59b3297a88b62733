"""The sensors, faults included.

    y_meas = C_meas x + F f + noise

A scaled, dead or stuck sensor acts on the fault channels F⁺ y_meas. The signal `fault` is the f that would explain
all that is wrong with the reading but the noise. On a motor with an encoder, the counted speed takes the true one's
place.
"""

import numpy as np

from agents.parts.base import Equations, Linear, runs
from common.parts import LinearSensors


@runs(LinearSensors)
class Measure(Linear[LinearSensors]):
    def outputs(self) -> Equations:
        equations = self._of_state()
        if not self.record.counts:
            return equations
        return {
            name: {**terms, "x": terms["x"] * [0.0, 1.0], "counted": terms["x"][:, :1]}
            if "x" in terms
            else terms
            for name, terms in equations.items()
        }

    def _of_state(self) -> Equations:
        C_meas, F, F_inverse = self.record.C_meas, self.record.F, self.record.F_inverse
        (sensors, channels), x = F.shape, self.record.source
        if (faults := self.context.faults) is None:
            return {
                "y_meas": {x: C_meas, "f": F, "noise": np.eye(sensors)},
                "fault": {"f": np.eye(channels)},
            }
        held = np.diag(faults.stuck * faults.sensor_gain)
        distortion = (np.diag((1.0 - faults.stuck) * faults.sensor_gain) - np.eye(channels)) @ F_inverse
        passed = np.eye(sensors) + F @ distortion
        return {
            "y_meas": {x: passed @ C_meas, "f": F, "noise": passed, "last_meas": F @ held @ F_inverse},
            "fault": {x: distortion @ C_meas, "f": np.eye(channels), "last_meas": held @ F_inverse},
        }

    def update(self) -> Equations:
        """`last_meas` is the memory of a stuck sensor, so what later faults make of its reading must stay out."""
        F, faults = self.record.F, self.context.faults
        kept = (F * faults.masked) @ self.record.F_inverse if faults else np.zeros((len(F), len(F)))
        return {"last_meas": {"y_meas": np.eye(len(F)) - kept, "last_meas": kept}}
