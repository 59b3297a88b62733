"""A sign of life that a container's health check can read without starting Python."""

import os
from contextlib import suppress
from pathlib import Path

from common.errors import InputError

HEALTH_VARIABLE = "COOPFTC_HEALTH_FILE"
_SECONDS = 1.0


class HealthFile:
    """It is made again each second while all is well. So a check that can delete it has found the process alive."""

    def __init__(self) -> None:
        self._path, self._due = os.environ.get(HEALTH_VARIABLE), 0.0
        if self._path and (
            Path(self._path).is_dir() or not os.access(f"{Path(self._path).parent}/.", os.W_OK)
        ):
            raise InputError(
                f"{HEALTH_VARIABLE}: cannot write {self._path}. Name a file in a folder that is yours."
            )

    def renew(self, now: float) -> None:
        if self._path and now >= self._due:
            self._due = now + _SECONDS
            with suppress(OSError):  # the failing check says it
                Path(self._path).touch()
