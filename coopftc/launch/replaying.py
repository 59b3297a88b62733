"""Running a stored run again, and comparing the two bit for bit."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from common.errors import InputError
from common.wire.sockets import Security
from coopftc.launch.running import conclude
from coopftc.launch.session import Session
from coopftc.progress import Progress, silent
from coopftc.results.corrections import correction
from coopftc.runs import Run
from coordinator.store.folder import RunFolder, environment
from coordinator.store.trace import column_values


@dataclass(frozen=True)
class Replay:
    run: Run  # the new run
    ticks: int
    first_difference: str | None  # where, in words
    largest_difference: float
    environment_changes: dict[str, tuple[str, str]]  # name: (then, now)
    correction: str | None = None  # a wrong result of an earlier coopftc that may explain a difference

    @property
    def matched(self) -> bool:
        return self.first_difference is None


def replay(
    run: Run | str | Path, out: str | Path, *, figure: bool = True, progress: Progress = silent
) -> Replay:
    """Run a stored run again into `out`, from its stored matrices and its journal, and compare the traces."""
    original = RunFolder(run.path if isinstance(run, Run) else Path(run))
    # One look at the checkpoint, since the run may still be going.
    checkpoint = original.checkpoint()
    with Session(Security(), progress, own_agents=True) as session:
        session.repeat(original, checkpoint.tick, Path(out))
        session.host_agents()
        outcome = session.serve(None)
    repeated = conclude(session.folder, outcome, figure, progress)
    first, largest = _compare(
        original.trace().chunks(checkpoint.trace_bytes), RunFolder(session.folder).chunks()
    )
    then = original.manifest
    changes = {
        name: (str(then.get(name)), now) for name, now in environment().items() if then.get(name) != now
    }
    return Replay(repeated, checkpoint.tick, first, largest, changes, correction(original) if first else None)


def _compare(old: Iterator[pa.RecordBatch], new: Iterator[pa.RecordBatch]) -> tuple[str | None, float]:
    first, largest = None, 0.0
    for before, after in _aligned(old, new):
        if before is None or after is None:
            return first or "the number of rows", largest
        if before.schema != after.schema:
            raise InputError(
                "the trace's columns are not those of the stored matrices. Restore the run folder."
            )
        a, b = (
            np.column_stack([column_values(column) for column in each.columns]) for each in (before, after)
        )
        differs = a.view(np.uint64) != b.view(np.uint64)
        if differs.any():
            row, column = np.argwhere(differs)[0]
            first = first or f"tick {a[row, 0]:.0f}, agent {a[row, 2]:.0f}, {before.schema.names[column]}"
            largest = max(largest, float(np.nan_to_num(np.abs(a - b)[differs], nan=np.inf).max()))
    return first, largest


def _aligned(
    left: Iterator[pa.RecordBatch], right: Iterator[pa.RecordBatch]
) -> Iterator[tuple[pa.RecordBatch | None, pa.RecordBatch | None]]:
    """The same rows of both, though their windows differed. None marks the one that ran out."""
    a, b = next(left, None), next(right, None)
    while a is not None and b is not None:
        rows = min(len(a), len(b))
        yield a[:rows], b[:rows]
        a = a[rows:] if len(a) > rows else next(left, None)
        b = b[rows:] if len(b) > rows else next(right, None)
    if a is not None or b is not None:
        yield a, b
