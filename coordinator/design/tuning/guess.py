"""A speed for a scenario that asks for none, from the plant's own dynamics."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigvals, matrix_balance

from common.arrays import Array
from coordinator.design.conditions import steady_input, system_matrix
from coordinator.design.linear.rank import lasting_modes
from coordinator.scenario.plant import Plant

_HEADROOM = 2.0  # how much more than the plant does by itself: in input, or else in rate
_INFINITE = 1e6  # a zero's size over that of A, beyond which it comes from round-off


def preferred_limit(plant: Plant, levels: Array) -> Array:
    """Twice the input that holds the setpoint. That says nothing of a plant which does not settle by itself."""
    limit = _HEADROOM * np.abs(steady_input(plant)).sum(axis=1) * np.abs(levels).max()
    return np.where((limit > 0) & (not lasting_modes(plant.A)), limit, np.inf)


def own_rate(plant: Plant) -> float:
    """Twice that of the fastest unstable pole, or else of the slowest pole, but under any unstable zero."""
    poles, zeros = _moving_poles(plant.A), _zeros(plant)
    # A resonance decays slowly or not at all, and its frequency says more.
    rates = np.maximum(_HEADROOM * np.abs(poles.real), np.abs(poles) / _HEADROOM)
    if poles.size:
        rate = max(rates.min(), rates[poles.real > 1e-6 * np.abs(poles)].max(initial=0.0))
    else:
        rate = np.abs(zeros).min() if zeros.size else _crossover(plant)
    return float(min(rate, unstable_zeros(plant).min(initial=np.inf) / _HEADROOM))


def unstable_zeros(plant: Plant) -> Array:
    """The size of each zero in the right half-plane."""
    zeros = _zeros(plant)
    unstable: Array = np.abs(zeros[zeros.real > 1e-6 * np.abs(zeros)])
    return unstable


def _size(A: Array) -> float:
    return float(np.linalg.norm(matrix_balance(A)[0], 2))


def _moving_poles(A: Array) -> NDArray[Any]:
    """All but the integrators. Round-off scatters a chain of k of those to the k-th root of its size."""
    poles, size = np.linalg.eigvals(A), _size(A)
    poles = poles[np.abs(poles).argsort()]
    scatter = 1e-14 ** (1 / np.arange(1, len(A) + 1)) * size
    chained = (np.abs(poles) <= scatter) & (np.abs(poles.cumsum()) <= 1e-13 * size)
    moving = poles[np.flatnonzero(chained).max(initial=-1) + 1 :]
    return np.asarray(moving[np.abs(moving) > 1e-9 * np.abs(poles[-1])])


def _zeros(plant: Plant) -> NDArray[Any]:
    """A plant with inputs to spare has none, unless by coincidence."""
    matrix = system_matrix(plant)
    if matrix.shape[0] < matrix.shape[1]:
        return np.zeros(0)
    states = np.diag(np.arange(len(matrix)) < len(plant.A))
    zeros: NDArray[Any] = eigvals(matrix_balance(matrix, permute=False)[0], 1.0 * states)
    return np.asarray(zeros[np.abs(zeros) < _INFINITE * _size(plant.A)])


def _crossover(plant: Plant) -> float:
    """Where a chain of integrators has a gain of 1, so that a step takes an input of about its own size."""
    rates = np.zeros(len(plant.C))
    moved, bound = plant.B, np.abs(plant.B)
    for order in range(1, len(plant.A) + 1):
        gain = np.abs(plant.C @ moved).max(axis=1)
        rates = np.where(gain > 1e-9 * (np.abs(plant.C) @ bound).max(axis=1), gain ** (1 / order), rates)
        moved, bound = plant.A @ moved, np.abs(plant.A) @ bound
    return float(rates.min())
