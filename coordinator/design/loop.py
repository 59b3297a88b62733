"""One agent's sampled loop, from its reference z to ŷ. The estimation error is not part of it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from common.arrays import Array
from common.parts import LinearPlant
from coordinator.design.linear.continuous import System
from coordinator.design.linear.sampled import SLOWEST as SLOWEST
from coordinator.design.linear.sampled import free_response, steady_state, total_variation
from coordinator.scenario import Motion

UNIT_GAIN = 1 + 1e-8  # a gain up to this is 1, but for round-off
DENSITY = 256  # of the step response that a design is certified on


class Gains(NamedTuple):
    """u = K x̂ − K_ell ξ."""

    K: Array
    K_ell: Array

    @classmethod
    def of_feedback(cls, feedback: Array, states: int) -> "Gains":
        return cls(feedback[:, :states], -feedback[:, states:])

    @property
    def feedback(self) -> Array:
        """The gain on (x, ξ)."""
        return np.hstack([self.K, -self.K_ell])


def with_integrator(plant: LinearPlant, dt: float) -> tuple[Array, Array]:
    """Phi and Gamma_u of the state (x, ξ), where ξ⁺ = ξ + dt · y."""
    states, outputs = len(plant.Phi), len(plant.C)
    Phi = np.eye(states + outputs)
    Phi[:states, :states], Phi[states:, :states] = plant.Phi, dt * plant.C
    return Phi, np.vstack([plant.Gamma_u, np.zeros((outputs, plant.Gamma_u.shape[1]))])


def tracking_loop(plant: LinearPlant, gains: Gains, dt: float) -> System:
    Phi, Gamma_u = with_integrator(plant, dt)
    states, outputs = len(plant.Phi), len(plant.C)
    return System(
        Phi + Gamma_u @ gains.feedback,
        -dt * np.eye(states + outputs)[:, states:],
        np.hstack([plant.C, np.zeros((outputs, outputs))]),
    )


def mean_lag(loop: System, dt: float) -> Array:
    """τ, such that ŷ ends τ · slope behind a ramp."""
    return dt * loop.C @ steady_state(loop.A, steady_state(loop.A, loop.B))


def _moving_inputs(motion: Motion, times: Array, u: Array, lag: Array) -> Array:
    """`u` answers a step, and dies away. So its integral answers a sudden slope, and that one's mean a gradual one."""

    def integral(values: Array) -> Array:
        areas = (values[1:] + values[:-1]) / 2 * np.diff(times)[:, None, None]
        return np.concatenate([0 * values[:1], np.cumsum(areas, axis=0)])

    sudden = (integral(u) + u @ lag * motion.leads) @ motion.changes.T  # (samples, inputs, changes)
    total = integral(sudden)
    for change, seconds in enumerate(motion.seconds.tolist()):
        for own, summed in zip(sudden[:, :, change].T, total[:, :, change].T, strict=True):
            if seconds > times[1]:
                own[:] = (summed - np.interp(times - seconds, times, summed)) / seconds
    return np.stack([sudden.min(axis=2), sudden.max(axis=2)], axis=1)


@dataclass(frozen=True)
class StepResponse:
    """The response to a unit step of each channel of z. Arrays are (samples, rows, channels of z)."""

    times: Array
    error: Array  # z − ŷ
    x: Array
    u: Array
    moving: Array | None = None  # the lowest and highest u of a `Motion`, as (samples, 2, inputs)

    @classmethod
    def of(
        cls, loop: System, gains: Gains, dt: float, density: int, motion: Motion | None = None
    ) -> "StepResponse":
        final = steady_state(loop.A, loop.B)
        ticks, remaining = free_response(loop.A, final, density)
        state = final - remaining
        error, u = (
            np.tensordot(matrix, samples, (1, 1)).swapaxes(0, 1)
            for matrix, samples in ((loop.C, remaining), (gains.feedback, state))
        )
        moving = None if motion is None else _moving_inputs(motion, ticks * dt, u, mean_lag(loop, dt))
        return cls(ticks * dt, error, state[:, : gains.K.shape[1]], u, moving)

    @property
    def l1_gain(self) -> float:
        """The most by which the largest |ŷ| can exceed the largest |z|; 1 if the response is monotone."""
        return max(1.0, float(total_variation(self.error).sum(axis=1).max()))

    @property
    def lag(self) -> float:
        """√∫ t |error| dt: the time constant of a first-order loop, and a smooth measure of any other."""
        size = np.abs(self.error).sum(axis=(1, 2)) / self.error.shape[1]
        return float(np.sqrt(np.sum(size[:-1] * np.diff(self.times**2)) / 2))

    @property
    def settling_time(self) -> float:
        """When the error comes within 2% for good."""
        return float(self.times[np.flatnonzero(np.abs(self.error).max(axis=(1, 2)) > 0.02)[-1] + 1])

    @property
    def overshoot(self) -> float:
        return max(0.0, float(-np.diagonal(self.error, axis1=1, axis2=2).min()))

    def asked_inputs(self, levels: Array) -> Array:
        """The lowest and highest u over the steps from rest at any level to any other: (samples, 2, inputs)."""
        by_level = self.u.reshape(-1, levels.shape[1]) @ levels.T
        moving = by_level.T.copy().reshape(-1, *self.u.shape[:2])  # NumPy is slow to reduce a short last axis
        left = moving[:, -1:] - moving  # what remains of the level that the step starts from
        lowest, highest = moving.min(axis=0) + left.min(axis=0), moving.max(axis=0) + left.max(axis=0)
        if self.moving is not None:
            lowest, highest = np.minimum(lowest, self.moving[:, 0]), np.maximum(highest, self.moving[:, 1])
        return np.stack([lowest, highest], axis=1)

    def peak_input(self, levels: Array) -> Array:
        peak: Array = np.abs(self.asked_inputs(levels)).max(axis=(0, 1))
        return peak
