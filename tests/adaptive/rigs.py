"""The trial of the adaptive observer, on a QUBE-Servo 2 or on random motors, as scenarios."""

from dataclasses import dataclass, field

import numpy as np

from tests.support.scenarios import QUBE

DT = 0.001
SETPOINT = {"kind": "steps", "times": [0, 1.5, 3, 6], "values": [100, 150, 100, 150]}
LOAD_TIMES = (2, 8)
FAULTS = ("bias", "dropout", "scale", "stuck", "drift")
WARM, COLD = {"R": 1.2, "M": 0.95, "J": 1.2, "L": 0.8}, {"R": 0.85, "M": 1.08, "J": 0.9}


@dataclass(frozen=True)
class Rig:
    """The design is told the datasheet, the supply, the sensors and a load bound, and nothing else."""

    motor: dict = field(default_factory=lambda: QUBE)
    supply: float = 15
    encoder: int = 2048
    current_noise: float = 0.002
    errors: dict = field(default_factory=lambda: WARM)
    friction: float = 0.001
    brush_drop: float = 0.3
    load: float = 0.002
    fault_time: float = 4

    def agent(self, sensors):
        return {
            "motor": self.motor,
            "u_max": self.supply,
            "encoder": self.encoder,
            "observer": "adaptive",
            "sensors": ["speed", "current"][:sensors],
            "noise": {"kind": "noise", "std": [0, self.current_noise][:sensors]},
            "bounds": {"disturbance": 2 * self.load + self.friction},
        }

    def events(self, agent):
        true = {"scale": self.errors, "set": {"friction": self.friction, "brush_drop": self.brush_drop}}
        loads = ({"at": at, "kind": "disturbance", "agent": agent, "signal": self.load} for at in LOAD_TIMES)
        return [{"at": 0, "kind": "parameter", "agent": agent, **true}, *loads]

    def fault(self, agent, name, channel=1):
        """On the current, each is the same share of the loaded motor's current as it is of the speed."""
        size = 100 if channel == 1 else (self.load + self.friction) / self.motor["M"]
        keys = {
            "bias": {"signal": 0.4 * size},
            "dropout": {"mode": "dropout"},
            "scale": {"mode": "scale", "factor": 0.7},
            "stuck": {"mode": "stuck"},
            "drift": {"signal": {"kind": "ramp", "slope": 0.1 * size}},
        }
        return {"at": self.fault_time, "kind": "sensor", "agent": agent, "channel": channel, **keys[name]}


def random_rig(seed):
    """From 2 W to 5 kW. Larger motors have higher voltages, lose less in their windings, and have more inductance."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    power = between(2, 5000)
    supply = 8 * power**0.4 * between(0.6, 1.4)
    M, current = supply / between(280, 700), power / supply
    R = 0.35 * power**-0.25 * between(0.6, 1.6) * supply / current
    mechanical, torque = between(0.01, 0.3), M * current
    electrical = min(1e-4 * power**0.5 * between(0.3, 3), mechanical / 2)
    b = torque / 150 * rng.uniform(0, 0.05)
    tolerances = {"R": 0.25, "M": 0.1, "J": 0.25, "L": 0.25}
    return Rig(
        motor={"J": mechanical * M**2 / R, "b": b, "M": M, "R": R, "L": electrical * R},
        supply=supply,
        encoder=int(between(1000, 10_000)),
        current_noise=current * between(0.001, 0.005),
        errors={name: 1 + rng.uniform(-most, most) for name, most in tolerances.items()},
        friction=torque * between(0.03, 0.15),
        brush_drop=rng.uniform(0, min(0.05 * supply, 2)),
        load=torque * between(0.08, 0.4),
        fault_time=round(rng.uniform(2.5, 7), 2),
    )
