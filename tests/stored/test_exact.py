"""Runs of commit 43106f3 with no sines or noise, so that every machine must give their very bits.

Together they have every observer and every kind of event, live events and a real crash. Never regenerate them.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import coopftc
from coordinator.store.records import FORMAT
from tests.support.journal import STORY
from tests.support.scenarios import assert_same_bits, entries

EXACT = Path(__file__).parent / "format-1" / "exact"


@pytest.fixture(autouse=True)
def stored_exponentials(monkeypatch):
    """A drifted plant's matrix exponential rounds by processor, so SciPy's answers of the time are kept."""
    pairs = json.loads((EXACT / "exponentials.json").read_text())
    known = {str(pair["of"]): np.array(pair["is"]) for pair in pairs}
    monkeypatch.setattr("coordinator.scenario.plant.expm", lambda matrix: known[str(matrix.tolist())])


def test_the_runs_cover_every_observer_and_kind_of_event():
    run = coopftc.open_run(EXACT / "every-kind")
    kinds = {each["event"]["kind"] for each in entries(run, "event")}
    assert kinds == {"sensor", "disturbance", "setpoint", "actuator", "parameter", "link", "crash", "clear"}
    observers = {agent.get("observer", "paper") for agent in run.scenario.document["agents"]}
    assert observers == {"paper", "current", "measuring", "none"}
    assert {each["source"] for each in entries(run, "event")} == {"script", "live"}
    assert entries(run, "absent")


@pytest.mark.parametrize("name", ["every-kind", "two-outputs", "two-outputs-stopped"])
def test_the_run_replays_to_the_bit(name, tmp_path):
    stored = coopftc.open_run(EXACT / name)
    result = coopftc.replay(stored, tmp_path, figure=False)
    assert result.matched, result.first_difference
    assert_same_bits(result.run, stored)
    assert entries(result.run, *STORY) == entries(stored, *STORY)


def test_the_stopped_run_resumes_to_the_bits_of_the_whole_one(commands):
    shutil.copytree(EXACT / "two-outputs-stopped", commands.folder / "out")
    assert commands.stored().summary["ending"] == "stopped"
    options = ("--bind", commands.address, "--out", "out", "--resume", "--no-figure")
    coordinator = commands.start("coordinator", "out/scenario.yaml", *options)
    for each in (*commands.agents("1,3", 2), coordinator):
        each.ends()
    assert json.loads((commands.folder / "out" / "run.json").read_text())["format"] == FORMAT
    commands.assert_replays()
    whole = coopftc.open_run(EXACT / "two-outputs")
    assert_same_bits(commands.stored(), whole)
    assert entries(commands.stored(), *STORY) == entries(whole, *STORY)
