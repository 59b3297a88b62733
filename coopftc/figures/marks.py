"""Events and outages, marked on a figure's time axis."""

from collections import defaultdict
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from coopftc.results.snapshot import Snapshot

SMALL_PRINT: dict[str, Any] = {
    "size": 8,
    "color": "0.25",
    "bbox": {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1},
}
_MOST_MARKS = 30
_ONSET: dict[str, Any] = {"color": "#B2182B", "linewidth": 0.9, "linestyle": "-.", "zorder": 1.8}
_OTHER: dict[str, Any] = {"color": "0.45", "linewidth": 0.9, "linestyle": ":", "zorder": 1.8}
_OUTAGE: dict[str, Any] = {"facecolor": "0.5", "alpha": 0.15, "linewidth": 0}


class Marks:
    def __init__(self, run: Snapshot) -> None:
        clock = run.scenario.clock
        kinds: dict[float, set[str]] = defaultdict(set)
        for event in run.events:
            if event.kind not in ("setpoint", "crash"):
                kinds[clock.seconds(event.start)].add(event.kind)
        self._events = sorted(kinds.items())[:_MOST_MARKS]
        self._end = clock.seconds(run.ticks)
        self._outages: list[list[float]] = []  # while any agent is down
        down = 0
        for each in run.journal:
            if each["type"] == "down":
                self._outages += [] if down else [[each["t"], self._end]]
                down += len(each["agents"])
            elif each["type"] == "up" and not (down := down - len(each["agents"])):
                self._outages[-1][1] = each["t"]

    def draw(self, axes: Axes, named: bool) -> None:
        for start, stop in self._outages[:_MOST_MARKS]:
            axes.axvspan(start, stop, **_OUTAGE)
        place: dict[str, Any] = {"xycoords": axes.get_xaxis_transform(), "textcoords": "offset points"}
        last_named = -self._end
        for time, kinds in self._events:
            axes.axvline(time, **(_ONSET if "sensor" in kinds else _OTHER))
            if named and kinds != {"sensor"} and time - last_named > self._end / 40:
                last_named = time
                names = ", ".join(sorted(kinds - {"sensor"}))
                axes.annotate(names, (time, 0), (3, 3), rotation=90, **place, **SMALL_PRINT)

    def legend(self) -> dict[str, Artist]:
        handles: dict[str, Artist] = {}
        if any("sensor" in kinds for _, kinds in self._events):
            handles["sensor fault onset"] = Line2D([], [], **_ONSET)
        if self._outages:
            handles["an agent is down"] = Patch(**_OUTAGE)
        return handles
