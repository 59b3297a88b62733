"""What agent processes and the coordinator say to each other."""

import struct
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

import common.supervisors
import common.user_code.parts  # noqa: F401 - the codec finds a kind of part once it is defined
from common.arrays import Array, all_finite
from common.parts import PlantPart, UnitModel
from common.signals import RECORDED
from common.tagged import Tagged
from common.wire.codec import MAX_FRAME, PROTOCOL, Codec, MalformedError, require
from common.wire.control import Offer, Reply, Request

NO_EPOCH = -1
BEATS_TO_RECONNECT = 8
"""A connection can die without notice, so one that carries nothing for so many heartbeats is opened anew."""
_FLOAT64 = np.dtype("<f8")


@dataclass(frozen=True)
class WindowProgress:
    """How far a process is in its window, in ticks from the window's start."""

    epoch: int = NO_EPOCH
    finished: bool = False
    sent: int = 0
    heard: tuple[int, ...] = ()  # one per source of the grant
    caught_up: int = 0  # rises while an FMU runs earlier ticks again


@dataclass(frozen=True)
class Hello:
    """Request to join and heartbeat in one. The coordinator answers with whatever the sender lacks."""

    agents: tuple[int, ...]
    address: str  # where peers send ŷ
    pid: int
    ticket: str  # of the Welcome it holds
    progress: WindowProgress
    dropped: int  # malformed messages so far
    receipt: str  # of the last Beat it heard
    reporting: bool  # a large report follows, and the next hello is behind it
    probes: tuple[str, ...]  # the tickets of the probes that came since its last hello
    may_compile: bool = False  # so its welcome may keep it silent for a while


@dataclass(frozen=True)
class Goodbye:
    reason: str = ""  # why it cannot be these agents


@dataclass(frozen=True)
class Settings:
    dt: float
    seed: int
    stale_after: int
    alarm_hold: int
    record_every: int
    divergence_limit: float
    widths: tuple[int, ...]  # of each recorded channel, in the widest agent
    recorded: tuple[str, ...] = RECORDED
    message: int = 0  # the length of every message with its stamp, or 0 where all are ŷ alone
    patience: float = 1.0  # the seconds that one call of a user's code may take
    slopes: bool = False  # each message has the setpoint's slope and acceleration after its ŷ

    def message_length(self, outputs: int) -> int:
        return self.message or outputs * (3 if self.slopes else 1)


@dataclass(frozen=True)
class Unit:
    id: int
    model: UnitModel
    senders: tuple[int, ...]  # ascending
    weights: tuple[float, ...]
    lengths: tuple[int, ...] = ()  # of the senders' messages, where those are stamped


@dataclass(frozen=True)
class Welcome:
    run: str  # in words, for the agent's log
    token: str  # of this life of the coordinator
    ticket: str  # of this admission
    heartbeat: float
    patience: float
    settings: Settings
    units: tuple[Unit, ...]
    ticks: int = 0  # that are left of the run


@dataclass(frozen=True)
class UnitState:
    """All that a unit carries from one window to the next."""

    vector: Array  # its parts' states, as `UnitModel.state_sizes` lists them
    packets: Array  # rows of (edge, arrival tick, ŷ): per incoming edge the held value, then those in flight
    saved: bytes = b""  # the state of an FMU


@dataclass(frozen=True)
class PlantFaults:
    agent: int
    drifted: PlantPart | None  # takes the place of the unit's plant
    effectiveness: Array  # per input
    sensor_gain: Array  # per fault channel
    stuck: Array  # 1 or 0 per fault channel; if 1, the gain acts on the held value
    masked: Array  # 1 on a stuck channel whose reading later faults change, otherwise 0


@dataclass(frozen=True)
class LinkFaults:
    sender: int
    receiver: int
    loss: float = 0.0
    delay: int = 0
    jitter: int = 0
    cut: bool = False


@dataclass(frozen=True)
class Lie:
    """What is sent on an edge is factor · ŷ and the grant's signal, or if stuck what was sent last."""

    sender: int
    receiver: int
    factor: float
    stuck: bool


@dataclass(frozen=True)
class Conditions:
    """The faults in force throughout a window. Equal `regime` numbers mean equal conditions."""

    regime: int
    down: tuple[int, ...]
    plants: tuple[PlantFaults, ...]
    links: tuple[LinkFaults, ...]
    lies: tuple[Lie, ...] = ()
    follows: Array | None = None  # rows of (agent, ratios, offsets), for the agents that have any


@dataclass(frozen=True)
class Route:
    """Send the ŷ of `agents` to the process admitted under `ticket`."""

    ticket: str
    address: str
    agents: tuple[int, ...]


