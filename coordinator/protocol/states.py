"""The states of a run.

The clock moves only in RUNNING. It starts once every agent has joined, and afterwards it waits for lost agents only
if `on_agent_loss` says so, or if none is left. A pause before the start is a state of its own, because the run
must then still wait for everyone.
"""

from enum import Enum, auto

from common.wire.status import RunState


class State(Enum):
    STARTING = auto()
    PAUSED_AT_START = auto()
    RUNNING = auto()
    WAITING = auto()
    PAUSED = auto()
    DONE = auto()


class Trigger(Enum):
    AGENTS_READY = auto()
    AGENTS_MISSING = auto()
    PAUSE = auto()
    RESUME = auto()
    END = auto()


TRANSITIONS: dict[tuple[State, Trigger], State] = {
    (State.STARTING, Trigger.AGENTS_READY): State.RUNNING,
    (State.STARTING, Trigger.PAUSE): State.PAUSED_AT_START,
    (State.PAUSED_AT_START, Trigger.RESUME): State.STARTING,
    (State.RUNNING, Trigger.AGENTS_MISSING): State.WAITING,
    (State.RUNNING, Trigger.PAUSE): State.PAUSED,
    (State.WAITING, Trigger.AGENTS_READY): State.RUNNING,
    (State.WAITING, Trigger.PAUSE): State.PAUSED,
    (State.PAUSED, Trigger.RESUME): State.RUNNING,
    **{(state, Trigger.END): State.DONE for state in State if state is not State.DONE},
}
"""A trigger that is not listed for a state changes nothing."""

BEFORE_THE_START = (State.STARTING, State.PAUSED_AT_START)

SHOWN_AS: dict[State, RunState] = {
    State.STARTING: "waiting",
    State.PAUSED_AT_START: "paused",
    State.RUNNING: "running",
    State.WAITING: "waiting",
    State.PAUSED: "paused",
    State.DONE: "done",
}
