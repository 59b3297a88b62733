"""A sweep's results in a terminal."""

import math
import statistics
from collections import defaultdict

from rich import box
from rich.console import Console
from rich.table import Table

from common.wording import counted, printable
from coopftc.cases.outcomes import METRICS
from coopftc.cases.table import CaseRow
from coopftc.sweeps.sweeping import TABLE, Sweep


def print_sweep(sweep: Sweep, console: Console) -> None:
    by_status: dict[str, list[CaseRow]] = defaultdict(list)
    for row in sweep.rows:
        by_status[row["status"]].append(row)
    counts = ", ".join(f"{len(rows):,} {status}" for status, rows in sorted(by_status.items()))
    console.print(printable(f"{sweep.name}: {counts}"), style="bold")
    if done := by_status.pop("done", None):
        console.print(_spread(done))
        if missed := [row["case"] for row in done if row["missed_faults"]]:
            console.print(
                f"A sensor fault raised no alarm in {counted(len(missed), 'case')}, first in case {missed[0]}."
            )
        if uncounted := sum(row["missed_faults"] is None for row in done):
            console.print(
                f"An earlier coopftc ran {counted(uncounted, 'case')} and counted no missed faults, so detection_delay "
                "leaves them out there. Pass another --out to run the sweep afresh."
            )
    for status, rows in sorted(by_status.items()):
        console.print(printable(f"First {status}, case {rows[0]['case']}: {rows[0]['reason']}"))
    console.print(printable(f"Results: {sweep.path / TABLE}"), soft_wrap=True)


def _spread(rows: list[CaseRow]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column("metric", no_wrap=True)
    for title in ("least", "in case", "median", "most", "in case"):
        table.add_column(title, justify="right")
    for name in METRICS:
        if ranked := sorted((row[name], row["case"]) for row in rows if row[name] is not None):
            (least, low_case), (most, high_case) = ranked[0], ranked[-1]
            median = statistics.median(value for value, _ in ranked)
            low, high = (str(case) if least != most else "all" for case in (low_case, high_case))
            table.add_row(name, _number(least), low, _number(median), _number(most), high)
    return table


def _number(value: float) -> str:
    return "never" if value == math.inf else f"{value:.4g}"
