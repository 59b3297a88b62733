"""What a user's own K and L must do: keep their loops stable. A theorem that they fail is only reported."""

from common.arrays import Array
from common.parts import LinearPlant
from coordinator.design.linear.sampled import SLOWEST, decay_per_tick, spectral_radius
from coordinator.design.observers.estimator import Estimator
from coordinator.design.refusal import Refusal


def check_feedback(K: Array, sampled: LinearPlant, dt: float) -> None:
    inner = sampled.Phi + sampled.Gamma_u @ K
    if decay_per_tick(inner) < SLOWEST:
        raise Refusal(
            f"the given `K` makes the loop u = K x̂ unstable at dt = {dt:g} s (spectral radius "
            f"{spectral_radius(inner):.6g}). Mind its sign, since many texts write u = −K x",
            to_try=[{"K": -K}, {"clock.dt": dt / 10}],
        )


def checked_observer(estimator: Estimator, dt: float) -> Estimator:
    if decay_per_tick(Phi := estimator.sampled.Phi) < SLOWEST:
        raise Refusal(
            f"the given `L` makes the observer unstable at dt = {dt:g} s (spectral radius "
            f"{spectral_radius(Phi):.6g})",
            to_try=[{"L": -estimator.L}, {"clock.dt": dt / 10}],
        )
    return estimator
