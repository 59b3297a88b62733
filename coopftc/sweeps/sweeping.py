"""Running a sweep, and its results as users hold them."""

import logging
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from common.errors import CoopftcError, InputError, InterruptError
from common.extras import import_extra
from common.options import option
from common.shutdown import interruption
from common.wording import quoted, suggestion
from coopftc.cases.outcomes import METRICS, CaseOutcome
from coopftc.cases.plan import Plan, Source
from coopftc.cases.table import CaseRow, rows_of, write_csv
from coopftc.launch.folders import RUNS
from coopftc.progress import Progress, silent
from coopftc.scenarios import Scenario
from coopftc.sweeps.ledger import Ledger
from coopftc.sweeps.survey import Survey, digest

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
    """A sweep's results, as `sweep` returns them.

    Attributes
    ----------
    path : Path
        The sweep's folder.
    name : str
        The scenario's name.
    rows : list of dict
        One for each case, with the columns of results.csv.

    Examples
    --------
    >>> results = coopftc.sweep("runs/first/scenario.yaml", {"setpoint": [1, 2]}, workers=1, figure=False)
    >>> results.keys, len(results.rows)
    (['setpoint'], 2)
    """

    def __init__(self, path: Path, name: str, plan: Plan, rows: list[CaseRow]) -> None:
        self.path, self.name, self.rows, self._plan = path, name, rows, plan

    def __repr__(self) -> str:
        return f"<Sweep of {len(self.rows)} cases in {str(self.path)!r}>"

    @property
    def keys(self) -> list[str]:
        """The scenario keys that were varied."""
        return [each.key for each in self._plan.variations]

    def dataframe(self) -> "pandas.DataFrame":
        """The rows in pandas, which is the extra `pandas`.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> results = coopftc.sweep("runs/first/scenario.yaml", {"setpoint": [1, 2]}, workers=1, figure=False)
        >>> results.dataframe().status.tolist()
        ['done', 'done']
        """
        return import_extra("pandas", "pandas").DataFrame(self.rows).astype(dict.fromkeys(METRICS, float))

    def plot(self, path: str | Path | None = None, metrics: Sequence[str] = ()) -> "Figure":
        """Draw metrics against the varied keys.

        Parameters
        ----------
        path : str or Path, optional
            A .png, .pdf or .svg file to write.
        metrics : list of str, optional
            Columns of results.csv. The default is four that differ between the cases.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> results = coopftc.sweep("runs/first/scenario.yaml", {"setpoint": [1, 2]}, workers=1, figure=False)
        >>> figure = results.plot("sweep.pdf", ["peak_input"])
        """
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
    """Run a scenario over a grid of values or random draws, on Dask, which is the extra `sweep`.

    The same call again runs only the cases that `out` lacks.

    Parameters
    ----------
    scenario : mapping, str or Path
        A file, the name of a bundled scenario, or a mapping with a file's keys.
    vary : mapping, optional
        For each dotted key a list of values, or text such as "0..0.5:0.1" or "normal(8.4, 0.4) ohm". Every
        combination of listed values is run.
    samples : int, optional
        How many random draws each combination gets. If no key has a distribution, clock.seed is drawn.
    seed : int, default 0
        Seeds those draws.
    overrides : mapping, optional
        Values by dotted key that hold for every case.
    out : str or Path, optional
        The sweep's folder. The default is runs/sweep-ID, named after the sweep's contents.
    workers : int, optional
        Processes of the local cluster. The default is one a core.
    scheduler : str, optional
        The address of a Dask scheduler to use in place of a local cluster.
    wait : float, default 30
        Seconds for which that scheduler may be silent, or have no workers.
    figure : bool, default True
        Draw figure.png at the end.
    metrics : list of str, optional
        The columns that the figure shows.
    progress : callable, optional
        Called as `progress(activity, done, total)` while the work goes on. `total` may be None.

    Returns
    -------
    Sweep

    Examples
    --------
    >>> results = coopftc.sweep("runs/first/scenario.yaml", {"setpoint": [1, 2]}, workers=1, figure=False)
    >>> [row["status"] for row in results.rows]
    ['done', 'done']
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
        from coopftc.sweeps.cluster.dispatch import CaseQueue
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
            queue = CaseQueue(
                cluster.enter_context(ClusterClient(scheduler, wait, check_interrupt)), self._record
            )
            suspects = list(queue.run(self._valid(self._left, check_interrupt)))
            for case in self._valid(suspects, check_interrupt):
                queue.run_alone(case)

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
        raise InputError(
            f"{option('workers')} sizes the local cluster, and {option('scheduler')} names another. Keep one."
        )
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= _MOST_WORKERS):
        raise InputError(
            f"{option('workers')} is a count from 1 to {_MOST_WORKERS}, not {workers}. Correct it."
        )
    if scheduler is not None and not (
        (found := _ADDRESS.fullmatch(scheduler)) and 0 < int(found["port"]) < 2**16
    ):
        raise InputError(
            f"{option('scheduler')} {quoted(scheduler)} is not an address. Write it as tcp://HOST:PORT."
        )
    if not 0 < wait < math.inf:
        raise InputError(f"{option('wait')} is a number of seconds above 0, not {wait}. Correct it.")


def _check_metrics(metrics: Sequence[str]) -> None:
    for name in metrics:
        if name not in METRICS:
            raise InputError(
                f"{option('metrics', flag='metric')} {quoted(name)} is not known; {suggestion(name, METRICS)}"
            )
