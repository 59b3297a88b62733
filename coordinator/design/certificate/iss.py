"""Theorem 3's constants, for the sampled inner loop x⁺ = (Phi + Gamma_u K) x + Gamma_v v − Gamma_u ϑ*.

With θ* = (v, ϑ*) = 0 that loop takes x to 0, and so the cooperative error e_x to e* = −(A_0 ⊗ I) x̄_0, not to
zero as the paper has it. What holds is the bound on e_x − e* = (𝕃 ⊗ I) x, and the one on x behind it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from coordinator.certificate import IssConstants
from coordinator.design.certificate.coupling import propagate
from coordinator.design.linear.sampled import envelope
from coordinator.design.unit import UnitDesign


class _Envelope(NamedTuple):
    """‖Phi^k‖ ≤ of_state · decay^k and ‖Phi^k Gamma_θ‖ ≤ of_input · decay^k."""

    decay: float
    of_state: float
    of_input: float


def iss_constants(units: Sequence[UnitDesign], A_m: sparse.csr_array, dt: float) -> IssConstants:
    decay, of_state, of_input = np.max([_envelope(unit) for unit in dict.fromkeys(units)], axis=0).tolist()
    state_c3 = of_input / (1 - decay)
    c1 = c3 = None
    if len({len(unit.plant.A) for unit in units}) == 1:  # otherwise there is no e_x
        norm, inverse_norm = _laplacian_norms(A_m)
        c1, c3 = norm * inverse_norm * of_state, norm * state_c3
    return {"c1": c1, "c2": -math.log(decay) / dt, "c3": c3, "state_c1": of_state, "state_c3": state_c3}


def _envelope(unit: UnitDesign) -> _Envelope:
    plant = unit.sampled
    states = len(plant.Phi)
    start = np.hstack([np.eye(states), plant.Gamma_v, -plant.Gamma_u])
    decay, samples = envelope(plant.Phi + plant.Gamma_u @ unit.gains.K, start)
    squares = (samples**2).sum(axis=1)  # the Frobenius norm bounds the 2-norm
    of_state, of_input = (math.sqrt(part.sum(axis=1).max()) for part in np.hsplit(squares, [states]))
    return _Envelope(decay, of_state, of_input)


def _laplacian_norms(A_m: sparse.csr_array) -> tuple[float, float]:
    """Bounds on ‖𝕃‖ and ‖𝕃⁻¹‖ by ‖M‖² ≤ ‖M‖₁‖M‖∞. 𝕃⁻¹ has no negative entry, so its sums take one solve."""
    ones = np.ones(A_m.shape[0])
    magnitudes = abs(sparse.eye_array(len(ones)) - A_m)
    norm = math.sqrt(magnitudes.sum(axis=0).max() * magnitudes.sum(axis=1).max())
    sums = [propagate(ones, matrix, ones) for matrix in (A_m, sparse.csr_array(A_m.T))]
    return norm, math.sqrt(math.prod(math.inf if each is None else float(each.max()) for each in sums))
