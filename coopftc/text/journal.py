"""The journal in words. No other place words an entry."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from common.naming import name_agents
from common.wording import shortened
from coopftc.results.sensors import sensor_phrase
from coordinator.journal import JournalEntry
from coordinator.scenario import Agent

_SENTENCES = {
    "start": "the clock starts",
    "restart": "the coordinator resumes from its last commit",
    "joined": "{agents} joined (process {pid})",
    "lost": "{agents} lost: {reason}",
    "absent": "",  # it only serves a replay
    "down": "{agents} down, coasting",
    "up": "{agents} up again",
    "isolated": "{agents}: no path from node 0",
    "reconnected": "{agents}: path from node 0 restored",
    "alarm": "agent {agent}: sensor fault alarm",
    "alarm_cleared": "agent {agent}: alarm cleared",
    "link_dropped": "agent {to} drops silent node {from}",
    "link_restored": "agent {to} hears node {from} again",
    "link_trimmed": "agent {to} has been trimming agent {from} for long",
    "link_trusted": "agent {to} agrees with agent {from} again",
    "pause": "paused",
    "resume": "resumed",
    "end": "{reason}",
}
# In place of those above, where the entry names a sensor.
_OF_SENSOR = {
    "alarm": "agent {agent} rejects {sensor}",
    "alarm_cleared": "agent {agent} takes {sensor} back",
}
# The entries that can flap, by what they say something about.
_TOPICS = {
    **dict.fromkeys(("alarm", "alarm_cleared"), "alarm"),
    **dict.fromkeys(("link_dropped", "link_restored"), "link"),
    **dict.fromkeys(("link_trimmed", "link_trusted"), "trim"),
    **dict.fromkeys(("isolated", "reconnected"), "path"),
    **dict.fromkeys(("lost", "joined"), "process"),
    **dict.fromkeys(("down", "up"), "outage"),
}
_MOST_CHANGES = {"alarm": 3, "link": 3, "trim": 3, "path": 3, "process": 8, "outage": 7}
# What follows an event is news again. A kind that is not listed bears on alarms.
_STIRRED = {
    "link": ("link", "path"),
    "crash": ("path", "outage"),
    "clear": ("alarm", "link", "trim", "path", "outage"),
    "setpoint": (),
    "follow": (),
    "lie": ("trim",),
}


@dataclass
class _Streak:
    """Changes of one link, alarm or agent that follow one another closely."""

    changes: int = 0
    last: float = -math.inf
    calm: float = 10.0  # simulated seconds without a change, which end it

    def extend(self, t: float) -> int:
        if t - self.last > self.calm:
            self.calm *= 2 if self.changes else 1  # so that a long run has few streaks
            self.changes = 0
        self.changes, self.last = self.changes + 1, t
        return self.changes


class Narrator:
    def __init__(self, agents: Sequence[Agent]) -> None:
        self._agents = agents
        self._down_until: dict[int, float] = {}
        self._silenced: set[tuple[int, int]] = set()
        self._streaks: dict[str, dict[object, _Streak]] = defaultdict(lambda: defaultdict(_Streak))

    def line(self, each: JournalEntry) -> str:
        """Empty for an entry that goes without saying, or flaps. It must be given every entry, in order."""
        if self._follows_from_outage(each):
            return ""
        if each["type"] == "event":
            for stirred in _STIRRED.get(each["event"]["kind"], ("alarm",)):
                self._streaks.pop(stirred, None)
        if (topic := _TOPICS.get(each["type"])) is None:
            return _sentence(each, self._agents)
        most = _MOST_CHANGES[topic]
        subjects: list[object] = [*_agents(each)] or [
            tuple(map(each.get, ("agent", "channel", "from", "to")))
        ]
        changes = min(self._streaks[topic][subject].extend(each["t"]) for subject in subjects)
        if changes == most:
            return f"{_sentence(each, self._agents)} (if this keeps changing, events.jsonl has the rest)"
        return _sentence(each, self._agents) if changes < most else ""

    def _follows_from_outage(self, each: JournalEntry) -> bool:
        """An agent that is down loses its alarm and its links, and regains the links when it is back."""

        def is_down(agent: int) -> bool:
            return each["tick"] <= self._down_until.get(agent, -1)

        match each["type"]:
            case "down":
                self._down_until.update(dict.fromkeys(each["agents"], math.inf))
            case "up":
                self._down_until.update(dict.fromkeys(each["agents"], each["tick"]))
            case "alarm_cleared":
                return is_down(each["agent"])
            case "link_dropped" if is_down(each["from"]) or is_down(each["to"]):
                self._silenced.add((each["from"], each["to"]))
                return True
            case "link_restored" if (link := (each["from"], each["to"])) in self._silenced:
                self._silenced.remove(link)
                return True
        return False


def _sentence(each: JournalEntry, agents: Sequence[Agent]) -> str:
    if (each["type"] == "alarm" or each["type"] == "alarm_cleared") and "channel" in each:
        sensor = sensor_phrase(agents[each["agent"] - 1], each["channel"], "its")
        return _OF_SENSOR[each["type"]].format(agent=each["agent"], sensor=sensor)
    if each["type"] == "speed":
        return "" if "source" in each else f"speed set to {each['speed'] or 'unpaced'}"
    if each["type"] == "event":
        details = (
            f"{key} {_brief(value)}" for key, value in each["event"].items() if key not in ("kind", "at")
        )
        source = "injected" if each["source"] == "live" else "scripted"
        return f"{source} {each['event']['kind']} event: {', '.join(details)}".rstrip(": ")
    return _SENTENCES[each["type"]].format_map({**each, "agents": name_agents(_agents(each))})


def _agents(each: JournalEntry) -> list[int]:
    agents = each.get("agents")
    return agents if isinstance(agents, list) else []


def _brief(value: Any) -> str:
    if isinstance(value, dict):
        return (
            str(value["kind"])
            if "kind" in value
            else " ".join(f"{key}={_brief(value[key])}" for key in value)
        )
    if isinstance(value, list) and len(value) == 1:
        return _brief(value[0])
    text = f"{value:g}" if isinstance(value, float) else str(value)
    return shortened(text.lower() if isinstance(value, bool) else text, 40)
