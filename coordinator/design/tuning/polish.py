"""Improving the gains themselves, by sequential quadratic programming with the limits as constraints."""

import contextlib
from functools import cache

import numpy as np
from scipy.optimize import minimize

from common.arrays import Array
from coordinator.design.linear.sampled import free_response, steady_state
from coordinator.design.loop import Gains, StepResponse, tracking_loop
from coordinator.design.tuning.cost import UNSTABLE, Cost, cost
from coordinator.design.tuning.goal import Goal

_MOST_TRIALS = 500  # in a round
_TRIALS_A_GAIN = 40
_MOST_GAINS = 60  # so many trials make no headway on more
_WORTH_A_ROUND = 0.01  # of the settling time: after a round that gains less, the next gains less still
_AIM = 0.997  # of each limit, since the steps come at it from outside


class _OutOfTrials(Exception):
    pass


def polish(goal: Goal, gains: Gains, rounds: int = 3) -> Gains:
    """Each round starts afresh, in coordinates that suit the gains so far."""
    size = gains.feedback.size if goal.request.integral_gain is None else gains.K.size
    if size > _MOST_GAINS:
        return gains
    for _ in range(rounds):
        start, gains = gains, _round(goal, gains, min(_TRIALS_A_GAIN * size, _MOST_TRIALS))
        if cost(goal, start).total - cost(goal, gains).total < _WORTH_A_ROUND:
            break
    return gains


def _round(goal: Goal, start: Gains, trials: int) -> Gains:
    """The best of all the gains that are tried, so never worse than `start`."""
    found = goal.assess(start)
    if found.response is None:
        return start
    directions = _directions(goal, start, found.response)
    spans = np.append(0, found.lag * 2.0 ** np.arange(-4, 3))
    first = cost(goal, start, spans)
    tried = [(first.total, start)]

    @cache
    def at(offset: tuple[float, ...]) -> Cost:
        if len(tried) > trials:
            raise _OutOfTrials
        gains = Gains.of_feedback(start.feedback + np.tensordot(offset, directions, 1), len(goal.plant.A))
        result = cost(goal, gains, spans) if np.isfinite(offset).all() else first._replace(total=UNSTABLE)
        tried.append((result.total, gains))
        return result if result.total < UNSTABLE else first._replace(merit=first.total + 10)

    def merit(offset: Array) -> float:
        return at(tuple(offset)).merit

    def room(offset: Array) -> Array:
        return _AIM - at(tuple(offset)).shares

    with contextlib.suppress(_OutOfTrials, np.linalg.LinAlgError):
        minimize(  # type: ignore[call-overload]  # the stubs take a constraint to be one number
            merit,
            np.zeros(len(directions)),
            method="SLSQP",
            constraints={"type": "ineq", "fun": room},
            options={"maxiter": trials, "ftol": 1e-4, "eps": 1e-4},
        )
    return min(tried, key=lambda each: each[0])[1]


def _directions(goal: Goal, gains: Gains, response: StepResponse) -> Array:
    """Changes of the feedback that each move one input by a like share, and in unlike ways.

    The states of a step response rise much alike, so the gains on them make very poor coordinates.
    """
    loop = tracking_loop(goal.sampled, gains, goal.dt)
    final = steady_state(loop.A, loop.B)
    ticks, remaining = free_response(loop.A, final, density=8)
    steps = np.hstack([np.eye(len(goal.steps)), goal.steps])
    states = (final - remaining[ticks * goal.dt <= 5 * response.lag + len(final) * goal.dt]) @ steps
    peaks = np.abs(gains.feedback @ states).max(axis=0)  # (inputs, steps)
    sizes = peaks[:, len(goal.steps) :].max(axis=1)
    if goal.limits.stated and np.isfinite(limit := goal.limits.reach.min(axis=0)).all():
        sizes = limit
    sizes = np.where(sizes > 0, sizes, sizes.max())
    free = len(final) if goal.request.integral_gain is None else len(goal.plant.A)
    samples = np.hstack(states[:, :free] / (peaks / sizes[:, None]).max(axis=0))
    scale = np.abs(samples).max(axis=1)
    scale = np.where(scale > 0, scale, np.inf)
    axes, spread, _ = np.linalg.svd(samples / scale[:, None], full_matrices=False)
    rows = (axes / (spread + 1e-3 * spread[0])).T / scale * 0.1 * np.sqrt(samples.shape[1])
    rows = np.pad(rows, ((0, 0), (0, len(final) - free)))
    directions: Array = np.einsum("ij,kl->ikjl", np.diag(sizes), rows)
    return directions.reshape(-1, *gains.feedback.shape)
