"""What a control client and the coordinator say to each other.

A command can wait in a queue for longer than its client does, while the coordinator designs or is frozen. So it is
obeyed only under a lease, which ends when the client gives up and is timed by the coordinator's own clock.
"""

from dataclasses import dataclass
from typing import Any

from common.wire.codec import Codec, transfer_seconds

_ASK_AGAIN_SECONDS = 0.5


@dataclass(frozen=True)
class Lease:
    token: str  # of this life of the coordinator
    until: float


@dataclass(frozen=True)
class Request:
    id: str  # chosen by the client; a repeated id gets the first answer again
    command: str  # status, inject, pause, resume, speed or stop
    arguments: dict[str, Any]
    lease: Lease | None = None  # `status` needs none


@dataclass(frozen=True)
class Offer:
    """The answer to a command without a valid lease: the coordinator's clock, to reckon one from."""

    id: str
    token: str
    now: float


@dataclass(frozen=True)
class Reply:
    id: str
    code: int  # 0, or the exit code of the refusal
    error: str
    result: dict[str, Any]


CONTROL = Codec([Request, Offer, Reply])


class Call:
    """The client's side of one request. Send what `poll` returns, and feed answers to `hear`."""

    def __init__(self, request: Request, timeout: float, now: float) -> None:
        self._request = request
        self._transfer = transfer_seconds(len(CONTROL.encode(request)))
        self.deadline = now + timeout
        self.ask_at = now
        self.lease: Lease | None = None  # while it is None, the command cannot have been obeyed
        self.reply: Reply | None = None

    def poll(self, now: float) -> Request | None:
        if now < self.ask_at:
            return None
        request = self._request
        self.ask_at = now + _ASK_AGAIN_SECONDS + (self._transfer if self.lease else 0.0)
        return Request(request.id, request.command, request.arguments if self.lease else {}, self.lease)

    def hear(self, message: object, now: float) -> None:
        if isinstance(message, Reply) and message.id == self._request.id:
            self.reply = message
        elif isinstance(message, Offer) and message.id == self._request.id:
            lease = self.lease
            if lease is None or lease.token != message.token or lease.until <= message.now:
                # The offer is older than `now`, so the lease ends no later than our wait.
                self.lease = Lease(message.token, message.now + self.deadline - now)
                self.ask_at = now
