"""The coordinator's side of the dashboard: starting its process, and telling it which run to show.

The two exchange one line of JSON each. The child answers with its port before the design starts, so that a taken
port is a quick error. It hears of the run on standard input, where no other user can read the token.
"""

import hmac
import json
import secrets
import subprocess
import threading
from contextlib import suppress
from pathlib import Path

from common.children import Children
from common.errors import InputError, RunError
from common.options import option
from common.wire.address import Address
from common.wire.keys import load_keys
from common.wire.sockets import Security
from coordinator.scenario.parsing import load_units

DEFAULT_BIND = "127.0.0.1:8550"
_START_SECONDS = 30.0
_FAREWELL_SECONDS = 3.0


class Dashboard:
    def __init__(self, bind: str | None, security: Security, children: Children) -> None:
        """With no `bind`, take the default, or any port if that one is taken."""
        self._address, self._keys = _parse(bind or DEFAULT_BIND), security.keys
        security.check_bind(self._address)
        host = "0.0.0.0" if self._address.host == "*" else self._address.host.strip("[]")
        ports = [self._address.port, 0] if bind is None else [self._address.port]
        arguments = [host, *map(str, ports)]
        self._process = children.start("the dashboard", "coopftc.web.dashboard", arguments, answers=True)
        load_units()  # meanwhile, so that the first "500 ms" from the page does not hold up the clock
        self._port = self._await_port()

    def show(self, folder: Path, coordinator: Address) -> str:
        """Returns the link."""
        token = self._token(folder)
        settings = {
            "folder": str(folder),
            "coordinator": str(coordinator.from_here()),
            "keys": self._keys and str(self._keys),
            "token": token,
        }
        assert self._process.stdin is not None
        try:
            self._process.stdin.write(json.dumps(settings).encode() + b"\n")
        except OSError:
            raise RunError("the dashboard's process ended early. Try again, or run without it.") from None
        host = "[::1]" if self._address.host == "[::]" else self._address.from_here().host
        return f"http://{host}:{self._port}/?token={token}"

    def let_finish(self) -> None:
        """It exits by itself once the browsers have the end of the run."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_FAREWELL_SECONDS)

    def _await_port(self) -> int:
        assert self._process.stdout is not None
        watchdog = threading.Timer(_START_SECONDS, self._process.kill)
        watchdog.start()
        try:
            answer = json.loads(self._process.stdout.readline() or "{}")
        finally:
            watchdog.cancel()
        if "refusal" in answer:
            raise InputError(
                f"the dashboard cannot listen on {self._address.host}:{self._address.port}: {answer['refusal']}. "
                f"Pass {option('dashboard', flag='dashboard-bind')} a free port on an address of this machine."
            )
        if "port" not in answer:
            raise RunError("the dashboard's process did not start. Try again, or run without it.")
        return int(answer["port"])

    def _token(self, folder: Path) -> str:
        """With keys it follows from them and the run, so that an open page outlives a `--resume`."""
        if (keys := load_keys(self._keys)) is None:
            return secrets.token_hex(16)
        return hmac.new(keys.secret, b"dashboard " + bytes(folder.resolve()), "sha256").hexdigest()[:32]


def _parse(bind: str) -> Address:
    with suppress(InputError):
        if (address := Address.parse(bind.removeprefix("http://").removesuffix("/"))).port is not None:
            return address
    raise InputError(
        f"{option('dashboard', flag='dashboard-bind')} {bind!r} is not a host and a port. Write it like {DEFAULT_BIND}."
    )
