"""The panels of a sweep's figure. A case with no number is marked by its cause, never left out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize

from common.arrays import Array
from coopftc.cases.outcomes import METRICS
from coopftc.cases.table import CaseRow
from coopftc.figures.panels import COLOURS
from coopftc.figures.sweep.scales import Scale

_BLUE = COLOURS[0]
_MARKS: dict[str, dict[str, Any]] = {
    "never settled": {"marker": "^", "color": COLOURS[4]},
    "missed a fault": {"marker": "v", "color": COLOURS[3]},
    "diverged": {"marker": "X", "color": COLOURS[1]},
    "refused": {"marker": "s", "color": COLOURS[7]},
    "invalid": {"marker": "D", "color": COLOURS[6]},
    "failed": {"marker": "P", "color": "black"},
}
_MOST_WRITTEN = (8, 12)  # columns and rows of cells that have room for their numbers


@dataclass(frozen=True)
class Metric:
    """For each row, its value or NaN, and the mark that stands for a value that is not finite."""

    title: str
    values: Array
    marks: np.typing.NDArray[np.str_]

    @classmethod
    def of(cls, name: str, rows: Sequence[CaseRow]) -> "Metric":
        values = np.array([row[name] for row in rows], dtype=float)
        statuses = np.where(np.isnan(values), [row["status"] for row in rows], "done")
        never = "missed a fault" if name == "detection_delay" else "never settled"
        return cls(METRICS[name], values, np.where(np.isinf(values), never, statuses))

    @property
    def finite(self) -> Array:
        return self.values[np.isfinite(self.values)]

    @property
    def logarithmic(self) -> bool:
        return bool(len(self.finite) and 0 < 100 * self.finite.min() < self.finite.max())

    def quantile(self, groups: np.typing.NDArray[np.intp], count: int, share: float) -> Array:
        """In each group. An infinite time counts as the slowest, so that it cannot flatter the rest."""
        order = np.argsort(groups)
        parts = np.split(self.values[order], np.searchsorted(groups[order], np.arange(1, count)))
        return np.array([_quantile(np.sort(part[~np.isnan(part)]), share) for part in parts])


def _quantile(ordered: Array, share: float) -> float:
    if not len(ordered):
        return np.nan
    place = share * (len(ordered) - 1)
    low, high = ordered[int(place)], ordered[int(np.ceil(place))]
    return float(low + (high - low) * (place % 1)) if np.isfinite(high) else np.nan


def scatter(axes: Axes, metric: Metric, scale: Scale) -> None:
    _dots(axes, metric, scale)
    _frame(axes, metric, scale)


def curve(axes: Axes, metric: Metric, scale: Scale) -> None:
    """With several cases at a level, their median and spread."""
    count = len(scale.levels)
    low, median, high = (metric.quantile(scale.index, count, share) for share in (0.05, 0.5, 0.95))
    repeated = len(metric.values) > count
    if repeated:
        _dots(axes, metric, scale)
        band: dict[str, Any] = {"color": _BLUE, "alpha": 0.15, "label": "5% to 95%"}
        if scale.numeric:
            axes.fill_between(scale.levels, low, high, linewidth=0, **band)
        else:
            axes.vlines(scale.levels, low, high, linewidth=12, **band)
    form, size = "o-" if scale.numeric else "o", 4 if count <= 40 else 1.5
    axes.plot(scale.levels, median, form, markersize=size, color=_BLUE, label="median" if repeated else None)
    _frame(axes, metric, scale)


def histogram(axes: Axes, metric: Metric, *, upright: bool) -> None:
    values = metric.finite
    if len(values):
        low, high = values.min(), values.max()
        margin = 0.01 * (abs(high) or 100) if np.isclose(low, high, rtol=1e-9, atol=0) else 0.0
        spacing = np.geomspace if metric.logarithmic else np.linspace
        edges = spacing(low - margin, high + margin, int(np.clip(np.sqrt(len(values)), 7, 40)) + 1)
        look: dict[str, Any] = {"color": _BLUE, "alpha": 0.6, "edgecolor": "white", "linewidth": 0.5}
        axes.hist(values, edges.tolist(), orientation="vertical" if upright else "horizontal", **look)
        (axes.axvline if upright else axes.axhline)(float(np.median(values)), color="black", label="median")
    counts, measure = (axes.yaxis, axes.xaxis) if upright else (axes.xaxis, axes.yaxis)
    counts.set_label_text("cases")
    counts.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    if upright:
        measure.set_label_text(metric.title)
        axes.set_xscale("log" if metric.logarithmic else "linear")
        missing = [f"{count} {mark}" for mark in _MARKS if (count := (metric.marks == mark).sum())]
        axes.set_title(f"not shown: {', '.join(missing)}" if missing else "", fontsize=9, loc="right")


def heat_map(axes: Axes, metric: Metric, across: Scale, up: Scale) -> None:
    """With several cases in a cell, their median."""
    shape = (len(up.levels), len(across.levels))
    cells = up.index * shape[1] + across.index
    medians = metric.quantile(cells, shape[0] * shape[1], 0.5).reshape(shape)
    norm = LogNorm() if metric.logarithmic else Normalize()
    known = medians[np.isfinite(medians)]
    if len(known) and np.ptp(known) < 0.02 * abs(middle := known.mean()):
        # Cells that read alike must look alike.
        norm = Normalize(middle - 0.05 * abs(middle), middle + 0.05 * abs(middle))
    image = axes.imshow(
        medians, cmap="viridis", norm=norm, origin="lower", aspect="auto", interpolation="none"
    )
    if len(known):
        axes.figure.colorbar(image, ax=axes, pad=0.02).outline.set_visible(False)
    if shape[1] <= _MOST_WRITTEN[0] and shape[0] <= _MOST_WRITTEN[1]:
        for row, column in np.argwhere(np.isfinite(medians)):
            ink = "black" if norm(medians[row, column]) > 0.6 else "white"
            axes.text(column, row, f"{medians[row, column]:.3g}", color=ink, ha="center", va="center", size=8)
    _mark_cells(axes, metric, cells, medians)
    axes.set(title=metric.title, facecolor="0.94")
    axes.grid(False)
    for scale, axis in ((across, axes.xaxis), (up, axes.yaxis)):
        scale.tick_each_level(axis)
        scale.label(axis)


def _mark_cells(axes: Axes, metric: Metric, cells: np.typing.NDArray[np.intp], medians: Array) -> None:
    """In the middle of a cell that has nothing else, and otherwise side by side along its top."""
    marked = {mark: np.unique(cells[metric.marks == mark]) for mark in _MARKS}
    contents = np.isfinite(medians).ravel() + np.bincount(
        np.concatenate([*marked.values()]), minlength=medians.size
    )
    size = min(6.0, 120 / max(medians.shape))
    for slot, (mark, where) in enumerate(marked.items()):
        if len(where):
            row, column = np.divmod(where, medians.shape[1])
            aside = contents[where] > 1
            x, y = column + aside * 0.15 * (slot - 2.5), row + aside * 0.32
            axes.plot(x, y, linestyle="", markersize=size, label=mark, **_MARKS[mark])


def _dots(axes: Axes, metric: Metric, scale: Scale) -> None:
    many = len(metric.values) > 2000
    look: dict[str, Any] = {"markersize": 2 if many else 7, "alpha": 0.45, "markeredgewidth": 0}
    axes.plot(
        scale.levels[scale.index], metric.values, ".", color=_BLUE, label="a case", rasterized=many, **look
    )


def _frame(axes: Axes, metric: Metric, scale: Scale) -> None:
    """The scales, and above the panel a row of marks for each cause of a missing number."""
    axes.set(
        xscale="log" if scale.logarithmic else "linear", yscale="log" if metric.logarithmic else "linear"
    )
    axes.set(ylabel=metric.title, xmargin=0.04)
    axes.update_datalim([(scale.levels[0], 1), (scale.levels[-1], 1)], updatey=False)
    if not scale.numeric:
        scale.tick_each_level(axes.xaxis)
        axes.set_xlim(-0.5, len(scale.levels) - 0.5)
    if not len(metric.finite):
        axes.set_yticks([])
    scale.label(axes.xaxis)
    above: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False, "scaley": False}
    for slot, mark in enumerate(mark for mark in _MARKS if mark in metric.marks):
        x = scale.levels[np.unique(scale.index[metric.marks == mark])]
        y = np.full(len(x), 1.03 + 0.05 * slot)
        axes.plot(x, y, linestyle="", markersize=5, label=mark, **above, **_MARKS[mark])
