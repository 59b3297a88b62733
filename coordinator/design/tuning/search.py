"""A deterministic search that serves any plant: over LQ weights first, then over the gains themselves."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import minimize

from common.arrays import Array
from coordinator.design.attenuation import gentlest_gain
from coordinator.design.linear.continuous import regulator_riccati
from coordinator.design.loop import Gains
from coordinator.design.tuning.cost import cost
from coordinator.design.tuning.goal import Goal
from coordinator.design.tuning.polish import polish


def search(goal: Goal, starts: list[Gains]) -> Gains:
    starts = [*starts, *_around_theorem_2(goal), _best_regulator(goal)]
    return polish(goal, min(starts, key=lambda gains: cost(goal, gains).total))


def _rates(goal: Goal) -> Array:
    """Speeds worth trying, from well under the plant's slowest pole to the fastest allowed."""
    poles = np.abs(np.linalg.eigvals(goal.plant.A))
    slowest = poles[poles > 1e-12 * poles.max()].min(initial=goal.fastest / 100) / 30
    slowest = min(slowest, goal.fastest / 3, 1 / (goal.request.settling_time or goal.dt))
    return np.geomspace(slowest, goal.fastest, math.ceil(math.log(goal.fastest / slowest, 3)) + 1)


def _around_theorem_2(goal: Goal) -> Iterator[Gains]:
    """A K that meets a given δ or α, with integral gains that undo its steady gain."""
    plant, request = goal.plant, goal.request
    if request.delta or request.alpha:
        K = gentlest_gain(plant, goal.dt, request.delta, request.alpha)
        inverse = np.linalg.pinv(-plant.C @ np.linalg.solve(plant.A + plant.B @ K, plant.B))
        yield from (goal.with_given(Gains(K, rate * inverse)) for rate in _rates(goal))


def _best_regulator(goal: Goal) -> Gains:
    """The weights that all channels share come first, and then those of each input and output."""
    inputs, outputs = goal.plant.B.shape[1], len(goal.plant.C)

    def regulator(logarithms: Array) -> Gains:
        weights = np.exp(np.clip(np.pad(logarithms, (0, 2 + inputs + outputs - len(logarithms))), -60, 60))
        shared, of_inputs, of_outputs = np.split(weights, [4, 3 + inputs])
        return _regulator(goal, shared, np.append(1, of_inputs), np.append(1, of_outputs))

    def total(logarithms: Array) -> float:
        return cost(goal, regulator(logarithms)).total

    grid = itertools.product(_rates(goal), (0.1, 3.0, 100.0), (2.0,), (0.01, 1.0))
    best = _descend(total, min((np.log(weights) for weights in grid), key=total), 100)
    if own := inputs + outputs - 2:
        best = _descend(total, np.pad(best, (0, own)), min(100 * own, 300))
    return regulator(best)


def _regulator(goal: Goal, shared: Array, of_inputs: Array, of_outputs: Array) -> Gains:
    """The LQ gain for effort · (|rate · ξ|² + on_output · |y|² + on_slope · |ẏ / rate|²) + |u|².

    Each input is measured by its limit, or else by its effect on y at `rate`, so the weights have no units.
    """
    rate, effort, on_output, on_slope = shared
    A, B, C = goal.plant.A, goal.plant.B, of_outputs[:, None] * goal.plant.C
    states, outputs = len(A), len(C)
    effect = np.linalg.norm(C @ np.linalg.solve(rate * (1 + 0.7j) * np.eye(states) - A, B), axis=0)
    unit = 1 / np.where(effect > 0, effect, effect.max())
    if goal.limits.stated and np.isfinite(limit := goal.limits.reach.min(axis=0)).all():
        unit = limit / (limit / unit).max()
    unit = unit * of_inputs
    # In time scaled by the rate, the state is (x, rate · ξ).
    A_scaled = np.hstack([np.vstack([A / rate, C]), np.zeros((states + outputs, outputs))])
    B_scaled = np.vstack([B * unit / rate, np.zeros((outputs, len(unit)))])
    Q = np.eye(states + outputs)
    Q[:states, :states] = on_output * C.T @ C + on_slope * (C @ A).T @ (C @ A) / rate**2
    P = regulator_riccati(A_scaled, B_scaled, effort * (Q + Q.T) / 2)
    feedback = np.zeros_like(B_scaled.T) if P is None else -unit[:, None] * B_scaled.T @ P
    feedback[:, states:] *= rate * of_outputs
    return goal.with_given(Gains.of_feedback(feedback, states))


def _descend(total: Callable[[Array], float], start: Array, trials: int) -> Array:
    simplex = start + np.eye(len(start) + 1, len(start), -1)
    found = minimize(
        total,
        start,
        method="Nelder-Mead",
        options={
            "initial_simplex": simplex,
            "maxfev": trials,
            "xatol": 3e-2,
            "fatol": 3e-3,
            "adaptive": True,
        },
    )
    return np.asarray(found.x, dtype=np.float64)
