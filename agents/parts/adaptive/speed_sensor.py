"""What can be told of a motor's speed sensor from the voltage alone.

A reading is wrong if it jumps further than the motor can move in a tick, if it stands still while the voltage moves,
or if it stays so far from what the voltage would give that the load must be beyond its bound. The tests allow for every
motor within the tolerances.
"""

from typing import NamedTuple

from agents.parts.adaptive.mending import Jumps, after_jump
from agents.parts.elementwise import Value, larger, negated, smaller, where
from common.supervisors import SpeedLimits

# As a share of the averaging: how fast a sensor that returns is believed, so that the speed does not jump.
_CLOSING = 1 / 3
_OF_SPEED = 1 / 8  # the most that a reading may be off and agree, or a scaled one would at a low speed
_ERRATIC = 8  # jumps: so many are noise, which leaves no offset and has ended once they stop
_AT_ONCE = 20  # ticks after a rejection, in which the estimate has not yet drifted
_OF_ALLOWED = 0.9  # the share of the load test's limit within which a mended sensor may return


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
    u_before: Value  # when it last changed, like the next
    load_before: Value
    rejected_for: Value
    offset: Value  # its `Jumps`, while it is rejected
    origin: Value
    jumped: Value  # how often since it was rejected
    crept: Value  # its fault came without a jump, so that the next jump ends it
    gap: Value  # its mean disagreement while it waits to return, and afterwards what is left of that


class SpeedFindings(NamedTuple):
    impossible: Value  # it has jumped, or is stuck
    stood: Value  # it is stuck, or was until this jump
    load_before: Value  # it stuck
    jumps: Value  # whether it is in use or not
    overloaded: Value
    innovation: Value  # without the gap
    largest_step: Value
    agrees: Value  # with the estimate or, if it has mended, with a load within the bound
    jumped_back: Value  # and it was a jump that mended it
    telling: Value  # the motor turns, so that a dead or scaled sensor would not agree


def judge_speed(
    limits: SpeedLimits,
    old: SpeedMemory,
    first: bool,
    rejected: Value,
    u: Value,
    reading: Value,
    estimate: Value,
    load: Value,
) -> tuple[SpeedFindings, SpeedMemory]:
    speed = where(rejected, estimate, reading)
    if first:
        current = larger(limits.first_current, _driven_current(limits, u, speed))
        old = old._replace(u=limits.M * speed, reading=estimate, speed=speed, current=current)
        old = old._replace(mean_current=current, u_before=u, load_before=load)
    driven = _driven_current(limits, old.u, old.speed)
    pace = where(driven > old.current, limits.current_rise, limits.current_fall)
    current = old.current + pace * (driven - old.current)
    largest_step = (
        limits.step_per_current * larger(current, old.current)
        + limits.step_per_speed * abs(old.speed)
        + limits.step_of_load
        + 2 * limits.noise
        + first * limits.first_speed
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

    def within(volts: Value, limit: Value) -> Value:
        """A motor that coasts is faster than its voltage says."""
        return (volts <= limit) & (negated(limits.brakes) | (volts >= -limit))

    in_use, step, off = negated(rejected), reading - old.reading, reading - estimate
    unchanged, rejected_for = (old.unchanged + 1) * (step == 0), (old.rejected_for + 1) * rejected
    suspect, stuck = _standing(limits, old, unchanged, reading, load)
    jumps, overloaded = abs(step) > largest_step, in_use & negated(within(unexplained, allowed))
    impossible = in_use & (jumps | stuck)

    ends = jumps & ((old.crept > 0) | (rejected & (old.reading == 0)))  # or a dropout does
    offset, origin = after_jump(
        Jumps(old.offset * rejected, old.origin), old.reading, step * jumps, largest_step
    )
    offset = where(ends, 0.0, where(overloaded & negated(impossible), -unexplained / limits.M, offset))
    # Noise that seldom passes for a jump still shows at once, by readings on the other side of the estimate.
    crosses = (rejected_for <= _AT_ONCE) & (off * offset < 0) & (old.crept == 0)
    jumped = (old.jumped + jumps + _ERRATIC * crosses) * rejected
    offset = where(jumped >= _ERRATIC, 0.0, offset)
    crept = negated(jumps) & where(rejected, old.crept > 0, suspect | stuck | overloaded)
    near = abs(off) <= smaller(largest_step / 2, _OF_SPEED * abs(estimate) + limits.noise)
    mean_off = where(near | (offset == 0), old.gap + weight * (off - old.gap), 0.0)
    gap = where(rejected, mean_off, (1 - _CLOSING * weight) * old.gap)
    mended = (offset == 0) & negated(jumps) & within(unexplained - limits.M * gap, _OF_ALLOWED * allowed)
    findings = SpeedFindings(
        impossible=impossible,
        stood=impossible & (stuck | ends),
        load_before=old.load_before,
        jumps=jumps,
        overloaded=overloaded,
        innovation=off - gap,
        largest_step=largest_step,
        agrees=(near | mended) & (unchanged < rejected_for),
        jumped_back=mended & negated(crept),
        telling=abs(estimate) > 4 * limits.noise,
    )
    means = mean_u, mean_speed, mean_step, mean_current
    before = where(step == 0, old.u_before, old.u), where(step == 0, old.load_before, load)
    return findings, SpeedMemory(
        u,
        reading,
        speed,
        current,
        *means,
        unchanged,
        *before,
        rejected_for,
        offset,
        origin,
        jumped,
        crept,
        gap,
    )


def _standing(
    limits: SpeedLimits, old: SpeedMemory, unchanged: Value, reading: Value, load: Value
) -> tuple[Value, Value]:
    """Whether the reading stands still although it should have moved, and whether nothing else explains that."""
    suspect = (
        (unchanged >= limits.standing_ticks)
        & (abs(reading) > limits.noise)  # friction may hold a motor at rest
        & (abs(old.u - old.u_before) > limits.standing_volts)
        & (abs(load - old.load_before) > limits.standing_load)
    )
    drives = old.u - larger(old.u_before, (limits.M + limits.M_error) * reading) > limits.standing_volts
    return suspect, (unchanged >= limits.stuck_after) | (suspect & (limits.brakes | drives))


def _driven_current(limits: SpeedLimits, u: Value, speed: Value) -> Value:
    unsure = limits.M_error * abs(speed) + (limits.M + limits.M_error) * limits.noise
    return (abs(u - limits.M * speed) + unsure) * limits.conductance
