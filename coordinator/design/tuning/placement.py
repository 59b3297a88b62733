"""Pole placement for one input and one output.

Every pole that decays more slowly than a chosen rate is moved left to that rate, at its own frequency, and
the rest stay. The integrator's real pole is then among the slowest, so a plant without zeros, such as a
motor, has a monotone step response. The rate is the only thing left to choose. An unstable pole goes at least
as far as its mirror image, since holding it nearer takes more gain and leaves less margin.

Three real poles at −σ are slow for the input that they take. With two at −σ ± jω instead, the impulse response is
e^(−σt) (1 − cos ωt), which is shorter and still never negative.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from coordinator.design.linear.modes import slow_part
from coordinator.design.loop import SLOWEST, Gains, with_integrator
from coordinator.design.tuning.bisection import bisected
from coordinator.design.tuning.goal import FASTEST, Goal

_FAN = 1.2  # ω / σ


def fastest_placement(goal: Goal) -> Gains | None:
    """The placement at the highest rate that the input limit allows, or that a given K_ell matches.

    For a settling time, its response must be presentable too.
    """
    if goal.plant.B.shape[1] > 1:
        return None
    given = goal.request.integral_gain
    if given is None and goal.request.settling_time is None:
        return _at_the_limit(goal)

    def allowed(rate: float) -> Gains | None:
        gains = place(goal, rate)
        if gains is None:
            return None
        if given is None:
            return gains if goal.is_presentable(goal.assess(gains)) else None
        return goal.with_given(gains) if abs(gains.K_ell.item()) <= abs(given.item()) else None

    low = high = goal.fastest
    while (best := allowed(low)) is None:
        low, high = low / 8, low
        if low * goal.dt < SLOWEST:
            return None
    best, high = bisected(allowed, best, low, high, 1.005)
    # A given K_ell lies between those of the two rates. With the K of the higher one, it cannot ring.
    if given is not None and (higher := place(goal, high)) is not None:
        return goal.with_given(higher)
    return best


def _at_the_limit(goal: Goal) -> Gains | None:
    """The peak input is nearly a power of the rate, so a few secant steps on their logarithms find the limit."""
    allowed: dict[float, Gains] = {}

    @cache
    def excess(logarithm: float) -> float:
        gains = place(goal, math.exp(logarithm))
        share = math.inf if gains is None else goal.assess(gains).input_share
        if gains is not None and share <= 1:
            allowed[logarithm] = gains
        return math.log(max(share, 1e-9)) if share < math.inf else 1.0

    low = high = math.log(goal.fastest)
    while excess(low) > 0:
        low, high = low - math.log(8), low
        if math.exp(low) * goal.dt < SLOWEST:
            return None
    if low < high:
        brentq(excess, low, high, xtol=0.005)
    return allowed[max(allowed)]


def place(goal: Goal, rate: float) -> Gains | None:
    """Ackermann's formula on the slow part, written in (z − 1) / step so that poles near 1 stay apart."""
    Phi, Gamma = with_integrator(goal.sampled, goal.dt)
    radius, step = math.exp(-rate * goal.dt), -math.expm1(-rate * goal.dt)
    A, B = (Phi - np.eye(len(Phi))) / step, Gamma / step
    try:
        W, S = slow_part(A, B, 1.0, lambda pole: abs(1 + step * pole) > radius)
        wanted = np.expm1(_targets(goal, 1 + step * np.linalg.eigvals(S), rate * goal.dt)) / step
        controllability = np.hstack([np.linalg.matrix_power(S, power) @ W @ B for power in range(len(S))])
        row = np.linalg.solve(controllability.T, np.eye(len(S))[-1]).astype(complex)
    except np.linalg.LinAlgError:
        return None
    for pole in wanted:
        row = row @ S - pole * row
    feedback = -row.real[None] @ W
    return Gains.of_feedback(feedback, len(goal.plant.A)) if np.isfinite(feedback).all() else None


def _targets(goal: Goal, poles: NDArray[Any], decay: float) -> NDArray[Any]:
    """The logarithms of the sampled poles that replace these."""
    decays = np.clip(np.log(np.abs(poles)), decay, max(decay, FASTEST))
    angles = np.angle(poles)
    real = np.flatnonzero((np.abs(angles) < 0.1 * decay) & (decays == decay))
    # A motor keeps its poles real, which leaves it more room for errors in its values.
    if len(real) >= 3 and goal.plant.motor is None and not goal.guessed:
        angles[real] = np.pad([_FAN * decay, -_FAN * decay], (0, len(real) - 2))
    return np.asarray(-decays + 1j * angles)
