"""Processes that end with their launcher, however it ends."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from typing import IO, NamedTuple, Self

from common.cores import share_core
from common.errors import RunError
from common.fast import FAST_VARIABLE
from common.shutdown import SHIELDED

_EXIT_SECONDS = 2.0
_LAST_WORDS_BYTES = 2000


class _Child(NamedTuple):
    name: str
    process: subprocess.Popen[bytes]
    errors: IO[bytes]


class Children:
    """Each child holds a pipe from us and calls `exit_with_parent`."""

    def __init__(self) -> None:
        self._running: list[_Child] = []
        self._files = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._files.close()
        deadline = time.monotonic() + _EXIT_SECONDS
        for child in self._running:
            with suppress(subprocess.TimeoutExpired):
                child.process.wait(max(0.0, deadline - time.monotonic()))
            child.process.kill()  # a frozen one cannot see its pipe close
            child.process.wait()

    def start(
        self, name: str, module: str, arguments: Sequence[str], *, answers: bool = False
    ) -> subprocess.Popen[bytes]:
        """`answers` gives it a pipe for its standard output."""
        # Connection options are passed outright; ours in the environment would mean something else to a child.
        environment = {
            key: value
            for key, value in os.environ.items()
            if key == FAST_VARIABLE or not key.startswith("COOPFTC_")
        }
        try:
            errors = self._files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            process = subprocess.Popen(
                # -P: a folder named `agents` or `common` in the user's directory must not be imported.
                [sys.executable, "-P", "-m", module, *arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE if answers else subprocess.DEVNULL,
                bufsize=0,
                stderr=errors,
                env=environment,
                **SHIELDED,  # Ctrl-C reaches the launcher alone, which ends the run in order
            )
        except OSError as error:
            raise RunError(
                f"cannot start {name}: {error.strerror}. Close other programs, or start fewer processes."
            ) from None
        for pipe in filter(None, (process.stdin, process.stdout)):
            self._files.enter_context(pipe)
        self._running.append(_Child(name, process, errors))
        return process

    def share_cores(self) -> None:
        for index, child in enumerate(self._running):
            share_core(child.process.pid, index, len(self._running))

    def failures(self) -> Iterator[str]:
        """A sentence, once, for each child that has exited in error."""
        for child in [child for child in self._running if child.process.poll()]:
            self._running.remove(child)
            code = child.process.returncode
            child.errors.seek(max(0, child.errors.seek(0, os.SEEK_END) - _LAST_WORDS_BYTES))
            words = child.errors.read().decode(errors="replace").strip()
            how = f"was ended by signal {-code}" if code < 0 else f"exited with code {code}"
            yield f"the process of {child.name} {how}{': ' if words else ''}{words}"
