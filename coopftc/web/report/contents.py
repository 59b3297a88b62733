"""All that the report says of one run, within a bounded size."""

from typing import Any

from coopftc.results.downsample import downsample
from coopftc.results.select_agents import select_agents
from coopftc.results.summary.keys import AgentSummary, first_detection_delay
from coopftc.results.summary.summarised import Summarised
from coopftc.text.certificate import certificate_sections
from coopftc.web.curves import MOST_WATCHED, columns_of, curves, panels, per_output
from coopftc.web.network import MOST_LINKS, network
from coopftc.web.story import Story

_SIGNALS = ("y", "y_error", "in_use", "fault", "load", "x_error", "u")
_MOST_POINTS = 720_000  # in the whole file, at 5.3 bytes each
_FEWEST_BUCKETS, _MOST_BUCKETS = 400, 8000
_MOST_AGENTS = 100
_MOST_LINES = 2000


def contents(run: Summarised, share: float) -> dict[str, Any]:
    """What static/report.js reads. `share` is this run's part of the file's room for curves."""
    folder, summary = run.folder, run.summary
    story = Story(run.scenario.agents, _MOST_LINES)
    for each in sorted(folder.journal(), key=lambda each: each["tick"]):
        story.add(each)
    plots = _plots(run, round(share * _MOST_POINTS))
    return {
        **{key: value for key, value in summary.items() if key != "agents"},
        **plots,
        "folder": folder.path.resolve().name,
        "dt": run.scenario.clock.dt,
        "version": folder.manifest.get("coopftc"),
        "network": network(run.scenario),
        "troubles": _troubles(run),
        "metrics": [_metrics(agent) for agent in summary["agents"]],
        "story": story.told(plots["plotted"]),
        "certificate": [vars(section) for section in certificate_sections(folder.gains)],
    }


def _plots(run: Summarised, room: int) -> dict[str, Any]:
    recorded = run.folder.trace().schema.names
    errors = [name.replace("x_hat", "x_error") for name in recorded if name.startswith("x_hat_")]
    estimates = (
        any(
            model.signals().get("x_hat") == len(agent.x0)
            for agent, model in zip(run.scenario.agents, run.folder.models, strict=True)
        )
        if run.scenario.code
        else True
    )
    of_formation = per_output(run.scenario, "target", "y_error") * run.formation.exists
    shown = panels(run.scenario, [*recorded, *errors * estimates, *of_formation], _SIGNALS)
    names = columns_of(shown)
    fitting = min(_MOST_AGENTS, max(MOST_WATCHED, room // (2 * _FEWEST_BUCKETS * len(names))))
    chosen = select_agents(run.summary["agents"], fitting)
    # A panel's `low` and `high` take about the room of two more agents.
    buckets = min(_MOST_BUCKETS, max(_FEWEST_BUCKETS, room // (2 * len(names) * (len(chosen) + 2))))
    if not (signals := downsample(run, chosen, buckets)):
        return {"panels": [], "plotted": [], "curves": None}
    parts = {name: name.rpartition("_") for name in names}
    columns = {name: signals[signal][:, :, int(channel) - 1] for name, (signal, _, channel) in parts.items()}
    return {
        "panels": [panel._asdict() for panel in shown],
        "plotted": chosen,
        "curves": curves(signals["t"], columns, shown, {agent: at for at, agent in enumerate(chosen)}),
    }


def _troubles(run: Summarised) -> dict[str, Any]:
    """What befell each agent and link at any time."""
    links: dict[tuple[int, int], dict[str, bool]] = {}
    for event in run.events:
        for edge in event.edges if event.kind == "link" else ():
            links.setdefault(edge, {}).update({"cut": True} if event.document.get("cut") else {})
        for edge in event.edges if event.kind == "lie" else ():
            links.setdefault(edge, {})["lie"] = True
    agents: dict[str, set[int]] = {"alarm": set(), "down": set(), "isolated": set()}
    for each in run.journal:
        if each["type"] == "alarm":
            agents["alarm"].add(each["agent"])
        elif each["type"] == "down" or each["type"] == "isolated":
            agents[each["type"]].update(each["agents"])
        elif each["type"] == "link_trimmed":
            links.setdefault((each["from"], each["to"]), {})["trimmed"] = True
    for edge in run.dropped_links:
        links.setdefault(edge, {})["dropped"] = True
    listed = [{"from": edge[0], "to": edge[1], **links[edge]} for edge in sorted(links)[:MOST_LINKS]]
    return {kind: sorted(ids) for kind, ids in agents.items()} | {"links": listed}


def _metrics(agent: AgentSummary) -> dict[str, Any]:
    return {**agent, "alarms": len(agent["alarms"]), "detection_delay": first_detection_delay(agent)}
