"""Keeps a cluster busy with a bounded number of cases."""

import math
import time
from collections.abc import Callable, Iterator
from concurrent import futures

from common.errors import RunError
from common.options import option
from coopftc.cases.outcomes import CaseOutcome
from coopftc.sweeps.cluster.connection import LOOK_SECONDS, ClusterClient
from coordinator.scenario import Scenario

_PER_THREAD = 2  # one running, and one at hand for when it ends
_MOST_IN_FLIGHT = 1024
_COUNT_SECONDS = 0.5
_KILLER = CaseOutcome(
    "failed", "its worker died, and again when it ran alone. It may need more memory than a worker has."
)


class CaseQueue:
    """Dask blames a worker's death on every task it held, so those are tried again one at a time."""

    def __init__(self, connection: ClusterClient, record: Callable[[int, CaseOutcome], None]) -> None:
        self._connection, self._record = connection, record
        self._threads, self._next_count = 0, 0.0
        self._give_up_at = math.inf

    def run(self, cases: Iterator[tuple[int, Scenario]]) -> Iterator[int]:
        """Yields each case that a worker died with."""
        flying: dict[futures.Future[CaseOutcome | None], int] = {}
        while True:
            room = self._room()
            while len(flying) < room and (case := next(cases, None)):
                flying[self._connection.submit(case[1])] = case[0]
            if not flying:
                return
            done = futures.wait(flying, LOOK_SECONDS, futures.FIRST_COMPLETED).done
            # Outcomes first, so that none is lost to an error that arrives with it.
            for future in sorted(done, key=lambda each: each.cancelled() or each.exception() is not None):
                number, outcome = flying.pop(future), self._connection.result(future)
                if outcome is None:
                    yield number
                else:
                    self._record(number, outcome)
            self._connection.check_interrupt()

    def run_alone(self, case: tuple[int, Scenario]) -> None:
        for number in self.run(iter([case])):
            self._record(number, _KILLER)

    def _room(self) -> int:
        connection = self._connection
        if time.monotonic() >= self._next_count:
            self._threads = connection.threads()
            now = time.monotonic()
            self._next_count = now + _COUNT_SECONDS
            self._give_up_at = math.inf if self._threads else min(self._give_up_at, now + connection.patience)
            if now > self._give_up_at:
                raise RunError(
                    f"the Dask scheduler at {connection.address} has had no workers for {connection.patience:g} s. "
                    f"Start some with `dask worker {connection.address}`, or wait longer with {option('wait')}."
                )
        return min(max(1, _PER_THREAD * self._threads), _MOST_IN_FLIGHT)
