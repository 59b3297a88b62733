"""The observer that measures, the baseline, and the alarm thresholds."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from coordinator.design import design_network
from coordinator.scenario.plant import Plant
from tests.design import reference
from tests.design.plants import CTMS, PAPER, QUBE, agent, model, paper_motor, paper_plant, scenario
from tests.support.scenarios import cautions_of


def designed(one_agent, **settings):
    wanted = scenario([one_agent], **settings)
    design = design_network(wanted)
    return design, reference.Network(wanted, design.models)


def measuring(motor, **settings):
    return agent(Plant.of_motor(motor, current_sensor=True), observer="measuring", **settings)


@pytest.mark.parametrize(
    ("motor", "speed", "load", "blind"), [(paper_motor(1), 1, 0.02, 0.20), (QUBE, 100, 0.005, 0.24)]
)
def test_a_load_is_told_from_a_sensor_fault(motor, speed, load, blind):
    design, whole = designed(measuring(motor, v=load), setpoint=speed)
    run = whole.run(5000, speed, load, sensor=[0.3 * speed, 0])
    assert_allclose(
        [run.y[-1], run.fault_hat[-1], run.load_hat[-1]], [[speed], [0.3 * speed], [load]], rtol=1e-6
    )
    assert design.document["certificate"]["agents"][0]["steady_error"] == [0]
    assert bool(cautions_of(design.document["certificate"]["agents"][0])) == (motor is not QUBE)
    paper = designed(agent(Plant.of_motor(motor), v=load), setpoint=speed)[0].document
    assert paper["certificate"]["agents"][0]["steady_error"][0] / speed == pytest.approx(-blind, abs=0.005)


def test_the_error_depends_on_neither_the_input_nor_the_fault_even_on_a_stiff_motor():
    _, whole = designed(measuring(CTMS), setpoint=100)
    rng = np.random.default_rng(0)
    fault = rng.normal(0, 50, (300, 1))
    run = whole.run(300, rng.normal(0, 100, (300, 1)), sensor=fault * [1, 0])
    assert_allclose(run.x_hat, run.x, atol=1e-9)
    assert_allclose(run.fault_hat, fault, atol=1e-9)


def test_the_reported_gain_meets_theorem_1_and_has_the_sampled_observers_poles():
    one = measuring(paper_motor(1))
    design, _ = designed(one)
    found, proof = reference.gains(design.document), design.document["certificate"]["agents"][0]["theorem_1"]
    assert not found.L[:, 0].any()
    A = np.block([[one["plant"].A, one["plant"].D], [np.zeros((1, 3))]]) - found.L @ np.eye(3)[:2]
    B, C, P = (
        np.vstack([one["plant"].D, [[0]]]),
        np.array([[1, 0, 0], [0, 1, 0], [-1, 0, 0]]),
        np.array(proof["P"]),
    )
    assert proof["norm"] == pytest.approx(reference.hinf(A, B, C), rel=1e-6)
    Pi = np.block([[P @ A + A.T @ P + C.T @ C, P @ B], [B.T @ P, -(found.delta**2) * np.eye(1)]])
    assert reference.is_positive_definite(-Pi)
    sampled = np.sort(np.linalg.eigvals(design.models[0].observer.Phi))
    assert_allclose(np.log(sampled) / 1e-3, np.sort(np.linalg.eigvals(A)), rtol=1e-6)


def test_a_fault_that_reaches_several_sensors_and_a_mode_that_none_sees():
    A, C_meas = [[0.5, 1, 0], [0, -1, 0], [0, 0, -0.2]], [[1, 0, 0], [1, 1, 0]]
    plant = model(A, [[0], [1], [0]], [[1, 0, 0]], C_meas=C_meas, F=[[1], [-2]])
    run = designed(agent(plant, observer="measuring"), dt=0.01)[1].run(8000, v=0.4, sensor=[0.7, -1.4], x0=1)
    assert_allclose([run.y[-1], run.fault_hat[-1], run.load_hat[-1]], [[1], [0.7], [0.4]], rtol=1e-6)


def test_a_load_that_cannot_be_told_apart_is_left_out_and_its_error_stated():
    plant = Plant.of_motor(paper_motor(1), np.diag([-100.0, 2.0]), current_sensor=True)
    design, whole = designed(agent(plant, observer="measuring", v=[0.02, 0.001]))
    entry = design.document["certificate"]["agents"][0]
    assert "not all are estimated" in cautions_of(entry)[0]
    assert_allclose(entry["steady_error"], whole.run(6000, v=[0.02, 0.001]).y[-1] - 1, rtol=1e-6)


def test_the_baseline_has_the_same_gains_and_follows_its_faulty_sensor():
    baseline, whole = designed(agent(paper_plant(1), observer="none", v=0.1, **PAPER))
    assert baseline.document["agents"] == designed(agent(paper_plant(1), **PAPER))[0].document["agents"]
    run = whole.run(10_000, v=0.1, sensor=0.4)
    assert_allclose(run.y_hat, run.y + 0.4, atol=1e-12)
    assert_allclose(run.y[-1], 0.6, atol=1e-7)
    assert run.fault_hat.shape == (10_000, 1)
    assert not run.fault_hat.any()
    assert baseline.models[0].alarm is None
    assert baseline.document["certificate"]["agents"][0]["steady_error"] == [0]


def threshold(design, ticks):
    alarm = design.models[0].alarm
    return alarm.steady + alarm.transient * alarm.decay ** np.arange(ticks)[:, None]


BOUNDED = {
    "paper": agent(paper_plant(4), v=0.1, noise=0.01, x0=1, **PAPER),
    "current": measuring(paper_motor(1), v=0.02, noise=[0.01, 1e-4], x0=[1, 0.01]),
    "stiff": measuring(QUBE, v=0.001, noise=[0.5, 0.002], x0=[10, 0.1]),
}


@pytest.mark.parametrize("name", BOUNDED)
def test_the_threshold_is_the_worst_fault_free_case_and_little_more(name):
    design, whole = designed(BOUNDED[name])
    bounds, ticks = BOUNDED[name]["bounds"], 6000
    pulse = np.eye(ticks, 1)

    def worst_history(cause, sizes):
        responses = [whole.run(ticks, 0, **{cause: pulse * unit}).fault_hat for unit in np.eye(len(sizes))]
        return np.sign(np.hstack(responses))[::-1] * sizes

    v, noise = worst_history("v", bounds.disturbance), worst_history("sensor", bounds.noise)
    share = np.abs(whole.run(ticks, 1, v, noise).fault_hat) / threshold(design, ticks)
    assert 0.97 < share[-1, 0] < 1

    alarm = design.models[0].alarm
    starts = [np.abs(whole.run(ticks, 0, x0=x0).fault_hat) for x0 in np.diag(bounds.x0)]
    share = sum(starts)[:400] / (threshold(design, 400) - alarm.steady + 1e-12)
    assert 0.4 < share.max() < 1
    assert (sum(starts) < threshold(design, ticks)).all()


@pytest.mark.parametrize("one", [agent(Plant.of_motor(CTMS)), measuring(CTMS), measuring(paper_motor(1))])
def test_round_off_raises_no_alarm_with_zero_bounds_and_a_large_setpoint(one):
    design, whole = designed(one, setpoint=1e7)
    assert (np.abs(whole.run(5000, 1e7).fault_hat) < threshold(design, 5000)).all()
    assert design.models[0].alarm.steady < 2e-6 * 1e7
