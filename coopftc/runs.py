"""Stored runs as users hold them, and their figures and reports."""

import io
import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pyarrow as pa
from rich.console import Console

from common.errors import InputError
from common.extras import import_extra
from common.files import output_file
from common.options import command
from coopftc.results.blocks import Block, as_block
from coopftc.results.snapshot import Snapshot, revision
from coopftc.results.summary.keys import Summary
from coopftc.results.summary.summarised import Summarised
from coopftc.text.summary import print_summary
from coordinator.certificate import DesignDocument
from coordinator.journal import JournalEntry
from coordinator.scenario import Scenario
from coordinator.store.folder import RunFolder

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

_MOST_PLOTTED, _MOST_REPORTED = 11, 8


class Run:
    """A run folder: finished, still being written, or left by a crash.

    `run`, `coordinate` and `open_run` return one. Printing it shows the table that `coopftc run` ends with.

    Attributes
    ----------
    path : Path
        The folder.

    Examples
    --------
    >>> run = coopftc.open_run("runs/first")
    >>> run.summary["ending"], run.scenario.name
    ('done', 'paper-star')
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._folder = RunFolder(path)
        self._latest: tuple[tuple[int, ...], Summarised] | None = None

    def __repr__(self) -> str:
        return f"Run({str(self.path)!r})"

    def __str__(self) -> str:
        console = Console(
            file=io.StringIO(), width=100, color_system=None, markup=False, emoji=False, force_jupyter=False
        )
        with console.capture() as text:
            print_summary(self.summary, self.path, console)
        return text.get()

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        return {"text/plain": str(self)}

    @property
    def scenario(self) -> Scenario:
        """The scenario that was run, in SI units and with its random choices made."""
        return self._folder.scenario

    @property
    def gains(self) -> DesignDocument:
        """The gains and the certificate, as `design` returns them."""
        return self._folder.gains

    @property
    def events(self) -> list[JournalEntry]:
        """The journal, by tick. Each entry is a dict with at least `tick`, `t` and `type`."""
        return sorted(self._folder.journal(), key=lambda each: each["tick"])

    @property
    def summary(self) -> Summary:
        """What summary.json holds. It is worked out from the trace, and again if the run has gone on since."""
        return self._summarised().summary

    def arrays(self) -> Block:
        """Read the whole trace into NumPy arrays.

        Returns
        -------
        dict of str to ndarray
            `tick` and `t` are (ticks,), `up` is (ticks, agents), and each signal is (ticks, agents, channels).
            Agent i is index i − 1. A channel that an agent does not have is NaN. If any agent has a ratio or an
            offset, `target` holds what each should follow.

        Examples
        --------
        >>> coopftc.open_run("runs/first").arrays()["y"].shape
        (1000, 4, 1)
        """
        block = as_block(self._whole_trace(), len(self.scenario.agents))
        block = Snapshot(self._folder).with_targets(block)
        return {name: np.require(values, requirements=["C", "W"]) for name, values in block.items()}

    def dataframe(self) -> "pandas.DataFrame":
        """Read the whole trace into pandas, which is the extra `pandas`.

        Returns
        -------
        pandas.DataFrame
            One row for each tick and agent, with the columns of a CSV export.

        Examples
        --------
        >>> frame = coopftc.open_run("runs/first").dataframe()
        >>> len(frame[frame.agent == 2])
        1000
        """
        import_extra("pandas", "pandas")
        return self._whole_trace().to_pandas()

    def export(self, path: str | Path) -> None:
        """Write the trace to a file, a piece at a time.

        Parameters
        ----------
        path : str or Path
            Its ending chooses the format: .csv, .parquet or .mat. An earlier export is replaced, and no other file.

        Examples
        --------
        >>> coopftc.open_run("runs/first").export("trace.parquet")
        """
        from coopftc.results.export import export  # Arrow's writers are slow to load

        export(self._folder, Path(path))

    def plot(self, path: str | Path | None = None) -> "Figure":
        """Draw the run, as `coopftc.plot` does.

        Examples
        --------
        >>> figure = coopftc.open_run("runs/first").plot("first.pdf")
        """
        return plot(self, path)

    def report(self, path: str | Path | None = None) -> Path:
        """Write the run's HTML report, as `coopftc.report` does.

        Examples
        --------
        >>> coopftc.open_run("runs/first").report().name
        'report.html'
        """
        return report(self, path)

    def write_results(self, *, figure: bool = True) -> None:
        """Write summary.json into the folder, as the end of a run does.

        Parameters
        ----------
        figure : bool, default True
            Whether to write figure.png too.

        Examples
        --------
        >>> coopftc.open_run("runs/first").write_results(figure=False)
        """
        with output_file(self.path / "summary.json") as draft:
            draft.write_text(json.dumps(self.summary, indent=1, allow_nan=False) + "\n")
        if figure and self.summary["ticks"]:
            self.plot(self.path / "figure.png")

    def _summarised(self) -> Summarised:
        now = revision(self._folder)
        if self._latest is None or self._latest[0] != now:
            self._latest = now, Summarised(self._folder)
        return self._latest[1]

    def _whole_trace(self) -> pa.RecordBatch:
        if chunks := list(self._folder.chunks()):
            return pa.concat_batches(chunks)
        return pa.RecordBatch.from_pylist([], self._folder.trace().schema)


RunSource: TypeAlias = Run | str | Path


def open_run(path: str | Path) -> Run:
    """Open a run folder, of this release or an earlier one.

    Parameters
    ----------
    path : str or Path
        The folder. The run may still be going, or may have been killed.

    Returns
    -------
    Run

    Raises
    ------
    InputError
        If it is no run folder, or one of a newer format.

    Examples
    --------
    >>> coopftc.open_run("runs/first").summary["ticks"]
    1000
    """
    return Run(Path(path))


def plot(runs: RunSource | Sequence[RunSource], path: str | Path | None = None) -> "Figure":
    """Draw one run in full, or the outputs of several side by side.

    Parameters
    ----------
    runs : Run, str or Path, or a list of up to 11
        Runs, or their folders.
    path : str or Path, optional
        A .png, .pdf or .svg file to write.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = coopftc.plot("runs/first", "first.png")
    """
    from coopftc.figures.runs import draw  # Matplotlib is slow to load

    return draw(_summarised(runs, "figure", _MOST_PLOTTED), path)


def report(runs: RunSource | Sequence[RunSource], path: str | Path | None = None) -> Path:
    """Write the report of one run, or a comparison of several, as one HTML file that opens offline.

    Parameters
    ----------
    runs : Run, str or Path, or a list of up to 8
        Runs, or their folders.
    path : str or Path, optional
        An .html file. The default is report.html in the run's folder, or for several runs in the current one.

    Returns
    -------
    Path
        The file that was written.

    Examples
    --------
    >>> coopftc.report("runs/first", "first.html").name
    'first.html'
    """
    from coopftc.web.report.writing import write_report  # and so is Plotly

    if path is not None and Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report is an .html file. For PDF or SVG figures, use {command('plot')}.")
    shown = _summarised(runs, "report", _MOST_REPORTED)
    target = Path(path or (shown[0].folder.path / "report.html" if len(shown) == 1 else "report.html"))
    write_report(shown, target)
    return target


def _summarised(runs: RunSource | Sequence[RunSource], what: str, most: int) -> list[Summarised]:
    given = [runs] if isinstance(runs, Run | str | Path) else runs
    if not 1 <= len(given) <= most:
        raise InputError(
            f"a {what} shows 1 to {most} runs, not {len(given)}. Use {command('sweep')} for more."
        )
    return [(each if isinstance(each, Run) else open_run(each))._summarised() for each in given]
