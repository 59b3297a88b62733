"""Slowing a motor whose observer measures, until it tolerates errors in its parameters.

An error in R or J changes the loop's gain. Where the speed is inferred from the current, an error ΔR also puts ΔR·i/M
into its estimate. The current follows the acceleration, so that is a derivative in the feedback, of either sign, and
it outweighs the speed itself in a loop much faster than the bare motor.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from common.parts import LinearObserver
from coordinator.design.attenuation import MOST_USED
from coordinator.design.drift import STRICT, Margins, TruePlants, is_tolerant
from coordinator.design.linear.continuous import abscissa
from coordinator.design.linear.sampled import decay_per_tick
from coordinator.design.loop import DENSITY, SLOWEST, StepResponse, tracking_loop
from coordinator.design.tuning.goal import Goal
from coordinator.design.tuning.placement import place

_MOST_SLOWING = 8.0  # below the bare motor's own rate; a loop slower than that is of no use


def slowed(
    goal: Goal, true: TruePlants, observer_for: Callable[[float], LinearObserver], margins: Margins = STRICT
) -> Goal:
    """The goal with its rate held to one that is tolerant, or as it is if no sensible rate is.

    `observer_for` gives the observer that goes with a loop of some lag.
    """
    dt = goal.dt

    def tolerates(rate: float) -> bool:
        gains = place(goal, rate) if rate * dt > SLOWEST else None
        if gains is None or decay_per_tick((loop := tracking_loop(goal.sampled, gains, dt)).A) < SLOWEST:
            return False
        lag = StepResponse.of(loop, gains, dt, DENSITY).lag
        return is_tolerant(true.loops(observer_for(lag), gains, dt), lag / dt, margins)

    own = min(max(-abscissa(goal.plant.A), 0.0), goal.fastest)
    low, high = min(1.5 * own, goal.fastest), math.inf  # most motors end a little above this
    while not tolerates(low):
        low, high = low / 2, low
        if low <= own / _MOST_SLOWING:
            return goal
    while high > 1.2 * low and low < goal.fastest:
        trial = min(2 * low, goal.fastest) if math.isinf(high) else math.sqrt(low * high)
        low, high = (trial, high) if tolerates(trial) else (low, trial)
    gains = place(goal, low)
    # A given δ or α comes first, and may need more gain than that rate has.
    if gains is None or goal.assess(gains).theorem_share > MOST_USED:
        return goal
    return replace(goal, fastest=low)
