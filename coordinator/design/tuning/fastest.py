"""The fastest loop that the limits allow."""

from coordinator.design.conditions import steady_input
from coordinator.design.linear.continuous import abscissa
from coordinator.design.loop import Gains
from coordinator.design.tuning.goal import Goal
from coordinator.design.tuning.placement import fastest_placement
from coordinator.design.tuning.polish import polish
from coordinator.design.tuning.search import search


def fastest(goal: Goal) -> Gains:
    """Pole placement where it is all that could be wished, as on a motor; otherwise a search."""
    placed = fastest_placement(goal)
    if placed is not None and goal.is_met(placed):
        return polish(goal, placed, rounds=2) if _leans(goal) else placed
    gains = search(goal, [] if placed is None else [placed])
    goal.check(gains)
    return gains


def _leans(goal: Goal) -> bool:
    """An unstable plant leaves a level by first taking more than the input that holds it.

    What the limit has to spare then bounds the acceleration, which one rate for all poles uses poorly.
    """
    return bool(goal.limits.stated and abscissa(goal.plant.A) > 0 and steady_input(goal.plant).any())
