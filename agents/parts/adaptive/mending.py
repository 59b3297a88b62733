"""Whether a rejected sensor's fault has ended, judged by the reading's jumps.

The estimate drifts while no sensor corrects it, so a mended sensor need not agree with it. But a fault that came with
a jump goes with one: of the same size if it added to the reading, and by the same factor if it scaled it.
"""

from typing import NamedTuple

from agents.parts.elementwise import Value, larger, where


class Jumps(NamedTuple):
    offset: Value  # what they add up to; zero once they cancel
    origin: Value  # the reading before the first


def after_jump(old: Jumps, last_reading: Value, jump: Value, leeway: Value) -> Jumps:
    """`jump` is zero if there was none. `leeway` is how far a sound reading can move in a tick."""
    (offset, origin), reading = old, last_reading + jump
    unscales = abs(reading * (origin + offset) - last_reading * origin) <= leeway * larger(
        abs(origin), abs(reading)
    )
    cancels = (
        ((offset > 0) == (jump < 0))
        & (jump != 0)
        & (offset != 0)
        & (unscales | (abs(offset + jump) <= leeway))
    )
    return Jumps(where(cancels, 0.0, offset + jump), where(offset == 0, last_reading, origin))
