"""Which of a unit's signals come from the coordinator, and which go back to it."""

INPUTS = ("v", "f", "noise")
RECORDED = ("x", "x_hat", "y", "y_meas", "y_hat", "u", "fault", "fault_hat", "load", "load_hat", "in_use")
ESTIMATES = {"x_hat": "x", "y_hat": "y", "fault_hat": "fault", "load_hat": "v"}
"""Each with the signal that it estimates."""

UNSENT = -1.0
"""In a network with an own law, each message ends with a stamp: the tick at which it was sent, or this."""


def recorded_ticks(start: int, stop: int, every: int) -> range:
    return range(start + -start % every, stop, every)
