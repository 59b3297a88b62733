"""What the design promises, seen in real runs of the bundled scenarios."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import coopftc
from tests.design.plants import QUBE, paper_motor
from tests.design.reference import settling_time
from tests.support.scenarios import paper


@pytest.fixture
def run(tmp_path):
    folders = (tmp_path / str(number) for number in itertools.count())

    def locally(source, overrides=None):
        return coopftc.run(coopftc.load(source, overrides), out=next(folders), engine="local", figure=False)

    return locally


def alarms(stored):
    return [(each["t"], each["agent"]) for each in stored.events if each["type"] == "alarm"]


def one_motor(motor, speed, events=(), **keys):
    return {
        "version": 1,
        "clock": {"dt": 0.001, "duration": 6, "seed": 1},
        "setpoint": speed,
        "graph": {"kind": "star"},
        "agents": [{"motor": vars(motor), "observer": "current", **keys}],
        "events": [{"agent": 1, **event} for event in events],
    }


@pytest.mark.parametrize(("graph", "seconds"), [("star", 0.75), ("cyclic", 2.51), ("path", 1.925)])
def test_the_papers_motors_on_auto(run, graph, seconds):
    trace = run("paper-auto", {"graph.kind": graph, "clock.duration": 4}).arrays()
    assert settling_time(trace["y"], 1e-3) == pytest.approx(seconds, abs=0.006)
    assert trace["y"].max() <= 1 + 1e-9
    assert np.abs(trace["u"]).max() <= 24


def test_half_the_values_lost_and_the_rest_late_still_converges_inside_the_bound(run):
    stored = run("lossy-links")
    test, y_hat = coopftc.design("lossy-links")["certificate"]["any_delay"], stored.arrays()["y_hat"]
    assert test["passed"]
    assert y_hat.max() <= test["amplification"]
    assert 4 < settling_time(y_hat, 1e-3) < 6
    assert_allclose(y_hat[-1], 1, atol=1e-4)


def test_three_real_motors_track_through_a_fault(run):
    stored = run("real-motors")
    trace = stored.arrays()
    assert settling_time(trace["y"], 1e-3, 100) < 0.25
    assert_allclose(trace["y"][-1], 100, rtol=1e-9)
    assert_allclose(trace["fault_hat"][-1, :, 0], [0, 20, 0], atol=1e-9)
    assert alarms(stored) == [(0.8, 2)]


def test_the_tanks_track_both_levels_through_a_fault(run):
    trace = run("quadruple-tank").arrays()
    assert_allclose(trace["y"][[299, -1]], [2 * [[1, 0.5]], 2 * [[0.5, 1]]], atol=1e-3)
    assert_allclose(trace["fault_hat"][-1], [[0, 0.4], [0, 0]], atol=1e-9)
    assert np.abs(trace["u"]).max() <= 3


def test_the_baseline_follows_the_fault_that_the_observer_ignores(run):
    trace = run("baseline").arrays()
    raw, observed = np.abs(trace["y"][10_000:, :, 0] - 1).max(axis=0)
    assert raw == pytest.approx(5, abs=0.02)
    assert observed == pytest.approx(0.0015, abs=1e-5)


def test_each_observer_under_a_load_and_a_fault(run):
    stored = run("load-and-fault")
    assert_allclose(stored.arrays()["y"][-1, :, 0], [80, 76.303, 100], atol=1e-3)
    stated = [each["steady_error"][0] for each in coopftc.design("load-and-fault")["certificate"]["agents"]]
    assert_allclose(stated, [0, -23.697, 0], atol=1e-3)
    assert alarms(stored) == [(2, 3)]


@pytest.mark.parametrize(
    ("motor", "speed", "load", "blind"), [(paper_motor(1), 1, 0.02, 0.20), (QUBE, 100, 0.005, 0.24)]
)
def test_a_load_step_and_a_fault_together(run, motor, speed, load, blind):
    events = [
        {"at": 2, "kind": "disturbance", "signal": load},
        {"at": 2, "kind": "sensor", "signal": speed / 2},
    ]
    trace = run(one_motor(motor, speed, events)).arrays()
    assert_allclose(trace["y"][4000:], speed, rtol=1e-3)
    assert_allclose(trace["fault_hat"][4000:], speed / 2, rtol=1e-3)
    y = run(one_motor(motor, speed, events, observer="paper")).arrays()["y"]
    assert 1 - y[-1, 0, 0] / speed == pytest.approx(blind, abs=0.005)


def test_the_datasheet_motors_ride_out_a_dead_sensor_and_a_load(run):
    stored = run("datasheet")
    assert_allclose(stored.arrays()["y"][1900:], 1500 * np.pi / 30, rtol=0.005)
    assert alarms(stored) == [(2, 2)]


@pytest.mark.parametrize(("motor", "speed", "spread"), [(paper_motor(1), 1, 0.008), (QUBE, 100, 0.022)])
def test_the_cost_of_a_milliamp_of_current_noise(run, motor, speed, spread):
    noisy = one_motor(motor, speed, noise={"kind": "noise", "std": [0, 0.001]})
    y = run(noisy, {"clock.duration": 40}).arrays()["y"][3000:]
    assert np.sqrt(np.mean((y - speed) ** 2)) == pytest.approx(spread, rel=0.05)


@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_an_error_in_R_biases_the_speed_by_its_voltage_drop(run, factor):
    events = [{"kind": "parameter", "scale": {"R": factor}}, {"kind": "disturbance", "signal": 0.005}]
    speed, current = run(one_motor(QUBE, 100, events)).arrays()["x"][-1, 0]
    assert speed == pytest.approx(100 - (factor - 1) * QUBE.R * current / QUBE.M, rel=1e-9)
    assert abs(speed - 100) == pytest.approx(2.43, abs=0.01)


@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_the_same_error_in_R_destabilises_a_motor_with_weak_back_emf(run, factor):
    weak = one_motor(paper_motor(1), 1, [{"kind": "parameter", "scale": {"R": factor}}])
    assert "back-EMF is weak" in coopftc.design(weak)["certificate"]["agents"][0]["cautions"][-1]
    with pytest.raises(coopftc.RunError, match="agent 1 diverged"):
        run(weak)


def test_no_false_alarm_in_100_seeded_runs_and_a_true_one_at_once(run):
    noisy = {"x0": "random", "disturbance": {"kind": "noise", "offset": 0.002, "std": 0.0005}}
    healthy = one_motor(QUBE, 100, noise={"kind": "noise", "std": [0.1, 0.001]}, **noisy)
    healthy["agents"].append({"motor": vars(QUBE), "noise": {"kind": "noise", "std": 0.1}, **noisy})
    for seed in range(100):
        assert alarms(run(healthy, {"clock.seed": seed, "clock.duration": 1})) == []
    faulty = healthy | {"events": [{"at": 1, "kind": "sensor", "agent": "all", "signal": 50}]}
    assert alarms(run(faulty)) == [(1, 1), (1, 2)]


def test_the_datasheet_page_shows_the_bundled_scenario_and_motors_that_are_off_it(run, tmp_path):
    page = (Path(__file__).parents[2] / "docs/getting-started/datasheet.md").read_text(encoding="utf-8")
    written = tmp_path / "warm.yaml"
    written.write_text("".join(re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)), encoding="utf-8")
    assert coopftc.design(written) == coopftc.design("datasheet")
    stored = run(written)
    assert_allclose(stored.arrays()["y"][1900:], 1500 * np.pi / 30, rtol=0.01)
    assert alarms(stored) == [(2, 2)]


def test_only_the_adaptive_observer_holds_the_imperfect_motor(run):
    error = np.abs(run("imperfect-motor").arrays()["y"][3700:4000, :, 0].mean(axis=0) - 100)
    assert error[0] == pytest.approx(40, abs=0.1)  # plain feedback follows the fault
    assert min(error[1:3]) > 5
    assert error[3] < 0.1


def test_agents_that_ring_diverge_once_node_0_is_dropped_and_do_not_pass(run):
    ringing = paper(
        size=1,
        duration=300,
        events=[{"kind": "link", "delay": 0.5}, {"at": 1, "kind": "link", "from": 0, "loss": 0.999}],
    )
    ringing["agents"][0]["count"], ringing["design"]["integral_gain"] = 4, 200
    test = coopftc.design(ringing)["certificate"]["any_delay"]
    assert (test["passed"], test["without_drops"]["passed"]) == (False, True)
    with pytest.raises(coopftc.RunError, match="diverged"):
        run(ringing)
    held = run(ringing, {"network.stale_after": 300}).arrays()["y_hat"]
    assert np.abs(held).max() <= test["without_drops"]["amplification"]


def test_a_ring_of_pendulums_holds_at_the_end_of_its_range_and_not_much_beyond(run):
    model = {"A": "[0 1 0; 980 0 -2.8; 0 0 -100]", "B": [0, 0, 100], "C": [1, 0, 0], "F": [1, 0, 0]}
    agent = {"count": 4, "model": model | {"C_meas": np.eye(3).tolist()}, "observer": "measuring"}
    ring = {
        "clock": {"dt": 0.001, "duration": 10},
        "setpoint": 0.001,
        "graph": {"kind": "ring"},
        "agents": [agent],
    }
    entry = coopftc.design(ring)["certificate"]["agents"][0]
    assert "can diverge while the agent is down" in entry["cautions"][-1]

    def error(factor):
        drift = {"kind": "parameter", "agent": "all", "scale": {"A": factor}}
        return np.abs(run(ring | {"events": [drift]}).arrays()["y_hat"][-1000:] / 0.001 - 1).max()

    low = entry["model_error"]["stable"]["A"][0]
    assert error(low) < 1e-3
    assert error(low - 0.02) > 1
