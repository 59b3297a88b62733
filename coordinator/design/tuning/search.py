"""A deterministic search that serves any plant: over LQ weights first, then over the gains themselves."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import minimize

from common.arrays import Array
from coordinator.design.attenuation import MOST_USED, gentlest_gain
from coordinator.design.linear.continuous import riccati
from coordinator.design.linear.sampled import decay_per_tick, spectral_radius
from coordinator.design.loop import Gains, tracking_loop
from coordinator.design.tuning.goal import Goal

_UNSTABLE = 1e6  # worse than any stable loop
_MOST_TRIALS = 1200
_MOST_GAINS = 60  # so many trials make no headway on more


def search(goal: Goal, starts: list[Gains]) -> Gains:
    starts = [*starts, *_around_theorem_2(goal), _best_regulator(goal)]
    best = min(starts, key=lambda gains: _cost(goal, gains))
    for spread in (0.3, 0.1):
        best = _polish(goal, best, spread)
    return best


def _cost(goal: Goal, gains: Gains) -> float:
    """The logarithm of the lag, plus penalties."""
    found = goal.assess(gains)
    if found.instability:
        return _UNSTABLE + found.instability
    least_lag = 2 / goal.fastest
    over_limit = math.log(max(found.input_share / 0.9995, 1.0))
    over_theorem = math.log(max(found.theorem_share / MOST_USED, 1.0))
    # The first 1% of ringing weighs as much as 20% of lag. Later ones weigh less, or a plant that must
    # undershoot would be slowed to a crawl.
    ringing = 0.25 * math.log1p((found.l1_gain - 1) / 0.01) + 2 * math.log(found.l1_gain)
    # Left alone, the search would buy a little speed with very fast poles and all of the gain margin.
    A, B = goal.plant.A, goal.plant.B
    strain = spectral_radius(A + B @ gains.K) / max(spectral_radius(A), 3 / found.lag)
    stronger = tracking_loop(goal.sampled, Gains(2 * gains.K, 2 * gains.K_ell), goal.dt)
    return (
        math.log(found.lag + least_lag**2 / found.lag)
        + ringing
        + 0.3 * math.log(max(strain, 1.0))
        + (300 if goal.stated else 3) * over_limit
        + 300 * over_theorem
        + 10 * max(0.0, -decay_per_tick(stronger.A))
    )


def _rates(goal: Goal) -> Array:
    """Speeds worth trying, from well under the plant's slowest pole to the fastest allowed."""
    poles = np.abs(np.linalg.eigvals(goal.plant.A))
    slowest = poles[poles > 1e-12 * poles.max()].min(initial=goal.fastest / 100) / 30
    return np.geomspace(slowest, goal.fastest, math.ceil(math.log(goal.fastest / slowest, 3)) + 1)


def _around_theorem_2(goal: Goal) -> Iterator[Gains]:
    """A K that meets a given δ or α, with integral gains that undo its steady gain."""
    plant, request = goal.plant, goal.request
    if request.delta or request.alpha:
        K = gentlest_gain(plant, goal.dt, request.delta, request.alpha)
        inverse = np.linalg.pinv(-plant.C @ np.linalg.solve(plant.A + plant.B @ K, plant.B))
        yield from (goal.with_given(Gains(K, rate * inverse)) for rate in _rates(goal))


def _best_regulator(goal: Goal) -> Gains:
    def cost(logarithms: Array) -> float:
        return _cost(goal, _regulator(goal, *np.exp(np.clip(logarithms, -60, 60))))

    grid = itertools.product(_rates(goal), (0.1, 3.0, 100.0), (2.0,), (0.01, 1.0))
    start = min((np.log(weights) for weights in grid), key=cost)
    return _regulator(goal, *np.exp(np.clip(_descend(cost, start, np.ones(4), 150), -60, 60)))


def _regulator(goal: Goal, rate: float, effort: float, on_output: float, on_slope: float) -> Gains:
    """The LQ gain for effort · (|rate · ξ|² + on_output · |y|² + on_slope · |ẏ / rate|²) + |u|².

    Each input is measured by its effect on y at `rate`, so the weights have no units.
    """
    A, B, C = goal.plant.A, goal.plant.B, goal.plant.C
    states, outputs = len(A), len(C)
    effect = np.linalg.norm(C @ np.linalg.solve(rate * (1 + 0.7j) * np.eye(states) - A, B), axis=0)
    unit = 1 / np.where(effect > 0, effect, effect.max())
    # In time scaled by the rate, the state is (x, rate · ξ).
    A_scaled = np.hstack([np.vstack([A / rate, C]), np.zeros((states + outputs, outputs))])
    B_scaled = np.vstack([B * unit / rate, np.zeros((outputs, len(unit)))])
    Q = np.eye(states + outputs)
    Q[:states, :states] = on_output * C.T @ C + on_slope * (C @ A).T @ (C @ A) / rate**2
    P = riccati(A_scaled, B_scaled, effort * (Q + Q.T) / 2, np.ones(len(unit)))
    feedback = np.zeros_like(B_scaled.T) if P is None else -unit[:, None] * B_scaled.T @ P
    feedback[:, states:] *= rate
    return goal.with_given(Gains.of_feedback(feedback, states))


def _polish(goal: Goal, gains: Gains, spread: float) -> Gains:
    states = gains.K.shape[1]
    free = gains.feedback if goal.request.integral_gain is None else gains.K

    def unpack(values: Array) -> Gains:
        return goal.with_given(Gains.of_feedback(values.reshape(free.shape), states))

    if free.size > _MOST_GAINS:
        return gains
    steps = spread * (np.abs(free) + 0.2 * np.abs(free).max(axis=0)).ravel()
    trials = min(100 * free.size, _MOST_TRIALS)
    return unpack(_descend(lambda values: _cost(goal, unpack(values)), free.ravel(), steps, trials))


def _descend(cost: Callable[[Array], float], start: Array, steps: Array, trials: int) -> Array:
    """Nelder-Mead from `start`, in units of `steps`."""
    origin = np.zeros(len(start))
    simplex = np.vstack([origin, np.eye(len(start))])

    def cost_at(offset: Array) -> float:
        return cost(start + steps * offset)

    found = minimize(
        cost_at,
        origin,
        method="Nelder-Mead",
        options={
            "initial_simplex": simplex,
            "maxfev": trials,
            "xatol": 1e-2,
            "fatol": 1e-3,
            "adaptive": True,
        },
    )
    return np.asarray(start + steps * found.x, dtype=np.float64)
