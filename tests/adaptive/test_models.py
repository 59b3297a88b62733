"""The adaptive observer on plants that are not motors, and its certificate against runs."""

import itertools

import numpy as np
import pytest

import coopftc
from tests.adaptive.rigs import Rig
from tests.adaptive.simulate import Simulation
from tests.adaptive.test_motors import BOTH, motors

SERVO = {"A": [[0, 1], [0, -5]], "B": [[0], [10]], "C": [[1, 0]]}
TWIN_SERVO = SERVO | {"C_meas": [[1, 0], [1, 0]]}
LAG = {"A": [[-2, 2], [0, -8]], "B": [[0], [8]], "C": [[1, 0]]}
TWO_LAGS = LAG | {"C_meas": [[1, 0], [0, 1]]}
FAULTS = {
    "bias": {"signal": 0.4},
    "stuck": {"mode": "stuck"},
    "drift": {"signal": {"kind": "ramp", "slope": 0.2}},
}


def models(plants, *events, errors=(1.08, 0.92), duration=10, **defaults):
    true = {"at": 0, "kind": "parameter", "agent": "all", "scale": dict(zip("AB", errors, strict=True))}
    usual = {"observer": "adaptive", "u_max": 4, "bounds": {"disturbance": 0.2}}
    return {
        "clock": {"dt": 0.01, "duration": duration, "seed": 1},
        "setpoint": 1,
        "graph": "star",
        "defaults": usual | defaults,
        "agents": [{"model": plant} for plant in plants],
        "events": [true, {"at": 1.5, "kind": "disturbance", "agent": "all", "signal": 0.2}, *events],
    }


def modes(run, agent=1):
    return run.design.document["certificate"]["agents"][agent - 1]["adaptive"]["modes"]


@pytest.mark.parametrize("errors", list(itertools.product((0.9, 1.1), repeat=2)))
def test_sound_sensors_leave_no_error_and_no_alarm_at_the_corners(errors):
    reversal = {"at": 3, "kind": "setpoint", "signal": -1}
    run = Simulation(models([SERVO, TWIN_SERVO, LAG, TWO_LAGS], reversal, errors=errors))
    assert not run.alarms
    np.testing.assert_allclose(run.y[-1], -1, atol=1e-6)


def test_a_servo_runs_on_its_position_sensor_alone_under_plain_feedback():
    np.testing.assert_allclose(Simulation(models([SERVO], observer="none")).y[-1], 1, atol=1e-6)


@pytest.mark.parametrize("plant", [TWIN_SERVO, TWO_LAGS])
def test_either_of_two_sensors_is_named_left_out_and_taken_back(plant):
    cases = list(itertools.product((1, 2), FAULTS.values()))
    events = [
        {"at": 4, "for": 2, "kind": "sensor", "agent": agent, "channel": channel, **fault}
        for agent, (channel, fault) in enumerate(cases, 1)
    ]
    run = Simulation(models([plant] * len(cases), *events, noise={"kind": "noise", "std": 0.001}))
    for agent, (channel, _) in enumerate(cases, 1):
        assert [each for _, each in run.alarms[agent]] == [channel, -channel]
        assert run.alarms[agent][1][0] == 699
    assert np.abs(run.y[400:] - 1).max() < 0.06
    assert np.abs(run.y[-100:].mean(axis=0) - 1).max() < 0.002


def test_a_servo_gets_its_only_sensor_back_although_it_has_drifted_meanwhile():
    faults = [{"signal": 0.5, "for": 0.01}, {"mode": "stuck", "for": 1}, {"signal": 0.5}]
    events = [{"at": 1.4, "kind": "sensor", "agent": agent, **each} for agent, each in enumerate(faults, 1)]
    run = Simulation(models([SERVO] * 3, *events, errors=(1, 1), noise={"kind": "noise", "std": 0.001}))
    assert [[channel for _, channel in run.alarms[agent]] for agent in (1, 2, 3)] == [[1, -1], [1, -1], [1]]
    assert np.abs(run.y[235] - 1).min() > 0.2
    assert np.abs(run.y[-1, :2] - 1).max() < 0.005


@pytest.mark.parametrize("errors", [(0.9, 1.1), (1.1, 0.9)])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_smallest_certified_jump_is_caught_at_once(errors, sign):
    plants = [SERVO, LAG, TWO_LAGS, TWO_LAGS]
    entries = coopftc.design(models(plants))["certificate"]["agents"]
    events = [
        {"at": 4, "kind": "sensor", "agent": entry["id"], "channel": channel}
        | {"signal": sign * entry["adaptive"]["modes"][channel]["smallest_fault"]}
        for entry, channel in zip(entries, (1, 1, 1, 2), strict=True)
    ]
    run = Simulation(models(plants, *events, errors=errors, duration=4.1))
    assert [run.alarms[agent] for agent in (1, 2, 3, 4)] == [[(400, 1)], [(400, 1)], [(400, 1)], [(400, 2)]]


