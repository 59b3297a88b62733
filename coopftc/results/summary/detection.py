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
from coordinator.scenario.events import Event


class _Span(NamedTuple):
    """The ticks [start, stop) of a fault or an alarm."""

    start: int
    stop: float = math.inf


class Detection:
    def __init__(self, events: Sequence[Event], journal: Iterable[JournalEntry], clock: Clock) -> None:
        self._seconds, self._hold = clock.seconds, alarm_hold(clock)
        self._faults = _fault_spans(events)
        self._alarms: dict[int, list[_Span]] = defaultdict(list)
        for each in journal:
            if each["type"] == "alarm":
                self._alarms[each["agent"]].append(_Span(each["tick"]))
            elif each["type"] == "alarm_cleared" and (own := self._alarms[each["agent"]]):
                own[-1] = _Span(own[-1].start, each["tick"])

    def of(self, agent: int) -> DetectionFigures:
        alarms: list[Alarm] = []
        faults, answers = self._faults[agent], []
        for alarm in self._alarms[agent]:
            onset = max(
                (each.start for each in faults if each.start <= alarm.start < each.stop), default=None
            )
            hides = onset is None and any(alarm.start < each.start <= alarm.stop for each in faults)
            alarms.append(
                {
                    "t": self._seconds(alarm.start),
                    "detection_delay": None if onset is None else self._seconds(alarm.start - onset),
                    "cleared": None if alarm.stop == math.inf else self._seconds(alarm.stop),
                    "hides_fault": hides,
                }
            )
            if onset is not None:
                answers.append(_Span(alarm.start, alarm.stop - self._hold))
        missed = [
            self._seconds(fault.start)
            for fault in faults
            if not any(each.start < fault.stop and fault.start < each.stop for each in answers)
        ]
        return {"alarms": alarms, "missed_faults": len(missed), "missed_at": missed}


def _fault_spans(events: Sequence[Event]) -> dict[int, list[_Span]]:
    """Each agent's sensor faults by onset, each until it ended or was cleared."""
    spans: dict[tuple[int, int], _Span] = {}
    acting: set[tuple[int, int]] = set()
    for tick, effects in changes(events, "sensor"):
        before, acting = acting, {(effect.number, agent) for effect in effects for agent in effect.agents}
        spans |= dict.fromkeys(acting - before, _Span(tick))
        spans |= {fault: _Span(spans[fault].start, tick) for fault in before - acting}
    by_agent: dict[int, list[_Span]] = defaultdict(list)
    for (_, agent), span in spans.items():
        by_agent[agent].append(span)
    return by_agent
