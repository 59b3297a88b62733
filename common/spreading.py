"""Spreads a long list of jobs over the machine's cores.

The caller works through the list from its start, and never waits. Helper processes work from its end. Whatever a
helper fails at is left to the caller, so errors come in order and from one place.
"""

import pickle
import sys
import threading
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from io import BufferedReader, BufferedWriter
from subprocess import Popen
from typing import Any, TypeVar

from common.children import Children
from common.cores import usable_cores
from common.errors import RunError

_Result = TypeVar("_Result")

_SECONDS_A_HELPER = 3.0  # of work that is left; one takes half of that to start
_EXIT_SECONDS = 2.0
_JUDGED_AFTER = 3  # jobs, since the first is slowed by imports
_MOST_HELPERS = 15  # each takes about 130 MB


def in_order(
    function: Callable[..., _Result], jobs: Sequence[tuple[Any, ...]]
) -> Generator[_Result, None, None]:
    """`function(*job)` for each job. The function must be importable, and have no side effect."""
    shared, began = _Jobs(function, jobs), 0.0
    with Children() as children:
        try:
            for index, job in enumerate(jobs):
                if index == 1:
                    began = time.monotonic()
                if index == _JUDGED_AFTER:
                    left = (time.monotonic() - began) / (index - 1) * (len(jobs) - index)
                    shared.hire(
                        children, min(int(left / _SECONDS_A_HELPER), len(usable_cores()) - 1, _MOST_HELPERS)
                    )
                # Pickling changes how arrays lie in memory, and so later round-off. So it is done to all results.
                yield pickle.loads(shared.take(index) or pickle.dumps(function(*job)))
        finally:
            shared.dismiss()


class _Jobs:
    def __init__(self, function: Callable[..., object], jobs: Sequence[tuple[Any, ...]]) -> None:
        self._function, self._jobs = function, jobs
        self._unclaimed, self._taken = iter(range(len(jobs) - 1, -1, -1)), 0
        self._results: dict[int, bytes] = {}
        self._helpers: list[tuple[Popen[bytes], threading.Thread]] = []

    def take(self, index: int) -> bytes | None:
        self._taken = index
        return self._results.pop(index, None)

    def hire(self, children: Children, count: int) -> None:
        with suppress(RunError):  # no more processes can be started
            for _ in range(count):
                process = children.start("a helper", __name__, [], answers=True)
                self._helpers.append(
                    (process, threading.Thread(target=self._feed, args=(process,), daemon=True))
                )
                self._helpers[-1][1].start()

    def dismiss(self) -> None:
        for process, thread in self._helpers:
            process.kill()
            thread.join(_EXIT_SECONDS)

    def _feed(self, process: "Popen[Any]") -> None:
        assert process.stdin is not None
        assert process.stdout is not None
        with (
            suppress(OSError, EOFError, pickle.PickleError),
            BufferedWriter(process.stdin) as asked,
            BufferedReader(process.stdout) as answers,  # type: ignore[type-var]
        ):
            for index in self._unclaimed:
                if index <= self._taken:
                    break
                pickle.dump((self._function, self._jobs[index]), asked)
                asked.flush()
                self._results[index] = pickle.load(answers)


def _serve() -> None:
    """It ends when its input does, so also with a caller that was killed."""
    with suppress(EOFError):
        while True:
            function, job = pickle.load(sys.stdin.buffer)
            result = b""
            with suppress(Exception):
                result = pickle.dumps(function(*job))
            pickle.dump(result, sys.stdout.buffer)
            sys.stdout.buffer.flush()


if __name__ == "__main__":
    _serve()
