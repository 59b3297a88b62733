"""Draws the figures of docs/guides/formations.md. Run it in its own folder."""

import tempfile

import numpy as np
from matplotlib import pyplot

import coopftc
from coopftc.figures.panels import COLOURS


def trace_of(name):
    with tempfile.TemporaryDirectory() as folder:
        run = coopftc.run(name, engine="local", figure=False, out=folder)
        trace = run.arrays()
        y = trace["y"][:, :, 0]
        return trace["t"], y, y - trace.get("target", trace["setpoint"])[:, :, 0], run.scenario.agents


def draw(name, t, agents, panels, *, sharey=False):
    figure, both = pyplot.subplots(1, 2, figsize=(9, 2.9), layout="constrained", sharey=sharey)
    colours = COLOURS if len(agents) <= len(COLOURS) else pyplot.cm.viridis(np.linspace(0, 0.9, len(agents)))
    for axes, (label, values) in zip(both, panels.items(), strict=True):
        for agent, colour, own in zip(agents, colours, values.T, strict=False):
            axes.plot(t, own, color=colour, linewidth=1.2, label=agent.name or agent.label)
        axes.set(xlabel="time (s)", ylabel=label)
        axes.margins(x=0)
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(*both[1].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(f"{name}.png", dpi=110)


t, y, errors, agents = trace_of("web-line")
draw("web-line", t, agents, {"speed (rad/s)": y, "speed − target (rad/s)": errors})
t, y, errors, agents = trace_of("platoon")
gaps = 10 - np.diff(errors, axis=1, prepend=0)
draw("platoon", t, agents, {"speed (m/s)": np.gradient(y, t, axis=0), "gap to the car ahead (m)": gaps})
(t, believed, _, agents), (_, trimmed, _, _) = trace_of("liar"), trace_of("liar-trimmed")
draw(
    "liar",
    t,
    agents,
    {"speed without trim (rad/s)": believed, "speed with trim: 1 (rad/s)": trimmed},
    sharey=True,
)
