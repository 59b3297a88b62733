"""Many agents."""

import json
import tempfile
from pathlib import Path

import coopftc
from benchmarks.measure import clock_seconds, command, row, table
from benchmarks.release import distinct_motors

_HEADINGS = "agents", "engine", "whole command (s)", "ms an agent", "times real time", "peak memory (MB)"


def scale(scratch, repeats):
    table("Distinct motors under `auto` on the cyclic graph, 10 s at dt = 10 ms", *_HEADINGS)
    _measure(64, "64 processes")
    _measure(1000, "2 processes", "--processes", "2")
    _measure(1000, "local", "--engine", "local")


def largest(scratch, repeats):
    table("The same", *_HEADINGS)
    _measure(10_000, "local", "--engine", "local")


def _measure(count, engine, *arguments):
    with tempfile.TemporaryDirectory() as folder:
        file, out, scenario = Path(folder, "motors.json"), Path(folder, "out"), distinct_motors(count)
        file.write_text(json.dumps(scenario))
        seconds, peak = command("run", file, "--out", out, "--bind", "tcp://127.0.0.1:0", *arguments)
        agents = json.loads((out / "summary.json").read_text())["agents"]
        assert max(each["tracking_error"]["final"] for each in agents) < 0.01, "the network did not track"
        pace = scenario["clock"]["duration"] / clock_seconds(coopftc.open_run(out))
    row(f"{count:,}", engine, f"{seconds:.0f}", f"{1e3 * seconds / count:.0f}", f"{pace:.1f}", f"{peak:,.0f}")
