"""Continuous-time systems: the H∞ norm, and Riccati equations."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_continuous_are, solve_continuous_lyapunov

from common.arrays import Array


class System(NamedTuple):
    """ẋ = A x + B w, z = C x; or, where it is said to be sampled, x⁺ = A x + B w."""

    A: Array
    B: Array
    C: Array


def abscissa(A: Array) -> float:
    """The largest real part of an eigenvalue."""
    return float(np.linalg.eigvals(A).real.max())


def hinf_norm(system: System, feedthrough: Array | None = None) -> float:
    """The peak gain over frequency; infinite if the system is not stable.

    The frequencies at which the gain crosses a level are eigenvalues of a Hamiltonian matrix, and the gain
    between them gives the next level (Bruinsma and Steinbuch's iteration). Every eigenvalue is tried,
    because on a stiff system round-off hides which of them lie on the imaginary axis.
    """
    A, B, C = system
    D = np.zeros((len(C), B.shape[1])) if feedthrough is None else feedthrough
    poles = np.linalg.eigvals(A)
    if poles.real.max() >= 0:
        return np.inf
    if D.size == 0:
        return 0.0

    def largest_gain(omega: Array) -> float:
        response = C @ np.linalg.solve(1j * omega[:, None, None] * np.eye(len(A)) - A, B[None]) + D
        return float(np.linalg.svd(response, compute_uv=False).max())

    peak = largest_gain(np.concatenate([[0.0], np.abs(poles), np.abs(poles.imag), np.e * np.abs(poles)]))
    if feedthrough is not None:
        peak = max(peak, float(np.linalg.norm(D, 2)))
    while peak > 0:
        level = peak * (1 + 1e-9)
        crossings = np.unique(np.abs(np.linalg.eigvals(hamiltonian(A, B, C / level, D / level)).imag))
        low, high = crossings[:-1], crossings[1:]
        higher = largest_gain(np.concatenate([crossings, (low + high) / 2, np.sqrt(low * high)]))
        if higher <= level:
            return max(peak, higher)
        peak = higher
    return 0.0


def hamiltonian(A: Array, B: Array, C: Array, D: Array) -> Array:
    """It has the eigenvalue jω where the system has a gain of 1 at ω. The matrices may be stacks."""
    B_T, C_T, D_T = (matrix.swapaxes(-1, -2) for matrix in (B, C, D))
    weight = np.linalg.inv(np.eye(D.shape[-1]) - D_T @ D)
    drift = A + B @ weight @ D_T @ C
    cost = C_T @ (np.eye(D.shape[-2]) + D @ weight @ D_T) @ C
    top, bottom = [drift, B @ weight @ B_T], [-cost, -drift.swapaxes(-1, -2)]
    return np.concatenate([np.concatenate(top, axis=-1), np.concatenate(bottom, axis=-1)], axis=-2)


def riccati(A: Array, B: Array, Q: Array, signs: Array) -> Array | None:
    """The stabilising P of AᵀP + PA − P B diag(signs) BᵀP + Q = 0, or None if there is none."""
    try:
        P = np.asarray(solve_continuous_are(A, B, Q, np.diag(signs)), dtype=np.float64)
    except (np.linalg.LinAlgError, ValueError):
        return None
    return P if np.isfinite(P).all() else None


def regulator_riccati(A: Array, B: Array, Q: Array) -> Array | None:
    """`riccati` with every sign positive, from eigenvectors where those are accurate. That is ten times quicker."""
    with suppress(np.linalg.LinAlgError):
        values, vectors = np.linalg.eig(np.block([[A, -B @ B.T], [-Q, -A.T]]))
        top, bottom = np.vsplit(vectors[:, values.real < 0], 2)
        P = np.asarray(np.linalg.solve(top.T, bottom.T).real, dtype=np.float64)
        terms = np.array([A.T @ P, P @ A, -P @ B @ B.T @ P, Q])
        sizes = np.sqrt(np.diag(np.abs(terms).sum(axis=0)))
        if (np.abs(terms.sum(axis=0)) <= 1e-6 * np.outer(sizes, sizes)).all():
            return P
    return riccati(A, B, Q, np.ones(B.shape[1]))


def lyapunov(A: Array, Q: Array) -> Array:
    """The P of AᵀP + PA + Q = 0."""
    states = len(A)
    if states > 12:
        P = np.asarray(solve_continuous_lyapunov(A.T, -Q), dtype=np.float64)
    else:
        # Elimination keeps a pole that is 10¹³ times slower than another, which a Schur form loses.
        left = np.einsum("ki,jl->ijkl", A, np.eye(states))
        operator = (left + left.transpose(1, 0, 3, 2)).reshape(states**2, states**2)
        rows = np.abs(operator).max(axis=1)
        P = np.linalg.solve(operator / rows[:, None], -Q.ravel() / rows).reshape(states, states)
    return (P + P.T) / 2
