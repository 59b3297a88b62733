"""Which of a motor's two sensors broke the voltage law.

Each sensor has a witness: an observer that believes it alone. Either witness can explain its own sensor by some
change of load, so the blame goes to the sensor whose witness is the more surprised. A reading that has frozen while
the other moves takes the blame whatever the witnesses say.
"""

from typing import NamedTuple

from agents.parts.elementwise import Value, larger, negated, where

_FORGETTING = 1 / 10  # of the law's averaging; until the law breaks, only recent evidence counts


class Evidence(NamedTuple):
    by_speed: Value  # each witness's innovation on the tick before, in rad/s
    by_current: Value
    mean_by_speed: Value
    mean_by_current: Value
    against_speed: Value  # if negative, it is against the current
    blames_current: Value


def sudden_culprits(old: Evidence, by_speed: Value, by_current: Value, gap: Value) -> tuple[Value, Value]:
    """Whether the speed, and whether the current, has opened the `gap` between them in this one tick."""
    speed, current = abs(by_speed - old.by_speed), abs(by_current - old.by_current)
    return (speed > 2 * current) & (2 * speed > gap), (current > 2 * speed) & (2 * current > gap)


def weighed(
    old: Evidence,
    innovations: tuple[Value, Value],
    frozen: tuple[Value, Value],
    disputed: Value,
    averaging: Value,
    quiet: Value,
) -> Evidence:
    """The speed is blamed until the evidence says otherwise, since its faults do harm the sooner.

    A mean innovation up to `quiet` may be noise.
    """
    speed = old.mean_by_speed + averaging * (innovations[0] - old.mean_by_speed)
    current = old.mean_by_current + averaging * (innovations[1] - old.mean_by_current)
    # What surprises both, such as a load or a wrong inertia, says little of either.
    surprise = larger(abs(speed), quiet) - larger(abs(current), quiet)
    news = surprise * abs(speed - current) / (abs(speed) + abs(current) + quiet)
    against_speed = where(disputed, 1.0, 1 - _FORGETTING * averaging) * old.against_speed
    against_speed += where(frozen[0] | frozen[1], 0.0, news)
    blamed = disputed & (old.blames_current > 0)
    by_witnesses = against_speed < where(blamed, quiet, -quiet) / averaging
    blames_current = where(frozen[0] & frozen[1], blamed, frozen[1] | (by_witnesses & negated(frozen[0])))
    return Evidence(*innovations, speed, current, against_speed, blames_current)
