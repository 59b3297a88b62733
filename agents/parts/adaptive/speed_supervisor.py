"""The supervisor of a motor that has only a speed sensor. Without it, the observer runs on with the load held."""

from collections.abc import Sequence

from agents.parts.adaptive.held_load import LoadMemory, checkpointed, judge_load, load_to_hold
from agents.parts.adaptive.speed_sensor import SpeedMemory, judge_speed
from agents.parts.adaptive.watching import Supervisor
from agents.parts.base import runs
from agents.parts.elementwise import Now, Value, negated, unpacked, where
from common.supervisors import SpeedSupervisor


@runs(SpeedSupervisor)
class SuperviseSpeed(Supervisor[SpeedSupervisor]):
    @staticmethod
    def equations(record: SpeedSupervisor, now: Now, given: Sequence[Value]) -> Sequence[Value]:
        u, reading, estimate, present_load, was_rejected, *remembered, agreed_for = given
        was_rejected, (speeds, loads) = was_rejected > 0, unpacked(remembered, (SpeedMemory, LoadMemory))
        load, loads = judge_load(record.held, loads, now.first, estimate, present_load)
        found, speeds = judge_speed(
            record.limits, speeds, now.first, was_rejected, u, reading, estimate, load
        )
        agreed_for, fails = (agreed_for + found.telling) * found.agrees, found.impossible | found.overloaded
        rejected = where(was_rejected, agreed_for < now.alarm_hold, fails)
        in_use = negated(rejected)
        undo_load = where(fails, load_to_hold(found, loads, load) - present_load, 0.0)
        moves = speeds.unchanged < record.held.checkpoint_every  # or it may be stuck
        loads = checkpointed(record.held, loads, now.tick, in_use & moves, load)
        fault, innovation = where(rejected, reading - estimate, 0.0), where(in_use, found.innovation, 0.0)
        return in_use, fault, innovation, undo_load, rejected, *speeds, *loads, agreed_for
