"""Running a stored run again, and comparing the two bit for bit."""

import weakref
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa

from common.errors import InputError
from common.user_code.bundle import Bundle
from common.wire.sockets import Security
from coopftc.launch.running import conclude
from coopftc.launch.session import Session
from coopftc.launch.trust import stored_code
from coopftc.progress import Progress, silent
from coopftc.results.corrections import correction
from coopftc.runs import Run, RunSource
from coopftc.text.own_code import replay_suspects
from coordinator.store.folder import RunFolder, environment
from coordinator.store.trace import column_values


@dataclass(frozen=True)
class Replay:
    """The outcome of `replay`.

    Attributes
    ----------
    run : Run
        The new run.
    ticks : int
        How many were compared.
    first_difference : str or None
        Where the two traces first differ, in words.
    largest_difference : float
    environment_changes : dict
        The platform and versions that are not those of the stored run, each as (then, now).
    correction : str or None
        A wrong result of an earlier release that may explain a difference.
    suspect : str or None
        What in the user's own code may explain one.

    Examples
    --------
    >>> result = coopftc.replay("runs/first")
    >>> result.matched, result.ticks
    (True, 1000)
    """

    run: Run
    ticks: int
    first_difference: str | None
    largest_difference: float
    environment_changes: dict[str, tuple[str, str]]
    correction: str | None = None
    suspect: str | None = None

    @property
    def matched(self) -> bool:
        """Whether every bit of the two traces is the same."""
        return self.first_difference is None


def replay(
    run: RunSource,
    out: str | Path | None = None,
    *,
    trust_code: bool = False,
    figure: bool = True,
    progress: Progress = silent,
) -> Replay:
    """Run a stored run again from its matrices and its journal, and compare the two traces bit for bit.

    Parameters
    ----------
    run : Run, str or Path
        The run, or its folder.
    out : str or Path, optional
        A new folder in which to keep the new run. Without one the folder is temporary. It is deleted, with any report
        that was written into it, once nothing refers to the result's `run`.
    trust_code : bool, default False
        Run the plants and laws that the folder holds. Without this, such a run is refused.
    figure : bool, default True
        Draw figure.png in `out`.
    progress : callable, optional
        Called as `progress(activity, done, total)` while the work goes on. `total` may be None.

    Returns
    -------
    Replay

    Examples
    --------
    >>> coopftc.replay("runs/first").matched
    True
    """
    original = RunFolder(run.path if isinstance(run, Run) else Path(run))
    code = stored_code(original, trust_code)
    if out is not None:
        return _replay(original, code, Path(out), figure, progress)
    with ExitStack() as cleanup:
        result = _replay(original, code, Path(cleanup.enter_context(TemporaryDirectory())), False, progress)
        weakref.finalize(result.run, cleanup.pop_all().close)
    return result


def _replay(
    original: RunFolder, code: tuple[Bundle, ...], out: Path, figure: bool, progress: Progress
) -> Replay:
    # One look at the checkpoint, since the run may still be going.
    checkpoint = original.checkpoint()
    with Session(Security(), progress, own_agents=True) as session:
        session.repeat(original, checkpoint, out, code)
        session.host_agents()
        outcome = session.serve(None)
    repeated = conclude(session.folder, outcome, figure, progress)
    first, largest = _compare(original.trace().chunks(checkpoint), RunFolder(session.folder).chunks())
    then = original.manifest
    changes = {
        name: (str(then.get(name)), now) for name, now in environment().items() if then.get(name) != now
    }
    causes = (correction(original), replay_suspects(original.gains["certificate"])) if first else ()
    return Replay(repeated, checkpoint.tick, first, largest, changes, *causes)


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
