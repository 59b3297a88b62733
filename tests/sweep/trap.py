"""Preloaded into the test cluster's workers, where some scenario names spring a trap."""

import os

from coopftc.sweeps import case


def dask_setup(worker):
    run_case = case.run_case

    def run_or_fail(scenario, progress):
        if scenario.name == "killer":
            os._exit(1)
        return (
            run_or_fail(scenario, progress) if scenario.name == "bottomless" else run_case(scenario, progress)
        )

    case.run_case = run_or_fail
