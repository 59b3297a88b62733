"""ZeroMQ endpoints as users write them."""

import ipaddress
import re
from dataclasses import dataclass
from pathlib import Path

from common.errors import InputError

DEFAULT_ADDRESS = "tcp://127.0.0.1:5550"
ANY_LOOPBACK_PORT = "tcp://127.0.0.1:0"
_LONGEST_IPC_PATH = 103  # bytes, on macOS
_TCP = re.compile(r"(?:tcp://)?(?P<host>\[[0-9a-fA-F:.]+\]|[\w.*-]+):(?P<port>\d{1,5}|\*)", re.ASCII)


@dataclass(frozen=True)
class Address:
    """tcp://host:port, or with no port, ipc://path."""

    host: str
    port: int | None

    @classmethod
    def parse(cls, text: str) -> "Address":
        if text.startswith("ipc://") and text.isprintable() and len(text) > len("ipc://"):
            return cls(text.removeprefix("ipc://"), None)
        if match := _TCP.fullmatch(text):
            port = 0 if match["port"] == "*" else int(match["port"])
            if port < 2**16:
                # ZeroMQ binds to addresses and interfaces, not to names.
                return cls("127.0.0.1" if match["host"] == "localhost" else match["host"], port)
        raise InputError(f"{text!r} is not an address. Write it like {DEFAULT_ADDRESS}.")

    def __str__(self) -> str:
        return f"ipc://{self.host}" if self.port is None else f"tcp://{self.host}:{self.port}"

    @property
    def is_name(self) -> bool:
        return self.port is not None and self._ip is None

    @property
    def is_local(self) -> bool:
        """Whether only this machine can reach it."""
        return self.port is None or (self._ip is not None and self._ip.is_loopback)

    @property
    def _ip(self) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
        try:
            return ipaddress.ip_address(self.host.strip("[]"))
        except ValueError:
            return None

    @property
    def is_wildcard(self) -> bool:
        return self.host in ("*", "0.0.0.0", "[::]")

    def from_here(self) -> "Address":
        """How a process on the same machine reaches a socket bound to this address, from any folder if it can."""
        if self.port is None and not self.host.startswith("@"):  # that is a name, not a path
            path = str(Path(self.host).absolute())
            if path.isprintable() and len(path.encode()) <= _LONGEST_IPC_PATH:
                return Address(path, None)
        return Address("127.0.0.1", self.port) if self.is_wildcard else self
