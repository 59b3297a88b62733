"""An agent process: the sockets and the wall clock around a `Host`."""

import logging
import os
import secrets
import socket
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import zmq

from agents.host import CoordinatorSilentError, Host
from common.errors import InputError, InterruptError, RunError
from common.health import HealthFile
from common.naming import name_agents
from common.user_code.library import Library
from common.wire.address import Address
from common.wire.codec import MalformedError, VersionError
from common.wire.connection import Connection
from common.wire.messages import WIRE, Goodbye, Route
from common.wire.sockets import Security, Sockets, pending

log = logging.getLogger("coopftc")

_GOODBYE_MS = 500
_PEER_WAIT_MS = 10
_PEER_MESSAGES_PER_TURN = 4
_RECONNECTS_BEFORE_A_HINT = 3


@dataclass(frozen=True)
class AgentOptions:
    agents: tuple[int, ...]
    coordinator: Address
    bind: Address | None  # None: the interface that leads to the coordinator
    advertise: str | None
    security: Security
    wait: float  # seconds for the coordinator's first answer
    code: tuple[Path, ...] = ()  # where it may find a user's code


def run_agent(options: AgentOptions, interrupted: threading.Event) -> None:
    """Serve until the run ends. Raises if it is refused, interrupted or abandoned, or if the run fails."""
    with Sockets(options.security) as sockets, Library(places=options.code) as library:
        process, refusal = _AgentProcess(options, sockets, library), ""
        try:
            process.serve(interrupted)
        except (CoordinatorSilentError, VersionError) as error:
            raise RunError(f"the coordinator at {options.coordinator} {error}") from None
        except InputError as error:
            refusal = str(error)
            raise
        finally:
            process.leave(refusal)


class _AgentProcess:
    def __init__(self, options: AgentOptions, sockets: Sockets, library: Library) -> None:
        self._sockets = sockets
        facing = _host_facing(options.coordinator)
        self._inbox, bound = sockets.bind(zmq.PULL, options.bind or Address(facing or "*", 0))
        self._inbox.rcvtimeo = _PEER_WAIT_MS
        address = _advertised(bound, options.advertise, facing)
        self._host = Host(options.agents, str(address), os.getpid(), options.wait, time.monotonic(), library)
        self._coordinator = sockets.connect(zmq.DEALER, options.coordinator, secrets.token_hex(8).encode())
        self._peers: dict[str, Connection] = {}
        self._ticket = ""
        self._name = name_agents(options.agents)
        log.info(
            "%s: listening at %s, calling the coordinator at %s", self._name, address, options.coordinator
        )

    def serve(self, interrupted: threading.Event) -> None:
        host, next_look, health = self._host, 0.0, HealthFile()
        while host.dismissal is None:
            now = time.monotonic()
            host.poll(now)
            self._flush()
            # Inside a window only the peers' socket is read, which spares a poll on every tick.
            if host.awaits_peers and now < next_look:
                for _ in range(_PEER_MESSAGES_PER_TURN):
                    if host.busy or not self._hear_peer() or host.has_heard_all:
                        break
                continue
            next_look = now + host.heartbeat / 4
            if interrupted.is_set():
                raise InterruptError(f"{self._name}: interrupted.")
            self._look_around()
            if host.ticket and not host.reconnects:
                health.renew(now)
        if host.dismissal.code:
            refusal = InputError if host.dismissal.code == InputError.exit_code else RunError
            raise refusal(host.dismissal.reason)
        log.info("%s: %s", self._name, host.dismissal.reason)

    def leave(self, refusal: str) -> None:
        self._coordinator.send(WIRE.encode(Goodbye(refusal)))
        self._coordinator.socket.close(linger=_GOODBYE_MS)

    def _hear_peer(self) -> bool:
        """Whether anything came."""
        try:
            self._host.from_peer(WIRE.decode(self._inbox.recv()))
        except zmq.Again:
            return False
        except MalformedError:
            self._host.dropped += 1
        return True

    def _look_around(self) -> None:
        host = self._host
        wait = 0 if host.awaits_peers else host.heartbeat / 4
        readable, _, _ = zmq.select([self._coordinator.socket, self._inbox], [], [], wait)
        if self._coordinator.socket in readable:
            for frames in pending(self._coordinator.socket):
                try:
                    host.from_coordinator(WIRE.decode(frames[-1]))
                except MalformedError as error:
                    if isinstance(error, VersionError) and not host.ticket:
                        raise
                    host.dropped += 1
        if self._inbox in readable:
            self._hear_peer()
        if host.ticket != self._ticket:
            self._ticket = host.ticket
            log.info("%s: joined %s", self._name, host.run)

    def _flush(self) -> None:
        host = self._host
        if host.to_reconnect:
            host.to_reconnect = False
            self._coordinator.renew()
            if host.reconnects == _RECONNECTS_BEFORE_A_HINT:
                log.warning(
                    "%s: no answer yet. The coordinator may be designing, or not running, or have other --keys.",
                    self._name,
                )
        while host.to_disconnect:
            if peer := self._peers.pop(host.to_disconnect.pop(), None):
                peer.socket.close()
        for routes, news in host.to_peers:
            frame = WIRE.encode(news)
            for route in routes:
                try:
                    (self._peers.get(route.ticket) or self._connect(route)).send(frame)
                except InputError:
                    host.dropped += 1  # the peer's address is at fault, and the coordinator will tell it so
        host.to_peers.clear()
        for message in host.to_coordinator:
            self._coordinator.send(WIRE.encode(message))
        host.to_coordinator.clear()

    def _connect(self, route: Route) -> Connection:
        self._peers[route.ticket] = self._sockets.connect(zmq.PUSH, Address.parse(route.address))
        return self._peers[route.ticket]


def _host_facing(coordinator: Address) -> str | None:
    """Our address on the way to the coordinator. Connecting a datagram socket finds it and sends nothing."""
    if coordinator.is_local:
        return "127.0.0.1"
    try:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.connect((coordinator.host, coordinator.port))
            return str(probe.getsockname()[0])
    except (OSError, UnicodeError):
        return None


def _advertised(bound: Address, host: str | None, facing: str | None) -> Address:
    """Bound and reachable addresses differ in a container or behind a wildcard."""
    if bound.port is None or (host is None and not bound.is_wildcard):
        return bound
    host = host or facing or socket.gethostname()
    try:
        return Address.parse(f"tcp://{host}:{bound.port}")
    except InputError:
        raise InputError(
            f"--advertise {host!r} is not a host. Give a name or an IP address, no port."
        ) from None
