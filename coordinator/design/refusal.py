"""Why one unit has no design. The network adds the agent's name."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, SupportsInt

from coordinator.scenario import DesignRequest

TUNED_KEYS = ("delta", "alpha", "integral_gain")

Change = Mapping[str, Any]  # new values for keys of the scenario; None is `auto`


class Refusal(Exception):
    """A `remedy` is certain to remove the cause. Each of `to_try` might, and is offered only if it does."""

    def __init__(self, cause: str, remedy: str | None = None, to_try: Sequence[Change] = ()) -> None:
        super().__init__(cause)
        self.remedy, self.to_try = remedy, to_try


def given_keys(*requests: DesignRequest) -> list[str]:
    return [
        key
        for key in (*TUNED_KEYS, "K", "L")
        if any(getattr(request, key) is not None for request in requests)
    ]


def advised(cause: str, remedies: Sequence[str]) -> str:
    advice = ", or ".join(remedies)
    return f"{cause}. {advice[0].upper()}{advice[1:]}" if advice else cause


def input_name(channel: SupportsInt, inputs: int) -> str:
    return "an input" if inputs == 1 else f"input {int(channel) + 1}"


def rounded_up(value: float, digits: int = 3) -> float:
    """A value as a short decimal that is no smaller, so that it can be typed into a scenario."""
    exponent = math.floor(math.log10(abs(value) or 1)) - digits + 1
    return float(f"{math.ceil(value / 10.0**exponent)}e{exponent}")
