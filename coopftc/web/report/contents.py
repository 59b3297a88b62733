"""All that the report says of one run, within a bounded size."""

from collections.abc import Sequence
from typing import Any

from coopftc.results.downsample import downsample
from coopftc.results.select_agents import select_agents
from coopftc.results.summary import acted_events
from coopftc.runs import Run
from coopftc.text.certificate import certificate_sections
from coopftc.web.curves import MOST_WATCHED, columns_of, curves, panels
from coopftc.web.network import MOST_LINKS, network
from coopftc.web.story import Story
from coordinator.journal import Entry
from coordinator.store.folder import RunFolder

_SIGNALS = ("y", "fault", "load", "x_error", "u")
_MOST_POINTS = 720_000  # in the whole file, at 5.3 bytes each
_FEWEST_BUCKETS, _MOST_BUCKETS = 400, 8000
_MOST_AGENTS = 100
_MOST_LINES = 2000


def contents(run: Run, share: float) -> dict[str, Any]:
    """`share` is this run's part of the file's room for curves."""
    folder, summary, journal = RunFolder(run.path), run.summary, run.events
    story = Story(_MOST_LINES)
    for each in journal:
        story.add(each)
    plots = _plots(folder, summary["agents"], round(share * _MOST_POINTS))
    return {
        **{key: summary[key] for key in ("name", "ending", "reason", "ticks", "duration", "remarks")},
        **plots,
        "folder": run.path.resolve().name,
        "dt": folder.scenario.clock.dt,
        "version": folder.manifest.get("coopftc"),
        "network": network(folder.scenario),
        "troubles": _troubles(folder, journal),
        "metrics": [_metrics(agent) for agent in summary["agents"]],
        "story": story.told(plots["plotted"]),
        "certificate": [vars(section) for section in certificate_sections(run.gains)],
    }


def _plots(folder: RunFolder, agents: Sequence[dict[str, Any]], room: int) -> dict[str, Any]:
    recorded = folder.trace().schema.names
    errors = [name.replace("x_hat", "x_error") for name in recorded]
    shown = panels(folder.scenario, {*recorded, *errors}, _SIGNALS)
    names = columns_of(shown)
    fitting = min(_MOST_AGENTS, max(MOST_WATCHED, room // (2 * _FEWEST_BUCKETS * len(names))))
    telling = select_agents(agents, fitting)
    # A panel's `low` and `high` take about the room of two more agents.
    buckets = min(_MOST_BUCKETS, max(_FEWEST_BUCKETS, room // (2 * len(names) * (len(telling) + 2))))
    if not (signals := downsample(folder, telling, buckets)):
        return {"panels": [], "plotted": [], "curves": None}
    parts = {name: name.rpartition("_") for name in names}
    columns = {name: signals[signal][:, :, int(channel) - 1] for name, (signal, _, channel) in parts.items()}
    return {
        "panels": [panel._asdict() for panel in shown],
        "plotted": telling,
        "curves": curves(signals["t"], columns, shown, {agent: at for at, agent in enumerate(telling)}),
    }


def _troubles(folder: RunFolder, journal: Sequence[Entry]) -> dict[str, Any]:
    """What befell each agent and link at any time."""
    links: dict[tuple[int, int], dict[str, bool]] = {}
    for event in acted_events(folder):
        for edge in event.edges if event.kind == "link" else ():
            links.setdefault(edge, {}).update({"cut": True} if event.document.get("cut") else {})
    agents: dict[str, set[int]] = {"alarm": set(), "down": set(), "isolated": set()}
    for each in journal:
        if each["type"] in agents:
            agents[each["type"]].update(each.get("agents") or [each["agent"]])
        elif each["type"] == "link_dropped":
            links.setdefault((each["from"], each["to"]), {})["dropped"] = True
    listed = [{"from": edge[0], "to": edge[1], **links[edge]} for edge in sorted(links)[:MOST_LINKS]]
    return {kind: sorted(ids) for kind, ids in agents.items()} | {"links": listed}


def _metrics(agent: dict[str, Any]) -> dict[str, Any]:
    delays = [each["detection_delay"] for each in agent["alarms"] if each["detection_delay"] is not None]
    return agent | {"alarms": len(agent["alarms"]), "detection_delay": delays[0] if delays else None}
