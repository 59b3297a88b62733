"""Tuning to a settling time: no slower than that, and hardly faster."""

from collections.abc import Callable
from dataclasses import replace

from coordinator.design.loop import DENSITY, Gains
from coordinator.design.refusal import Refusal, rounded_up
from coordinator.design.tuning.bisection import bisected
from coordinator.design.tuning.fastest import fastest
from coordinator.design.tuning.goal import MONOTONE, MOST_RINGING, Goal
from coordinator.design.tuning.guess import unstable_zeros
from coordinator.design.tuning.placement import fastest_placement, place
from coordinator.design.tuning.search import search

_CLOSE = 0.9  # of the time asked for: a loop that takes this long is not needlessly fast
_MOST_HALVINGS = 40


def in_time(goal: Goal, wanted: float) -> Gains:
    untimed = replace(goal, request=replace(goal.request, settling_time=None))
    if goal.request.integral_gain is not None:
        return _timely(goal, [fastest(untimed)], wanted)  # K_ell sets the speed, so the time is only checked
    placed = _placed(goal, wanted)
    if placed is not None and goal.is_presentable(goal.assess(placed)):
        return _eased(goal, placed, wanted)
    quickest = fastest_placement(goal)
    # Where a monotone placement uses all that the limits allow and is still late, a search gains little.
    if quickest is None or not goal.is_met(quickest) or goal.settling_time(quickest) < _CLOSE * wanted:
        found = search(goal, [] if placed is None else [placed])
        if _is_sound(goal, found, wanted, MOST_RINGING):
            return _eased(goal, found, wanted)
    candidates = [] if quickest is None else [quickest]
    if quickest is None or goal.settling_time(quickest) > wanted:
        candidates.append(fastest(untimed))
    return _eased(goal, _timely(goal, candidates, wanted), wanted)


def _timely(goal: Goal, candidates: list[Gains], wanted: float) -> Gains:
    """The candidates do not depend on `wanted`, so the time that a refusal names can be had."""
    quickest = min(candidates, key=goal.settling_time)
    if goal.settling_time(quickest) > wanted:
        raise _too_slow(goal, quickest, wanted)
    return quickest


def _placed(goal: Goal, wanted: float) -> Gains | None:
    """The slowest placement that settles in time."""
    if goal.plant.B.shape[1] > 1:
        return None

    def timely(rate: float) -> Gains | None:
        gains = place(goal, rate)
        return gains if gains is not None and goal.settling_time(gains) <= wanted else None

    # Several poles at one rate take a few times as long as one, which takes 4 / rate.
    rate = min(8 / wanted, goal.fastest)
    while (gains := timely(rate)) is None:
        if rate == goal.fastest:
            return None
        rate = min(2 * rate, goal.fastest)
    return _least(timely, rate, gains)


def _eased(goal: Goal, gains: Gains, wanted: float) -> Gains:
    """With as little integral action as settles in time."""
    if goal.settling_time(gains) >= _CLOSE * wanted:
        return gains
    ringing = MONOTONE * goal.assess(gains, DENSITY).l1_gain

    def timely(share: float) -> Gains | None:
        eased = gains._replace(K_ell=share * gains.K_ell)
        return eased if _is_sound(goal, eased, wanted, ringing) else None

    return _least(timely, 1.0, gains)


def _least(attempt: Callable[[float], Gains | None], high: float, best: Gains) -> Gains:
    """The gains at the least value for which `attempt` gives any. `best` are those at `high`."""
    for _ in range(_MOST_HALVINGS):
        if (gains := attempt(high / 2)) is None:
            break
        high, best = high / 2, gains
    return bisected(attempt, best, high, high / 2, 1.01)[0]


def _is_sound(goal: Goal, gains: Gains, wanted: float, ringing: float) -> bool:
    found = goal.assess(gains)
    return found.is_allowed and found.l1_gain <= ringing and goal.settling_time(gains) <= wanted


def _too_slow(goal: Goal, quickest: Gains, wanted: float) -> Refusal:
    found, possible = goal.assess(quickest), rounded_up(goal.settling_time(quickest))
    if goal.request.integral_gain is not None:
        why = "with the given `integral_gain`"
    elif found.input_share > 0.9:
        why = "within " + " and ".join(f"`{key}`" for key in goal.limits.stated)
    elif (zeros := unstable_zeros(goal.plant)).size and found.lag > 5 / goal.fastest:
        why = f"without the large undershoot that the plant's zero at s = {zeros.min():.4g} then forces"
    else:
        why = goal.setting
    return Refusal(
        f"no gains were found that meet the `settling_time` of {wanted:g} s {why}: the best take {possible:g} s",
        to_try=[{"settling_time": possible}],
    )
