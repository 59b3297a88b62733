"""Running a sweep, and its results as users hold them."""

import logging
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from common.errors import CoopftcError, InputError, InterruptError
from common.shutdown import interruption
from coopftc.cases.outcomes import METRICS, CaseOutcome
from coopftc.cases.plan import Plan, Source
from coopftc.cases.table import CaseRow, rows_of, write_csv
from coopftc.extras import import_extra
from coopftc.launch.folders import RUNS
from coopftc.progress import Progress, silent
from coopftc.scenarios import Scenario
from coopftc.sweeps.ledger import Ledger
from coopftc.sweeps.survey import Survey, digest
from coordinator.scenario.parsing.problems import quoted, suggestion

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

log = logging.getLogger("coopftc")

TABLE = "results.csv"
FIGURE = "figure.png"
_MOST_WORKERS = 256
_READ_AT_ONCE = 16
_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[\da-fA-F:]+\]):(?P<port>\d{1,5})")


class Sweep:
    """A sweep's results. `rows` has a dict for each case, with the columns of results.csv in `path`."""

    def __init__(self, path: Path, name: str, plan: Plan, rows: list[CaseRow]) -> None:
        self.path, self.name, self.rows, self._plan = path, name, rows, plan

    def __repr__(self) -> str:
        return f"<Sweep of {len(self.rows)} cases in {str(self.path)!r}>"

    @property
    def keys(self) -> list[str]:
        """The scenario keys that were varied."""
        return [each.key for each in self._plan.variations]

    def dataframe(self) -> "pandas.DataFrame":
        """One row a case, with the columns of results.csv."""
        return import_extra("pandas", "pandas").DataFrame(self.rows).astype(dict.fromkeys(METRICS, float))

    def plot(self, path: str | Path | None = None, metrics: Sequence[str] = ()) -> "Figure":
        """The figure of these `metrics`, also written to `path` (.png, .pdf or .svg) if one is given."""
        from coopftc.figures.sweep.figure import draw

        _check_metrics(metrics)
        return draw(self.name, self._plan.variations, self.rows, metrics, path)


def sweep(
    scenario: Source,
    vary: Mapping[str, str | Iterable[Any]] | None = None,
    *,
    samples: int | None = None,
    seed: int = 0,
    overrides: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    wait: float = 30.0,
    figure: bool = True,
    metrics: Sequence[str] = (),
    progress: Progress = silent,
) -> Sweep:
    """Run a scenario (a file, a bundled name or a mapping) once for each case, on Dask.

    `vary` gives each dotted key its values, or text such as `"0..0.5:0.1"` or `"normal(8.4, 0.4) ohm"`.
    Every combination of listed values runs with each of `samples` draws, which follow `seed`.
    `overrides` holds for all cases. They run on `workers` local processes, or on the cluster at `scheduler`,
    which may be silent or without workers for `wait` seconds. `metrics` chooses the figure's panels.
    The same call again goes on from the cases that `out` holds.
    """
    import_extra("distributed", "sweep")
    _check_cluster(workers, scheduler, wait)
    _check_metrics(metrics)
    progress("checking", 0, None)
    plan = Plan(scenario, vary or {}, overrides or {}, samples, seed)
    survey = Survey(plan)
    path = RUNS / f"sweep-{digest(survey.identity)[:10]}" if out is None else Path(out)
    with Ledger(path, survey.identity) as ledger:
        try:
            _Work(plan, survey, ledger, progress).finish(workers, scheduler, wait)
        except CoopftcError as error:
            raise _with_results_so_far(error, plan, ledger) from None
        progress("summarising", 0, None)
        results = Sweep(path, survey.name, plan, rows_of(plan, ledger.outcomes))
        write_csv(results.rows, path / TABLE)
        if figure:
            results.plot(path / FIGURE, metrics)
    return results


