"""Alarms, dropped and trimmed links, outages, isolation and pace as of the last committed tick."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import TypeVar

from common.wire.messages import Note
from coordinator.journal import AgentsNews, AlarmEntry, JournalEntry, moment
from coordinator.scenario import Scenario

_Item = TypeVar("_Item")


class Situation:
    """It changes only through journal entries, so reading the journal again rebuilds it."""

    def __init__(self, scenario: Scenario) -> None:
        self._graph, self._clock = scenario.graph, scenario.clock
        self._leaderless = set(scenario.graph.unreachable())  # as own laws may be
        self._alarms: set[tuple[int, int]] = set()  # with the channel, or 0 if the alarm names none
        self.dropped: set[tuple[int, int]] = set()
        self.trimmed: set[tuple[int, int]] = set()  # for long
        self.down: set[int] = set()
        self.isolated: set[int] = set()
        self.paused = False
        self.speed: float | None = None
        self.speed_option: float | None = None  # the last that a coordinator was started with

    @property
    def alarms(self) -> dict[int, list[int]]:
        """The agents whose alarm is up, each with the sensors that it has rejected."""
        alarms: dict[int, list[int]] = {}
        for agent, channel in sorted(self._alarms):
            alarms.setdefault(agent, []).extend([channel] if channel else [])
        return alarms

    def apply(self, each: JournalEntry) -> JournalEntry:
        match each["type"]:
            case "alarm" | "alarm_cleared":
                _mark(self._alarms, [(each["agent"], each.get("channel", 0))], each["type"] == "alarm")
            case "link_dropped" | "link_restored":
                _mark(self.dropped, [(each["from"], each["to"])], each["type"] == "link_dropped")
            case "link_trimmed" | "link_trusted":
                _mark(self.trimmed, [(each["from"], each["to"])], each["type"] == "link_trimmed")
            case "down" | "up":
                _mark(self.down, each["agents"], each["type"] == "down")
            case "isolated" | "reconnected":
                _mark(self.isolated, each["agents"], each["type"] == "isolated")
            case "pause" | "resume":
                self.paused = each["type"] == "pause"
            case "speed":
                self.speed = each["speed"]
                self.speed_option = (self.speed or math.inf) if "source" in each else self.speed_option
        return each

    def entries(self, start: int, down: frozenset[int], notes: Sequence[Note]) -> list[JournalEntry]:
        """Those of a window that is being committed."""
        by_tick = {tick: list(group) for tick, group in groupby(sorted(notes), lambda note: note.tick)}
        entries = []
        for tick in sorted({start, *by_tick}):
            news = [*self._changes(tick, self.down, set(down), "down", "up")]
            news += [self.apply(self._entry(note)) for note in by_tick.get(tick, ())]
            if news:
                isolated = set(self._graph.unreachable(self.down, self.dropped)) - self._leaderless
                isolated |= self.isolated & self.down
                entries += [*news, *self._changes(tick, self.isolated, isolated, "isolated", "reconnected")]
        return entries

    def _changes(
        self, tick: int, old: set[int], new: set[int], gained: AgentsNews, lost: AgentsNews
    ) -> Iterator[JournalEntry]:
        for kind, agents in ((gained, new - old), (lost, old - new)):
            if agents:
                yield self.apply({**moment(self._clock, tick), "type": kind, "agents": sorted(agents)})

    def _entry(self, note: Note) -> JournalEntry:
        when = moment(self._clock, note.tick)
        if note.kind == "alarm" or note.kind == "alarm_cleared":
            alarm: AlarmEntry = {"tick": when["tick"], "t": when["t"], "type": note.kind, "agent": note.agent}
            if note.channel:
                alarm["channel"] = note.channel
            return alarm
        assert note.kind != "diverged"
        assert note.kind != "failed"
        return {**when, "type": note.kind, "from": note.sender, "to": note.agent}


def _mark(marked: set[_Item], items: Sequence[_Item], on: bool) -> None:
    (marked.update if on else marked.difference_update)(items)
