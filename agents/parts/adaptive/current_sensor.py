"""The speed that a motor's current sensor implies by the voltage law, and what can be told of that sensor alone."""

from typing import NamedTuple

from agents.parts.adaptive.voltage_law import Terms, Values
from agents.parts.elementwise import Value, clipped, negated, where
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
