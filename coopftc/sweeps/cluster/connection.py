"""A connection to a Dask scheduler on which every wait has a bound and gives way to Ctrl-C."""

import asyncio
import logging
import pickle
import secrets
import threading
import time
from collections.abc import Callable, Coroutine
from concurrent import futures
from contextlib import ExitStack, suppress
from importlib.metadata import version
from typing import Any, Self, TypeVar

from distributed import Client, KilledWorker

from common.errors import RunError
from common.open_files import require_files
from coopftc.cases.outcomes import CaseOutcome
from coopftc.sweeps.cluster.task import run_task
from coordinator.scenario import Scenario

LOOK_SECONDS = 0.05
_CLOSE_SECONDS = 2.0
_Answer = TypeVar("_Answer")


class ClusterClient:
    """The client has an event loop and a thread of its own, so the caller's loop, if any, does not matter."""

    def __init__(self, address: str, patience: float, check_interrupt: Callable[[], None]) -> None:
        self.address, self.patience, self.check_interrupt = address, patience, check_interrupt
        self._version = version("coopftc")
        self._client: Client | None = None
        self._connected = False

    def __enter__(self) -> Self:
        require_files(otherwise="close some files")
        with ExitStack() as cleanup:
            for name in ("distributed", "distributed.client"):  # they log what we report, with tracebacks
                logger = logging.getLogger(name)
                cleanup.callback(logger.setLevel, logger.level)
                logger.setLevel(logging.CRITICAL + 1)
            self._start_loop(cleanup)
            cleanup.callback(self._close)
            self._ask(self._connect())
            self._connected = True
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def threads(self) -> int:
        """How many cases the workers can run at once, just now."""
        return self._ask(self._threads())

    def submit(self, scenario: Scenario) -> futures.Future[CaseOutcome | None]:
        """The result is None if a worker died holding the case."""
        return asyncio.run_coroutine_threadsafe(self._run(pickle.dumps(scenario)), self._loop)

    def result(self, future: futures.Future[CaseOutcome | None]) -> CaseOutcome | None:
        try:
            return future.result()
        except (futures.CancelledError, OSError):
            raise self._unreachable("was lost") from None
        except Exception as error:
            cause = str(error.__cause__ or error).strip().partition("\n")[0]
            raise RunError(
                f"the cluster at {self.address} cannot run a case: {cause}. Install the same coopftc and Dask on "
                "its scheduler and workers as here."
            ) from None

    async def _connect(self) -> None:
        self._client = Client(self.address, asynchronous=True, set_as_default=False, timeout=self.patience)
        await self._client

    async def _threads(self) -> int:
        assert self._client is not None
        return sum((await self._client.nthreads()).values())

    async def _run(self, scenario: bytes) -> CaseOutcome | None:
        assert self._client is not None
        if self._client.status != "running":
            raise ConnectionError
        name = f"coopftc-{secrets.token_hex(16)}"
        task = self._client.submit(run_task, name, self._version, scenario, key=name)
        try:
            outcome: CaseOutcome = await task
        except KilledWorker:
            return None
        finally:
            task.release()
        return outcome

    def _ask(self, request: Coroutine[Any, Any, _Answer]) -> _Answer:
        answer = asyncio.run_coroutine_threadsafe(request, self._loop)
        deadline = time.monotonic() + self.patience
        try:
            while not futures.wait([answer], LOOK_SECONDS).done:
                self.check_interrupt()
                if self._connected and self._client and self._client.status != "running":
                    raise self._unreachable("was lost")
                if time.monotonic() > deadline:
                    raise self._unreachable(f"did not answer in {self.patience:g} s")
            try:
                return answer.result()
            except Exception as error:  # whatever else listens there can answer with anything
                raise self._unreachable(f"cannot be reached ({str(error) or type(error).__name__})") from None
        finally:
            answer.cancel()

    def _unreachable(self, how: str) -> RunError:
        return RunError(
            f"the Dask scheduler at {self.address} {how}. Check the address, and that `dask scheduler` runs there."
        )

    def _start_loop(self, cleanup: ExitStack) -> None:
        runner = asyncio.Runner(loop_factory=asyncio.new_event_loop)
        self._loop = runner.get_loop()
        self._loop.set_exception_handler(lambda *_: None)  # Dask's own tasks, cut short by a lost scheduler

        def turn() -> None:
            with runner:
                self._loop.run_forever()

        thread = threading.Thread(target=turn, name="coopftc-sweep", daemon=True)
        thread.start()
        cleanup.callback(thread.join, _CLOSE_SECONDS)
        cleanup.callback(self._loop.call_soon_threadsafe, self._loop.stop)

    def _close(self) -> None:
        async def close() -> None:
            if self._client is not None:
                await self._client.close()

        with suppress(Exception):  # a scheduler that is gone drops our tasks by itself
            asyncio.run_coroutine_threadsafe(close(), self._loop).result(_CLOSE_SECONDS)
