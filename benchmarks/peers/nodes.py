"""One process per node, timed from the first start to the last finish."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from common.cores import share_core

_LONGEST_SECONDS = 120


def _bound(node, number, work, *arguments):
    """To a core, as coopftc binds its agents. The threads that the node starts inherit that."""
    if number:
        share_core(0, number - 1, len(work.units))
    return node(number, work, *arguments)


def run_nodes(node, work, *arguments):
    """`node(id, work, *arguments)` returns its start time, end time and ŷ."""
    ids = [0, *work.units]
    pool = ProcessPoolExecutor(len(ids), multiprocessing.get_context("spawn"))
    try:
        deadline = time.monotonic() + _LONGEST_SECONDS
        futures = [pool.submit(_bound, node, each, work, *arguments) for each in ids]
        starts, ends, histories = zip(
            *(each.result(deadline - time.monotonic()) for each in futures), strict=True
        )
    finally:
        for process in multiprocessing.active_children():
            if process.pid in pool._processes:
                process.kill()
        pool.shutdown()
    return max(ends) - min(starts), np.column_stack(histories[1:])
