"""Plants and scenarios for the design tests, built without the scenario reader."""

import numpy as np

from coordinator.scenario import Agent, Bounds, DesignRequest, NetworkSettings, Scenario
from coordinator.scenario.clock import Clock
from coordinator.scenario.graph import Edge, Graph
from coordinator.scenario.plant import Motor, Plant
from coordinator.scenario.signals import ZERO, Constant, Signal

CTMS = Motor(J=3.2284e-6, b=3.5077e-6, M=0.0274, R=4, L=2.75e-6)
QUBE = Motor(J=2.09e-5, b=1e-6, M=0.042, R=8.4, L=1.16e-3)
GYM = Motor(J=0.025, b=0, M=0.165, R=0.016, L=1.9e-5)
PAPER = {"delta": 0.3, "alpha": 0.2, "ell": 90.0}


def paper_motor(i):
    n = i - 1
    return Motor(0.01, 0.1 * (1 + 0.1 * n), 0.01 * (1 + 0.05 * n), 1 - 0.02 * n, 0.5 * (1 + 0.03 * n))


def paper_plant(i):
    return Plant.of_motor(paper_motor(i), np.full((2, 1), 0.1 * i))


def model(A, B, C, D=None, C_meas=None, F=None):
    A, B, C = (np.array(matrix, dtype=float) for matrix in (A, B, C))
    C_meas = C if C_meas is None else np.array(C_meas, dtype=float)
    F = np.eye(len(C_meas)) if F is None else np.array(F, dtype=float)
    return Plant(A, B, C, B if D is None else np.array(D, dtype=float), C_meas, F)


def tank():
    """Johansson's quadruple tank at its minimum-phase point."""
    area, lag, pump, split = (28, 32, 28, 32), (62, 90, 23, 30), (3.33, 3.35), (0.70, 0.60)
    A = np.diag([-1 / time for time in lag])
    A[0, 2], A[1, 3] = area[2] / (area[0] * lag[2]), area[3] / (area[1] * lag[3])
    B = np.zeros((4, 2))
    B[0, 0], B[1, 1] = split[0] * pump[0] / area[0], split[1] * pump[1] / area[1]
    B[2, 1], B[3, 0] = (1 - split[1]) * pump[1] / area[2], (1 - split[0]) * pump[0] / area[3]
    return model(A, B, 0.5 * np.eye(4)[:2])


def graph(kind, size):
    ids = range(1, size + 1)
    ring = [Edge(i, i % size + 1, 0.3) for i in ids] + [Edge(i % size + 1, i, 0.3) for i in ids]
    edges = {
        "star": [Edge(0, i, 1.0) for i in ids],
        "path": [Edge(i - 1, i, 1.0) for i in ids],
        "cyclic": [Edge(0, i, 0.4) for i in ids] + ring,
        "ring": [Edge(0, 1, 0.4), *ring],
    }
    return Graph.normalised(size, edges[kind])


def agent(plant, *, observer="paper", delta=None, alpha=None, ell=None, u_peak=None, u_max=None, **stated):
    """`stated` has the constant disturbance `v`, which is also its bound, and the bounds `noise` and `x0`."""
    inputs = plant.B.shape[1]
    u_peak, u_max = (None if limit is None else np.ones(inputs) * limit for limit in (u_peak, u_max))
    v = np.ones(plant.D.shape[1]) * stated.get("v", 0)
    noise, x0 = np.ones(len(plant.F)) * stated.get("noise", 0), np.ones(len(plant.A)) * stated.get("x0", 0)
    return {
        "name": stated.get("name"),
        "plant": plant,
        "observer": observer,
        "x0": np.zeros(len(plant.A)),
        "disturbance": Constant(v),
        "noise": ZERO,
        "u_max": u_max,
        "design": DesignRequest(delta, alpha, None if ell is None else ell * np.eye(inputs), u_peak),
        "bounds": Bounds(np.abs(v), noise, x0),
    }


def scenario(agents, edges="star", *, setpoint=1.0, dt=1e-3, ticks=10_000, events=()):
    return Scenario(
        name="test",
        clock=Clock(dt, ticks),
        setpoint=setpoint if isinstance(setpoint, Signal) else Constant(np.atleast_1d(setpoint) * 1.0),
        graph=graph(edges, len(agents)) if isinstance(edges, str) else edges,
        agents=tuple(Agent(id=number, **fields) for number, fields in enumerate(agents, 1)),
        events=tuple(events),
        network=NetworkSettings(stale_after=1000),
    )


def paper_scenario(edges, size=4, **settings):
    return scenario([agent(paper_plant(i), **settings) for i in range(1, size + 1)], edges)
