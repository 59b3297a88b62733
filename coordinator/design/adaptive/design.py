"""An adaptive observer as it runs, and as the certificate sees it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from common.arrays import Array
from common.draws import NORMAL_BOUND
from common.parts import NEVER, AlarmPart, LinearObserver
from coordinator.design.drift import TruePlants
from coordinator.design.observers.estimator import Estimator
from coordinator.scenario import Agent
from coordinator.scenario.plant import Plant
from coordinator.scenario.signals import Noise

RESOLUTION = 1e-6
"""Of a sensor's working range. No threshold is smaller."""
_STUCK_TICKS = 5.0


class Mode(NamedTuple):
    """The loop with one set of sensors in use."""

    observer: LinearObserver  # does the same, without the estimates that the mode holds still
    feedback: bool  # whether any sensor corrects it


@dataclass(frozen=True, eq=False)
class Adaptive:
    observer: LinearObserver
    supervisor: AlarmPart
    settled: LinearObserver  # `observer` with its corrections built in, while all is well
    estimator: Estimator  # of that mode, for the theorems
    true: TruePlants  # the corners of the tolerances
    modes: list[Mode]  # with every sensor, and then without each in turn
    load_bound: Array
    sees_stuck: list[bool]  # for each sensor
    smallest_fault: list[float]  # on each sensor, that is caught for sure if it is abrupt
    # Of a speed that is inferred: its error once the voltage law is learnt, and what the brush drop adds before.
    inferred_errors: tuple[float, float] | None = None


class SensorNoise(NamedTuple):
    """For each sensor."""

    std: Array  # of the white part
    bias: Array  # the most of the rest, which no average removes
    resolution: Array  # the step of an encoder's reading

    @classmethod
    def of(cls, agent: Agent, dt: float) -> "SensorNoise":
        """A bound beyond the agent's own noise is taken to be on white noise."""
        noise, bound = agent.noise, agent.bounds.noise
        bias = np.minimum(np.abs(noise.offset) if isinstance(noise, Noise) else noise.bound(np.inf), bound)
        return cls((bound - bias) / NORMAL_BOUND, bias, agent.plant.resolution(dt))

    @property
    def bound(self) -> Array:
        return NORMAL_BOUND * self.std + self.bias + self.resolution


def stuck_after(agent: Agent, ranges: Array) -> Array:
    """For each sensor, the ticks of one reading that show it to be stuck. Only its own noise rules that out."""
    std = agent.noise.std if isinstance(agent.noise, Noise) else 0.0
    return np.where(std > RESOLUTION * ranges, _STUCK_TICKS, -NEVER)


def trusting(plant: Plant, but: int | None = None) -> Plant:
    """The plant as a measuring observer would see it, if it trusted every sensor but one."""
    return replace(plant, F=np.eye(len(plant.C_meas))[:, [] if but is None else [but]])


def without_held(observer: LinearObserver) -> LinearObserver:
    """An estimate that nothing corrects is a constant input to the loop, and no state of it."""
    order = len(observer.Phi)
    moving = np.hstack([observer.Phi - np.eye(order), observer.Gamma_u, observer.Gamma_y]).any(axis=1)
    kept = np.append(moving, np.ones(observer.Gamma_y.shape[1], dtype=bool))
    return LinearObserver(
        observer.Phi[moving][:, moving],
        observer.Gamma_u[moving],
        observer.Gamma_y[moving],
        *(
            matrix[:, kept]
            for matrix in (observer.x_hat, observer.y_hat, observer.fault_hat, observer.load_hat)
        ),
    )


def corrected(observer: LinearObserver, corrections: Array) -> LinearObserver:
    """The observer with corrections that are this matrix times [η; y_meas]."""
    assert observer.Gamma_c is not None
    of_eta, of_readings = np.hsplit(observer.Gamma_c @ corrections, [len(observer.Phi)])
    return replace(observer, Phi=observer.Phi + of_eta, Gamma_y=observer.Gamma_y + of_readings, Gamma_c=None)
