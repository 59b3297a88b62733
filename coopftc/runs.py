"""A stored run, as users hold it."""

import io
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
from rich.console import Console

from common.files import output_file
from coopftc.extras import import_extra
from coopftc.results.blocks import Block, as_block
from coopftc.results.snapshot import revision
from coopftc.results.summary import summarise
from coopftc.text.summary import print_summary
from coordinator.journal import Entry
from coordinator.scenario import Scenario
from coordinator.store.folder import RunFolder

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


class Run:
    """A run folder: finished, still being written, or left by a crash."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._folder = RunFolder(path)
        self._summary: tuple[tuple[int, ...], dict[str, Any]] | None = None

    def __repr__(self) -> str:
        return f"Run({str(self.path)!r})"

    def __str__(self) -> str:
        """The table that `coopftc run` ends with."""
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
        return self._folder.scenario

    @property
    def gains(self) -> dict[str, Any]:
        """The gains and the certificate, as `design` returns them."""
        return self._folder.gains

    @property
    def events(self) -> list[Entry]:
        """The journal, by tick."""
        return sorted(self._folder.journal(), key=lambda each: each["tick"])

    @property
    def summary(self) -> dict[str, Any]:
        """What summary.json holds, worked out from the trace, and again if the run has gone on since."""
        now = revision(self._folder)
        if self._summary is None or self._summary[0] != now:
            self._summary = now, summarise(self._folder)
        return self._summary[1]

    def arrays(self) -> Block:
        """`tick` and `t` as (ticks,), `up` as (ticks, agents), and each signal as (ticks, agents, channels).

        Agent i is index i − 1. A channel that an agent does not have is NaN.
        """
        block = as_block(self._whole_trace(), len(self.scenario.agents))
        return {name: np.require(values, requirements=["C", "W"]) for name, values in block.items()}

    def dataframe(self) -> "pandas.DataFrame":
        """One row per tick and agent, with the columns of a CSV export."""
        import_extra("pandas", "pandas")
        return self._whole_trace().to_pandas()

    def export(self, path: str | Path) -> None:
        """Write the trace as .csv, .parquet or .mat."""
        from coopftc.results.export import export  # Arrow's writers are slow to load

        export(self._folder, Path(path))

    def plot(self, path: str | Path | None = None) -> "Figure":
        """The run's figure, also written to `path` (.png, .pdf or .svg) if one is given."""
        from coopftc.figures.runs import plot

        return plot(self, path)

    def report(self, path: str | Path | None = None) -> Path:
        """Write one self-contained HTML page, report.html in the folder unless `path` is given."""
        from coopftc.web.report.writing import report

        return report(self, path)

    def write_results(self, *, figure: bool = True) -> None:
        """Write summary.json and figure.png into the folder, as the end of a run does."""
        with output_file(self.path / "summary.json") as draft:
            draft.write_text(json.dumps(self.summary, indent=1, allow_nan=False) + "\n")
        if figure and self.summary["ticks"]:
            self.plot(self.path / "figure.png")

    def _whole_trace(self) -> pa.RecordBatch:
        chunks = list(self._folder.chunks())
        return (
            pa.concat_batches(chunks)
            if chunks
            else pa.RecordBatch.from_pylist([], self._folder.trace().schema)
        )


def open_run(path: str | Path) -> Run:
    """Open a run folder."""
    return Run(Path(path))
