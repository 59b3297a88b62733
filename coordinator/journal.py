"""The entries of a run's journal. docs/reference/run-folder.md says what each means."""

from collections.abc import Iterable
from typing import Any, Literal, NotRequired, TypeAlias

from typing_extensions import (
    TypedDict,  # pydantic, which checks stored entries, needs this one before Python 3.12
)

from coordinator.scenario.clock import Clock

Ending = Literal["done", "stopped", "interrupted", "aborted", "diverged", "failed"]


class Moment(TypedDict):
    tick: int
    t: float


class EventEntry(Moment):
    type: Literal["event"]
    source: Literal["script"]
    event: dict[str, Any]  # as a scenario would have it


class InjectionEntry(Moment):
    type: Literal["event"]
    source: Literal["live"]
    event: dict[str, Any]
    request: str
    received: int  # the first tick that was not yet granted


class ClockEntry(Moment):
    type: Literal["start", "restart", "pause", "resume"]


class SpeedEntry(Moment):
    type: Literal["speed"]
    speed: float | None
    source: NotRequired[Literal["option"]]  # a coordinator was started with it


class JoinedEntry(Moment):
    type: Literal["joined"]
    agents: list[int]
    pid: int
    address: str


class LostEntry(Moment):
    type: Literal["lost"]
    agents: list[int]
    reason: str


AgentsNews = Literal["absent", "down", "up", "isolated", "reconnected"]


class AgentsEntry(Moment):
    type: AgentsNews
    agents: list[int]


class AlarmEntry(Moment):
    type: Literal["alarm", "alarm_cleared"]
    agent: int
    channel: NotRequired[int]  # the sensor that the adaptive observer rejects or takes back, from 1


_Link = TypedDict("_Link", {"from": int, "to": int})


class LinkEntry(Moment, _Link):
    type: Literal["link_dropped", "link_restored", "link_trimmed", "link_trusted"]


class EndEntry(Moment):
    type: Literal["end"]
    ending: Ending
    reason: str
    overruns: int
    largest_lag: float
    wall_time: float
    dropped_messages: int


JournalEntry: TypeAlias = (
    EventEntry
    | InjectionEntry
    | ClockEntry
    | SpeedEntry
    | JoinedEntry
    | LostEntry
    | AgentsEntry
    | AlarmEntry
    | LinkEntry
    | EndEntry
)

_DERIVED = {
    "down",
    "up",
    "isolated",
    "reconnected",
    "alarm",
    "alarm_cleared",
    "link_dropped",
    "link_restored",
    "link_trimmed",
    "link_trusted",
}


def moment(clock: Clock, tick: int) -> Moment:
    return {"tick": tick, "t": clock.seconds(float(tick))}


def injections(journal: Iterable[JournalEntry]) -> list[InjectionEntry]:
    return [each for each in journal if each["type"] == "event" and each["source"] == "live"]


def is_derived(each: JournalEntry) -> bool:
    """Whether running the window again would write it again."""
    return each["source"] == "script" if each["type"] == "event" else each["type"] in _DERIVED


def is_committed(each: JournalEntry, tick: int) -> bool:
    """Whether it belongs to a run whose last commit ends at `tick`. What users asked for always does."""
    if is_derived(each):
        return each["tick"] < tick
    return each["type"] in ("event", "pause", "resume", "speed") or each["tick"] <= tick


def last_end(journal: Iterable[JournalEntry]) -> EndEntry | None:
    """The `end` entry, unless the run was resumed after it."""
    last = None
    for each in journal:
        if each["type"] == "end":
            last = each
        elif each["type"] == "restart":
            last = None
    return last
