"""Results that an earlier coopftc got wrong, so that its runs cannot replay to the bit."""

from collections import Counter

from coopftc.results.snapshot import Snapshot
from coordinator.faults.timeline import Effect, changes
from coordinator.scenario.events import SensorEvent
from coordinator.store.folder import RunFolder


def correction(folder: RunFolder) -> str | None:
    """A sentence, if the run was recorded under rules that have been corrected and that bear on it."""
    if folder.manifest.get("rules", 1) > 1:
        return None
    events = Snapshot(folder).events
    drifts = any(_doubly_affected(effects) for _, effects in changes(events, "parameter"))
    stuck = any(
        isinstance(each.event, SensorEvent)
        and each.event.stuck
        and _doubly_affected(effects) & {*each.agents}
        for _, effects in changes(events, "sensor")
        for each in effects
    )
    if not (drifts or stuck):
        return None
    overlap = "drifts that overlap" if drifts else "faults on a stuck sensor"
    return f"{folder.path} has {overlap}, which the coopftc that recorded it could combine wrongly"


def _doubly_affected(effects: list[Effect]) -> set[int]:
    counts = Counter(agent for effect in effects for agent in effect.agents)
    return {agent for agent, count in counts.items() if count > 1}
