"""Which of a unit's signals come from the coordinator, and which go back to it."""

INPUTS = ("v", "f", "noise")
RECORDED = ("x", "x_hat", "y", "y_meas", "y_hat", "u", "fault", "fault_hat", "load", "load_hat", "in_use")


def recorded_ticks(start: int, stop: int, every: int) -> range:
    return range(start + -start % every, stop, every)
