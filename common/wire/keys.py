"""The CURVE key pair that every member of one trust domain holds."""

import os
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import zmq
from zmq.utils import z85

from common.errors import InputError
from common.wording import command_line

KEY_FILE = "network.key"


@dataclass(frozen=True, repr=False)
class Keys:
    public: bytes
    secret: bytes


def create_keys(folder: Path) -> Path:
    """Write a new secret key, readable by its owner alone. An existing one is never replaced."""
    path = folder / KEY_FILE
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            file.write(zmq.curve_keypair()[1] + b"\n")
    except OSError as error:
        raise InputError(f"cannot create {path}: {error.strerror}. Choose a new, writable folder.") from None
    return path


def load_keys(folder: Path | None) -> Keys | None:
    if folder is None:
        return None
    path = folder if folder.is_file() else folder / KEY_FILE
    try:
        with path.open("rb") as file:
            secret = file.read(1024).decode("utf-8-sig").strip().encode()
        if sys.platform != "win32" and path.stat().st_mode & 0o077:
            raise InputError(
                f"{path} is open to other users. Run: {command_line(['chmod', '600', str(path)])}"
            )
        return Keys(zmq.curve_public(secret), secret)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Make keys with `coopftc keygen`.") from None
    except (ValueError, zmq.ZMQError):
        raise InputError(f"{path} is not a key. Copy it again from the coordinator's key folder.") from None


def admit_only(public: bytes, context: zmq.Context[zmq.Socket[bytes]]) -> None:
    """Answer the context's authentication requests (ZAP) until it ends. CURVE alone accepts any client key.

    pyzmq's own authenticator needs a kind of event loop that is not the default on Windows.
    """
    # Not context.socket(), or destroying the context would close it under the thread that waits on it.
    handler: zmq.Socket[bytes] = zmq.Socket(context, zmq.REP)
    handler.linger = 0
    handler.bind("inproc://zeromq.zap.01")

    def answer() -> None:
        with handler, suppress(zmq.ContextTerminated):
            while True:
                version, request, _domain, _address, _identity, *credentials = handler.recv_multipart()
                known = credentials == [b"CURVE", z85.decode(public)]
                handler.send_multipart([version, request, b"200" if known else b"400", b"", b"", b""])

    threading.Thread(target=answer, daemon=True).start()
