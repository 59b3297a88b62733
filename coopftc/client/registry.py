"""The runs that this user has going on this machine, so that a command without an address reaches the right one.

Each has a small file in the temporary folder, and holds it locked. A file that a crash left behind has no lock.
A folder from which a run is started also gets a mark there, which outlasts the run.
"""

import json
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from common.errors import InputError
from common.options import option
from common.wire.address import DEFAULT_ADDRESS, Address

if sys.platform == "win32":
    _USER = 0  # each has a temporary folder of their own
else:
    import fcntl

    _USER = os.getuid()


@dataclass(frozen=True)
class LiveRun:
    name: str
    origin: str  # the folder that it was started from
    address: str
    keys: str | None
    pid: int
    started: float

    def __str__(self) -> str:
        return f"{self.name} (process {self.pid}, started from {self.origin})"


def mark_folder() -> None:
    """Say that a run is being started from the working directory."""
    with suppress(OSError):
        folder = _folder(create=True)
        for mark in () if live_runs() else folder.glob("*.started"):
            mark.unlink()  # only a run that is going can be mistaken for another
        (folder / _mark_name()).write_text(str(time.time()))


@contextmanager
def registered(name: str, address: Address, keys: Path | None) -> Iterator[None]:
    mark_folder()  # a command has done so, but another run may have swept that mark away since
    with ExitStack() as cleanup:
        with suppress(OSError):  # without a temporary folder the run goes on, and is reached by its address
            key_folder = None if keys is None else str(keys.absolute())
            run = LiveRun(
                name, str(Path.cwd()), str(address.from_here()), key_folder, os.getpid(), time.time()
            )
            path = _folder(create=True) / f"{os.urandom(8).hex()}.json"
            cleanup.callback(_remove, path)
            file = cleanup.enter_context(path.open("xb", buffering=0))
            if sys.platform != "win32":
                fcntl.flock(file, fcntl.LOCK_EX)
            file.write(json.dumps(asdict(run)).encode())
        yield


def live_runs() -> list[LiveRun]:
    runs = []
    with suppress(OSError):
        for path in _folder(create=False).glob("*.json"):
            # An empty file is not locked yet, and is left alone.
            with suppress(OSError, ValueError, TypeError):
                run = LiveRun(**json.loads(path.read_bytes()))
                if not _remove_if_abandoned(path):
                    runs.append(run)
    return sorted(runs, key=lambda run: (run.origin, run.pid))


def run_at(address: Address) -> LiveRun | None:
    return next((run for run in live_runs() if run.address == str(address.from_here())), None)


def locate(address: str | None, keys: Path | None) -> tuple[Address, Path | None]:
    """With no address: the run that was started from this folder, with its keys, or else the default address."""
    if address is not None:
        return Address.parse(address), keys
    runs = live_runs()
    ours = [run for run in runs if _is_here(run.origin)]
    if len(ours) == 1:
        return Address.parse(ours[0].address), keys or (Path(ours[0].keys) if ours[0].keys else None)
    default = next((run for run in runs if run.address == DEFAULT_ADDRESS), None)
    if ours:
        doubt = f"{len(ours)} runs were started from this folder"
    elif default and len(runs) > 1:
        doubt = f"{len(runs)} runs are going, and none was started from this folder"
    elif default and _marked_at() > default.started:
        doubt = "the run that was started from this folder has ended, or is not listening yet"
    else:
        return Address.parse(DEFAULT_ADDRESS), keys
    raise InputError(f"{doubt}. Say which you mean:{choices(ours or runs)}")


def choices(runs: list[LiveRun]) -> str:
    """A line for each, with the options that reach it."""
    lines = ""
    for run in runs:
        options = [option("address", run.address, flag="coordinator")]
        options += [option("keys", run.keys)] if run.keys else []
        lines += f"\n  {' '.join(options)}  for {run}"
    return lines


def _mark_name() -> str:
    here = Path().stat()
    return f"{here.st_dev}-{here.st_ino}.started"


def _marked_at() -> float:
    try:
        return float((_folder(create=False) / _mark_name()).read_text())
    except (OSError, ValueError):
        return 0.0


def _folder(create: bool) -> Path:
    folder = Path(tempfile.gettempdir(), f"coopftc-live-{_USER}")
    if create:
        folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if sys.platform != "win32" and (found.st_uid != _USER or found.st_mode & 0o022):
        raise PermissionError("another user could redirect our commands")
    return folder


def _remove_if_abandoned(path: Path) -> bool:
    try:
        if sys.platform != "win32":
            with path.open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        path.unlink()  # Windows refuses while the run has it open
    except (BlockingIOError, PermissionError):
        return False
    return True


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _is_here(folder: str) -> bool:
    try:
        return Path(folder).samefile(".")
    except OSError:
        return False
