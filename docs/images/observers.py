"""Draws observers.png. Run it in this folder."""

import tempfile

from matplotlib import pyplot

import coopftc
from coopftc.figures.panels import COLOURS

with tempfile.TemporaryDirectory() as folder:
    run = coopftc.run("imperfect-motor", engine="local", figure=False, out=folder)
    trace, agents = run.arrays(), run.scenario.agents

figure, panels = pyplot.subplots(1, len(agents), figsize=(11, 2.9), sharey=True, layout="constrained")
for index, (axes, agent) in enumerate(zip(panels, agents, strict=True)):
    axes.axvspan(2, 4, color="0.92", label="bad speed sensor")
    axes.axhline(100, color="0.2", linewidth=0.7, label="setpoint")
    axes.plot([1, 3], [43, 43], "^", color="0.2", markersize=5, label="a load begins")
    axes.plot(trace["t"], trace["y"][:, index, 0], color=COLOURS[index], linewidth=1.8)
    axes.set(title=f"observer: {agent.name}", xlabel="time (s)", xlim=(0, 6), ylim=(40, 115))
    axes.spines[["top", "right"]].set_visible(False)
panels[0].set_ylabel("true speed (rad/s)")
panels[-1].legend(loc="center right", bbox_to_anchor=(1, 0.35), frameon=False)
figure.savefig("observers.png", dpi=130)
