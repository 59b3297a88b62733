"""Fitting and diagnosing long logs."""

import numpy as np

from benchmarks.measure import command, row, table
from tests.measurements.rigs import COLUMNS, Rig, saved, steps

_ROWS_A_STEP = 250


def logs(scratch, repeats):
    table("Whole commands on a simulated log", "rows", "`fit` (s)", "peak memory (MB)", "`diagnose` (s)")
    columns = [word for name, column in COLUMNS.items() for word in (f"--{name}", column)]
    for rows in (100_000, 1_000_000):
        volts = np.append(0, np.random.default_rng(0).uniform(-12, 12, rows // _ROWS_A_STEP - 1))
        log, agent = scratch / f"log-{rows}.csv", scratch / f"agent-{rows}.yaml"
        saved(log, Rig().log(steps(volts, _ROWS_A_STEP)))
        fitting, peak = command("fit", log, *columns, "--out", agent)
        diagnosing, _ = command(
            "diagnose", log, *columns, "--agent", agent, "--figure", scratch / "diagnosis.png"
        )
        row(f"{rows:,}", f"{fitting:.0f}", f"{peak:.0f}", f"{diagnosing:.0f}")
