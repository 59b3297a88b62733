"""What `bincount` does with the terms of many sums, as a kernel."""

import numpy as np

from agents.parts.base import Kernel
from agents.parts.unrolling import traced
from common.arrays import Array, Indices

_ADD_TERM = traced(lambda numbers, given: [given[0] + given[1] * numbers[0]], 1, 2)


def summing(targets: Indices, sources: Indices, gains: Array, zero: int) -> Kernel:
    """Adds each source times its gain to its target, in order. A sum starts from the place `zero`."""
    totals = targets.copy()
    totals[np.unique(targets, return_index=True)[1]] = zero
    given = np.stack(np.broadcast_arrays(totals, sources), axis=-1)
    return Kernel(_ADD_TERM, gains[..., None], given, targets[:, None])
