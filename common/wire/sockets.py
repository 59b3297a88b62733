"""Every socket is made here, so that every socket has the same bounds and the same lock."""

import socket as system
import stat
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self, TypeAlias

import zmq

from common.errors import InputError
from common.open_files import require_files
from common.options import option
from common.wire.address import Address
from common.wire.codec import MAX_FRAME
from common.wire.connection import Connection
from common.wire.keys import admit_only, load_keys

Socket: TypeAlias = zmq.Socket[bytes]

_QUEUE_LENGTH = 1000
_BURST = 256


@dataclass(frozen=True)
class Security:
    keys: Path | None = None
    insecure: bool = False

    @property
    def options(self) -> list[str]:
        """As a command takes them, in any folder."""
        keys = [] if self.keys is None else ["--keys", str(self.keys.absolute())]
        return [*keys, "--insecure"] if self.insecure else keys

    def check_bind(self, address: Address) -> None:
        if not (address.is_local or self.keys or self.insecure):
            raise InputError(
                f"binding {address} would let other machines in. Make keys with `coopftc keygen` and pass "
                f"{option('keys')}, or pass {option('insecure', True)} on a network that you trust."
            )


class Sockets:
    """A ZeroMQ context. With keys, all its sockets use CURVE and admit that one key."""

    def __init__(self, security: Security) -> None:
        self._security = security
        self._keys = load_keys(security.keys)
        require_files()
        self._context: zmq.Context[Socket] = zmq.Context()
        self._context.set(zmq.MAX_SOCKETS, self._context.get(zmq.SOCKET_LIMIT))  # 1,023 unless asked
        self._guarded = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._context.destroy()

    def bind(self, kind: int, address: Address) -> tuple[Socket, Address]:
        """The bound socket and its address, with port 0 resolved."""
        self._security.check_bind(address)
        if address.port is None:
            _check_vacant(address)
        socket = self._socket(kind)
        socket.ipv6 = address.host.startswith("[")
        if kind == zmq.ROUTER:
            # Routing ids are random per process, so a handover can only be that process reconnecting.
            socket.router_handover = 1
        if self._keys:
            if not self._guarded:
                admit_only(self._keys.public, self._context)
                self._guarded = True
            socket.curve_server = True
            socket.curve_secretkey = self._keys.secret
        try:
            socket.bind(str(address))
        except zmq.ZMQError as error:
            socket.close(linger=0)
            if error.errno == zmq.EADDRINUSE:
                raise AddressInUseError(address) from None
            raise InputError(
                f"cannot bind {address}: {zmq.strerror(error.errno or 0)}. "
                f"Pass {option('bind')} an address of this machine."
            ) from None
        bound = Address.parse(socket.getsockopt_string(zmq.LAST_ENDPOINT))
        return socket, bound

    def connect(self, kind: int, address: Address, identity: bytes | None = None) -> Connection:
        require_files()

        def make_socket() -> Socket:
            socket = self._socket(kind)
            if identity:
                socket.routing_id = identity
            if self._keys:
                socket.curve_serverkey = socket.curve_publickey = self._keys.public
                socket.curve_secretkey = self._keys.secret
            return socket

        return Connection(make_socket, address)

    def _socket(self, kind: int) -> Socket:
        socket = self._context.socket(kind)
        socket.linger = 0
        socket.sndhwm = socket.rcvhwm = _QUEUE_LENGTH
        # The decoder drops and counts frames over MAX_FRAME; far larger ones cost the sender its connection.
        socket.maxmsgsize = 2 * MAX_FRAME
        return socket


class AddressInUseError(InputError):
    def __str__(self) -> str:
        return f"{self.args[0]} is already in use. Stop what holds it, or pass another {option('bind')}."


def _check_vacant(address: Address) -> None:
    """ZeroMQ deletes whatever is at an ipc path. Only a socket on which nobody listens may go."""
    try:
        mode = Path(address.host).lstat().st_mode
    except OSError:
        return  # there is nothing, or binding will say what is wrong
    if sys.platform == "win32" or not stat.S_ISSOCK(mode):
        raise InputError(
            f"cannot bind {address}: {address.host} exists, and is never replaced. Pass another {option('bind')}."
        )
    with system.socket(system.AF_UNIX) as probe:
        probe.setblocking(False)
        try:
            probe.connect(address.host)
        except ConnectionRefusedError:
            return
        except OSError:
            pass  # busy, or not ours to use
    raise AddressInUseError(address)


def pending(socket: Socket) -> Iterator[list[bytes]]:
    """The messages that wait now, in a bounded burst so that a flood cannot starve the caller."""
    for _ in range(_BURST):
        try:
            yield socket.recv_multipart(zmq.DONTWAIT)
        except zmq.Again:
            return
