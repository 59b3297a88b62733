"""Files that survive a killed process, a full disk and a power cut."""

import errno
import os
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

_SYNC_SECONDS = 2.0


class AppendOnly:
    def __init__(self, path: Path, cleanup: ExitStack) -> None:
        self._file = cleanup.enter_context(path.open("ab", buffering=0))
        self.size = path.stat().st_size

    def append(self, data: bytes) -> None:
        with self.all_or_nothing():
            left = memoryview(data)
            while left:
                left = left[self._file.write(left) :]
            self.size += len(data)

    def sync(self) -> None:
        os.fsync(self._file.fileno())

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        size = self.size
        try:
            yield
        except OSError:
            self.size = self._file.truncate(size)
            raise


class BackgroundSync:
    """Has the disk catch up with a file every few seconds, on a thread so that the clock does not wait for it."""

    def __init__(self, path: Path, first: list[Path], cleanup: ExitStack) -> None:
        self._paths = [path, path.parent]
        self._thread = cleanup.enter_context(ThreadPoolExecutor(1))
        self._start([*first, *self._paths])

    def if_due(self) -> None:
        if time.monotonic() >= self._due and self._job.done():
            self._job.result()  # raises what it failed with
            self._start(self._paths)

    def now(self) -> None:
        self._job.result()
        sync(*self._paths)

    def _start(self, paths: list[Path]) -> None:
        self._job, self._due = self._thread.submit(sync, *paths), time.monotonic() + _SYNC_SECONDS


def sync(*paths: Path) -> None:
    """Wait until these files, or the names in these folders, are on the disk."""
    for path in paths:
        if not path.is_dir():
            with path.open("rb+") as file:
                os.fsync(file.fileno())
        elif sys.platform != "win32":
            descriptor = os.open(path, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            except OSError as error:
                if error.errno != errno.EINVAL:  # some network file systems cannot sync a folder
                    raise
            finally:
                os.close(descriptor)
