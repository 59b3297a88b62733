"""The binary files of a run folder, in the current format. A field that is added must have a default."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain, repeat

import numpy as np

from common.arrays import Array
from common.parts import UnitModel
from common.wire.codec import require
from common.wire.messages import UnitState, array_codec

FORMAT = 2
TAIL_BYTES = 4096


@dataclass(frozen=True)
class Units:
    models: tuple[UnitModel, ...]


@dataclass(frozen=True)
class Checkpoint:
    """Replacing this file is the commit: the trace and the journal count up to where it says."""

    tick: int
    trace_bytes: int
    # Each state by name, for all the units that have it. Empty if a power cut took them.
    states: dict[str, Array] = field(default_factory=dict)
    packets: tuple[Array, ...] = ()  # for each unit, rows of (edge, arrival tick, ŷ)
    tail_crc: int | None = None  # of the trace's last TAIL_BYTES, which a power cut can leave as zeros
    saved: tuple[bytes, ...] = ()  # for each unit, if any has an FMU's state


CODEC = array_codec(Units, Checkpoint, version=FORMAT, largest=2**32)


class StateLayout:
    """Between the units' state vectors, whose order may change with a release, and a checkpoint's names."""

    def __init__(self, models: Sequence[UnitModel]) -> None:
        places: dict[str, list[int]] = defaultdict(list)
        self._ends, end = [], 0
        for model in models:
            for name, size in model.state_sizes().items():
                places[name] += range(end, end := end + size)
            self._ends.append(end)
        self._places = {name: np.array(own, dtype=np.int64) for name, own in places.items()}

    def checkpoint(
        self, tick: int, trace_bytes: int, states: Sequence[UnitState], tail_crc: int | None = None
    ) -> Checkpoint:
        values = np.concatenate([state.vector for state in states])
        named = {name: values[places] for name, places in self._places.items()}
        saved = tuple(state.saved for state in states)
        packets = tuple(state.packets for state in states)
        return Checkpoint(tick, trace_bytes, named, packets, tail_crc, saved if any(saved) else ())

    def states(self, checkpoint: Checkpoint) -> list[UnitState]:
        shapes = {name: values.shape for name, values in checkpoint.states.items()}
        require(
            shapes == {name: places.shape for name, places in self._places.items()}
            and len(checkpoint.packets) == len(self._ends),
            "its states are not those of the stored units",
        )
        values = np.empty(self._ends[-1])
        for name, places in self._places.items():
            values[places] = checkpoint.states[name]
        saved = chain(checkpoint.saved, repeat(b""))
        return list(map(UnitState, np.split(values, self._ends[:-1]), checkpoint.packets, saved))