class _Work:
    """The cases that a ledger lacks. One that `failed` is tried again, as the machine may have been at fault."""

    def __init__(self, plan: Plan, survey: Survey, ledger: Ledger, progress: Progress) -> None:
        self._plan, self._survey, self._ledger, self._progress = plan, survey, ledger, progress
        finished = {case for case, outcome in ledger.outcomes.items() if outcome.status != "failed"}
        # Failed cases go last, where one that takes the cluster down holds up no other.
        self._left = sorted(set(plan.cases) - finished, key=lambda case: (case in ledger.outcomes, case))
        self._done = plan.count - len(self._left)

    def finish(self, workers: int | None, scheduler: str | None, wait: float) -> None:
        from dask.system import CPU_COUNT

        from coopftc.sweeps.cluster.connection import ClusterClient
        from coopftc.sweeps.cluster.dispatch import Dispatcher
        from coopftc.sweeps.cluster.local import START_SECONDS, local_cluster

        earlier = f", of which {self._done:,} are finished already" if self._done else ""
        log.info("%s cases%s, recording to %s", f"{self._plan.count:,}", earlier, self._ledger.path)
        if not self._left:
            return
        self._progress("waiting for the first case", self._done, self._plan.count)
        with interruption() as interrupted, ExitStack() as cluster:

            def check_interrupt() -> None:
                if interrupted.is_set():
                    raise InterruptError("interrupted.")

            if scheduler is None:
                count = min(workers or CPU_COUNT, len(self._left))
                scheduler = cluster.enter_context(local_cluster(count, check_interrupt))
                wait = max(wait, START_SECONDS)
            dispatcher = Dispatcher(
                cluster.enter_context(ClusterClient(scheduler, wait, check_interrupt)), self._record
            )
            suspects = list(dispatcher.run(self._valid(self._left, check_interrupt)))
            for case in self._valid(suspects, check_interrupt):
                dispatcher.run_alone(case)

    def _valid(self, cases: list[int], check_interrupt: Callable[[], None]) -> Iterator[tuple[int, Scenario]]:
        """Scenarios are read here, since workers have none of their files. Invalid ones are recorded."""
        for start in range(0, len(cases), _READ_AT_ONCE):
            read: dict[int, Scenario | CaseOutcome] = {}
            for case in cases[start : start + _READ_AT_ONCE]:
                check_interrupt()
                try:
                    read[case] = self._plan.scenario(self._plan.values(case))
                except InputError as error:
                    read[case] = CaseOutcome("invalid", str(error))
            self._survey.check_unchanged()
            for case, reading in read.items():
                if isinstance(reading, Scenario):
                    yield case, reading
                else:
                    self._record(case, reading)

    def _record(self, case: int, outcome: CaseOutcome) -> None:
        self._ledger.record(case, outcome)
        self._done += 1
        self._progress("sweeping", self._done, self._plan.count)


def _with_results_so_far(error: CoopftcError, plan: Plan, ledger: Ledger) -> CoopftcError:
    rows = rows_of(plan, ledger.outcomes)
    if not rows:
        return error
    with suppress(InputError):  # on a full disk; the ledger has them all the same
        write_csv(rows, ledger.path / TABLE)
    fuller = type(error)(
        f"{error}\n{len(rows):,} of {plan.count:,} cases are kept in {ledger.path}. "
        "The same command goes on from there."
    )
    fuller.folder = ledger.path
    return fuller


def _check_cluster(workers: int | None, scheduler: str | None, wait: float) -> None:
    if workers is not None and scheduler is not None:
        raise InputError("--workers sizes the local cluster, and --scheduler names another. Keep one.")
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= _MOST_WORKERS):
        raise InputError(f"--workers is a count from 1 to {_MOST_WORKERS}, not {workers}. Correct it.")
    if scheduler is not None and not (
        (found := _ADDRESS.fullmatch(scheduler)) and 0 < int(found["port"]) < 2**16
    ):
        raise InputError(f"--scheduler {quoted(scheduler)} is not an address. Write it as tcp://HOST:PORT.")
    if not 0 < wait < math.inf:
        raise InputError(f"--wait is a number of seconds above 0, not {wait}. Correct it.")


def _check_metrics(metrics: Sequence[str]) -> None:
    for name in metrics:
        if name not in METRICS:
            raise InputError(f"--metric {quoted(name)} is not known; {suggestion(name, METRICS)}")
