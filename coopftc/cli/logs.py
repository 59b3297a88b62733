"""Where the library's log lines go."""

import logging
from collections.abc import Callable

from common.wording import printable


class _Lines(logging.Handler):
    def __init__(self, write: Callable[[str], None]) -> None:
        super().__init__()
        self._write = write

    def emit(self, record: logging.LogRecord) -> None:
        self._write(printable(record.getMessage()))


def log_to(write: Callable[[str], None]) -> None:
    logger = logging.getLogger("coopftc")
    logger.handlers = [_Lines(write)]
    logger.setLevel(logging.INFO)
    logger.propagate = False
