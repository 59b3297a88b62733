"""Draws the figures of docs/guides/own-code.md. Build the FMU in examples/ first, and run this in its own folder."""

import tempfile

from matplotlib import pyplot

import coopftc
from coopftc.figures.panels import COLOURS

SHOWN = {
    "pendulums": {"y": "angle (rad)", "u": "torque (N·m)"},
    "sliding-mode": {"y": "true speed (rad/s)", "u": "input (V)"},
    "event-triggered": {"y": "output", "sent": "messages sent"},
    "fmu-motor": {"y": "true speed (rad/s)", "y_meas": "speed sensor (rad/s)"},
}

for name, signals in SHOWN.items():
    with tempfile.TemporaryDirectory() as folder:
        run = coopftc.run(f"../../examples/{name}.yaml", engine="local", figure=False, out=folder)
        trace, agents = run.arrays(), run.scenario.agents
    figure, panels = pyplot.subplots(1, 2, figsize=(9, 2.7), layout="constrained")
    panels[0].plot(trace["t"], trace["setpoint"][:, 0, 0], color="0.2", linewidth=0.7)
    for axes, (signal, label) in zip(panels, signals.items(), strict=True):
        for agent, colour in zip(agents, COLOURS, strict=False):
            values = trace[signal][:, agent.id - 1, 0]
            axes.plot(trace["t"], values, color=colour, linewidth=1.3, label=agent.name or agent.label)
        axes.set(xlabel="time (s)", ylabel=label)
        axes.margins(x=0)
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(*panels[1].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(f"{name}.png", dpi=110)
