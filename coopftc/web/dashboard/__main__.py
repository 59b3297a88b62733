"""The dashboard's process, as launch/dashboard.py starts it: HOST, then the ports to try in order."""

import json
import os
import socket
import sys
from contextlib import suppress
from pathlib import Path

from common.shutdown import exit_with_parent

_NICENESS = 5


def _listen(host: str, ports: list[int]) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for port in ports[:-1]:
        with suppress(OSError):
            return socket.create_server((host, port), family=family)
    return socket.create_server((host, ports[-1]), family=family)


def main(host: str, *ports: str) -> None:
    try:
        listener = _listen(host, [int(port) for port in ports])
    except OSError as error:
        print(json.dumps({"refusal": str(error.strerror).partition(" (while")[0]}))
        return
    print(json.dumps({"port": listener.getsockname()[1]}), flush=True)
    if sys.platform != "win32":
        os.nice(_NICENESS)  # where cores are short, the clock comes first
    from coopftc.web.dashboard.access import Access  # these load while the coordinator designs
    from coopftc.web.dashboard.server import serve

    if line := sys.stdin.readline():
        exit_with_parent()
        settings = json.loads(line)
        access = Access(host, listener.getsockname()[0], settings["token"])
        serve(listener, access, Path(settings["folder"]), settings["coordinator"], settings["keys"])
        os._exit(0)  # a thread may still be waiting for the coordinator that has just gone


main(*sys.argv[1:])
