"""Sampled systems: responses over any number of ticks, and the bounds that follow from them."""

import math

import numpy as np
from numpy.typing import NDArray

from common.arrays import Array
from coordinator.design.linear.continuous import System, hamiltonian, hinf_norm

SLOWEST = 1e-14  # a loop that decays by less in a tick cannot be told from an unstable one
_LIFETIMES = 30.0  # a mode is followed until it is e^-30 of its start
_MOST_NUMBERS = 2**21  # in one doubling of time


def spectral_radius(Phi: Array) -> float:
    return float(np.abs(np.linalg.eigvals(Phi)).max())


def are_stable(Phi: Array) -> NDArray[np.bool_]:
    """For a stack of matrices."""
    radius: Array = np.abs(np.linalg.eigvals(Phi)).max(axis=1)
    return radius < 1 - SLOWEST


def decay_per_tick(Phi: Array) -> float:
    """−ln of the spectral radius: positive if stable, and finite even if every pole is zero."""
    return -math.log(max(spectral_radius(Phi), math.exp(-_LIFETIMES)))


def free_response(Phi: Array, start: Array, density: int) -> tuple[Array, Array]:
    """Ticks k, and Phi^k · start at each of them, until a stable Phi has died away.

    The first 2 · density ticks are all there. Then each doubling of time gets `density` samples, so a
    response of 10⁹ ticks costs little more than one of 10³. Ringing raises the density until it is resolved.
    """
    poles = np.linalg.eigvals(Phi)
    decays = -np.log(np.clip(np.abs(poles), math.exp(-_LIFETIMES), 1 - 1e-15))
    horizon = (_LIFETIMES + 2 * len(Phi)) / decays.min() + len(Phi)
    ringing = float((np.abs(np.angle(poles)) / decays).max())
    most = max(2 * density, min(2 * density * ringing, density**2, _MOST_NUMBERS / max(start.size, 1)))

    states, columns = start.shape
    grid, jump, span = start.T[None], Phi.T, 1.0  # `grid` covers ticks [0, span) evenly; jump = Phi^span
    ticks: list[Array] = [np.zeros(1)]
    samples = [grid]
    while span < horizon:
        later = (grid.reshape(-1, states) @ jump).reshape(len(grid), columns, states)
        ticks.append(span + np.arange(len(grid), dtype=np.float64) * (span / len(grid)))
        samples.append(later)
        grid = np.concatenate([grid, later])
        if len(grid) >= most:
            grid = grid[::2]
        jump, span = jump @ jump, 2 * span
    return np.concatenate(ticks), np.concatenate(samples).transpose(0, 2, 1)


def steady_state(Phi: Array, Gamma: Array) -> Array:
    """Where x⁺ = Phi x + Gamma w settles, for a unit of each w."""
    return np.asarray(np.linalg.solve(np.eye(len(Phi)) - Phi, Gamma), dtype=np.float64)


def total_variation(samples: Array) -> Array:
    """The distance each entry of a response travels on its way to zero."""
    travelled: Array = np.abs(np.diff(samples, axis=0)).sum(axis=0) + np.abs(samples[-1])
    return travelled


def l1_norms(system: System) -> Array:
    """Σ|impulse response| from each input to each output: the total variation of the step response."""
    Phi, Gamma, C = system
    _, remaining = free_response(Phi, steady_state(Phi, Gamma), density=512)
    return total_variation(np.einsum("on,kni->koi", C, remaining, optimize=True))


def envelope(Phi: Array, start: Array) -> tuple[float, Array]:
    """A decay λ a little slower than Phi's, and samples of Phi^k · start / λ^k.

    The samples are raised by 1%, which covers a peak between two of them.
    """
    decay = math.exp(-0.8 * decay_per_tick(Phi))
    return decay, 1.01 * free_response(Phi / decay, start, density=64)[1]


def peak_gain(system: System, radius: float) -> float:
    """The largest gain on the circle |z| = radius; infinite unless every pole is inside it."""
    return hinf_norm(*_bilinear(system, radius))


def peaks_within(systems: System, limit: float) -> NDArray[np.bool_]:
    """For a stack of stable Phi that share Gamma and C, whether each gain keeps within `limit`.

    This is one step of `hinf_norm`: a gain over the limit shows between two frequencies where it crosses it.
    """
    Phi, Gamma, C = systems
    mapped, D = _bilinear(System(Phi, Gamma, C / limit), 1.0)
    crossings = np.sort(np.abs(np.linalg.eigvals(hamiltonian(*mapped, D)).imag))[:, ::2]
    edges = np.pad(2 * np.arctan(crossings), ((0, 0), (1, 1)), constant_values=(0, np.pi))
    z = np.exp(0.5j * (edges[:, :-1] + edges[:, 1:]))[..., None, None]
    response = C @ np.linalg.solve(z * np.eye(len(Gamma)) - Phi[:, None], Gamma[None, None])
    peaks: Array = np.linalg.svd(response, compute_uv=False).max(axis=(1, 2))
    return peaks <= limit


def _bilinear(system: System, radius: float) -> tuple[System, Array]:
    """The system in s, and its feedthrough, where z = radius · (1 + s) / (1 − s)."""
    Phi, Gamma, C = system
    identity = np.eye(len(Gamma))
    inverse = np.linalg.inv(Phi + radius * identity)
    mapped = System(inverse @ (Phi - radius * identity), inverse @ Gamma, 2 * radius * C @ inverse)
    return mapped, -C @ inverse @ Gamma
