"""Answers that share no code with the design: the paper's matrices as printed, and a plain simulation."""

from types import SimpleNamespace

import control
import numpy as np
from scipy.linalg import block_diag


def weights(graph):
    whole = np.zeros((graph.size, graph.size + 1))
    for sender, receiver, weight in graph.edges:
        whole[receiver - 1, sender] = weight
    return whole[:, 1:], whole[:, :1]


def gains(document, index=0):
    entry = document["agents"][index]
    return SimpleNamespace(**{key: np.array(value) for key, value in entry.items()})


def error_system(plant, L):
    """F1 A_a − L E2 and F1 D."""
    states, outputs = len(plant.A), len(plant.C)
    F1 = np.vstack([np.eye(states), -plant.C])
    A_a, E2 = np.hstack([plant.A, np.zeros((states, outputs))]), np.hstack([plant.C, np.eye(outputs)])
    return F1 @ A_a - L @ E2, F1 @ plant.D


def theorem_1(plant, L, P, delta):
    A, B = error_system(plant, L)
    return np.block([[P @ A + A.T @ P + np.eye(len(A)), P @ B], [B.T @ P, -(delta**2) * np.eye(B.shape[1])]])


def theorem_2(plant, K, R, delta, alpha):
    A, B, D, G = plant.A, plant.B, plant.D, K @ R
    corner = block_diag(np.eye(len(A)), alpha * np.eye(B.shape[1]), delta**2 * np.eye(D.shape[1]))
    side = np.hstack([R, -B, D])
    return np.block([[A @ R + R @ A.T + B @ G + G.T @ B.T, side], [side.T, -corner]])


def is_positive_definite(matrix):
    if (np.diag(matrix) <= 0).any():
        return False
    scale = np.diag(matrix) ** -0.5
    return np.linalg.eigvalsh(matrix * np.outer(scale, scale))[0] > 0


def assert_theorems_hold(scenario, document):
    for index, agent in enumerate(scenario.agents):
        found, entry = gains(document, index), document["certificate"]["agents"][index]
        P, R = np.array(entry["theorem_1"]["P"]), np.array(entry["theorem_2"]["R"])
        assert is_positive_definite(P)
        assert is_positive_definite(R)
        assert is_positive_definite(-theorem_2(agent.plant, found.K, R, found.delta, found.alpha))
        if agent.observer != "measuring":
            assert is_positive_definite(-theorem_1(agent.plant, found.L, P, found.delta))


def hinf(A, B, C):
    # Without Slycot, python-control needs as many inputs as outputs. Zero rows and columns change no norm.
    size = max(B.shape[1], len(C))
    B, C = np.pad(B, ((0, 0), (0, size - B.shape[1]))), np.pad(C, ((0, size - len(C)), (0, 0)))
    return control.norm(control.ss(A, B, C, 0), "inf", tol=1e-9, method="scipy")


class Network:
    """The whole sampled network as one linear map of (x, η, ξ, setpoint, v, sensor error)."""

    def __init__(self, scenario, models):
        def stacked(part, name):
            return block_diag(*(getattr(getattr(model, part), name) for model in models))

        plant, sensors, observer = (
            SimpleNamespace(**{name: stacked(part, name) for name in vars(getattr(models[0], part))})
            for part in ("plant", "sensors", "observer")
        )
        outputs = scenario.outputs
        sizes = [
            len(plant.Phi),
            len(observer.Phi),
            len(plant.C),
            outputs,
            plant.Gamma_v.shape[1],
            len(sensors.F),
        ]
        x, eta, xi, y0, v, added = np.vsplit(np.eye(sum(sizes)), np.cumsum(sizes[:-1]))
        y_meas = sensors.C_meas @ x + added
        etas = np.vsplit(eta, np.cumsum([len(model.observer.Phi) for model in models[:-1]], dtype=int))
        readings = np.vsplit(y_meas, np.cumsum([len(model.sensors.F) for model in models[:-1]], dtype=int))
        known = np.vstack([rows for pair in zip(etas, readings, strict=True) for rows in pair])
        x_hat, y_hat, fault_hat, load_hat = (
            getattr(observer, name) @ known for name in ("x_hat", "y_hat", "fault_hat", "load_hat")
        )
        u = stacked("controller", "K") @ x_hat - stacked("controller", "K_ell") @ xi
        A_m, pinning = (np.kron(part, np.eye(outputs)) for part in weights(scenario.graph))
        self.step = np.vstack(
            [
                plant.Phi @ x + plant.Gamma_u @ u + plant.Gamma_v @ v,
                observer.Phi @ eta + observer.Gamma_u @ u + observer.Gamma_y @ y_meas,
                xi + scenario.clock.dt * (y_hat - A_m @ y_hat - pinning @ y0),
            ]
        )
        self.sizes = sizes
        self.signals = {"x": x, "xi": xi, "y": plant.C @ x, "u": u, "x_hat": x_hat, "y_hat": y_hat}
        self.signals |= {"fault_hat": fault_hat, "load_hat": load_hat}

    @property
    def Phi(self):
        return self.step[:, : len(self.step)]

    def run(self, ticks, setpoint=1.0, v=0.0, sensor=0.0, x0=0.0):
        """Each input broadcasts to (ticks, channels of all agents), and so is each result."""
        inputs = zip((setpoint, v, sensor), self.sizes[3:], strict=True)
        inputs = np.hstack([np.broadcast_to(value, (ticks, size)) for value, size in inputs])
        rows = np.hstack([np.zeros((ticks, len(self.step))), inputs])
        rows[0, : self.sizes[0]] = x0
        for tick in range(ticks - 1):
            rows[tick + 1, : len(self.step)] = self.step @ rows[tick]
        return SimpleNamespace(**{name: rows @ matrix.T for name, matrix in self.signals.items()})


def settling_time(y, dt, target=1.0):
    outside = np.abs(y / target - 1).reshape(len(y), -1).max(axis=1) > 0.02
    return (np.flatnonzero(outside)[-1] + 1) * dt
