"""A sign of life that a container's health check can read without starting Python."""

import os
from pathlib import Path

from common.errors import InputError

HEALTH_VARIABLE = "COOPFTC_HEALTH_FILE"
_SECONDS = 1.0


class HealthFile:
    """It is made again each second while all is well. So a check that can delete it has found the process alive."""

    def __init__(self) -> None:
        self._path, self._due = os.environ.get(HEALTH_VARIABLE), 0.0

    def renew(self, now: float) -> None:
        if self._path and now >= self._due:
            first, self._due = not self._due, now + _SECONDS
            try:
                Path(self._path).touch()
            except OSError as error:
                if first:  # later, the failing check says it
                    raise InputError(
                        f"{HEALTH_VARIABLE}: cannot write {self._path}: {error.strerror}. Name another file."
                    ) from None
