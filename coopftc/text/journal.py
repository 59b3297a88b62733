"""The journal in words, for the terminal and the pages alike."""

import math
from collections import defaultdict
from dataclasses import dataclass

from coordinator.journal import Entry, describe

# The entries that can flap, by what they say something about.
_TOPICS = {
    **dict.fromkeys(("alarm", "alarm_cleared"), "alarm"),
    **dict.fromkeys(("link_dropped", "link_restored"), "link"),
    **dict.fromkeys(("isolated", "reconnected"), "path"),
    **dict.fromkeys(("lost", "joined"), "process"),
    **dict.fromkeys(("down", "up"), "outage"),
}
_MOST_CHANGES = {"alarm": 3, "link": 3, "path": 3, "process": 8, "outage": 7}
# What follows an event is news again. A kind that is not listed bears on alarms.
_STIRRED = {
    "link": ("link", "path"),
    "crash": ("path", "outage"),
    "clear": ("alarm", "link", "path", "outage"),
    "setpoint": (),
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
    def __init__(self) -> None:
        self._down_until: dict[int, float] = {}
        self._silenced: set[tuple[int, int]] = set()
        self._streaks: dict[str, dict[object, _Streak]] = defaultdict(lambda: defaultdict(_Streak))

    def line(self, each: Entry) -> str:
        """Empty for an entry that goes without saying, or flaps. It must be given every entry, in order."""
        if self._follows_from_outage(each):
            return ""
        if each["type"] == "event":
            for stirred in _STIRRED.get(each["event"]["kind"], ("alarm",)):
                self._streaks.pop(stirred, None)
        if (topic := _TOPICS.get(each["type"])) is None:
            return describe(each)
        most = _MOST_CHANGES[topic]
        subjects = each.get("agents") or [(each.get("agent"), each.get("from"), each.get("to"))]
        changes = min(self._streaks[topic][subject].extend(each["t"]) for subject in subjects)
        if changes == most:
            return f"{describe(each)} (if this keeps changing, events.jsonl has the rest)"
        return describe(each) if changes < most else ""

    def _follows_from_outage(self, each: Entry) -> bool:
        """An agent that is down loses its alarm and its links, and regains the links when it is back."""

        def down(key: str) -> bool:
            return bool(each["tick"] <= self._down_until.get(each[key], -1))

        match each["type"]:
            case "down":
                self._down_until.update(dict.fromkeys(each["agents"], math.inf))
            case "up":
                self._down_until.update(dict.fromkeys(each["agents"], each["tick"]))
            case "alarm_cleared":
                return down("agent")
            case "link_dropped" if down("from") or down("to"):
                self._silenced.add((each["from"], each["to"]))
                return True
            case "link_restored" if (link := (each["from"], each["to"])) in self._silenced:
                self._silenced.remove(link)
                return True
        return False
