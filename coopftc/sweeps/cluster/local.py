"""A cluster on this machine that ends with the sweep, however that ends."""

import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from common.children import Children
from common.errors import RunError
from common.open_files import require_files
from common.options import option

START_SECONDS = 120.0
_FILES_PER_WORKER = 20  # in the cluster's process, which inherits our limit


@contextmanager
def local_cluster(workers: int, check_interrupt: Callable[[], None]) -> Iterator[str]:
    """Yields the scheduler's address."""
    require_files(_FILES_PER_WORKER * (workers + 1), f"use fewer {option('workers')}")
    with (
        tempfile.TemporaryDirectory(prefix="coopftc-sweep-", ignore_cleanup_errors=True) as scratch,
        Children() as children,
    ):
        address = Path(scratch, "address")
        children.start("the local cluster", "coopftc.sweeps.cluster.server", [str(address), str(workers)])
        deadline = time.monotonic() + START_SECONDS
        while not address.exists():
            check_interrupt()
            _check_alive(children)
            if time.monotonic() > deadline:
                raise RunError(
                    f"the local cluster did not start in {START_SECONDS:g} s. Try fewer {option('workers')}."
                )
            time.sleep(0.02)
        try:
            yield address.read_text()
        except RunError:
            _check_alive(children)  # its last words say more than a lost connection
            raise


def _check_alive(children: Children) -> None:
    for failure in children.failures():
        raise RunError(f"{failure}\nTry again, perhaps with fewer {option('workers')}.")
