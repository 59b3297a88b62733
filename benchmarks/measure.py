"""Timing coopftc, in this process and as a command."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np

import coopftc

COMMAND = str(Path(sys.executable).with_name("coopftc"))


def clock_seconds(run):
    """From the first grant to the last commit, recording included."""
    return run.events[-1]["wall_time"]


def timed_run(scenario, **options):
    with tempfile.TemporaryDirectory() as out:
        return clock_seconds(coopftc.run(scenario, out=out, figure=False, **options))


def medians(contenders, repeats):
    """The contenders take turns, so that a change in the machine's load strikes them all."""
    rounds = [{name: measure() for name, measure in contenders.items()} for _ in range(repeats)]
    return {name: np.median([each[name] for each in rounds], axis=0) for name in contenders}


def compiled(wish, measure, *arguments, **options):
    with mock.patch.dict(os.environ, COOPFTC_FAST=str(int(wish))):
        return measure(*arguments, **options)


def command(*arguments):
    """Its seconds, and its own peak resident megabytes."""
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as errors:
        process = subprocess.Popen([COMMAND, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=errors)
        while process.poll() is None:
            peak = max(peak, high_water(process.pid))
            time.sleep(0.005)
        errors.seek(0)
        assert process.returncode == 0, errors.read().decode()
    return time.perf_counter() - start, peak


def high_water(pid):
    """Linux's VmHWM in megabytes. Unlike getrusage, it inherits nothing from a large parent."""
    try:
        lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    except OSError:
        return 0
    return sum(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) * 1024 / 1e6


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def table(title, *headings):
    print(f"\n### {title}\n")
    row(*headings)
    print("|---" * len(headings) + "|")