def test_so_is_a_motors_at_every_corner_under_the_full_load():
    agent, corners = (
        Rig().agent(2),
        list(itertools.product((0.75, 1.25), (0.9, 1.1), (0.75, 1.25), (1, -1), (1, 2))),
    )
    written = motors([agent] * len(corners), dt=0.001, duration=0.51)
    figures = coopftc.design(written | {"agents": [agent]})["certificate"]["agents"][0]["adaptive"]["modes"]
    written["events"] = [{"at": 0, "kind": "disturbance", "agent": "all", "signal": 0.005}]
    for number, (R, M, J, sign, channel) in enumerate(corners, 1):
        true = {"scale": {"R": R, "M": M, "J": J}, "set": {"brush_drop": 0.75}}
        fault = {"channel": channel, "signal": sign * figures[channel]["smallest_fault"]}
        written["events"] += [
            {"at": 0, "kind": "parameter", "agent": number, **true},
            {"at": 0.5, "kind": "sensor", "agent": number, **fault},
        ]
    assert Simulation(written).alarms == {number: [(500, each[-1])] for number, each in enumerate(corners, 1)}


def test_the_errors_without_a_sensor_are_those_of_the_worst_corner():
    run = Simulation(
        models(
            [LAG],
            {"at": 8, "kind": "sensor", "agent": 1, "mode": "dropout"},
            {"at": 9, "kind": "setpoint", "signal": 2},
            {"at": 18, "kind": "disturbance", "agent": 1, "signal": -0.2},
            errors=(0.9, 1.1),
            duration=26,
        )
    )
    before, after, mode = run.y[1799, 0], run.y[-1, 0], modes(run)[1]
    assert mode["error_per_setpoint"] == pytest.approx(1.1 / 0.9 - 1)
    assert (before - 2, before - after) == pytest.approx(
        (mode["error_per_setpoint"], mode["error_of_load"]), rel=1e-4
    )


def test_a_motors_inferred_speed_keeps_within_the_certified_errors_before_and_after_learning():
    events = [
        {"at": 0.004, "kind": "sensor", "agent": 1, "signal": 100},
        {"at": 0.8, "kind": "disturbance", "signal": 0.002},
        {"at": 1.6, "kind": "sensor", "agent": 2, "signal": 100},
        {"at": 2, "kind": "disturbance", "signal": 0.002},
    ]
    run = Simulation(motors([BOTH | {"bounds": {"disturbance": 0.005}}] * 2, *events))
    (unlearnt, learnt), mode = np.abs(run.y[-1] - 100), modes(run)[1]
    assert 5 < unlearnt < 100 * mode["error_per_setpoint"] + mode["error_of_load"]
    assert learnt < mode["learnt_error"] < 1


def test_the_certificate_says_what_cannot_be_survived():
    servo, twins = coopftc.design(models([SERVO, TWIN_SERVO]))["certificate"]["agents"]
    assert [mode["stable"] for mode in servo["adaptive"]["modes"]] == [True, False]
    assert any("cannot survive the loss of sensor 1" in each for each in servo["cautions"])
    assert any("cannot be told from a load" in each for each in servo["cautions"])
    assert [mode["stable"] for mode in twins["adaptive"]["modes"]] == [True] * 3
    assert not any("sensor" in each for each in twins["cautions"])


def test_a_loop_that_is_too_fast_for_its_tolerances_is_not_certified_and_does_diverge():
    agent = {"motor": {"J": 0.01, "b": 0.1, "M": 0.01, "R": 1, "L": 0.5}, "observer": "adaptive"}
    written = {"clock": {"dt": 0.01, "duration": 8}, "setpoint": 1, "graph": "star"}
    corners = [
        dict(zip("RMJL", each, strict=True))
        for each in itertools.product((0.75, 1.25), (0.9, 1.1), *[(0.75, 1.25)] * 2)
    ]
    events = [
        {"at": 0, "kind": "parameter", "agent": number, "scale": each}
        for number, each in enumerate(corners, 1)
    ]
    for u_peak, stable in ((13, True), (60, False)):
        # No bound is passed, so that the sensor stays in use.
        keys = {
            "count": 16,
            "design": {"u_peak": u_peak, "settling_time": 3 if stable else 0.5},
            "bounds": {"noise": 0, "disturbance": 1e30},
        }
        run = Simulation(written | {"agents": [agent | keys], "events": events, "divergence_limit": 1e99})
        assert modes(run)[0]["stable"] == stable == (np.abs(run.y[-100:] - 1).max() < 0.1)


def test_a_cycle_needs_enough_weight_on_node_0():
    agent = {
        "count": 3,
        "motor": {"J": 0.01, "b": 0.1, "M": 0.01, "R": 1, "L": 0.5},
        "u_max": 24,
        "observer": "adaptive",
    }
    for weight, shown in ((0.02, False), (1, True)):
        graph = {"kind": "ring", "pinned": "all", "pin_weight": weight}
        written = {"clock": {"dt": 0.01}, "setpoint": 1, "graph": graph, "agents": [agent]}
        entry = coopftc.design(written)["certificate"]["agents"][0]
        assert entry["adaptive"]["modes"][0]["stable"]
        assert entry["adaptive"]["modes"][0]["network_stable"] == shown
        assert any("Give node 0 more weight" in each for each in entry["cautions"]) != shown
