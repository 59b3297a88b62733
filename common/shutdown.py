"""The ways a process is asked to end."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

# Options for Popen, with which Ctrl-C at the terminal does not reach the child.
if sys.platform == "win32":
    SHIELDED: dict[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    SHIELDED: dict[str, Any] = {"start_new_session": True}


def on_signals(act: Callable[[], None], *numbers: int) -> dict[int, Any]:
    """Call `act` on these signals, and on a hang-up unless `nohup` ignores it. Returns the former handlers."""

    def hang_up(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_IGN)  # a terminal that closes sends two: the shell's and its own
        act()

    former: dict[int, Any] = {number: signal.signal(number, lambda *_: act()) for number in numbers}
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
        former[signal.SIGHUP] = signal.signal(signal.SIGHUP, hang_up)
    return former


@contextmanager
def interruption() -> Iterator[threading.Event]:
    """Turns Ctrl-C, SIGTERM and SIGHUP into a flag, so that they never land in the middle of a commit."""
    flag = threading.Event()
    in_main = threading.current_thread() is threading.main_thread()
    former = on_signals(flag.set, signal.SIGINT, signal.SIGTERM) if in_main else {}
    try:
        yield flag
    finally:
        for number, handler in former.items():
            if signal.getsignal(number) is not signal.SIG_IGN:
                signal.signal(number, handler)


def take_parent_pipe() -> int:
    """Move the launcher's pipe away from standard input. It closes when the launcher ends, even by SIGKILL.

    On Windows, a thread that waits on standard input itself hangs `import numpy` and any new child process.
    """
    pipe = os.dup(0)
    with open(os.devnull, "rb") as nothing:  # noqa: PTH123
        os.dup2(nothing.fileno(), 0)
    return pipe


def exit_with_parent() -> None:
    pipe = take_parent_pipe()

    def watch() -> None:
        while os.read(pipe, 1024):
            pass
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
