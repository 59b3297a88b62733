"""The trace as CSV, Parquet or MAT, streamed, with the same columns in each."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa
from pyarrow import csv, parquet

from common.errors import InputError
from common.files import output_file
from common.signals import recorded_ticks
from coordinator.store.folder import RunFolder
from coordinator.store.trace import KEY_COLUMNS, column_values

_MAT_TITLE = b"MATLAB 5.0 MAT-file, written by coopftc"


def export(folder: RunFolder, path: Path) -> None:
    writers = {".csv": _write_csv, ".parquet": _write_parquet, ".mat": _write_mat}
    if path.suffix.lower() not in writers:
        raise InputError(f"{path}: the file's ending chooses the format. Use one of {', '.join(writers)}.")
    if path.is_file() and not _is_replaceable(path):
        raise InputError(f"{path} exists and is not an earlier export. Remove it, or give another name.")
    checkpoint, trace, scenario = folder.checkpoint(), folder.trace(), folder.scenario
    rows = len(recorded_ticks(0, checkpoint.tick, scenario.clock.record_every)) * len(scenario.agents)
    # Given a name, Arrow would take `run-12:30/` for a URI and expand `~`.
    with output_file(path) as draft, draft.open("wb") as file:
        writers[path.suffix.lower()](file, trace.schema, trace.chunks(checkpoint), rows)


def _is_replaceable(path: Path) -> bool:
    """Whether it is empty or an export, as opposed to, say, the measured log that a scenario reads."""
    try:
        with path.open("rb") as file:
            start = file.read(len(_MAT_TITLE))
            if start.startswith(b"PAR1"):
                start = ",".join(parquet.read_schema(file).names).encode()
    except (OSError, pa.ArrowException):
        return False
    return not start or start.startswith((_MAT_TITLE, ",".join(KEY_COLUMNS).encode()))


def _write_csv(file: BinaryIO, schema: pa.Schema, chunks: Iterator[pa.RecordBatch], rows: int) -> None:
    file.write(",".join(schema.names).encode() + b"\n")  # Arrow would put the names in quotes
    for chunk in chunks:
        csv.write_csv(chunk, file, csv.WriteOptions(include_header=False))


def _write_parquet(file: BinaryIO, schema: pa.Schema, chunks: Iterator[pa.RecordBatch], rows: int) -> None:
    with parquet.ParquetWriter(file, schema, use_dictionary=["agent", "up"]) as writer:
        for chunk in chunks:
            writer.write_batch(chunk)


def _write_mat(file: BinaryIO, schema: pa.Schema, chunks: Iterator[pa.RecordBatch], rows: int) -> None:
    """A level 5 MAT-file of column vectors. SciPy's writer would need each whole in memory."""
    if 8 * rows >= 2**31:
        raise InputError(
            f"a MAT-file holds at most 2 GiB a column, and this run has {rows:,} rows. Use .parquet."
        )
    file.write(_MAT_TITLE.ljust(116) + bytes(8) + b"\x00\x01IM")
    places = []
    for name in schema.names:
        file.write(_mat_vector_header(name, rows))
        places.append(file.tell())
        file.seek(8 * rows, 1)
    written = 0
    for chunk in chunks:
        for place, column in zip(places, chunk.columns, strict=True):
            file.seek(place + 8 * written)
            file.write(column_values(column).astype("<f8").tobytes())
        written += len(chunk)


def _mat_vector_header(name: str, rows: int) -> bytes:
    int8, int32, uint32, double, matrix, double_class = 1, 5, 6, 9, 14, 6
    parts = struct.pack("<4I", uint32, 8, double_class, 0) + struct.pack("<4I", int32, 8, rows, 1)
    parts += struct.pack("<2I", int8, len(name)) + name.encode() + bytes(-len(name) % 8)
    parts += struct.pack("<2I", double, 8 * rows)
    return struct.pack("<2I", matrix, len(parts) + 8 * rows) + parts
