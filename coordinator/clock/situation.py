"""Alarms, dropped links, outages, isolation and pace as of the last committed tick."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

from common.wire.messages import Note
from coordinator.journal import Entry, entry
from coordinator.scenario import Scenario


class Situation:
    """It changes only through journal entries, so reading the journal again rebuilds it."""

    def __init__(self, scenario: Scenario) -> None:
        self._graph, self._clock = scenario.graph, scenario.clock
        self.alarms: set[int] = set()
        self.dropped: set[tuple[int, int]] = set()
        self.down: set[int] = set()
        self.isolated: set[int] = set()
        self.paused = False
        self.speed: float | None = None
        self.speed_option: float | None = None  # the last that a coordinator was started with

    def apply(self, each: Entry) -> Entry:
        match each["type"]:
            case "alarm":
                self.alarms.add(each["agent"])
            case "alarm_cleared":
                self.alarms.discard(each["agent"])
            case "link_dropped":
                self.dropped.add((each["from"], each["to"]))
            case "link_restored":
                self.dropped.discard((each["from"], each["to"]))
            case "down":
                self.down.update(each["agents"])
            case "up":
                self.down.difference_update(each["agents"])
            case "isolated":
                self.isolated.update(each["agents"])
            case "reconnected":
                self.isolated.difference_update(each["agents"])
            case "pause" | "resume" | "speed":
                self._pace(each)
        return each

    def narrate(self, start: int, down: frozenset[int], notes: Sequence[Note]) -> list[Entry]:
        """The journal entries of a window that is being committed."""
        by_tick = {tick: list(group) for tick, group in groupby(sorted(notes), lambda note: note.tick)}
        entries = []
        for tick in sorted({start, *by_tick}):
            news = [*self._changes(tick, self.down, set(down), "down", "up")]
            news += [self.apply(self._entry(note)) for note in by_tick.get(tick, ())]
            if news:
                isolated = set(self._graph.unreachable(self.down, self.dropped)) | (self.isolated & self.down)
                entries += [*news, *self._changes(tick, self.isolated, isolated, "isolated", "reconnected")]
        return entries

    def _pace(self, each: Entry) -> None:
        if each["type"] != "speed":
            self.paused = each["type"] == "pause"
            return
        self.speed = each.get("speed")
        if each.get("source") == "option":
            self.speed_option = self.speed or math.inf

    def _changes(self, tick: int, old: set[int], new: set[int], gained: str, lost: str) -> Iterator[Entry]:
        for kind, agents in ((gained, new - old), (lost, old - new)):
            if agents:
                yield self.apply(entry(self._clock, tick, kind, agents=sorted(agents)))

    def _entry(self, note: Note) -> Entry:
        where = (
            {"from": note.sender, "to": note.agent} if note.kind.startswith("link") else {"agent": note.agent}
        )
        return entry(self._clock, note.tick, note.kind, **where)
