"""One agent's sampled loop when the true plant is not the model that its observer runs."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from common.arrays import Array
from common.parts import LinearObserver
from coordinator.design.linear.continuous import System
from coordinator.design.loop import Gains
from coordinator.scenario.plant import Motor, Plant

MOTOR_ERRORS = {"R": 0.2, "L": 0.2, "J": 0.2, "M": 0.1}  # what `auto` allows for, either way and all at once

_DECAY = 0.25  # the least decay rate under errors, times the exact loop's lag


class Margins(NamedTuple):
    """What a loop must keep under errors in its plant."""

    damping: float = 0.35  # the least ratio
    resonance: float = 1.001  # the largest gain from z to ŷ


STRICT = Margins()


def resistive_drop(motor: Motor) -> float:
    """R·i over the back-EMF under friction alone, and so the relative error in speed for one in R."""
    return motor.R * motor.b / motor.M**2


class TruePlants(NamedTuple):
    """Sampled plants, stacked along the first axis."""

    Phi: Array
    Gamma_u: Array
    Gamma_v: Array
    C_meas: Array

    @classmethod
    def of(cls, plant: Plant, scales: Sequence[Mapping[str, float]], dt: float) -> "TruePlants":
        """An encoder adds a state: the mean speed of the tick before, which is what it reads."""
        own, inputs = plant.B.shape
        states = own + bool(plant.encoder)
        stack = np.zeros((len(scales), *[states + inputs + plant.D.shape[1]] * 2))
        for matrix, scale in zip(stack, scales, strict=True):
            true = plant.drifted(scale, {})
            matrix[:own, :own], matrix[:own, states:] = true.A, np.hstack([true.B, true.D])
        stack[:, own:states, 0] = 1 / dt
        step = np.asarray(expm(stack * dt), dtype=np.float64)[:, :states]
        step[..., own:states] = 0.0
        C_meas = plant.C_meas @ np.eye(3)[[2, 1]] if plant.encoder else plant.C_meas
        Phi, Gamma_u, Gamma_v = np.split(step, [states, states + inputs], axis=-1)
        return cls(Phi, Gamma_u, Gamma_v, C_meas)

    @classmethod
    def within(cls, plant: Plant, errors: Mapping[str, float], dt: float) -> "TruePlants":
        """The exact plant, and then every combination of the extremes of these relative errors."""
        errors = {name: error for name, error in errors.items() if error}
        corners = itertools.product(*((1 - error, 1 + error) for error in errors.values()))
        return cls.of(plant, [{}, *(dict(zip(errors, each, strict=True)) for each in corners)], dt)

    def loops(self, observer: LinearObserver, gains: Gains, dt: float) -> System:
        """A stack of A, and the B and C that they share, from z to ŷ. The state is (x, η, ξ)."""
        sizes = [self.Phi.shape[1], len(observer.Phi), len(observer.y_hat)]
        x, eta, xi = np.vsplit(np.eye(sum(sizes)), np.cumsum(sizes[:2]))
        known = np.vstack([eta, self.C_meas @ x])
        u, y_hat = gains.K @ observer.x_hat @ known - gains.K_ell @ xi, observer.y_hat @ known
        next_eta = np.hstack([observer.Phi, observer.Gamma_y]) @ known + observer.Gamma_u @ u
        A = x.T @ (self.Phi @ x + self.Gamma_u @ u) + eta.T @ next_eta + xi.T @ (xi + dt * y_hat)
        return System(A, -dt * xi.T, y_hat)


def is_tolerant(loops: System, lag_ticks: float, margins: Margins = STRICT) -> bool:
    """Whether every loop of a stack stays brisk and damped. The first is the exact one, and has that lag.

    None may amplify its reference by much, or a cycle of such agents could be unstable.
    """
    poles = np.log(np.linalg.eigvals(loops.A).astype(np.complex128) + 1e-300)
    if -poles.real.max() * lag_ticks < _DECAY:
        return False
    damping = (-poles.real / np.abs(poles)).min(axis=1)
    # A motor that rings by itself keeps that mode, and is only held to half of the damping it has.
    if damping.min() < min(margins.damping, damping[0] / 2):
        return False
    band = np.tile(np.geomspace(0.3, 10, 8) / lag_ticks, (len(poles), 1))
    z = np.exp(1j * np.hstack([band, np.sort(poles.imag)[:, -2:]]))[..., None, None]
    response = loops.C @ np.linalg.solve(z * np.eye(len(loops.B)) - loops.A[:, None], loops.B[None, None])
    return bool(np.abs(response).max() <= margins.resonance)
