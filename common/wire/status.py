"""What the coordinator answers a control client. docs/guides/network.md says what the keys mean."""

from typing import Literal, NotRequired, TypedDict

RunState = Literal["waiting", "running", "paused", "done"]


class Answer(TypedDict):
    """The run that obeyed a command, and the tick from which the command acts."""

    name: str
    folder: str
    tick: int
    t: float


class AgentStatus(TypedDict):
    id: int
    name: str | None
    up: bool
    pid: int | None
    alarm: bool
    rejected_sensors: list[int]  # by channel, under the adaptive observer
    isolated: bool


_Link = TypedDict("_Link", {"from": int, "to": int})


class LinkStatus(_Link):
    dropped: bool
    # Only while a `link` event is in force on it:
    loss: NotRequired[float]
    delay: NotRequired[float]
    jitter: NotRequired[float]
    cut: NotRequired[bool]
    # Only while they are true:
    lie: NotRequired[bool]
    trimmed: NotRequired[bool]  # for long


class EventStatus(TypedDict):
    kind: str
    tick: int
    agents: list[int]


class Status(Answer):
    """A live run as of its last commit, as `Network.status` returns it.

    Examples
    --------
    >>> def alarmed(status: coopftc.Status) -> list[int]:
    ...     return [agent["id"] for agent in status["agents"] if agent["alarm"]]
    """

    state: RunState
    duration: float | None
    speed: float | None
    overruns: int
    dropped_messages: int
    waiting_for: list[int]
    agents: list[AgentStatus]
    links: list[LinkStatus]
    events: list[EventStatus]
    upcoming: list[EventStatus]
