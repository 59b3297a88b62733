"""The trace as arrays, a bounded block at a time."""

from collections import defaultdict
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from coordinator.store.trace import KEY_COLUMNS, column_values

Block: TypeAlias = dict[str, NDArray[Any]]
"""`tick` and `t` are (ticks,), `up` is (ticks, agents), and each signal is (ticks, agents, channels)."""


def as_block(batch: pa.RecordBatch, agents: int) -> Block:
    columns = {name: column_values(batch[name]).reshape(-1, agents) for name in batch.schema.names}
    channels = defaultdict(list)
    for name, values in columns.items():
        if name not in KEY_COLUMNS:
            channels[name.rpartition("_")[0]].append(values)
    keys = {"tick": columns["tick"][:, 0], "t": columns["t"][:, 0], "up": columns["up"].astype(bool)}
    return keys | {name: np.stack(values, axis=-1) for name, values in channels.items()}
