"""Whether a process compiles its ticks."""

from collections.abc import Sequence

from common.fast import fast_wish, may_compile
from common.parts import ImperfectMotor
from common.supervisors import MotorSupervisor, SpeedSupervisor
from common.wire.messages import Unit

# What compiling costs once, and what it saves on a tick, in microseconds of a 2 GHz core.
_COST = 400_000.0
_SAVED_FOR_PROCESS, _SAVED_FOR_UNIT = 20.0, 0.3
_SAVED_FOR_PART: dict[type, float] = {ImperfectMotor: 15.0, MotorSupervisor: 60.0, SpeedSupervisor: 20.0}

_saved_so_far = 0.0  # the cases of a sweep are short, but one process runs many


def repays(units: Sequence[Unit], ticks: int) -> bool:
    global _saved_so_far
    parts = sum(_SAVED_FOR_PART.get(type(part), 0.0) for unit in units for part in unit.model.parts)
    _saved_so_far += ticks * (_SAVED_FOR_PROCESS + _SAVED_FOR_UNIT * len(units) + parts)
    return may_compile() and bool(fast_wish() or _saved_so_far > _COST)
