"""The process that holds a local cluster: `python -m ... ADDRESS_FILE WORKERS`. It ends when stdin closes.

Dask starts workers by importing the main module again, which a script without a `__main__` guard would
not survive, and leaves its scratch files behind when it is killed. So the cluster has a process of its own.
"""

import asyncio
import logging
import multiprocessing
import os
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import dask
from distributed import Nanny, Scheduler, Worker

from common.files import replacing
from common.shutdown import take_parent_pipe

_LOOPBACK = "127.0.0.1"
_SETTINGS = {
    "distributed.scheduler.allowed-failures": 0,  # the sweep tries again itself, with the case alone
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
}


class _WithoutHttp:
    """Dask opens an HTTP port even with its dashboard turned off, and has no option against it."""

    def start_http_server(self, *_: Any, **__: Any) -> None:
        pass


class _Scheduler(_WithoutHttp, Scheduler):
    pass


class _Worker(_WithoutHttp, Worker):
    pass


async def _serve(address_file: Path, workers: int) -> None:
    scheduler = await _Scheduler(host=_LOOPBACK, port=0, protocol="tcp", dashboard=False)
    with replacing(address_file) as draft:
        draft.write_text(scheduler.address)
    # A nanny restarts a worker that dies, and gives each one BLAS thread.
    options: dict[str, Any] = {
        "host": _LOOPBACK,
        "nthreads": 1,
        "memory_limit": 0,
        "local_directory": str(address_file.parent),
        "silence_logs": logging.ERROR,
    }
    await asyncio.gather(*(Nanny(scheduler.address, worker_class=_Worker, **options) for _ in range(workers)))
    await scheduler.finished()


async def _until_the_launcher_goes(address_file: Path, workers: int) -> None:
    serving = asyncio.create_task(_serve(address_file, workers))
    gone = asyncio.create_task(asyncio.to_thread(os.read, take_parent_pipe(), 1))
    await asyncio.wait((serving, gone), return_when=asyncio.FIRST_COMPLETED)
    if not gone.done():
        print(repr(serving.exception()), file=sys.stderr, flush=True)
    # An orderly close would wait for running cases. This does not yield, so no nanny can restart a worker.
    for worker in multiprocessing.active_children():
        worker.kill()
        worker.join()
    shutil.rmtree(address_file.parent, ignore_errors=True)
    os._exit(0 if gone.done() else 1)


def _main(address_file: Path, workers: int) -> None:
    os.environ["TMPDIR"] = tempfile.tempdir = str(address_file.parent)
    for variable in [name for name in os.environ if name.endswith("_NUM_THREADS")]:
        del os.environ[variable]  # it would take the place of the nannies' one BLAS thread
    logging.disable(logging.WARNING)
    dask.config.set(_SETTINGS)
    asyncio.run(_until_the_launcher_goes(address_file, workers))


if __name__ == "__main__":
    _main(Path(sys.argv[1]), int(sys.argv[2]))
