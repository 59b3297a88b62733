"""What is sent to Dask. A scheduler imports this too, so the heavy modules load only where a case runs."""

import pickle
from importlib.metadata import version

from distributed import get_worker

from common.errors import RunError
from coopftc.cases.outcomes import CaseOutcome


def run_task(name: str, wanted_version: str, scenario: bytes) -> CaseOutcome:
    worker = get_worker()
    if (found := version("coopftc")) != wanted_version:
        raise RunError(f"{worker.address} has coopftc {found}, and this is {wanted_version}")
    from coopftc.sweeps.case import run_case

    def stop_if_unwanted(*_: object) -> None:
        # Dask cannot stop a running task. It only marks it, and would let it hold the worker to its end.
        task = worker.state.tasks.get(name)
        if task is None or task.state == "cancelled":
            raise RunError("the sweep no longer waits for this case")

    try:
        return run_case(pickle.loads(scenario), stop_if_unwanted)
    except Exception as error:  # as text, since an error that Dask cannot pickle may never arrive
        return CaseOutcome("failed", f"{type(error).__name__}: {error}")
