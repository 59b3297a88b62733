"""What can be told of a motor's speed sensor from the voltage alone.

A reading is wrong if it jumps further than the motor can move in a tick, or if it stays so far from what the
voltage would give that the load must be beyond its bound. Both tests allow for every motor within the tolerances.
"""

from typing import NamedTuple

from agents.parts.elementwise import Value, larger, negated, smaller, where
from common.supervisors import SpeedLimits

# As a share of the averaging: how fast a sensor that returns is believed, so that the speed does not jump.
_CLOSING = 1 / 3
_OF_SPEED = 1 / 8  # the most that a reading may be off and agree, or a scaled one would at a low speed


class SpeedMemory(NamedTuple):
    u: Value  # of the tick before, like the next three
    reading: Value
    speed: Value  # the reading or, while that is rejected, the estimate
    current: Value  # the most that can flow
    mean_u: Value
    mean_speed: Value
    mean_step: Value
    mean_current: Value
    unchanged: Value  # ticks for which the reading has been the same
    rejected_for: Value
    leeway: Value  # how far off a rejected reading may be and yet agree
    gap: Value  # its mean disagreement while it waits to return, and afterwards what is left of that
    recent_load: Value  # the estimates at the last two checkpoints
    old_load: Value


class SpeedFindings(NamedTuple):
    impossible: Value  # it has jumped, or stands still in spite of its noise
    jumps: Value  # whether it is in use or not
    overloaded: Value
    innovation: Value  # without the gap
    largest_step: Value
    agrees: Value  # with the estimate
    telling: Value  # the motor turns, so that a dead or scaled sensor would not agree


def judge_speed(
    limits: SpeedLimits,
    old: SpeedMemory,
    first: bool,
    rejected: Value,
    u: Value,
    reading: Value,
    estimate: Value,
) -> tuple[SpeedFindings, SpeedMemory]:
    speed = where(rejected, estimate, reading)
    if first:
        current = larger(limits.first_current, _driven_current(limits, u, speed))
        old = old._replace(
            u=limits.M * speed, reading=reading, speed=speed, current=current, mean_current=current
        )
    driven = _driven_current(limits, old.u, old.speed)
    pace = where(driven > old.current, limits.current_rise, limits.current_fall)
    current = old.current + pace * (driven - old.current)
    largest_step = (
        limits.step_per_current * larger(current, old.current)
        + limits.step_per_speed * abs(old.speed)
        + limits.step_of_load
        + 2 * limits.noise
    )

    weight = limits.averaging
    mean_u = old.mean_u + weight * (old.u - old.mean_u)
    mean_speed = old.mean_speed + weight * (speed - old.mean_speed)
    mean_step = old.mean_step + weight * (speed - old.speed - old.mean_step)
    mean_current = old.mean_current + weight * (current - old.mean_current)
    unexplained = mean_u - limits.M * mean_speed
    allowed = (
        limits.volts_per_speed * abs(mean_speed)
        + limits.volts_per_step * abs(mean_step)
        + limits.volts_per_current * (current + mean_current)
        + limits.volts_of_load
    )

    unchanged = (old.unchanged + 1) * (reading == old.reading)
    rejected_for, off = (old.rejected_for + 1) * rejected, abs(reading - estimate)
    jump = abs(reading - old.reading)
    # The estimate has been on its own, so it is enough that the reading has jumped most of the way back to it.
    leeway = where(jump > largest_step, jump / 2, old.leeway) * rejected
    near = larger(smaller(largest_step / 2, _OF_SPEED * abs(estimate) + limits.noise), leeway)
    mean_off = where(off <= near, old.gap + weight * (reading - estimate - old.gap), 0.0)
    gap = where(rejected, mean_off, (1 - _CLOSING * weight) * old.gap)
    findings = SpeedFindings(
        impossible=negated(rejected) & ((jump > largest_step) | (unchanged >= limits.stuck_after)),
        jumps=jump > largest_step,
        innovation=reading - estimate - gap,
        # A motor that coasts is faster than its voltage says.
        overloaded=negated(rejected) & ((unexplained > allowed) | (limits.brakes & (unexplained < -allowed))),
        largest_step=largest_step,
        agrees=(off <= near) & (unchanged < rejected_for),
        telling=abs(estimate) > 4 * limits.noise,
    )
    means = mean_u, mean_speed, mean_step, mean_current
    return findings, SpeedMemory(
        u, reading, speed, current, *means, unchanged, rejected_for, leeway, gap, *old[-2:]
    )


def checkpointed(memory: SpeedMemory, tick: float, every: Value, in_use: Value, load: Value) -> SpeedMemory:
    """A fault that was slow to show has tainted the load's estimate, which then goes back to the older checkpoint."""
    due = in_use & (tick % every == 0) & (memory.unchanged < every)  # or it may be stuck
    return memory._replace(
        recent_load=where(due, load, memory.recent_load),
        old_load=where(due, memory.recent_load if tick else load, memory.old_load),
    )


def _driven_current(limits: SpeedLimits, u: Value, speed: Value) -> Value:
    unsure = limits.M_error * abs(speed) + (limits.M + limits.M_error) * limits.noise
    return (abs(u - limits.M * speed) + unsure) * limits.conductance
