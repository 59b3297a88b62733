"""The limit on a process's open files, against which every pipe and connection counts."""

import errno
import os
import sys
from contextlib import ExitStack, suppress

from common.errors import RunError

RAISE_THE_LIMIT = "Raise the open-file limit (`ulimit -n`; an administrator may have to)"
_SPARE = 8
_WANTED = (65_536, 10_240)  # macOS may refuse more than the second, though it reports no hard limit


def require_files(count: int = 0, otherwise: str = "use fewer processes") -> None:
    """Raise the soft limit, then refuse unless `count` more files, and a few to spare, can be opened.

    ZeroMQ reports no connection that it fails to accept or make, so a shortage would look like a silent peer.
    """
    if sys.platform == "win32":  # its sockets have no such limit
        return
    import resource

    for wanted in _WANTED:
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        if soft != resource.RLIM_INFINITY and soft < wanted:
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
    with ExitStack() as opened:
        for done in range(count + _SPARE):
            try:
                opened.callback(os.close, os.open(os.devnull, os.O_RDONLY))
            except OSError as error:
                if error.errno != errno.EMFILE:
                    return
                limit = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
                need = f"about {limit + count + _SPARE - done}" if count else "more"
                raise RunError(
                    f"this process may open only {limit} files and connections, and needs {need}. "
                    f"{RAISE_THE_LIMIT}, or {otherwise}."
                ) from None
