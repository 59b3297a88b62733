"""Chooses a sweep's panels by what was varied."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from common.wording import counted
from coopftc.cases.table import CaseRow
from coopftc.cases.variations import Variation
from coopftc.figures.style import NotebookFigure, render
from coopftc.figures.sweep import panels
from coopftc.figures.sweep.panels import Metric
from coopftc.figures.sweep.scales import Scale, abridged

_PREFERRED = (
    "settling_time",
    "overshoot_percent",
    "tracking_error_rms",
    "peak_input",
    "tracking_error_final",
    "fault_estimate_error_rms",
    "synchronisation_error_rms",
    "messages_sent",
)
_PANELS = 4
_MOST_DRAWN_KEYS = 5


def draw(
    name: str,
    variations: Sequence[Variation],
    rows: Sequence[CaseRow],
    names: Sequence[str],
    path: str | Path | None,
) -> Figure:
    metrics = [Metric.of(each, rows) for each in dict.fromkeys(names or _default_metrics(rows))]
    # A seed's value means nothing, so its cases are repeats.
    keys = [each for each in variations if not each.is_seed]
    grid = [each for each in keys if not each.drawn and len(each.values) > 1][:2]
    shown = grid or [each for each in keys if each.drawn][:_MOST_DRAWN_KEYS]
    if not shown and len(rows) == 1:
        grid = shown = list(variations[:1])
    scales = [Scale.of(each, rows) for each in shown]
    title = f"{abridged(name, 60)}: {counted(len(rows), 'case')}, each by its worst agent"
    if pooled := [each.key for each in variations if each not in shown and len(each.values) > 1]:
        title += f"\n{'medians' if len(grid) == 2 else 'pooled'} over {abridged(', '.join(pooled), 80)}"

    def build() -> Figure:
        figure = _against_draws(metrics, scales) if shown and not grid else _one_panel_each(metrics, scales)
        figure.set_layout_engine("constrained", h_pad=0.08, w_pad=0.08)
        figure.suptitle(title, parse_math=False, fontsize=11)
        _legend(figure)
        return figure

    return render(build, path)


def _default_metrics(rows: Sequence[CaseRow]) -> list[str]:
    """The preferred metrics, with those that differ between cases before those that do not.

    Missed faults come first if there are any, as no other panel would show them.
    """
    distinct = {name: {f"{row[name]:.9f}" for row in rows if row[name] is not None} for name in _PREFERRED}
    missed = ["missed_faults"] if any(row["missed_faults"] for row in rows) else []
    known = [name for name in _PREFERRED if distinct[name]] or _PREFERRED
    return [*missed, *sorted(known, key=lambda name: -min(2, len(distinct[name])))][:_PANELS]


def _one_panel_each(metrics: Sequence[Metric], scales: Sequence[Scale]) -> Figure:
    columns = min(2, len(metrics))
    rows = -(-len(metrics) // columns)
    width, height = (4.6, 3.3) if len(scales) == 2 else (3.9, 2.6)
    figure = NotebookFigure(figsize=(max(6.0, width * columns), height * rows + 0.9), layout="constrained")
    for place, metric in enumerate(metrics, 1):
        axes = figure.add_subplot(rows, columns, place)
        if len(scales) == 2:
            panels.heat_map(axes, metric, *scales)
        elif scales:
            panels.curve(axes, metric, *scales)
        else:
            panels.histogram(axes, metric, upright=True)
    return figure


def _against_draws(metrics: Sequence[Metric], scales: Sequence[Scale]) -> Figure:
    """A row for each metric: against each drawn key, then its histogram."""
    figure = NotebookFigure(
        figsize=(max(6.5, 2.5 * len(scales) + 2.2), 1.8 * len(metrics) + 1.2), layout="constrained"
    )
    widths = [*[2] * len(scales), 1]
    grid = figure.subplots(
        len(metrics), len(widths), sharey="row", sharex="col", squeeze=False, width_ratios=widths
    )
    for metric, row in zip(metrics, grid, strict=True):
        for scale, axes in zip(scales, row, strict=False):
            panels.scatter(axes, metric, scale)
        panels.histogram(row[-1], metric, upright=False)
    for each in grid.flat:
        each.label_outer()
    figure.align_ylabels(grid[:, 0])
    return figure


def _legend(figure: Figure) -> None:
    handles = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if handles:
        figure.legend(handles.values(), handles, loc="outside lower center", ncols=min(len(handles), 6))
