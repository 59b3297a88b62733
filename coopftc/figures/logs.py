"""A measured log, beside a model of it or an observer's estimate."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from common.arrays import Array
from coopftc.figures.style import NotebookFigure, render

_UNITS = {"speed": "rad/s", "current": "A"}
_MEASURED, _MODELLED, _REJECTED = "0.6", "#0072b2", "#d55e00"


class Channel(NamedTuple):
    name: str
    t: Array
    measured: Array
    modelled_t: Array
    modelled: Array
    label: str  # of what is modelled
    rejected: Sequence[tuple[float, float]] = ()


def draw_log(
    title: str, u: tuple[Array, Array], channels: Sequence[Channel], path: str | Path, *, with_errors: bool
) -> None:
    def build() -> Figure:
        heights = [1.0, *[2.0, 0.9][: 1 + with_errors] * len(channels)]
        figure = NotebookFigure(figsize=(7.2, sum(heights) + 0.8), layout="constrained")
        panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
        panels[0].plot(*u, color="0.2", drawstyle="steps-post", linewidth=0.8)
        panels[0].set_ylabel("input (V)")
        panels[0].set_title(title, parse_math=False)
        for at, channel in zip(range(1, len(heights), 1 + with_errors), channels, strict=True):
            _compare(panels[at], channel)
            if with_errors:
                panels[at + 1].plot(
                    channel.t, channel.measured - channel.modelled, color=_MEASURED, linewidth=0.6
                )
                panels[at + 1].set_ylabel(f"error ({_UNITS[channel.name]})")
        panels[-1].set_xlabel("time (s)")
        figure.align_ylabels(panels)
        return figure

    render(build, path)


def _compare(axes: Axes, channel: Channel) -> None:
    axes.plot(channel.t, channel.measured, color=_MEASURED, linewidth=0.7, label="measured")
    axes.plot(channel.modelled_t, channel.modelled, color=_MODELLED, label=channel.label)
    for number, (start, stop) in enumerate(channel.rejected):
        axes.axvspan(
            start, stop, color=_REJECTED, alpha=0.18, linewidth=0, label="" if number else "sensor rejected"
        )
    axes.set_ylabel(f"{channel.name} ({_UNITS[channel.name]})")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1.02), ncols=3, borderpad=0, borderaxespad=0.1)
