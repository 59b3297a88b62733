"""A designed observer, with the error dynamics that its guarantees are computed from."""

from dataclasses import dataclass

from common.arrays import Array
from common.parts import LinearObserver
from coordinator.design.linear.continuous import System


@dataclass(frozen=True)
class SampledError:
    """With no fault, e⁺ = Phi e + Gamma_v v + Gamma_noise · noise. The first rows of e are x − x̂."""

    Phi: Array
    Gamma_v: Array
    Gamma_noise: Array


@dataclass(frozen=True)
class Estimator:
    L: Array
    error: System  # from v to (x − x̂, f − f̂) in continuous time: the subject of Theorem 1
    sampled: LinearObserver
    sampled_error: SampledError
