"""Which alarm answered which sensor fault and how soon, and which faults raised none."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from coopftc.results.summary.keys import Alarm, DetectionFigures
from coordinator.clock.units import alarm_hold
from coordinator.faults.timeline import changes
from coordinator.journal import JournalEntry
from coordinator.scenario.clock import Clock
from coordinator.scenario.events import Event, SensorEvent


class _Span(NamedTuple):
    """The ticks [start, stop) of a fault or an alarm."""

    start: int
    channel: int | None  # from 1; None: all of the agent's sensors
    stop: float = math.inf

    def shares_sensor(self, other: "_Span") -> bool:
        return self.channel is None or other.channel in (None, self.channel)

    def covers(self, tick: int) -> bool:
        return self.start <= tick < self.stop


class Detection:
    def __init__(self, events: Sequence[Event], journal: Iterable[JournalEntry], clock: Clock) -> None:
        self._seconds, self._hold = clock.seconds, alarm_hold(clock)
        self._faults = _fault_spans(events)
        self._alarms = _alarm_spans(journal)

    def of(self, agent: int) -> DetectionFigures:
        alarms: list[Alarm] = []
        faults, answers = self._faults[agent], []
        for alarm in self._alarms[agent]:
            own = [each for each in faults if each.shares_sensor(alarm)]
            onset = max((each.start for each in own if each.covers(alarm.start)), default=None)
            alarms.append(
                {
                    "t": self._seconds(alarm.start),
                    "channel": alarm.channel,
                    "detection_delay": None if onset is None else self._seconds(alarm.start - onset),
                    "cleared": None if alarm.stop == math.inf else self._seconds(alarm.stop),
                    "hides_fault": onset is None
                    and any(alarm.start < each.start <= alarm.stop for each in own),
                    "wrong_sensor": onset is None and any(each.covers(alarm.start) for each in faults),
                }
            )
            if onset is not None:
                answers.append(self._without_hold(alarm))
        missed = [
            self._seconds(fault.start)
            for fault in faults
            if not any(
                each.shares_sensor(fault) and each.start < fault.stop and fault.start < each.stop
                for each in answers
            )
        ]
        return {"alarms": alarms, "missed_faults": len(missed), "missed_at": missed}

    def _without_hold(self, alarm: _Span) -> _Span:
        """Up to the last tick on which the agent saw something wrong."""
        if alarm.channel is None:
            return alarm._replace(stop=alarm.stop - self._hold)
        # A sensor returns on the last tick of the hold, or sooner if the blame moves to another.
        return alarm._replace(stop=max(alarm.start, alarm.stop - self._hold) + 1)


def _alarm_spans(journal: Iterable[JournalEntry]) -> dict[int, list[_Span]]:
    """Each agent's alarms by onset. Those of different sensors may overlap."""
    spans: dict[int, list[_Span]] = defaultdict(list)
    latest: dict[tuple[int, int | None], int] = {}
    for each in journal:
        if each["type"] == "alarm" or each["type"] == "alarm_cleared":
            own, sensor = spans[each["agent"]], (each["agent"], each.get("channel"))
            if each["type"] == "alarm":
                latest[sensor] = len(own)
                own.append(_Span(each["tick"], each.get("channel")))
            elif sensor in latest:
                own[latest[sensor]] = own[latest[sensor]]._replace(stop=each["tick"])
    return spans


def _fault_spans(events: Sequence[Event]) -> dict[int, list[_Span]]:
    """Each agent's sensor faults by onset, each until it ended or was cleared."""
    spans: dict[tuple[int, int], _Span] = {}
    acting: dict[tuple[int, int], int | None] = {}
    for tick, effects in changes(events, "sensor"):
        before = acting
        acting = {(each.number, agent): _channel(each.event) for each in effects for agent in each.agents}
        spans |= {fault: _Span(tick, acting[fault]) for fault in acting.keys() - before}
        spans |= {fault: spans[fault]._replace(stop=tick) for fault in before.keys() - acting}
    by_agent: dict[int, list[_Span]] = defaultdict(list)
    for (_, agent), span in spans.items():
        by_agent[agent].append(span)
    return by_agent


def _channel(event: Event) -> int | None:
    assert isinstance(event, SensorEvent)
    return None if event.channel is None else event.channel + 1
