"""This source beside the first release, where users wait. It needs the project's git history."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from benchmarks.measure import medians, row, table

RELEASE = "43106f3"
ROOT = Path(__file__).parents[1]
_DESIGN = """
import json, sys, time, coopftc
coopftc.design("paper-auto")
scenario = coopftc.load(json.loads(sys.argv[1]))
start = time.perf_counter()
coopftc.design(scenario)
print(time.perf_counter() - start)
"""


def checkout(commit, folder):
    folder.mkdir()
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def _python(source, *arguments, **variables):
    environment = os.environ | {"PYTHONPATH": str(source)} | variables
    command = [sys.executable, "-P", *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout


def _run(source, *arguments, **variables):
    """The seconds of the whole command, and of its clock."""
    start = time.perf_counter()
    with tempfile.TemporaryDirectory() as out:
        place = ("--out", out, "--bind", "tcp://127.0.0.1:0")
        _python(source, "-m", "coopftc", "run", "paper-cyclic", *place, *arguments, **variables)
        whole, end = time.perf_counter() - start, Path(out, "events.jsonl").read_text().splitlines()[-1]
    return whole, json.loads(end)["wall_time"]


def _design(source, scenario):
    return (float(_python(source, "-c", _DESIGN, json.dumps(scenario))),)


def distinct_motors(count):
    motor = {"J": 0.01, "b": 0.1, "M": 0.01, "R": 1.0, "L": 0.5}
    agents = [{"count": count, "spread": 0.1, "motor": motor, "u_max": 24}]
    return {
        "clock": {"dt": 0.01, "duration": 10, "seed": 1},
        "setpoint": 1,
        "graph": {"kind": "cyclic"},
        "agents": agents,
    }


def _published(name):
    plants = json.loads((ROOT / "tests/design/published_plants.json").read_text())["plants"]
    (plant,) = (each for each in plants if each["name"] == name)
    return {
        "clock": {"dt": plant["dt"], "duration": 100 * plant["dt"]},
        "setpoint": plant["setpoint"],
        "graph": {"kind": "star"},
        "agents": [{"model": {key: plant[key] for key in "ABC"}, "observer": "none"}],
    }


def release(scratch, repeats):
    old = checkout(RELEASE, scratch / "release")
    _python(old, "-m", "compileall", "-q", old)
    table(f"Seconds, beside commit {RELEASE}", "what", "then", "now", "times as fast")
    long = ("--engine", "local", "--set", "clock.duration=1000")
    for measure, names in (
        (_run, ("`coopftc run paper-cyclic`", "its ticks alone")),
        (partial(_run, COOPFTC_FAST="0"), ("the same command without `fast`",)),
        (lambda source: _run(source, *long), ("1,000 s of it on the local engine", "its ticks alone")),
        (partial(_design, scenario=distinct_motors(300)), ("design of 300 distinct motors",)),
        (partial(_design, scenario=_published("distillation-8")), ("design of the distillation column",)),
        (partial(_design, scenario=_published("drum-boiler")), ("design of the drum boiler",)),
    ):
        times = medians({"then": partial(measure, old), "now": partial(measure, ROOT)}, repeats)
        for name, then, now in zip(names, times["then"], times["now"], strict=False):
            row(name, f"{then:.1f}", f"{now:.1f}", f"{then / now:.2f}")


def install(scratch, repeats):
    """Once each, with empty caches. It needs a package index."""
    from uv import find_uv_bin

    table("The first `make demo`", "source", "installer", "seconds")
    for number, (commit, uv) in enumerate(((RELEASE, ""), ("HEAD", ""), ("HEAD", find_uv_bin()))):
        folder, start = checkout(commit, scratch / f"install-{number}"), time.perf_counter()
        environment = os.environ | {
            "PIP_NO_CACHE_DIR": "1",
            "UV_CACHE_DIR": str(folder / "cache"),
            "PYTHONPATH": "",
        }
        subprocess.run(
            ["make", "demo", f"UV={uv}"], cwd=folder, env=environment, capture_output=True, check=True
        )
        row(commit, "uv" if uv else "pip", f"{time.perf_counter() - start:.0f}")
        shutil.rmtree(folder)
