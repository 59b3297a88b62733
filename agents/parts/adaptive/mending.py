"""Whether a rejected sensor's fault has ended, judged by the reading's jumps.

The estimate drifts while no sensor corrects it, so a mended sensor need not agree with it. But a fault that came with
a jump goes with one.
"""

from agents.parts.elementwise import Value, where

_RATIO = 1.5  # by which the closing jump may differ from the offset, as that of a scaled reading does


def remaining_offset(offset: Value, jump: Value, off: Value, noise: Value) -> Value:
    """The sum of the jumps with this one, or zero if it cancels the others or lands near the estimate.

    `off` is the reading less the estimate, after the jump.
    """
    alike = (abs(offset) <= _RATIO * (abs(jump) + noise)) & (abs(jump) <= _RATIO * abs(offset) + noise)
    cancels, lands = alike & ((offset > 0) == (jump < 0)), abs(off) <= abs(jump) / 2
    return where((offset != 0) & (jump != 0) & (cancels | lands), 0.0, offset + jump)
