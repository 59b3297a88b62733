"""The speed that a motor's current sensor implies by the voltage law, and what can be told of that sensor alone."""

from typing import NamedTuple

from agents.parts.adaptive.voltage_law import Terms, Values
from agents.parts.elementwise import Value, clipped, negated, smaller, where
from common.supervisors import VoltageLaw

_ANY_SPEED = 1e200


class CurrentMemory(NamedTuple):
    reading: Value  # of the tick before, like the next two
    speed: Value  # that it implied
    leeway: Value  # how far off one tick could put that
    unchanged: Value  # ticks for which the reading has been the same
    rejected_for: Value


class CurrentFindings(NamedTuple):
    speed_step: Value  # the least by which the implied speed has changed in this tick
    stuck: Value
    has_moved: Value  # since it was rejected
    innovation: Value  # the implied speed's


class DropMemory(NamedTuple):
    in_load: Value  # the volts at the brushes that the load's estimate has taken up


def missed_volts(
    law: VoltageLaw,
    old: DropMemory,
    values: Values,
    averaging: Value,
    speed_out: Value,
    u: Value,
    estimate: Value,
) -> tuple[Value, DropMemory]:
    """What the observer's model lacks of the winding's voltage while the speed is inferred.

    The model has no brush drop, and takes it for a load. That load would be wrong once the current stops, just when
    the current can no longer correct it.
    """
    across = u - values.M * estimate
    taken = where(law.brakes, clipped(across, values.drop), smaller(across, values.drop))
    in_load = where(speed_out, old.in_load, old.in_load + averaging * (taken - old.in_load))
    return where(speed_out, in_load - taken, 0.0), DropMemory(in_load)


def judge_current(
    law: VoltageLaw,
    old: CurrentMemory,
    values: Values,
    terms: Terms,
    rejected: Value,
    u: Value,
    reading: Value,
    estimate: Value,
) -> tuple[CurrentFindings, CurrentMemory]:
    """`u` is that of the tick before. The law's lead is left out, since it would use the speed sensor."""
    speed = (
        u - law.inductance * terms.current_step - values.R * reading - values.drop * terms.sign
    ) / values.M
    unsure = law.noise + (law.R_error + law.inductance_error) * abs(terms.current_step) + 2 * terms.doubt
    # While the current may be zero, the law gives only a range for the speed, and none if the motor can coast.
    coasts = negated(law.brakes) & (terms.doubt > 0)
    leeway, off = where(coasts, _ANY_SPEED, unsure / values.M), speed - estimate
    unchanged = (old.unchanged + 1) * (reading == old.reading)
    rejected_for = (old.rejected_for + 1) * rejected
    findings = CurrentFindings(
        speed_step=abs(speed - old.speed) - leeway - old.leeway,
        stuck=unchanged >= law.stuck_after,
        has_moved=unchanged < rejected_for,
        innovation=where(coasts, 0.0, off - clipped(off, terms.doubt / values.M)),
    )
    return findings, CurrentMemory(reading, speed, leeway, unchanged, rejected_for)
