"""What cannot work is refused with the agent, the cause and a remedy that works."""

import re

import numpy as np
import pytest

from common.errors import DesignError
from coordinator.design import design_network
from coordinator.scenario.plant import Motor, Plant
from tests.design.plants import GYM, PAPER, QUBE, agent, model, paper_motor, paper_plant, scenario

MOTOR = paper_plant(1)
TURN = np.array([[0.6, -0.8], [0.8, 0.6]])
SPLIT = np.diag([1.0, -1.0])
MEASURING = {"observer": "measuring"}
CASES = {
    "not stabilisable.* s = 1": agent(model(SPLIT, [[0], [1]], [[1, 1]])),
    "not stabilisable": agent(model(TURN @ SPLIT @ TURN.T, TURN[:, 1:], [[1, 0]])),
    "not detectable": agent(model(SPLIT, [[1], [1]], [[1, 0]], C_meas=np.eye(2), F=[[1], [0]]), **MEASURING),
    "not Hurwitz.* s = 1.*observer: adaptive": agent(model([[1]], [[1]], [[1]])),
    "not detectable.* no sensor sees.* s = 1": agent(model(SPLIT, [[1], [1]], [[0, 1]]), observer="adaptive"),
    "not Hurwitz.* s = 0": agent(model(TURN @ np.diag([0, -1]) @ TURN.T, [[1], [0]], [[1, 0]])),
    "not Hurwitz.* ± 2j": agent(model([[0, 2], [-2, 0]], [[0], [1]], [[1, 0]])),
    "a zero at s = 0": agent(model([[0, 1], [-2, -3]], [[0], [1]], [[0, 1]])),
    "zero at s = 0": agent(model(np.diag([-0.3, -0.7]), [[0.3], [0.7]], [[1, -1]]), **PAPER),
    "setpoint 1 is beyond `u_max`.* 10.01, and the limit is 10": agent(MOTOR, u_max=10),
    "setpoint 1 is beyond `u_peak`": agent(MOTOR, u_peak=5, u_max=24),
    "its sampled loop is unstable": agent(MOTOR, **PAPER | {"ell": 2000}),
    "unstable once sampled": agent(Plant.of_motor(GYM, np.full((2, 1), 0.1)), **PAPER),
    "overflows|orders of magnitude": agent(
        model([[1e7]], [[1]], [[1]], C_meas=[[1], [1]], F=[[1], [0]]), **MEASURING
    ),
}


@pytest.mark.parametrize("cause", CASES)
def test_a_refusal_names_the_agent_and_the_cause(cause):
    with pytest.raises(DesignError, match=rf"^agent 2 \(pump\): .*({cause})"):
        design_network(scenario([agent(MOTOR), CASES[cause] | {"name": "pump"}]))


@pytest.mark.parametrize("observer", ["adaptive", "none"])
@pytest.mark.parametrize("A", [[[0, 1], [4, 0]], [[0, 1], [0, -1]], [[0, 2], [-2, 0]]], ids=str)
def test_a_plant_that_is_not_hurwitz_needs_no_sensor_but_its_output(A, observer):
    plant = model(A, [[0], [1]], [[1, 0]])
    wanted = scenario([agent(plant, observer=observer) | {"tolerance": {"A": 0.1, "B": 0.1}}], dt=0.01)
    K = np.array(design_network(wanted).document["agents"][0]["K"])
    assert np.linalg.eigvals(plant.A + plant.B @ K).real.max() < 0


def test_more_outputs_than_inputs_are_refused():
    with pytest.raises(DesignError, match="cannot hold 2 outputs"):
        design_network(scenario([agent(model(MOTOR.A, MOTOR.B, np.eye(2)))], setpoint=[1, 1]))


@pytest.mark.parametrize("observer", ["paper", "measuring"])
def test_the_delta_that_a_refusal_suggests_is_accepted(observer):
    plant = Plant.of_motor(QUBE, current_sensor=observer == "measuring")
    with pytest.raises(DesignError, match="Theorem 1") as refused:
        design_network(scenario([agent(plant, observer=observer, delta=60)]))
    suggested = float(re.search(r"Set `delta` to ([^,]+)", str(refused.value))[1])
    document = design_network(scenario([agent(plant, observer=observer, delta=suggested)])).document
    assert 0.9 * suggested < document["certificate"]["agents"][0]["theorem_1"]["norm"] < suggested


def test_theorem_2_is_refused_with_the_least_gain_that_any_feedback_leaves():
    motor = paper_motor(1)
    with pytest.raises(DesignError, match="Theorem 2 has no solution") as refused:
        design_network(scenario([agent(Plant.of_motor(motor, current_sensor=True), **PAPER, **MEASURING)]))
    # At rest M·i − b·ω equals the load, so no feedback makes |(ω, i)| smaller than this.
    least = 1 / np.hypot(motor.M, motor.b)
    assert float(re.search(r"about (\S+)\. ", str(refused.value))[1]) == pytest.approx(least, rel=0.04)


def test_given_gains_may_saturate_and_the_certificate_says_so():
    document = design_network(scenario([agent(MOTOR, u_max=5, **PAPER)])).document
    assert document["certificate"]["agents"][0]["cautions"] == [
        "the setpoint's steps can ask for more input than `u_max`"
    ]


@pytest.mark.parametrize("given", [{}, PAPER], ids=["auto", "given"])
@pytest.mark.parametrize(
    "values", [(1e-90, 1, 1, 1, 1), (1e90, 0, 1, 1, 1), (1, 1, 1e60, 1, 1e-60), (1, 0, 1e-80, 1, 1)]
)
def test_absurd_values_are_refused_like_any_other(values, given):
    with pytest.raises(DesignError, match=r"^agent 1: "):
        design_network(scenario([agent(Plant.of_motor(Motor(*values)), **given)]))
