"""The paper's augmented observer, and the baseline that integrates the raw sensor instead."""

from dataclasses import replace

import numpy as np
from scipy.linalg import expm

from common.arrays import Array
from common.parts import LinearObserver, LinearPlant
from coordinator.design.linear.continuous import System, abscissa, hinf_norm
from coordinator.design.observers.estimator import Estimator, SampledError
from coordinator.design.theorems import observer_claim
from coordinator.scenario.plant import Plant


def delta_floor(plant: Plant) -> float:
    """‖[I; −C](sI − A)⁻¹D‖∞, which is the gain from v to the estimation error whatever L is."""
    return hinf_norm(System(plant.A, plant.D, _F1(plant)))


def paper_observer(
    plant: Plant, sampled: LinearPlant, dt: float, delta: float | None, L: Array | None = None
) -> Estimator:
    L = _gain(plant, delta) if L is None else L
    error = _error(plant, L)
    states, sensors = len(plant.A), len(plant.C_meas)
    # The paper's coefficient of y_f in η̇ is identically zero, so only u drives η and the hold is exact.
    # It is put together from the plant's own step, so that the two cannot drift apart through round-off.
    F1, E2 = _F1(plant), np.hstack([plant.C_meas, np.eye(sensors)])
    Phi = F1 @ np.hstack([sampled.Phi, np.zeros((states, sensors))]) + expm(error.A * dt)[:, states:] @ E2
    x_o = np.hstack([np.eye(states + sensors), np.eye(states + sensors)[:, states:]])
    observer = LinearObserver(
        Phi=Phi,
        Gamma_u=F1 @ sampled.Gamma_u,
        Gamma_y=np.zeros((states + sensors, sensors)),
        x_hat=x_o[:states],
        y_hat=plant.C @ x_o[:states],
        fault_hat=plant.sensors.F_inverse @ x_o[states:],
        load_hat=x_o[:0],
    )
    # E2 ε starts at zero and nothing drives it, which leaves x − x̂ with the plant's own dynamics.
    open_loop = SampledError(sampled.Phi, sampled.Gamma_v, np.zeros((states, sensors)))
    return Estimator(L, error, observer, open_loop)


def on_raw_sensor(estimator: Estimator) -> Estimator:
    """The baseline: the same x̂ for the inner feedback, but ŷ is what the sensors say and f̂ is zero."""
    observer = estimator.sampled
    y_hat = np.eye(observer.y_hat.shape[1])[len(observer.Phi) :]
    raw = replace(observer, y_hat=y_hat, fault_hat=np.zeros_like(y_hat), load_hat=y_hat[:0])
    return replace(estimator, sampled=raw)


def _gain(plant: Plant, delta: float | None) -> Array:
    """The solver's L for a given δ. L = rate · F2 meets every δ above the floor, and serves otherwise."""
    rate = -2 * abscissa(plant.A)
    plain = rate * np.eye(sum(plant.C_meas.shape))[:, len(plant.A) :]
    if delta is None or not plant.D.any():
        return plain
    from coordinator.design import lmi  # cvxpy takes a second to import, and `auto` does not need it

    L = lmi.observer_gain(plant, delta, rate)
    return L if L is not None and hinf_norm(observer_claim(_error(plant, L), delta)) < 1 else plain


def _F1(plant: Plant) -> Array:
    return np.vstack([np.eye(len(plant.A)), -plant.C_meas])


def _error(plant: Plant, L: Array) -> System:
    """ε̇ = (F1 A_a − L E2) ε + F1 D v."""
    sensors = len(plant.C_meas)
    A_a = np.hstack([plant.A, np.zeros((len(plant.A), sensors))])
    E2 = np.hstack([plant.C_meas, np.eye(sensors)])
    return System(_F1(plant) @ A_a - L @ E2, _F1(plant) @ plant.D, np.eye(len(L)))
