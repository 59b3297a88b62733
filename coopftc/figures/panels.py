"""The panels that a run's figures are made of. True values are solid and estimates are dashed."""

from collections.abc import Callable
from functools import partial
from itertools import compress
from typing import Any, TypeAlias

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from common.errors import InputError
from common.wording import shortened
from coopftc.figures.lanes import Lanes
from coopftc.figures.marks import SMALL_PRINT, Marks
from coopftc.results.downsample import downsample
from coopftc.results.named_signals import named_signals
from coopftc.results.select_agents import select_agents
from coopftc.results.summary.summarised import Summarised

Drawer: TypeAlias = Callable[[Axes], None]

# Six of Okabe and Ito's colours, which colour-blind readers can tell apart, and two dark ones.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#8C5A2B", "#4B2E83")
_BUCKETS = 1500
_MOST_CHANNELS, _MOST_NAMED = 4, 5
_LEAST_RANGE = 1e-6
_TRUE: dict[str, Any] = {"linewidth": 1.9, "alpha": 0.45}
_ESTIMATE: dict[str, Any] = {"linewidth": 1.0, "linestyle": (0, (4, 2))}
_TARGET: dict[str, Any] = {"linewidth": 0.8, "linestyle": ":"}
_SETPOINT: dict[str, Any] = {"color": "black", "linewidth": 0.8}


class Panels:
    def __init__(self, run: Summarised) -> None:
        scenario = run.scenario
        shown_ids = sorted(select_agents(run.summary["agents"], len(COLOURS)))
        self._agents = [scenario.agents[each - 1] for each in shown_ids]
        self._data = downsample(run, shown_ids, _BUCKETS)
        if not self._data:
            raise InputError(
                f"{run.folder.path} holds no ticks, so there is nothing to draw. Let the run start first."
            )
        self._motors = all(agent.plant.motor for agent in scenario.agents)
        self.title = shortened(scenario.name, 48)
        if len(self._agents) < len(scenario.agents):
            self.title += f" ({len(self._agents)} of {len(scenario.agents)} agents)"
        self._marks, self._has_setpoint = Marks(run), scenario.has_setpoint
        self._named = named_signals(run.folder.trace().schema.names)
        self._ticks = run.ticks
        self.lanes = Lanes(self._agents, COLOURS, self._data, self._marks)
        self._round_off = _LEAST_RANGE * np.nanmax(np.abs(self._data["y"]))
        torques = (
            each.plant.motor and np.array_equal(each.plant.D, each.plant.motor.load_torque)
            for each in self._agents
        )
        self._load_label = "load\n(N·m)" if all(torques) else "load"

    def outputs(self) -> list[Drawer]:
        return self._panels("y", "y_hat", ["speed (rad/s)"], "output $y_{{{}}}$")

    def target_errors(self) -> list[Drawer]:
        """Far from the origin, a formation's errors cannot be seen in its outputs."""
        if "y_error" not in self._data or not self._has_setpoint:
            return []
        return self._panels("y_error", None, ["speed − target\n(rad/s)"], "$y_{{{}}}$ − target")

    def state_errors(self) -> list[Drawer]:
        labels = ["$\\omega-\\hat\\omega$\n(rad/s)", "$i-\\hat\\imath$\n(A)"]
        if np.isnan(self._data["x_error"]).all():
            return []
        first, *others = self._panels("x_error", None, labels, "$x_{{{0}}}-\\hat x_{{{0}}}$")
        largest = np.nan_to_num(np.abs(self._data["x_error"])).max(axis=(0, 1))[1:]
        # One panel is enough to show that nothing happens.
        return [first, *compress(others, largest > self._round_off)]

    def faults(self) -> list[Drawer]:
        if np.isnan(self._data["fault_hat"]).all() and not np.nan_to_num(self._data["fault"]).any():
            return []
        labels = ["speed sensor\nfault (rad/s)", "current sensor\nfault (A)"][: self._data["fault"].shape[2]]
        return self._panels("fault", "fault_hat", labels, "fault $f_{{{}}}$")

    def loads(self) -> list[Drawer]:
        if "load" not in self._data:
            return []
        return self._panels("load", "load_hat", [self._load_label], "load $v_{{{}}}$")

    def inputs(self) -> list[Drawer]:
        return self._panels("u", None, ["input\n(V)"], "input $u_{{{}}}$")

    def named(self) -> list[Drawer]:
        """What own laws recorded, and their messages if they held any back."""
        drawers: list[Drawer] = []
        for name in self._named:
            channels = self._data[name].shape[2]
            label = "messages\nsent" if name == "sent" else shortened(name, 14) + " {}" * (channels > 1)
            if name != "sent" or (self._data[name][-1] < 0.99 * self._ticks).any():
                drawers += self._panels(name, None, [], label)
        return drawers[:_MOST_NAMED]

    def legend(self) -> dict[str, Artist]:
        styles: dict[str, dict[str, Any]] = {
            shortened(agent.label, 24): {"color": colour, "linewidth": 1.9}
            for agent, colour in zip(self._agents, COLOURS, strict=False)
        }
        if not np.isnan(self._data["y_hat"]).all():
            styles |= {"true": {"color": "0.2", **_TRUE}, "estimated": {"color": "0.2", **_ESTIMATE}}
        styles |= {"setpoint": _SETPOINT} if self._has_setpoint else {}
        styles |= {"own target": {"color": "0.2", **_TARGET}} if self.target_errors() else {}
        lines: dict[str, Artist] = {label: Line2D([], [], **style) for label, style in styles.items()}
        return lines | self.lanes.legend() | self._marks.legend()

    def _panels(self, true: str, estimate: str | None, for_motors: list[str], otherwise: str) -> list[Drawer]:
        channels = self._data[true].shape[2]
        named = self._motors and len(for_motors) == channels
        labels = for_motors if named else [otherwise.format(each + 1) for each in range(channels)]
        return [partial(self._draw, true, estimate, *each) for each in enumerate(labels[:_MOST_CHANNELS])]

    def _draw(self, true: str, estimate: str | None, channel: int, label: str, axes: Axes) -> None:
        data, t = self._data, self._data["t"]
        if true == "y":
            axes.plot(t, data["setpoint"][:, 0, channel], **_SETPOINT)
        for index, colour in enumerate(COLOURS[: len(self._agents)]):
            if true == "y" and "target" in data:
                axes.plot(t, data["target"][:, index, channel], color=colour, **_TARGET)
            is_estimated = estimate and not np.isnan(data[estimate][:, index]).all()
            axes.plot(t, data[true][:, index, channel], color=colour, **(_TRUE if is_estimated else {}))
            if estimate and is_estimated:
                # Dashes of different lengths keep every colour in sight where the agents agree.
                style = _ESTIMATE | {"linestyle": (0, (4, 2 + 1.3 * index)), "zorder": 2.5}
                axes.plot(t, data[estimate][:, index, channel], color=colour, **style)
        self._marks.draw(axes, named=true == "y")
        # A signal that is zero but for round-off must look like zero.
        least = self._round_off
        if true != "u" and np.ptp(axes.get_ylim()) < least:
            axes.set_ylim(np.mean(axes.get_ylim()) + least * np.array([-1, 1]))
        if true == "x_error" and (final := np.nan_to_num(np.abs(data[true][-2:, :, channel])).max()) > least:
            text = f"ends within {float(f'{final:.2g}'):g}"
            axes.annotate(text, (0.99, 0.95), xycoords="axes fraction", ha="right", va="top", **SMALL_PRINT)
        axes.set_ylabel(label)
