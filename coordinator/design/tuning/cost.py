"""What the search minimises, and what it must keep within."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from common.arrays import Array
from coordinator.design.attenuation import MOST_USED
from coordinator.design.linear.sampled import decay_per_tick, spectral_radius
from coordinator.design.loop import Gains, StepResponse, tracking_loop
from coordinator.design.tuning.goal import Goal
from coordinator.design.tuning.steps import BAND, on_steps, with_steps

UNSTABLE = 1e6  # worse than any stable loop
_LAGS_TO_SETTLE = 2.5  # few loops take so few, so the settling time is what holds a loop's speed up


class Cost(NamedTuple):
    merit: float  # the logarithm of the time taken, plus what ringing and strain are worth
    total: float  # with penalties for the limits
    shares: Array  # of each limit, none of which may pass 1; empty if the loop is unstable


def cost(goal: Goal, gains: Gains, spans: Array | None = None) -> Cost:
    """An input has one share for each of the `spans` of time, given by their starts, since its peak can jump."""
    found = goal.assess(gains)
    if (response := found.response) is None:
        return Cost(UNSTABLE, UNSTABLE + found.instability, np.zeros(0))
    wanted = goal.request.settling_time
    least_lag = 2 / goal.fastest if wanted is None else wanted / _LAGS_TO_SETTLE
    weighted = replace(response, error=response.error * goal.coupling)
    l1_gain = weighted.l1_gain
    # The steps that the setpoint makes count for more than those it might. A loop settles in about three lags.
    lags = np.array([weighted.lag, _soft_settling(on_steps(response, goal.steps)) / 3])
    slowness = float(np.log(lags + least_lag**2 / lags) @ ([0.03, 0.97] if wanted is None else [0.1, 0.9]))
    # The first 1% of ringing weighs as much as 20% of lag. Later ones weigh less, or a plant that must
    # undershoot would be slowed to a crawl.
    ringing = 0.25 * math.log1p((l1_gain - 1) / 0.01) + 3 * math.log(l1_gain)
    # Left alone, the search would buy a little speed with very fast poles and all of the gain margin.
    A, B = goal.plant.A, goal.plant.B
    strain = spectral_radius(A + B @ gains.K) / max(spectral_radius(A), 3 / lags[0])
    stronger = tracking_loop(goal.sampled, Gains(2 * gains.K, 2 * gains.K_ell), goal.dt)
    merit = slowness + ringing + 0.3 * _excess(strain) + 10 * max(0.0, -decay_per_tick(stronger.A))

    theorem = found.theorem_share / MOST_USED
    late = 0.0 if wanted is None else _lateness(with_steps(response, goal.steps), wanted)
    total = merit + (300 if goal.limits.stated else 3) * _excess(found.input_share / 0.9995)
    total += 300 * _excess(theorem) + 100 * _excess(late)
    shares = np.array([theorem, late])
    if spans is not None:
        firsts = np.minimum(np.searchsorted(response.times, spans), len(response.times) - 1)
        shares = np.append(shares, np.maximum.reduceat(goal.limits.shares(response, goal.levels), firsts))
    return Cost(merit, total, shares)


def _excess(share: float) -> float:
    return math.log(max(share, 1.0))


def _remaining(response: StepResponse) -> Array:
    """The largest error from each time on, in units of the band."""
    return np.maximum.accumulate(np.abs(response.error).max(axis=(1, 2))[::-1])[::-1] / BAND


def _soft_settling(response: StepResponse) -> float:
    """The settling time, with the edge of the band blurred so that it does not jump as the gains change."""
    outside = 1 - 1 / (1 + _remaining(response) ** 3)
    return float((outside[1:] + outside[:-1]) @ np.diff(response.times) / 2)


def _lateness(response: StepResponse, wanted: float) -> float:
    """Over 1 if the loop settles late. Unlike the settling time, it does not jump as the gains change."""
    # A loop 1% slower has about 4% more error then, hence the root. A little is kept back for the coarse grid.
    return math.pow(np.interp(0.98 * wanted, response.times, _remaining(response)) / 0.98, 0.25)
