"""Whether a process compiles its ticks."""

from collections.abc import Sequence

from common.fast import fast_wish, may_compile
from common.parts import ImperfectMotor
from common.wire.messages import Unit

# What compiling saves on a tick, and what it costs once, in microseconds of a 2 GHz core.
_SAVED_FOR_ANY, _SAVED_FOR_LINEAR, _SAVED_FOR_IMPERFECT = 20.0, 0.3, 30.0
_COST = 400_000.0

_saved_so_far = 0.0  # the cases of a sweep are short, but one process runs many


def repays(units: Sequence[Unit], ticks: int) -> bool:
    global _saved_so_far
    imperfect = sum(isinstance(unit.model.plant, ImperfectMotor) for unit in units)
    _saved_so_far += ticks * (
        _SAVED_FOR_ANY + _SAVED_FOR_LINEAR * len(units) + _SAVED_FOR_IMPERFECT * imperfect
    )
    return may_compile() and bool(fast_wish() or _saved_so_far > _COST)
