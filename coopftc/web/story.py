"""The journal as a page tells it: the latest lines of the log, and the times to mark in the plots."""

from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from typing import Any

from common.wording import shortened
from coopftc.text.journal import Narrator
from coordinator.journal import EndEntry, JournalEntry
from coordinator.scenario import Agent

_MOST_MARKS = 60
_MOST_ALARMS = 50  # for each agent
_LONGEST_LINE = 400
_TONES = {
    "alarm": "alarm",
    **dict.fromkeys(("lost", "down"), "down"),
    **dict.fromkeys(("isolated", "link_dropped", "link_trimmed"), "warning"),
    **dict.fromkeys(("up", "reconnected", "alarm_cleared", "link_restored", "link_trusted"), "good"),
    "event": "event",
}


class Story:
    def __init__(self, agents: Sequence[Agent], most_lines: int) -> None:
        self.count = 0  # of all lines, the forgotten ones too
        self.entries = 0  # those without a line too
        self.ending: EndEntry | None = None
        self._lines: deque[dict[str, Any]] = deque(maxlen=most_lines)
        self._marks: deque[dict[str, Any]] = deque(maxlen=_MOST_MARKS)
        self._alarms: dict[int, deque[list[float | None]]] = defaultdict(lambda: deque(maxlen=_MOST_ALARMS))
        self._narrator = Narrator(agents)

    def add(self, each: JournalEntry) -> None:
        self.entries += 1
        if text := self._narrator.line(each):
            self.count += 1
            text = shortened(text, _LONGEST_LINE)
            self._lines.append({"t": each["t"], "text": text, "tone": _TONES.get(each["type"], "plain")})
        match each["type"]:
            case "event" if each["event"]["kind"] != "setpoint":
                self._marks.append({"t": each["t"], "label": each["event"]["kind"]})
            case "lost":
                self._marks.append({"t": each["t"], "label": "lost"})
            case "alarm":
                self._alarms[each["agent"]].append([each["t"], None, each.get("channel")])
            case "alarm_cleared":
                for alarm in self._alarms[each["agent"]]:
                    if alarm[1:] == [None, each.get("channel")]:
                        alarm[1] = each["t"]
            case "end" | "restart":
                self.ending = each if each["type"] == "end" else None

    def told(self, agents: Iterable[int], after: int = 0) -> dict[str, Any]:
        """The lines past the first `after`, all marks, and the alarms of `agents` as [rose, cleared, channel]."""
        lines = list(self._lines)[max(0, len(self._lines) - (self.count - after)) :]
        return {
            "lines": sorted(lines, key=lambda line: line["t"]),
            "count": self.count,
            "marks": list(self._marks),
            "alarms": {agent: list(self._alarms[agent]) for agent in agents},
        }
