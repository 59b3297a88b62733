"""The progress bar on stderr, and results on stdout."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich import progress as bars
from rich.console import Console

import coopftc
from coopftc.cli.logs import log_to
from coopftc.progress import Progress
from coopftc.text.summary import print_summary


def plain_console(*, stderr: bool = False) -> Console:
    """Prints users' text as it is."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


@contextmanager
def progress_bar(dt: float | None = None) -> Iterator[Progress]:
    """Off a terminal there is no bar, only the log lines. With `dt`, it shows the simulated time."""
    console = plain_console(stderr=True)
    log_to(lambda line: console.print(line, soft_wrap=True))
    columns = (
        bars.TextColumn("{task.description}"),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
    )
    with bars.Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        shown: dict[int | None, bars.TaskID] = {}

        def update(activity: str, done: int, total: int | None) -> None:
            if total not in shown:
                while shown:
                    bar.remove_task(shown.popitem()[1])
                shown[total] = bar.add_task(activity, total=total)
            if dt is not None and activity in ("running", "paused"):
                activity += f", t = {done * dt:.1f} s"
            bar.update(shown[total], description=activity, completed=done)

        yield update


def run_and_summarise(
    start: Callable[..., "coopftc.Run"], scenario: "coopftc.Scenario", settings: dict[str, Any]
) -> None:
    """A run that fails still shows its results so far."""
    try:
        with progress_bar(scenario.clock.dt) as progress:
            run = start(scenario, progress=progress, **settings)
    except coopftc.CoopftcError as error:
        if error.folder is not None:
            print_summary(coopftc.open_run(error.folder).summary, error.folder, plain_console())
        raise
    print_summary(run.summary, run.path, plain_console())
