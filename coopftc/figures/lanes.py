"""Which sensors are in use over time: a lane for each sensor of each adaptive agent, grouped by sensor."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from common.arrays import Array
from coopftc.figures.marks import Marks
from coopftc.results.sensors import sensor_labels
from coordinator.scenario import Agent

_MOST_SENSORS = 4
_INCHES_A_LANE = 0.085
_IN_USE: dict[str, Any] = {"linewidth": 3.6, "solid_capstyle": "butt"}
_REJECTED: dict[str, Any] = {"linewidth": 0.9, "linestyle": (0, (1, 1.5)), "zorder": 2.5}
_ONSET: dict[str, Any] = {"marker": "x", "markersize": 4.5, "markeredgecolor": "black"}


class Lanes:
    def __init__(
        self, agents: Sequence[Agent], colours: Sequence[str], data: Mapping[str, Array], marks: Marks
    ) -> None:
        self._t, self._marks = data["t"], marks
        self._groups: dict[str, list[tuple[str, Array]]] = defaultdict(list)
        for index, agent in enumerate(agents):
            if agent.observer == "adaptive":
                for channel, label in enumerate(sensor_labels(agent)[:_MOST_SENSORS]):
                    self._groups[label].append((colours[index], data["in_use"][:, index, channel]))

    @property
    def height(self) -> float:
        """In inches, and 0 without an adaptive agent."""
        return _INCHES_A_LANE * sum(len(lanes) + 1 for lanes in self._groups.values())

    def draw(self, axes: Axes) -> None:
        place, middles = 0, []
        for lanes in self._groups.values():
            middles.append(place + (len(lanes) + 1) / 2)
            for colour, in_use in lanes:
                place += 1
                rejected = in_use == 0
                onsets = np.flatnonzero(rejected & np.append(True, in_use[:-1] == 1)).tolist()
                axes.plot(self._t, np.where(in_use == 1, place, np.nan), color=colour, **_IN_USE)
                dotted = np.where(rejected, place, np.nan)
                axes.plot(self._t, dotted, color=colour, markevery=onsets, **_REJECTED, **_ONSET)
            place += 1
        self._marks.draw(axes, named=False)
        axes.set_ylim(place, 0)
        axes.set_yticks(middles, list(self._groups))
        axes.tick_params(axis="y", length=0)
        axes.grid(False, axis="y")

    def legend(self) -> dict[str, Artist]:
        styles = {"sensor in use": _IN_USE, "sensor rejected": _REJECTED | _ONSET} if self._groups else {}
        return {label: Line2D([], [], color="0.35", **style) for label, style in styles.items()}
