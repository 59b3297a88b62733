"""Plants that do not rest at zero."""

import numpy as np
import pytest

import coopftc
from tests.own_code.support import network, plant_source, write

OVEN = plant_source("return (u[0] - 2 * (x[0] - 293)) / 20")
# A ball hangs 10 mm below a magnet. The state is the gap, its rate and the current.
MAGLEV = plant_source(
    "return [x[1], 9.81 - 0.004 * (x[2] / x[0]) ** 2, (u[0] - 10 * x[2]) / 0.01]", "x[0]", states=3
)


@pytest.mark.parametrize("observer", ["paper", "none", "adaptive"])
@pytest.mark.parametrize("keys", [{}, {"model": {"A": -0.1, "B": 0.05, "C": 1}}])
def test_an_oven_in_kelvin_behaves_as_the_linear_plant_of_its_rise(simulate, tmp_path, observer, keys):
    agent = {"observer": observer, "u_min": 0, "u_max": 200, "count": 2}
    agent |= {"design": {"K": [-3], "integral_gain": 1}, "bounds": {"disturbance": 5}}
    events = [
        {"at": 20, "for": 5, "kind": "sensor", "agent": 1, "signal": 40},
        {"at": 30, "for": 2, "kind": "crash", "agent": 2},
    ]
    plant = {"python": f"{write(tmp_path, OVEN)}:Plant", "accuracy": 1e-13} | (
        {"linearise_at": {"x": 323, "u": 60}} if keys else {}
    )
    shared = {"dt": 0.1, "duration": 40, "graph": "cyclic", "events": events}
    own = simulate(network(agent | keys | {"plant": plant, "x0": 293}, setpoint=323, **shared))
    rise = simulate(network(agent | {"model": {"A": -0.1, "B": 0.05, "C": 1}}, setpoint=30, **shared))
    for name, offset in {"y": 293, "y_hat": 293, "x_hat": 293, "u": 0, "fault_hat": 0}.items():
        np.testing.assert_allclose(
            own.arrays()[name] - offset, rise.arrays()[name], rtol=0, atol=1e-6, err_msg=name
        )
    assert own.summary["agents"][0]["alarms"] == rise.summary["agents"][0]["alarms"]


@pytest.mark.parametrize("observer", ["none", "adaptive"])
def test_an_unstable_plant_stays_where_it_starts_and_follows_a_step(simulate, tmp_path, observer):
    current = 0.01 * np.sqrt(9.81 / 0.004)
    agent = {"plant": f"{write(tmp_path, MAGLEV)}:Plant", "x0": [0.01, 0, current], "observer": observer}
    events = [{"at": 0.05, "kind": "setpoint", "signal": 0.0105}]
    scenario = network(agent | {"u_min": 0, "u_max": 20}, dt=0.0005, duration=1, setpoint=0.01, events=events)
    trace = simulate(scenario).arrays()
    np.testing.assert_allclose(trace["u"][:100], 10 * current, rtol=1e-6)
    assert trace["y"][-1] == pytest.approx(0.0105, rel=1e-3)


def test_a_setpoint_out_of_reach_is_refused_with_whole_values(tmp_path):
    agent = {"plant": f"{write(tmp_path, OVEN)}:Plant", "x0": 313, "u_min": 0, "u_max": 50}
    with pytest.raises(coopftc.DesignError, match=r"setpoint 323 .* an input of 60, and the limit is 50\."):
        coopftc.design(network(agent, dt=0.1, setpoint=323))
    coopftc.design(network(agent | {"u_max": 61}, dt=0.1, setpoint=323))


def test_the_equilibrium_beyond_a_dead_zone_is_found(tmp_path):
    file = write(tmp_path, plant_source("return max(u[0] - 2, 0) - x[0]"))
    (entry,) = coopftc.design(network({"plant": f"{file}:Plant"}))["certificate"]["own_code"]
    assert entry["point"]["u"] == pytest.approx([3])


def test_a_refusal_says_where_the_plant_was_linearised(tmp_path):
    file = write(tmp_path, plant_source("return max(u[0] - 2, 0) - x[0]"))
    with pytest.raises(coopftc.DesignError, match=r"linearised at x = \[0\] and u = \[1\]. `linearise_at`"):
        coopftc.design(network({"plant": {"python": f"{file}:Plant", "linearise_at": {"u": 1}}}))


def test_a_small_step_is_judged_from_the_start_and_raises_no_alarm(simulate, tmp_path):
    shared, design = {"dt": 0.1, "duration": 30}, {"design": {"K": [-3], "integral_gain": 3}}
    own = simulate(
        network({"plant": f"{write(tmp_path, OVEN)}:Plant", "x0": 303, **design}, setpoint=303.5, **shared)
    )
    rise = simulate(network({"model": {"A": -0.1, "B": 0.05, "C": 1}, **design}, setpoint=0.5, **shared))
    for key in ("settling_time", "overshoot_percent"):
        assert own.summary["agents"][0][key] == pytest.approx(rise.summary["agents"][0][key], rel=1e-3)
    assert own.summary["agents"][0]["overshoot_percent"] > 1
    assert own.summary["agents"][0]["alarms"] == []


def test_a_model_about_zero_is_doubted_for_a_plant_that_starts_far_from_it(tmp_path):
    plant = {"python": f"{write(tmp_path, OVEN)}:Plant"}
    agent = {"plant": plant, "model": {"A": -0.1, "B": 0.05, "C": 1}, "x0": 293, "u_max": 40}
    with pytest.raises(coopftc.DesignError, match=r"starts at y = \[293\].* `linearise_at: {u: 0}`"):
        coopftc.design(network(agent, dt=0.1, setpoint=303))
    coopftc.design(network(agent | {"plant": plant | {"linearise_at": {"u": 0}}}, dt=0.1, setpoint=303))
