"""Bisection on a logarithmic scale, for the edge of the values that give gains."""

import math
from collections.abc import Callable

from coordinator.design.loop import Gains


def bisected(
    attempt: Callable[[float], Gains | None], gains: Gains, good: float, bad: float, ratio: float
) -> tuple[Gains, float]:
    """`attempt` gives `gains` at `good`, and none at `bad`. Returns the gains and `bad` once the two are that near."""
    while max(good, bad) > ratio * min(good, bad):
        middle = math.sqrt(good * bad)
        if (found := attempt(middle)) is None:
            bad = middle
        else:
            good, gains = middle, found
    return gains, bad
