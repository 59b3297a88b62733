"""Which signals a page plots, and their points in the form that static/curves.js reads."""

import base64
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from coopftc.results.named_signals import named_signals
from coordinator.scenario import Scenario

MOST_WATCHED = 8
_MOST_CHANNELS, _MOST_NAMED = 4, 4
_ESTIMATED = ("y", "fault", "load")
_TITLES = {  # in general, and for motors by channel
    "y": ("Output", ["Speed (rad/s)"]),
    "y_error": ("Output less its target", ["Speed less its target (rad/s)"]),
    "in_use": ("Sensors in use", []),
    "fault": ("Sensor fault", ["Speed sensor fault (rad/s)", "Current sensor fault (A)"]),
    "load": ("Load", []),
    "x_error": ("State estimation error", ["Speed estimation error (rad/s)", "Current estimation error (A)"]),
    "u": ("Input", ["Input (V)"]),
    "sent": ("Messages sent", []),
}


class Panel(NamedTuple):
    """A title, and the names of the columns that are drawn under it."""

    title: str
    true: str
    estimate: str | None
    setpoint: str | None
    subject: str  # the title for any plant, without the channel
    place: tuple[int, int]  # of its signal among all, and its channel
    others: tuple[str, ...] = ()  # the further channels, where they share the panel
    target: str | None = None  # each agent's own, in a formation


def panels(scenario: Scenario, columns: Collection[str], signals: Sequence[str]) -> list[Panel]:
    """One for each of the first few channels of `signals` that is among `columns`. Those of `in_use` share one.

    What own laws recorded follows.
    """
    motors = all(agent.plant.motor for agent in scenario.agents)
    found = []
    for rank, signal in enumerate([*signals, *named_signals(columns)[:_MOST_NAMED]]):
        general, for_motors = _TITLES.get(signal, (signal, []))
        channels = [each for each in range(1, _MOST_CHANNELS + 1) if f"{signal}_{each}" in columns]
        if signal == "in_use" and channels:
            first, *others = (f"{signal}_{each}" for each in channels)
            found.append(Panel(general, first, None, None, general, (rank, 1), tuple(others)))
            continue
        titles = [general] if len(channels) == 1 else [f"{general} {each}" for each in channels]
        for channel in channels:
            title = (for_motors if motors and len(for_motors) >= len(channels) else titles)[channel - 1]
            estimate = f"{signal}_hat_{channel}" if signal in _ESTIMATED else None
            setpoint = f"setpoint_{channel}" if signal == "y" else None
            target = f"target_{channel}" if signal == "y" and f"target_{channel}" in columns else None
            found.append(
                Panel(title, f"{signal}_{channel}", estimate, setpoint, general, (rank, channel), (), target)
            )
    return found


def per_output(scenario: Scenario, *signals: str) -> list[str]:
    """The columns of signals that are worked out from the setpoint, and so are not in the trace."""
    return [f"{name}_{at + 1}" for name in signals for at in range(scenario.outputs * scenario.has_setpoint)]


def columns_of(shown: Sequence[Panel]) -> list[str]:
    return [
        name
        for panel in shown
        for name in (panel.true, panel.estimate, panel.setpoint, panel.target, *panel.others)
        if name
    ]


def curves(
    t: NDArray[Any], columns: Mapping[str, NDArray[Any]], shown: Sequence[Panel], agents: Mapping[int, int]
) -> dict[str, Any]:
    """`columns` are (points, agents), and `agents` maps the ids to send to their index there.

    The agents that are not sent still count in each panel's `low` and `high`.
    """
    shared = {panel.setpoint: _packed(columns[panel.setpoint][:, 0]) for panel in shown if panel.setpoint}
    for panel in shown:
        shared[f"{panel.true} low"] = _packed(np.fmin.reduce(columns[panel.true], axis=1))
        shared[f"{panel.true} high"] = _packed(np.fmax.reduce(columns[panel.true], axis=1))
    own = {
        f"{name} {agent}": _packed(columns[name][:, index])
        for name in columns_of(shown)
        if name not in shared
        for agent, index in agents.items()
    }
    return {"t": _packed(t, "<f8"), "columns": shared | own}


@np.errstate(over="ignore")  # a diverging value becomes infinite, which is drawn as a gap
def _packed(values: NDArray[Any], precision: str = "<f4") -> str:
    return base64.b64encode(values.astype(precision).tobytes()).decode()
