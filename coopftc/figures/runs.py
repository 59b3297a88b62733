"""One run in full, or several side by side as the paper compares its graphs."""

from collections.abc import Sequence
from pathlib import Path
from string import ascii_lowercase
from typing import Any

from matplotlib.figure import Figure
from numpy.typing import NDArray

from coopftc.figures.panels import Drawer, Panels
from coopftc.figures.style import NotebookFigure, render
from coopftc.results.summary.summarised import Summarised


def draw(runs: Sequence[Summarised], path: str | Path | None) -> Figure:
    panels = [Panels(run) for run in runs]
    return render(lambda: _single(panels[0]) if len(panels) == 1 else _comparison(panels), path)


def _single(run: Panels) -> Figure:
    rows = [(drawer, 2.3) for drawer in run.outputs()]
    rows += [(run.lanes.draw, run.lanes.height)] if run.lanes.height else []
    rows += [
        (drawer, 1.15)
        for drawer in (
            *run.target_errors(),
            *run.state_errors(),
            *run.faults(),
            *run.loads(),
            *run.inputs(),
            *run.named(),
        )
    ]
    drawers, heights = zip(*rows, strict=True)
    figure = NotebookFigure(figsize=(7.2, sum(heights) + 1.1), layout="constrained")
    _stack(figure, figure.subplots(len(drawers), sharex=True, height_ratios=heights), drawers, run.title)
    _legend(figure, [run])
    return figure


def _comparison(runs: list[Panels]) -> Figure:
    """The first run's estimation errors, then each run's output."""
    columns = 3 if len(runs) == 2 or len(runs) > 3 else 2
    rows = -(-(len(runs) + 1) // columns)
    lanes = max(run.lanes.height for run in runs)
    figure = NotebookFigure(figsize=(4.6 * columns, (3.3 + lanes) * rows + 0.6), layout="constrained")
    grid = figure.add_gridspec(rows, columns)
    drawers = [*runs[0].state_errors()[:2], *runs[0].faults()[:1]]
    stack = grid[0].subgridspec(len(drawers), 1, hspace=0).subplots(sharex=True, squeeze=False)[:, 0]
    _stack(figure, stack, drawers, f"(a) estimation, {runs[0].title}")
    shared = None
    for index, run in enumerate(runs, 1):
        if lanes:  # every run leaves the same room for them, so that the outputs keep one scale
            cell = grid[index].subgridspec(2, 1, height_ratios=[2.3, lanes], hspace=0)
            axes = last = figure.add_subplot(cell[0], sharey=shared)
            if run.lanes.height:
                run.lanes.draw(last := figure.add_subplot(cell[1], sharex=axes))
                axes.tick_params(labelbottom=False)
        else:
            axes = last = figure.add_subplot(grid[index], sharey=shared)
        shared = shared or axes
        run.outputs()[0](axes)
        axes.set_title(f"({ascii_lowercase[index]}) {run.title}", parse_math=False)
        last.set_xlabel("time (s)")
    _legend(figure, runs)
    return figure


def _stack(figure: Figure, axes: NDArray[Any], drawers: Sequence[Drawer], title: str) -> None:
    """Panels over one time axis."""
    for drawer, each in zip(drawers, axes, strict=True):
        drawer(each)
    axes[0].set_title(title, parse_math=False)
    axes[-1].set_xlabel("time (s)")
    figure.align_ylabels(axes)


def _legend(figure: Figure, runs: list[Panels]) -> None:
    handles = {label: handle for run in runs for label, handle in run.legend().items()}
    wide = 6 if any(run.lanes.height for run in runs) else 8  # the lanes' labels are long
    columns = min(len(handles), 4 if len(runs) == 1 else wide)
    legend = figure.legend(handles.values(), handles, loc="outside lower center", ncols=columns)
    for text in legend.get_texts():
        text.set_parse_math(False)