@dataclass(frozen=True)
class Grant:
    """Run ticks [start, stop) from these states. It is complete in itself, so a rollback is just a grant."""

    ticket: str
    epoch: int
    start: int
    stop: int
    states: tuple[UnitState, ...]
    conditions: Conditions
    inputs: Array  # a row per tick: v, f and noise of each unit in turn
    setpoint: Array | None  # node 0's messages, only for a process with an agent that hears it
    routes: tuple[Route, ...]
    sources: tuple[tuple[int, ...], ...]  # for each process that will send, the agents it speaks for
    leaders: tuple[int, ...]  # indices of the sources to hear before first speaking
    large: bool  # the report must be announced, since it may be slow to arrive
    lies: Array | None = None  # (ticks, the conditions' lies, outputs): what each adds


@dataclass  # not frozen, which would slow the one message that is made on every tick
class Estimates:
    """ŷ from peer to peer: a row per tick from `offset` in the window, with the route's agents in turn."""

    token: str
    epoch: int
    source: int  # the route's first agent
    offset: int
    values: Array


@dataclass(frozen=True)
class Probe:
    """From peer to peer, to show that the one can reach the other."""

    ticket: str  # the sender's


@dataclass(frozen=True, order=True)
class Note:
    tick: int
    kind: Literal[
        "alarm",
        "alarm_cleared",
        "link_dropped",
        "link_restored",
        "link_trimmed",
        "link_trusted",
        "diverged",
        "failed",
    ]
    agent: int
    sender: int = 0  # of a link
    channel: int = 0  # of an alarm that names its sensor, from 1
    text: str = ""  # where and how a user's code failed


@dataclass(frozen=True)
class Report:
    epoch: int
    states: tuple[UnitState, ...]
    samples: Array  # (recorded ticks, units, channels)
    notes: tuple[Note, ...]


@dataclass(frozen=True)
class Resend:
    """The process admitted under `ticket` lacks ŷ from tick `first` of the window."""

    ticket: str
    first: int
    renew: bool  # on a new connection


@dataclass(frozen=True)
class Beat:
    """The coordinator is alive. Windows before `epoch` are closed."""

    ticket: str
    epoch: int
    receipt: str = ""  # names the last Welcome or Grant that was sent before this
    transfer: float = 0.0  # a large message follows, which may take so many seconds
    resends: tuple[Resend, ...] = ()
    probes: tuple[Route, ...] = ()  # where to send a Probe


@dataclass(frozen=True)
class Dismissal:
    """The process must exit with `code`: the run is over, or it is refused."""

    code: int
    reason: str


def write_field(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.shape, value.astype(_FLOAT64, copy=False).tobytes()
    if isinstance(value, Tagged):
        return {"kind": value.kind, **vars(value)}
    return value.item() if isinstance(value, np.generic) else vars(value)


def read_array(value: Any) -> Array:
    try:
        shape, data = value
        require(type(data) is bytes, "not an array")
        array: Array = np.ndarray(shape, _FLOAT64, data)
    except (TypeError, ValueError) as error:
        raise MalformedError("not an array") from error
    if array.nbytes != len(data) or not 1 <= array.ndim <= 3 or not all_finite(array):
        raise MalformedError("not a finite array")
    return array


def array_codec(*kinds: type, version: int = PROTOCOL, largest: int = MAX_FRAME) -> Codec:
    return Codec(kinds, {Array: read_array}, write_field, version, largest)


class _Wire(Codec):
    """Estimates travel on every tick, where msgpack took a fifth of the time. So they have a fixed layout."""

    _MARK = b"\xc1"  # no msgpack frame begins so
    _HEAD = struct.Struct("<cqqqIII")  # the mark, epoch, source, offset, rows, columns and the token's length

    def encode(self, message: object) -> bytes:
        if type(message) is not Estimates:
            return super().encode(message)
        token, values = message.token.encode(), message.values.astype(_FLOAT64, copy=False)
        head = self._HEAD.pack(
            self._MARK, message.epoch, message.source, message.offset, *values.shape, len(token)
        )
        return head + token + values.tobytes()

    def decode(self, frame: bytes) -> Any:
        if frame[:1] != self._MARK or len(frame) > MAX_FRAME:
            return super().decode(frame)
        try:
            _, epoch, source, offset, rows, columns, length = self._HEAD.unpack_from(frame)
            start = self._HEAD.size + length
            token = frame[self._HEAD.size : start].decode()
            values: Array = np.ndarray((rows, columns), _FLOAT64, frame[start:])
        except (struct.error, TypeError, ValueError) as error:
            raise MalformedError("not estimates") from error
        if start + values.nbytes != len(frame) or not all_finite(values):
            raise MalformedError("not a finite array")
        return Estimates(token, epoch, source, offset, values)


WIRE = _Wire(
    (Hello, Goodbye, Welcome, Grant, Probe, Report, Beat, Dismissal, Request, Offer, Reply),
    {Array: read_array},
    write_field,
)
