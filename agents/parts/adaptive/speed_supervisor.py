"""The supervisor of a motor that has only a speed sensor. Without it, the observer runs on with the load held."""

from collections.abc import Sequence

from agents.parts.adaptive.speed_sensor import SpeedMemory, checkpointed, judge_speed
from agents.parts.adaptive.watching import Supervisor
from agents.parts.base import runs
from agents.parts.elementwise import Value, negated, where
from common.supervisors import SpeedSupervisor


@runs(SpeedSupervisor)
class SuperviseSpeed(Supervisor[SpeedSupervisor]):
    def equations(self, record: SpeedSupervisor, tick: float, given: Sequence[Value]) -> Sequence[Value]:
        u, reading, estimate, load, was_rejected, *remembered, agreed_for = given
        was_rejected = was_rejected > 0
        found, memory = judge_speed(
            record.limits, SpeedMemory(*remembered), tick == 0, was_rejected, u, reading, estimate
        )
        agreed_for = (agreed_for + found.telling) * found.agrees
        rejected = where(
            was_rejected, agreed_for < self.settings.alarm_hold, found.impossible | found.overloaded
        )
        in_use = negated(rejected)
        undo_load = where(found.overloaded & negated(found.impossible), memory.old_load - load, 0.0)
        memory = checkpointed(memory, tick, record.checkpoint_every, in_use, load)
        outputs = (
            in_use,
            where(rejected, reading - estimate, 0.0),
            where(in_use, found.innovation, 0.0),
            undo_load,
        )
        return *outputs, rejected, *memory, agreed_for
