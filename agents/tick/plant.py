"""The simulated plant and its sensors, faults included."""

import numpy as np

from agents.tick.stage import Equations
from common.unit import SampledPlant
from common.wire.messages import PlantFaults


def sense(plant: SampledPlant, faults: PlantFaults | None, loads: int) -> Equations:
    """y_meas = C_meas x + F f + noise. `fault` is the f that explains all that is wrong but the noise."""
    C_meas, F, F_inverse = plant.C_meas, plant.F, plant.F_inverse
    sensors, channels = F.shape
    truth = {"y": {"x": plant.C}, "load": {"v": np.eye(loads, plant.Gamma_v.shape[1])}}
    if faults is None:
        return truth | {
            "y_meas": {"x": C_meas, "f": F, "noise": np.eye(sensors)},
            "fault": {"f": np.eye(channels)},
        }
    held = np.diag(faults.stuck * faults.sensor_gain)
    distortion = (np.diag((1.0 - faults.stuck) * faults.sensor_gain) - np.eye(channels)) @ F_inverse
    passed = np.eye(sensors) + F @ distortion
    return truth | {
        "y_meas": {"x": passed @ C_meas, "f": F, "noise": passed, "last_meas": F @ held @ F_inverse},
        "fault": {"x": distortion @ C_meas, "f": np.eye(channels), "last_meas": held @ F_inverse},
    }


def move(plant: SampledPlant, faults: PlantFaults | None) -> Equations:
    """The zero-order-hold step of the true plant."""
    true = faults.drifted if faults and faults.drifted else plant
    Gamma_u = true.Gamma_u * faults.effectiveness if faults else true.Gamma_u
    # `last_meas` is the memory of a stuck sensor, so what later faults make of its reading must stay out.
    sensors = len(plant.F)
    kept = (plant.F * faults.masked) @ plant.F_inverse if faults else np.zeros((sensors, sensors))
    return {
        "x": {"x": true.Phi, "u": Gamma_u, "v": true.Gamma_v},
        "last_meas": {"y_meas": np.eye(sensors) - kept, "last_meas": kept},
    }
