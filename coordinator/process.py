"""The coordinator's process: the socket and the wall clock around a `Node`."""

import time
from collections.abc import Callable, Iterable
from typing import Protocol

import zmq

from common.wire.codec import MalformedError, VersionError, require
from common.wire.control import Request
from common.wire.messages import WIRE, Dismissal
from common.wire.sockets import Socket, pending
from coordinator.protocol.commands import CommandHandler
from coordinator.protocol.node import Node

_RESIDENT = b"\0resident"  # ZeroMQ gives no peer a routing id like this
_LAST_REPLIES_MS = 500
_MOST_OLD_BURSTS = 1000


class Resident(Protocol):
    """Agents in this very process, which is all that the local engine is."""

    def exchange(self, messages: Iterable[object], now: float) -> list[object]: ...


def serve(
    node: Node,
    socket: Socket | None,
    resident: Resident | None,
    each_turn: Callable[[], None],
) -> None:
    """Run until the node has closed."""
    handler = CommandHandler(node)
    _catch_up(node, handler, socket)
    while True:
        each_turn()
        node.poll(time.monotonic())
        outbox, node.dispatcher.outbox = node.dispatcher.outbox, []
        if socket is not None:
            for session, message in outbox:
                if session != _RESIDENT:
                    # A ROUTER drops what it cannot deliver. That suits us: the next hello asks for it again.
                    socket.send_multipart([session, WIRE.encode(message)], zmq.DONTWAIT)
        if node.closed:
            break
        answers = []
        if resident is not None:
            answers = resident.exchange(
                (each for session, each in outbox if session == _RESIDENT), time.monotonic()
            )
            for message in answers:
                node.receive(_RESIDENT, message)
        wait = 0.0 if answers else max(0.0, node.wake_at - time.monotonic())
        if socket is None:
            time.sleep(wait)
        elif socket.poll(int(wait * 1000 + 0.999)):
            for session, *frames in pending(socket):
                receive(node, handler, session, frames, time.monotonic())
    if socket is not None:
        socket.close(linger=_LAST_REPLIES_MS)


def _catch_up(node: Node, handler: CommandHandler, socket: Socket | None) -> None:
    """A hello that has waited through the design may come from a connection that its agent has since given up."""
    for _ in range(_MOST_OLD_BURSTS):
        if socket is None or not socket.poll(0):
            return
        for session, *frames in pending(socket):
            receive(node, handler, session, frames, time.monotonic(), is_old=True)


def receive(
    node: Node,
    handler: CommandHandler,
    session: bytes,
    frames: list[bytes],
    now: float,
    *,
    is_old: bool = False,
) -> None:
    try:
        require(len(frames) == 1, "a message is one frame")
        message = WIRE.decode(frames[0])
    except MalformedError as error:
        node.dispatcher.dropped += 1
        if isinstance(error, VersionError):
            # Whatever else changes, a frame starts with its version, so the other side can tell.
            node.dispatcher.send(session, Dismissal(2, f"your process {error}"))
        return
    if isinstance(message, Request):
        node.dispatcher.send(session, handler.answer(message, now))
    elif not is_old:
        node.receive(session, message)
