"""Journal entries: how one is made, and how it reads. docs/run-folder.md lists the types."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from common.naming import name_agents, shortened
from coordinator.scenario.clock import Clock

Entry: TypeAlias = dict[str, Any]

_NUMBER = int | float
_AGENTS, _LINK = {"agents": list}, {"from": int, "to": int}
# Each type's sentence, and the keys that readers rely on.
_TYPES: dict[str, tuple[str, Mapping[str, Any]]] = {
    "event": ("", {"source": str, "event": dict}),
    "start": ("the clock starts", {}),
    "restart": ("the coordinator resumes from its last commit", {}),
    "joined": ("{agents} joined (process {pid})", _AGENTS | {"pid": int}),
    "lost": ("{agents} lost: {reason}", _AGENTS | {"reason": str}),
    "absent": ("", _AGENTS),
    "down": ("{agents} down, coasting", _AGENTS),
    "up": ("{agents} up again", _AGENTS),
    "isolated": ("{agents}: no path from node 0", _AGENTS),
    "reconnected": ("{agents}: path from node 0 restored", _AGENTS),
    "alarm": ("agent {agent}: sensor fault alarm", {"agent": int}),
    "alarm_cleared": ("agent {agent}: alarm cleared", {"agent": int}),
    "link_dropped": ("agent {to} drops silent node {from}", _LINK),
    "link_restored": ("agent {to} hears node {from} again", _LINK),
    "pause": ("paused", {}),
    "resume": ("resumed", {}),
    "speed": ("speed set to {speed}", {}),
    "end": (
        "{reason}",
        {"ending": str, "reason": str, "overruns": int, "largest_lag": _NUMBER, "dropped_messages": int},
    ),
}
_DERIVED = (
    "down",
    "up",
    "isolated",
    "reconnected",
    "alarm",
    "alarm_cleared",
    "link_dropped",
    "link_restored",
)


def entry(clock: Clock, tick: int, kind: str, /, **details: Any) -> Entry:
    return {"tick": tick, "t": clock.seconds(float(tick)), "type": kind, **details}


def is_entry(each: Any) -> bool:
    if not isinstance(each, dict) or str(each.get("type")) not in _TYPES:
        return False
    keys = {"tick": int, "t": _NUMBER, **_TYPES[each["type"]][1]}
    keys |= {"request": str, "received": int} if each.get("source") == "live" else {}
    return all(isinstance(each.get(key), kind) for key, kind in keys.items())


def is_derived(each: Entry) -> bool:
    """Whether running the window again would write it again."""
    return each["type"] in _DERIVED or each.get("source") == "script"


def is_committed(each: Entry, tick: int) -> bool:
    """Whether it belongs to a run whose last commit ends at `tick`. What users asked for always does."""
    if is_derived(each):
        return bool(each["tick"] < tick)
    return each["type"] in ("event", "pause", "resume", "speed") or bool(each["tick"] <= tick)


def last_end(journal: Iterable[Entry]) -> Entry | None:
    """The `end` entry, unless the run was resumed after it."""
    last = None
    for each in journal:
        if each["type"] in ("end", "restart"):
            last = each if each["type"] == "end" else None
    return last


def describe(each: Entry) -> str:
    """One line of plain text; empty for entries that only serve a replay."""
    if each.get("source") == "option":
        return ""
    if each["type"] == "event":
        details = (
            f"{key} {_brief(value)}" for key, value in each["event"].items() if key not in ("kind", "at")
        )
        source = "injected" if each["source"] == "live" else "scripted"
        return f"{source} {each['event']['kind']} event: {', '.join(details)}".rstrip(": ")
    return _TYPES[each["type"]][0].format_map(
        {**each, "agents": name_agents(each.get("agents", ())), "speed": each.get("speed") or "unpaced"}
    )


def _brief(value: Any) -> str:
    if isinstance(value, dict):
        return (
            str(value["kind"])
            if "kind" in value
            else " ".join(f"{key}={_brief(value[key])}" for key in value)
        )
    text = f"{value:g}" if isinstance(value, float) else str(value)
    text = text.lower() if isinstance(value, bool) else text
    return shortened(text, 40)
