"""Array types."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]


def all_finite(values: Array) -> bool:
    """Several times quicker than `.all()` on the few numbers of one message."""
    return b"\0" not in np.isfinite(values).tobytes()


def per_channel(firsts: Indices, channels: int) -> Indices:
    """Each index of a first channel, followed by those of the other channels."""
    if channels == 1:
        return firsts
    return (firsts[..., None] + np.arange(channels)).reshape(*firsts.shape[:-1], -1)


def as_slice(indices: Indices) -> Indices | slice:
    """A slice if the indices allow it, which is several times quicker to read and write."""
    if len(indices) and (np.diff(indices) == 1).all():
        return slice(int(indices[0]), int(indices[-1]) + 1)
    return indices


def as_indices(columns: Indices | slice) -> Indices:
    return np.arange(columns.start, columns.stop) if isinstance(columns, slice) else columns
