"""Automatic design, judged by simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from coordinator.design import design_network, each_agent
from coordinator.scenario.events import SetpointEvent
from coordinator.scenario.plant import Motor, Plant
from coordinator.scenario.signals import Constant, Ramp, Steps
from tests.design import reference
from tests.design.plants import CTMS, GYM, QUBE, agent, model, paper_plant, paper_scenario, scenario, tank


def designed_run(wanted, ticks, setpoint=1.0):
    design = design_network(wanted)
    reference.assert_theorems_hold(wanted, design.document)
    return design.document, reference.Network(wanted, design.models).run(ticks, setpoint)


@pytest.mark.parametrize(("graph", "seconds"), [("star", 0.8), ("cyclic", 2.6), ("path", 2.0)])
def test_the_papers_motors_settle_fast_within_24_volts(graph, seconds):
    document, run = designed_run(paper_scenario(graph, u_peak=24), 5000)
    assert reference.settling_time(run.y, 1e-3) <= seconds
    assert run.y.max() < 1 + 1e-9
    assert np.abs(run.u).max() <= 24
    assert document["certificate"]["any_delay"]["passed"]
    assert document["certificate"]["any_delay"]["amplification"] == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("motors", [[CTMS], [QUBE], [GYM], [CTMS, QUBE, GYM]])
def test_real_motors_track_100_rad_s(motors):
    graph = "star" if len(motors) == 1 else "cyclic"
    _, run = designed_run(
        scenario([agent(Plant.of_motor(m)) for m in motors], graph, setpoint=100), 1500, 100
    )
    assert reference.settling_time(run.y, 1e-3, 100) < 0.3
    assert run.y.max() < 100 + 1e-6
    assert_allclose(run.y[-1], 100, rtol=1e-6)
    assert (np.abs(run.u).max(axis=0) <= 2 * run.u[-1]).all()


def test_the_quadruple_tank_is_decoupled_within_its_pumps_limits():
    document, run = designed_run(
        scenario([agent(tank(), u_peak=3)], setpoint=[1, 0.5], dt=0.5), 600, [1, 0.5]
    )
    assert reference.settling_time(run.y, 0.5, np.array([1, 0.5])) < 30
    assert (run.y / [1, 0.5]).max() < 1.01
    assert 2.5 < np.abs(run.u).max() <= 3
    assert document["certificate"]["agents"][0]["l1_gain"] < 1.02


@pytest.mark.parametrize("seed", range(40))
def test_motors_spread_over_four_decades_all_get_a_verified_design(seed):
    values = np.array([1e-4, 1e-5, 0.05, 1.0, 1e-3]) * 10 ** np.random.default_rng(seed).uniform(-2, 2, 5)
    motor = Motor(*values * [1, seed % 4 != 0, 1, 1, 1])
    agents = [
        agent(Plant.of_motor(motor)),
        agent(Plant.of_motor(motor, current_sensor=True), observer="measuring"),
    ]
    wanted = scenario(agents, setpoint=100)
    design = design_network(wanted)
    reference.assert_theorems_hold(wanted, design.document)
    # Slow motors take days to settle, so the run is one matrix power: the state after 2^40 ticks.
    whole = reference.Network(wanted, design.models)
    size = len(whole.step)
    step = np.vstack([whole.step[:, : size + 1], np.eye(size + 1)[-1]])
    final = whole.signals["y"][:, : size + 1] @ np.linalg.matrix_power(step, 2**40)[:, -1]
    assert_allclose(final, 1, rtol=1e-4)
    assert design.document["certificate"]["agents"][0]["l1_gain"] < 1.01


@pytest.mark.parametrize(
    "given",
    [
        {"delta": 0.3},
        {"alpha": 0.2},
        {"ell": 90},
        {"delta": 0.3, "alpha": 0.2},
        {"delta": 0.06, "ell": 200},
        {"alpha": 0.001},
        {"ell": 1000, "u_peak": 12},
    ],
    ids=str,
)
def test_what_is_given_is_kept_and_the_rest_is_tuned(given):
    document, run = designed_run(scenario([agent(paper_plant(1), **given)]), 4000)
    found = reference.gains(document)
    kept = {"delta": found.delta, "alpha": found.alpha, "ell": found.K_ell}
    assert all(kept[key] == value for key, value in given.items() if key in kept)
    assert reference.settling_time(run.y, 1e-3) < 2.5
    assert run.y.max() < 1.005
    assert np.abs(run.u).max() <= given.get("u_peak", 20.2)


TWO_SENSORS = {"C_meas": [[1, 0], [1, 0]], "F": [[1], [0]]}


@pytest.mark.parametrize(
    ("plant", "seconds"),
    [
        pytest.param(model([[-1]], [[-1]], [[1]], D=[[0]]), 1.5, id="negative gain and no disturbance"),
        pytest.param(model([[0, 1], [-100, -0.1]], [[0], [1]], [[1, 0]]), 0.5, id="resonant"),
        pytest.param(model([[-1, 0], [1, -2]], [[1], [0]], [[-1, 3]]), 10, id="right half-plane zero"),
        pytest.param(model([[-3, 0], [1, -2]], [[1], [0]], [[1, -1.8]]), 1, id="slow zero"),
        pytest.param(model([[-1, 0], [1, -2]], np.eye(2), [[0, 1]]), 2, id="spare input"),
        pytest.param(model([[-1, 1], [0, -0.1]], [[1], [0]], [[1, 0]]), 1.5, id="unreachable stable mode"),
        pytest.param(model([[0, 1], [4, 0]], [[0], [1]], [[1, 0]], **TWO_SENSORS), 2, id="unstable"),
        pytest.param(model([[0, 1], [0, 0]], [[0], [1]], [[1, 0]], **TWO_SENSORS), 8, id="double integrator"),
    ],
)
def test_awkward_plants_track_without_overshoot(plant, seconds):
    observer = "measuring" if len(plant.F) > 1 else "paper"
    _, run = designed_run(scenario([agent(plant, observer=observer)], dt=0.01), 3000)
    assert reference.settling_time(run.y, 0.01) < seconds
    assert run.y.max() < 1.02


def test_the_input_limit_covers_every_step_of_the_setpoint_and_of_its_events():
    steps = Steps(np.array([0, 2000]), np.array([[0.5], [1.0]]))
    reverse = SetpointEvent(
        start=4000, stop=None, document={"kind": "setpoint"}, signal=Constant(np.array([-1.0]))
    )
    wanted = scenario([agent(paper_plant(1), u_peak=30, u_max=24)], setpoint=steps, events=[reverse])
    document, run = designed_run(wanted, 8000, np.repeat([0.5, 1, -1, -1], 2000)[:, None])
    assert 23.5 < np.abs(run.u).max() <= 24
    assert_allclose(document["certificate"]["agents"][0]["peak_input"], np.abs(run.u).max(), rtol=1e-3)


@pytest.mark.parametrize("setpoint", [0.0, 1e-6, 1e6, Ramp(np.zeros(1), np.ones(1))], ids=str)
def test_with_no_limit_the_gains_do_not_depend_on_the_setpoint_or_on_a_set_end(setpoint):
    unit, other = (
        design_network(scenario([agent(paper_plant(1))], setpoint=value, ticks=None)).models[0].controller
        for value in (1.0, setpoint)
    )
    assert_allclose(other.K, unit.K, rtol=1e-9)


def test_the_gains_do_not_depend_on_the_units_of_the_state():
    plant, units = paper_plant(1), np.diag([1e3, 1e-4])
    back = np.linalg.inv(units)
    scaled = model(units @ plant.A @ back, units @ plant.B, plant.C @ back, units @ plant.D)
    one, other = design_network(scenario([agent(plant), agent(scaled)])).models
    assert_allclose(other.controller.K @ units, one.controller.K, rtol=1e-7)


def test_the_search_is_deterministic():
    wanted = scenario([agent(model([[-3, 0], [1, -2]], [[1], [0]], [[1, -1.8]]))], dt=0.01)
    assert design_network(wanted).document == design_network(wanted).document


def test_identical_plants_are_designed_once_but_keep_their_own_alarms(monkeypatch):
    designed, reports, real = [], [], each_agent.design_unit
    monkeypatch.setattr(each_agent, "design_unit", lambda *args: designed.append(args[0].id) or real(*args))
    agents = [
        agent(paper_plant(1), noise=0.1),
        agent(paper_plant(1), noise=0.2),
        agent(paper_plant(1), u_max=12),
    ]
    models = design_network(scenario(agents), lambda *report: reports.append(report)).models
    assert designed == [1, 3]
    assert reports == [(1, 3), (2, 3), (3, 3)]
    assert models[1].alarm.steady == pytest.approx(2 * models[0].alarm.steady, rel=1e-4)
