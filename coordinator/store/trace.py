"""The trace: an Arrow IPC stream with one row per recorded tick and agent."""

import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from common.errors import InputError
from common.parts import UnitModel
from common.user_code.parts import OwnLaw
from common.wire.codec import MAX_FRAME
from coordinator.clock.recording import Commit
from coordinator.clock.units import recorded_widths
from coordinator.scenario import Scenario
from coordinator.store.records import TAIL_BYTES, Checkpoint

KEY_COLUMNS = {"tick": pa.int64(), "t": pa.float64(), "agent": pa.int32(), "up": pa.int8()}
_ROWS_PER_CHUNK = 16_384
_UNREADABLE = (OSError, EOFError, pa.ArrowException)


class TraceFormat:
    """Channels that an agent does not have are null."""

    def __init__(self, scenario: Scenario, models: Sequence[UnitModel]) -> None:
        self._clock = scenario.clock
        self._ids = np.arange(1, len(models) + 1, dtype=np.int32)
        sizes = [model.signals() for model in models]
        channels = [
            (name, channel)
            for name, width in recorded_widths(models).items()
            for channel in range(1, width + 1)
        ]
        self._present = [
            np.array([unit.get(name, 0) >= channel for unit in sizes]) for name, channel in channels
        ]
        # A law is not called while its agent is down.
        laws = [
            each.controller.recorded_signals() if isinstance(each.controller, OwnLaw) else {}
            for each in models
        ]
        self._of_law = [np.array([name in own for own in laws]) for name, _ in channels]
        channels = [("setpoint", channel + 1) for channel in range(scenario.outputs)] + channels
        self._has_setpoint = scenario.has_setpoint
        self.schema = pa.schema(
            [
                *KEY_COLUMNS.items(),
                *((f"{name.removeprefix('law.')}_{at}", pa.float64()) for name, at in channels),
            ]
        )

    def batch(self, commit: Commit) -> pa.RecordBatch:
        count, agents = len(commit.ticks), len(self._ids)
        ticks = np.arange(commit.ticks.start, commit.ticks.stop, commit.ticks.step)
        up = np.isin(self._ids, list(commit.down), invert=True).astype(np.int8)
        unset = None if self._has_setpoint else np.zeros(count * agents, dtype=bool)
        columns = [
            _column(np.repeat(ticks, agents)),
            _column(np.repeat(self._clock.seconds(ticks.astype(np.float64)), agents)),
            _column(np.tile(self._ids, count)),
            _column(np.tile(up, count)),
            *(_column(np.repeat(channel, agents), unset) for channel in commit.setpoint.T),
        ]
        values = np.ascontiguousarray(commit.samples.reshape(count * agents, -1).T)
        for channel, usually, of_law in zip(values, self._present, self._of_law, strict=True):
            present = usually & ~(of_law & (up == 0)) if commit.down else usually
            columns.append(_column(channel, None if present.all() else np.tile(present, count)))
        return pa.record_batch(columns, schema=self.schema)


def _column(values: NDArray[Any], present: NDArray[np.bool_] | None = None) -> pa.Array:
    """`pa.array` would import pandas, where it is installed."""
    validity = None if present is None else pa.py_buffer(np.packbits(present, bitorder="little"))
    return pa.Array.from_buffers(
        pa.from_numpy_dtype(values.dtype), len(values), [validity, pa.py_buffer(values)]
    )


def column_values(column: pa.Array) -> NDArray[Any]:
    """A trace column in NumPy, with NaN for null."""
    code = {pa.int8(): "<i1", pa.int32(): "<i4", pa.int64(): "<i8", pa.float64(): "<f8"}[column.type]
    validity, data = column.buffers()
    wanted = slice(column.offset, column.offset + len(column))
    values = np.frombuffer(data or b"", code, wanted.stop)[wanted]
    if not column.null_count:
        return values
    present = np.unpackbits(np.frombuffer(validity, np.uint8), bitorder="little")[wanted]
    return np.where(present, values, np.nan)


def intact_bytes(path: Path, checkpoint: Checkpoint | None) -> int:
    """How much of the trace has reached the disk. A power cut shortens a file, or leaves zeros at its end.

    Only the checkpoint's checksum can tell those zeros from results, so without it no zeros at the end count.
    """
    with path.open("rb") as file:
        end = file.seek(0, 2)
        if checkpoint is not None and checkpoint.trace_bytes <= end:
            end = checkpoint.trace_bytes
            file.seek(start := max(0, end - TAIL_BYTES))
            tail = file.read(end - start)
            if checkpoint.tail_crc in (None, zlib.crc32(tail)) or not tail.endswith(b"\0"):
                return end
        while end:
            file.seek(start := max(0, end - TAIL_BYTES))
            if kept := len(file.read(end - start).rstrip(b"\0")):
                return start + kept
            end = start
        return 0


class TraceReader:
    """Reads on from where it stopped, so it can also follow a run that is still being written."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.salvaged: pa.RecordBatch | None = None  # the whole ticks in a last batch that is cut short
        with self._open() as file:
            self.schema = pa.ipc.read_schema(pa.ipc.read_message(file))
            self.offset: int = file.tell()  # the end of the last whole batch that was read

    def chunks(self, checkpoint: Checkpoint) -> Iterator[pa.RecordBatch]:
        """Whole ticks, in batches of bounded size, however short the windows were."""
        batches: list[pa.RecordBatch] = []
        rows = 0
        for batch in self._batches(checkpoint):
            batches.append(batch)
            rows += len(batch)
            if rows >= _ROWS_PER_CHUNK or len(batches) >= 256:
                yield pa.concat_batches(batches)
                batches, rows = [], 0
        if batches:
            yield pa.concat_batches(batches)

    def _batches(self, checkpoint: Checkpoint) -> Iterator[pa.RecordBatch]:
        """After a power cut, the intact bytes may end in the middle of a batch."""
        with self._open() as file:
            file.seek(self.offset)
            while self.offset < checkpoint.trace_bytes:
                try:
                    batch = self._read(file)
                    if file.tell() > checkpoint.trace_bytes:
                        raise EOFError("a batch runs past the committed end")
                except _UNREADABLE:
                    if checkpoint.states:
                        raise
                    file.seek(self.offset)
                    self.salvaged = self._salvage(
                        file.read(min(checkpoint.trace_bytes - self.offset, MAX_FRAME))
                    )
                    yield from () if self.salvaged is None else [self.salvaged]
                    return
                self.offset = file.tell()
                yield batch

    def _read(self, source: pa.NativeFile | pa.Buffer) -> pa.RecordBatch:
        batch = pa.ipc.read_record_batch(pa.ipc.read_message(source), self.schema)
        batch.validate()
        return batch

    def _salvage(self, remains: bytes) -> pa.RecordBatch | None:
        """A batch is stored column after column, so a row is intact if its value in the last column is."""
        padded = pa.py_buffer(remains + bytes(len(remains)))
        try:
            batch = self._read(padded)
        except _UNREADABLE:
            return None
        rows = (padded.address + len(remains) - batch.columns[-1].buffers()[1].address) // 8
        agents = int(column_values(batch["agent"])[-1])
        return batch[: rows - rows % agents] if rows >= agents > 0 else None

    @contextmanager
    def _open(self) -> Iterator[pa.NativeFile]:
        """Through Python, since Arrow would read a meaning into the path."""
        try:
            with self._path.open("rb") as file:
                yield pa.PythonFile(file, "r")
        except _UNREADABLE as error:
            raise InputError(
                f"{self._path} is missing or damaged ({error}). Copy the whole run folder again."
            ) from None
