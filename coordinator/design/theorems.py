"""The inequalities of Theorems 1 and 2, checked from the gains alone and with no solver.

Once the gain is fixed, each is the bounded real lemma for a system scaled to have an H∞ norm under 1:

    P ≻ 0,    [PA + AᵀP + CᵀC,  PB;  BᵀP,  −I] ≺ 0

For Theorem 2 that P is the inverse of the paper's R.
"""

from dataclasses import dataclass

import numpy as np

from common.arrays import Array
from coordinator.design.linear.continuous import System, hinf_norm, lyapunov
from coordinator.scenario.plant import Plant

_ROUND_OFF = 1e-14  # a smaller margin could be an accident of arithmetic


@dataclass(frozen=True)
class Proof:
    P: Array | None  # None if the claim is false, which only a user's own gains may leave it
    margin: float
    norm: float  # of the scaled system: the share of the allowed gain that it uses


def observer_claim(error: System, delta: float) -> System:
    """Theorem 1: the gain from v to the estimation error is under δ."""
    return error._replace(B=error.B / delta)


def feedback_claim(plant: Plant, K: Array, delta: float, alpha: float) -> System:
    """Theorem 2: ‖x‖² < α‖ϑ‖² + δ²‖v‖² for ẋ = (A + BK) x − Bϑ + Dv."""
    inputs = np.hstack([-plant.B / np.sqrt(alpha), plant.D / delta])
    return System(plant.A + plant.B @ K, inputs, np.eye(len(plant.A)))


def gamma(K: Array, delta: float, alpha: float) -> float:
    return delta * float(np.sqrt(alpha * np.linalg.norm(K, 2) ** 2 + 1))


def prove(claim: System) -> Proof | None:
    """A P that satisfies the inequality strictly, or None if the claim is false."""
    norm = hinf_norm(claim)
    if norm >= 1:
        return None
    A, B, C = claim
    # The Riccati equation is the inequality's boundary. Solving it for a system with more gain, in every
    # state and in proportion to that state's own terms, gives a P that lies strictly inside.
    spare = min(1 / max(norm, 0.5) - 1, 1.0) / 4
    B, Q = B * (1 + spare), C.T @ C * (1 + spare)
    boundary = _boundary(A, B, Q, np.zeros_like(A))
    terms = _term_sizes(claim, boundary)
    terms = np.maximum(terms, 1e-30 * terms.max())
    reach = hinf_norm(System(A, B, np.diag(np.sqrt(terms))))
    P = _boundary(A, B, Q + np.diag(terms) * spare / max(reach**2, 1.0), boundary)
    found = margin(claim, P)
    return Proof(P, found, norm) if found > _ROUND_OFF else None


def verdict(claim: System) -> Proof:
    """A proof, or else a margin from 0 down to −1, which says by how much the claim's gain is too large."""
    return prove(claim) or Proof(None, min(1 / (norm := hinf_norm(claim)) - 1, 0.0), norm)


def _boundary(A: Array, B: Array, Q: Array, P: Array) -> Array:
    """The least solution of AᵀP + PA + PBBᵀP + Q = 0, by Newton's method, which rises to it from P."""
    for _ in range(60):
        worst = B.T @ P
        previous, P = P, lyapunov(A + B @ worst, Q - worst.T @ worst)
        if (np.abs(np.diag(P - previous)) <= 1e-7 * np.diag(P)).all():
            break
    return P


def margin(claim: System, P: Array) -> float:
    """How far the inequality is from failing; positive if it holds.

    This is the least eigenvalue of the negated matrix, with each row and column divided by the size of the
    terms that were summed in it. So it has no unit, and round-off moves it by about 1e-16.
    """
    A, B, C = claim
    if (np.diag(P) <= 0).any() or _least_eigenvalue(P, np.diag(P)) <= 0:
        return -np.inf
    top = np.hstack([P @ A + A.T @ P + C.T @ C, P @ B])
    bottom = np.hstack([B.T @ P, -np.eye(B.shape[1])])
    sizes = np.concatenate([_term_sizes(claim, P), np.ones(B.shape[1])])
    return _least_eigenvalue(-np.vstack([top, bottom]), sizes)


def _term_sizes(claim: System, P: Array) -> Array:
    root = np.sqrt(np.abs(np.diag(P)))  # |P_ij| ≤ root_i · root_j
    sizes: Array = 2 * root * (root @ np.abs(claim.A)) + (claim.C**2).sum(axis=0)
    return sizes


def _least_eigenvalue(matrix: Array, sizes: Array) -> float:
    scale = 1 / np.sqrt(sizes)
    return float(np.linalg.eigvalsh(matrix * np.outer(scale, scale))[0])
