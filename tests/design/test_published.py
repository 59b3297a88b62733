"""Automatic design of twelve published plants, in real runs that measure only the tracked outputs.

Some take many seconds, so all of them run only if COOPFTC_TEST_SEEDS is set. With `-s`, each
run prints its line of the manual's table.
"""

import json
import os
from pathlib import Path

import numpy as np
import pytest

import coopftc

PLANTS = {
    plant["name"]: plant
    for plant in json.loads(Path(__file__).with_name("published_plants.json").read_text())["plants"]
}
IS_STUDY = "COOPFTC_TEST_SEEDS" in os.environ
NAMES = list(PLANTS) if IS_STUDY else ["dc-motor-position", "flexible-joint", "cart-pendulum"]
OBSERVERS = ["adaptive", "none"] if IS_STUDY else ["adaptive"]


@pytest.fixture
def run(tmp_path):
    def locally(name, observer="adaptive", duration=None, **design):
        """The true output's settling time, and each input's peak."""
        plant = PLANTS[name]
        ticks = round((duration or plant["duration"]) / plant["dt"])
        scenario = {
            "clock": {"dt": plant["dt"], "duration": ticks * plant["dt"]},
            "setpoint": plant["setpoint"],
            "graph": "star",
            "agents": [{"model": {key: plant[key] for key in "ABC"}, "observer": observer, "design": design}],
        }
        stored = coopftc.run(scenario, out=tmp_path / "run", engine="local", figure=False)
        trace, target = stored.arrays(), np.array(plant["setpoint"])
        error = np.abs(trace["y"][:, 0] - target).max(axis=1) / np.abs(target).max()
        assert error[-1] < 1e-3
        assert not [entry for entry in stored.events if entry["type"] == "alarm"]
        seconds, peak = trace["t"][np.flatnonzero(error > 0.02)[-1] + 1], np.abs(trace["u"][:, 0]).max(axis=0)
        print(f"{name}, {observer}, {design}: settles in {seconds:.4g} s, with peak inputs {peak}")
        return seconds, peak

    return locally


@pytest.mark.parametrize("observer", OBSERVERS)
@pytest.mark.parametrize("name", [name for name in NAMES if "lqi" in PLANTS[name] and name != "maglev"])
def test_within_the_peak_inputs_of_an_lqi_design_it_takes_at_most_a_quarter_longer(run, name, observer):
    lqi = PLANTS[name]["lqi"]
    seconds, peak = run(name, observer, u_peak=lqi["peak_input"])
    assert seconds <= 1.25 * lqi["settling_time"]
    assert (peak <= lqi["peak_input"]).all()


@pytest.mark.parametrize("observer", OBSERVERS)
def test_the_levitated_ball_is_slower_since_the_limit_also_covers_its_step_back(run, observer):
    """Leaving the setpoint first takes more than the 0.35 that holds it, and the LQI's peak is only 0.385."""
    lqi = PLANTS["maglev"]["lqi"]
    seconds, peak = run("maglev", observer, 1, u_peak=lqi["peak_input"])
    assert seconds <= 2 * lqi["settling_time"]
    assert peak <= lqi["peak_input"]


def test_the_levitated_ball_keeps_up_on_the_step_from_zero_if_a_time_is_asked_for(run):
    lqi = PLANTS["maglev"]["lqi"]
    seconds, peak = run("maglev", duration=1, settling_time=1.2 * lqi["settling_time"])
    assert seconds <= 1.2 * lqi["settling_time"]
    assert peak <= lqi["peak_input"]


@pytest.mark.parametrize("name", NAMES)
def test_with_no_limit_it_tracks(run, name):
    seconds, _ = run(name)
    assert seconds < PLANTS[name]["duration"] / 2


def test_with_no_limit_the_pendulum_is_moved_in_seconds(run):
    seconds, peak = run("cart-pendulum", duration=10)
    assert seconds < 4
    assert 0.1 < peak < 1


@pytest.mark.parametrize("name", NAMES)
def test_it_settles_in_the_time_asked_for(run, name):
    wanted = PLANTS[name]["duration"] / 16
    seconds, _ = run(name, duration=4 * wanted, settling_time=wanted)
    assert 0.8 * wanted <= seconds <= wanted * (1 + 1e-12)
