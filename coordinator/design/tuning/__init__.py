"""Automatic tuning of K and K_ell for the sampled loop: monotone, within the input limit, and as fast as is asked."""

from coordinator.design.loop import Gains
from coordinator.design.tuning.fastest import fastest
from coordinator.design.tuning.goal import Goal
from coordinator.design.tuning.settling import in_time

__all__ = ["Goal", "tune"]


def tune(goal: Goal) -> Gains:
    wanted = goal.request.settling_time
    return fastest(goal) if wanted is None else in_time(goal, wanted)
