"""Logs of known motors. They come from an agent's own motor, which shares no code with the one that is fitted."""

import math
from dataclasses import dataclass, field, replace
from itertools import pairwise
from types import SimpleNamespace

import numpy as np

from agents.parts.imperfect_motor import Turn
from common.parts import ImperfectMotor
from coordinator.scenario.plant import Motor

COLUMNS = {"input": "u", "speed": "speed", "current": "current"}
SPEED_ONLY = {"input": "u", "speed": "speed"}
MOTOR = {"J": 2.3e-5, "b": 1e-5, "M": 0.04, "R": 7.5, "L": 0.012, "friction": 0.002, "brush_drop": 0.6}


@dataclass(frozen=True)
class Rig:
    motor: dict = field(default_factory=lambda: MOTOR)
    dt: float = 0.001
    encoder: int = 4096
    current_noise: float = 0.003
    speed_noise: float = 0.0
    brakes: bool = True
    delay: int = 0  # in quarters of a row
    seed: int = 0

    def log(self, u):
        """Columns by heading."""
        parts, motor = 4 if self.delay % 4 else 1, Motor(**self.motor)
        late = np.append(np.zeros(self.delay * parts // 4), np.repeat(u, parts))[: len(u) * parts]
        speed, current, angle = _states(motor, self.brakes, late, self.dt / parts)[::parts].T
        if self.encoder:
            counts = np.floor(angle * self.encoder / math.tau)
            speed = np.diff(counts, prepend=0) * math.tau / self.encoder / self.dt
        noise = np.random.default_rng(self.seed).standard_normal((2, len(u)))
        return {
            "t": self.dt * np.arange(len(u)),
            "u": np.array(u, dtype=float),
            "speed": speed + self.speed_noise * noise[0],
            "current": current + self.current_noise * noise[1],
        }

    def sibling(self, **factors):
        return replace(self, motor={name: value * factors.get(name, 1) for name, value in self.motor.items()})


def _states(motor, brakes, u, dt):
    fine = 2**40  # counts a turn
    record = ImperfectMotor(
        motor.A,
        motor.B,
        motor.load_torque,
        motor.friction / motor.J,
        motor.brush_drop / motor.L,
        brakes,
        fine,
    )
    columns = {"x": slice(0, 2), "counted": slice(2, 3), "angle": slice(3, 4)}
    block = Turn([record], [SimpleNamespace(settings=SimpleNamespace(dt=dt))], columns.get)
    rows = np.zeros((len(u) + 1, 4))
    rows[1:, 1] = u / motor.L
    for row, after in pairwise(rows):
        block.update(row, after)
    return np.column_stack([rows[:-1, :2], np.cumsum(rows[:-1, 2]) * dt])


def steps(levels, rows):
    return np.repeat(np.array(levels, dtype=float), rows)


BOTH_WAYS = steps([0, 6, 12, 3, -9, -4, 0, 8], 200)
FORWARDS = steps([0, 6, 12, 3, 9, 0, 11, 5], 200)


def saved(path, columns):
    np.savetxt(
        path, np.column_stack(list(columns.values())), "%.10g", ",", header=",".join(columns), comments=""
    )
    return path


def random_rig(seed):
    """From 2 W to 2 kW, with the input that drives it. One drive in four cannot brake."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    power, dt = between(2, 2000), float(rng.choice([0.0005, 0.001, 0.002, 0.005]))
    supply = 8 * power**0.4
    M, current, lag = supply / between(100, 600), power / supply, dt * between(15, 60)
    R = between(0.1, 0.4) * supply / current
    motor = {
        "J": lag * M**2 / R,
        "b": M**2 / R * between(0.01, 0.1),
        "M": M,
        "R": R,
        "L": R * dt * between(0.5, 5),
        "friction": M * current * between(0.05, 0.25),
        "brush_drop": supply * between(0.02, 0.08),
    }
    brakes = seed % 4 > 0
    levels = rng.uniform(-1 if brakes else 0.1, 1, 15)
    u = np.repeat(np.append(0, supply * levels), np.round(lag / dt * rng.uniform(1.5, 5, 16)).astype(int))
    encoder = round(math.tau / (supply / M * dt) * between(30, 300))  # so many counts a row at the top speed
    return Rig(
        motor, dt, encoder, current * between(0.003, 0.02), 0.0, brakes, int(rng.integers(0, 9)), seed
    ), u
