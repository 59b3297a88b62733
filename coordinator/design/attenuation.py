"""δ and α against K: the values that a gain meets, and a gain that meets given values."""

import numpy as np

from common.arrays import Array
from common.parts import LinearPlant
from coordinator.design.linear.continuous import System, hinf_norm, riccati
from coordinator.design.linear.sampled import spectral_radius
from coordinator.design.refusal import Change, Refusal, rounded_up
from coordinator.design.theorems import feedback_claim, prove
from coordinator.scenario import DesignRequest
from coordinator.scenario.plant import Plant

MOST_USED = 0.99  # of the gain that Theorem 2 allows: the rest is the margin


def used_share(plant: Plant, K: Array, delta: float | None, alpha: float | None) -> float:
    """Under 1 if K meets Theorem 2 for the given values, with those that are None large enough."""
    return hinf_norm(feedback_claim(plant, K, delta or np.inf, alpha or np.inf))


def choose_levels(
    plant: Plant, K: Array, observer_gain: float, request: DesignRequest
) -> tuple[float, float]:
    """δ and α: as given, or else short decimals a little above the least for which both theorems hold."""
    delta, alpha = request.delta, request.alpha
    from_v, from_u = used_share(plant, K, 1.0, None), used_share(plant, K, None, 1.0)
    # A user's own gain may be stable only as sampled. It then fails its theorem at any level.
    observer_gain, from_v, from_u = np.nan_to_num([observer_gain, from_v, from_u], posinf=1.0).tolist()

    # Theorem 2 holds if (from_v / δ)² + from_u² / α < 1. With both free, or one past help, each takes half.
    def left(used: float) -> float:
        return 1 - used if used < 1 else 0.5

    if delta is None:
        least = max(observer_gain, from_v / np.sqrt(left(0.5 if alpha is None else from_u**2 / alpha)))
        delta = rounded_up(1.05 * least) if least > 0 else 1.0
    if alpha is None:
        alpha = rounded_up(1.1 * from_u**2 / left((from_v / delta) ** 2))
    return delta, alpha


def paper_gain(plant: Plant, sampled: LinearPlant, dt: float, delta: float, alpha: float) -> Array:
    """Theorem 2's K from the solver, or the gentlest one if that fails the recheck or dt cannot carry it."""
    from coordinator.design import lmi  # cvxpy takes a second to import, and `auto` does not need it

    def radius(K: Array) -> float:
        return spectral_radius(sampled.Phi + sampled.Gamma_u @ K)

    K = lmi.feedback_gain(plant, delta, alpha)
    if K is None or radius(K) >= 1 or prove(feedback_claim(plant, K, delta, alpha)) is None:
        K = gentlest_gain(plant, dt, delta, alpha)
    if radius(K) >= 1:
        raise Refusal(
            f"Theorem 2 at δ = {delta:g} and α = {alpha:g} needs a gain that is unstable once sampled at "
            f"dt = {dt:g} s (spectral radius {radius(K):.3g})",
        )
    return K


def check_delta(plant: Plant, dt: float, delta: float, alpha: float | None, floor: float, why: str) -> None:
    """Refuse a δ that is not above Theorem 1's `floor`, with the larger of the two theorems' floors."""
    if delta > floor:
        return
    enough = rounded_up(floor * 1.01)
    if _least_effort(plant, dt, enough, alpha) is None:
        raise _theorem_2_refusal(plant, dt, delta, alpha)
    raise Refusal(
        f"Theorem 1 has no solution at δ = {delta:g}: δ must exceed {floor:.4g}, the gain from the "
        f"disturbance to the estimation error, {why}",
        to_try=_larger_deltas(enough),
    )


def gentlest_gain(plant: Plant, dt: float, delta: float | None, alpha: float | None) -> Array:
    """A K that meets Theorem 2 with about the least effort, from its Riccati form, which needs no scaling."""
    K = _least_effort(plant, dt, delta, alpha)
    if K is None:
        raise _theorem_2_refusal(plant, dt, delta, alpha)
    return K


def _theorem_2_refusal(plant: Plant, dt: float, delta: float | None, alpha: float | None) -> Refusal:
    if delta is None or _least_effort(plant, dt, None, alpha) is None:
        return Refusal(f"no K was found that meets Theorem 2 at α = {alpha:g}")
    low, high = delta, 10 * delta
    while _least_effort(plant, dt, high, alpha) is None:
        low, high = high, high * (high / delta)
    while high > 1.02 * low:
        middle = float(np.sqrt(low * high))
        low, high = (middle, high) if _least_effort(plant, dt, middle, alpha) is None else (low, middle)
    return Refusal(
        f"Theorem 2 has no solution at δ = {delta:g}: no K makes the gain from the disturbance to the state "
        f"less than about {high:.3g}",
        to_try=_larger_deltas(rounded_up(1.1 * high)),
    )


def _larger_deltas(least: float) -> list[Change]:
    """A δ just above its floor can take more gain than dt carries."""
    return [{"delta": delta} for delta in (least, rounded_up(2 * least), rounded_up(10 * least))]


def _least_effort(plant: Plant, dt: float, delta: float | None, alpha: float | None) -> Array | None:
    """The H∞ state feedback K = −effort · BᵀP, at the first effort of a rising series that is enough."""
    A, B, identity = plant.A, plant.B, np.eye(len(plant.A))
    no_gain = np.zeros_like(B.T)
    B_theta = feedback_claim(plant, no_gain, delta or np.inf, alpha or np.inf).B / MOST_USED
    signs = np.concatenate([np.ones(B.shape[1]), -np.ones(B_theta.shape[1])])
    reach = hinf_norm(
        System(A - (max(np.linalg.eigvals(A).real.max(), 0) + 1e-3 / dt) * identity, B, identity)
    )
    for effort in np.logspace(-2, 14, 33) / reach**2:
        P = riccati(A, np.hstack([np.sqrt(effort) * B, B_theta]), identity, signs)
        if P is not None and used_share(plant, K := -effort * B.T @ P, delta, alpha) < MOST_USED:
            return np.asarray(K, dtype=np.float64)
    return None
