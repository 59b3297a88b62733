"""The scenarios in examples/ show what their guide says."""

import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

from tests.own_code.support import EXAMPLES


def test_the_pendulums_hold_both_angles_with_the_torque_of_their_weight(simulate):
    trace = simulate(EXAMPLES / "pendulums.yaml").arrays()
    np.testing.assert_allclose(trace["y"][[2400, -1], :, 0], [[2] * 4, [1] * 4], atol=0.02)
    weights = 9.81 * np.array([0.26 * 0.3, 0.3 * 0.3, 0.4 * 0.3, 0.4 * 0.2])
    np.testing.assert_allclose(trace["u"][-1, :, 0], weights * np.sin(1), rtol=2e-3)


def test_the_sliding_mode_rejects_the_load_and_the_papers_law_the_sensor_fault(simulate):
    y = simulate(EXAMPLES / "sliding-mode.yaml").arrays()["y"][:, :, 0]
    under_load = 100 - 0.003 * 8.4 / (0.042**2 + 8.4e-6)
    np.testing.assert_allclose(y[[1599, -1]], [[under_load, 100], [100, 80]], atol=0.15)


def test_event_triggered_consensus_finds_the_mean_with_few_messages(simulate):
    run = simulate(EXAMPLES / "event-triggered.yaml")
    np.testing.assert_allclose(run.arrays()["y"][-1], 1, atol=0.01)
    sent = sum(agent["messages_sent"] for agent in run.summary["agents"])
    assert f"{sent} messages" in (EXAMPLES.parent / "docs/guides/own-code.md").read_text()
    assert sent < 0.02 * 6000


def test_the_fmu_builds_as_its_file_says_and_rides_out_its_dead_sensor(simulate, tmp_path):
    folder = shutil.copytree(EXAMPLES, tmp_path / "examples")
    command = re.search(r"pythonfmu build.*", (folder / "fmu_motor.py").read_text())[0]
    subprocess.run([sys.executable, "-m", *command.split()], cwd=folder, check=True)
    run = simulate(folder / "fmu-motor.yaml")
    assert [[each["t"] for each in agent["alarms"]] for agent in run.summary["agents"]] == [[1.8], []]
    trace = run.arrays()
    assert trace["y"][-1, :, 0] == pytest.approx(150, abs=0.05)
    assert trace["u"][-1, :, 0] == pytest.approx(
        0.042 * 150 + 9.5 * np.array([2e-7, 1e-7]) * 150**2 / 0.042, rel=1e-3
    )
    assert run.gains["certificate"]["own_code"][0]["restores"] == "exactly"
