"""The guide's commands, as they stand there."""

import json
import shlex
import shutil
import subprocess
import sys

import pytest

import coopftc
from tests.manual.test_pages import ROOT, blocks
from tests.own_code.support import EXAMPLES


def test_from_a_log_to_a_certified_network_and_a_diagnosis(commands, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    to_network, diagnosis = (
        each.replace("\\\n", "").splitlines() for each in blocks(ROOT / "docs/guides/logs.md", "sh")[:2]
    )
    fit, init, run, diagnose = (shlex.split(line, comments=True)[1:] for line in (*to_network, *diagnosis))
    assert "The drive brakes." in commands.run(*fit).stdout
    commands.run(*init)
    commands.run(
        *run,
        "--out",
        "out",
        "--bind",
        commands.address,
        "--engine",
        "local",
        "--no-figure",
        "--set",
        "clock.duration=11",
    )
    stored = commands.stored()
    assert [len(each["alarms"]) for each in stored.summary["agents"]] == [0, 1, 0]
    assert stored.arrays()["y"][-1] == pytest.approx(130, rel=0.005)
    assert all(
        mode["network_stable"] for mode in stored.gains["certificate"]["agents"][0]["adaptive"]["modes"]
    )
    alarms = json.loads(commands.run(*diagnose, "--json", "--figure", "found.png").stdout)["alarms"]
    assert [(each["t"], each["sensor"]) for each in alarms] == [(1.2, "speed")]
    assert min((tmp_path / name).stat().st_size for name in ("motor.png", "found.png")) > 20_000
    (tmp_path / "motor.yaml").unlink()
    assert pytest.approx(7.5, rel=0.005) == coopftc.open_run(stored.path).scenario.agents[0].plant.motor.R


def test_the_example_logs_are_what_their_script_writes(tmp_path):
    subprocess.run([sys.executable, EXAMPLES / "bench_logs.py"], cwd=tmp_path, check=True)
    for name in ("bench-log.csv", "bench-fault.csv"):
        assert (tmp_path / name).read_text() == (EXAMPLES / name).read_text()
