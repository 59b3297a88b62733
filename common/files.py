"""Writing a file so that readers see all of it or none."""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from common.errors import InputError
from common.open_files import RAISE_THE_LIMIT

_ATTEMPTS = 100
_REMEDIES: dict[int | None, str] = {
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT), "Make room"),
    **dict.fromkeys((errno.EACCES, errno.EPERM, errno.EROFS), "Check the permissions"),
    errno.EFBIG: "Raise the file size limit (`ulimit -f`)",
    errno.EMFILE: RAISE_THE_LIMIT,
    errno.EIO: "Check the disk",
}


def remedy_for(error: OSError) -> str:
    """The start of a sentence."""
    return _REMEDIES.get(error.errno, "Check the path")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a draft with the same ending, which takes the place of `path` if the block succeeds."""
    draft = path.with_name(f".{os.getpid()}.{path.name[-50:]}")  # a name may already be as long as can be
    try:
        yield draft
        for _ in range(_ATTEMPTS if sys.platform == "win32" else 0):
            with suppress(PermissionError):  # Windows refuses while a reader has the file open
                draft.replace(path)
                return
            time.sleep(0.01)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def output_file(path: Path) -> Iterator[Path]:
    """`replacing`, for a path that a user chose."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft:
            yield draft
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror or error}. {remedy_for(error)}, or give another path."
        ) from None
