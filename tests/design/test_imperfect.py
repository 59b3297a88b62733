"""Designs on plants that differ from their model, loads that are hard to see or hold, and their cautions."""

import itertools
import math
import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from common.errors import DesignError
from coopftc.text.certificate import certificate_sections
from coordinator.design import design_network
from coordinator.scenario.plant import Plant
from coordinator.scenario.signals import Steps
from tests.design import reference
from tests.design.plants import CTMS, GYM, PAPER, QUBE, agent, model, paper_motor, paper_plant, scenario
from tests.support.scenarios import cautions_of, paper

CORNERS = [
    dict(zip("RLJM", each, strict=True))
    for each in itertools.product((0.8, 1.2), (0.8, 1.2), (0.8, 1.2), (0.9, 1.1))
]


def measuring(motor, D=None, **settings):
    return agent(Plant.of_motor(motor, D, current_sensor=True), observer="measuring", **settings)


def designed(agents, edges="star", setpoint=100):
    """The first agent's certificate, and the network for any scaling of the true plants."""
    wanted = scenario(agents, edges, setpoint=setpoint)
    design = design_network(wanted)

    def network(**scale):
        pairs = zip(design.models, wanted.agents, strict=True)
        true = [replace(unit, plant=one.plant.drifted(scale, {}).sampled(1e-3)) for unit, one in pairs]
        return reference.Network(wanted, true)

    return design.document["certificate"]["agents"][0], network


def radius(network):
    return np.abs(np.linalg.eigvals(network.Phi)).max()


@pytest.mark.parametrize(
    ("motor", "u_max", "seconds"), [(QUBE, 15, 0.28), (QUBE, 48, 0.28), (CTMS, 12, 0.06), (GYM, 60, 0.07)]
)
def test_auto_stays_damped_under_every_extreme_of_model_error(motor, u_max, seconds):
    entry, network = designed([measuring(motor, u_max=u_max)])
    assert entry["model_error"]["tolerant"]
    assert entry["cautions"] == []
    assert entry["settling_time"] < seconds
    for scale in CORNERS:
        poles = np.log(np.linalg.eigvals(network(**scale).Phi) + 1e-300j)
        assert (-poles.real / np.abs(poles)).min() >= 0.35


def test_a_ring_with_one_pinned_agent_stays_stable_under_those_errors():
    _, network = designed([measuring(QUBE, u_max=48)] * 8, "ring")
    assert max(radius(network(**scale)) for scale in CORNERS) < 1


UNSTABLE = model([[0, 1], [4, 0]], [[0], [1]], [[1, 0]], C_meas=[[1, 0], [1, 0]], F=[[1], [0]])


@pytest.mark.parametrize(
    ("one", "name", "narrow"),
    [
        (measuring(QUBE), "R", False),
        (measuring(QUBE, ell=30), "R", True),
        (measuring(paper_motor(1)), "R", True),
        (agent(UNSTABLE, observer="measuring"), "B", False),
    ],
)
def test_the_stable_range_ends_where_the_loop_turns_unstable_with_or_without_a_neighbour(one, name, narrow):
    entry, network = designed([one])

    def worst(factor):
        Phi = network(**{name: factor}).Phi
        return max(np.abs(np.linalg.eigvals(each)).max() for each in (Phi, Phi[:-1, :-1]))

    for end in entry["model_error"]["stable"][name]:
        assert max(map(worst, np.linspace(1, end, 6))) < 1
        last_digit = 10.0 ** (math.floor(math.log10(abs(end - 1))) - 1)
        assert end in (0.5, 2) or worst((end + math.copysign(last_digit, end - 1)) ** 1.02) > 1
    assert any(f"for a true {name} of" in caution for caution in entry["cautions"]) == narrow


def test_a_cycle_that_fails_the_small_gain_test_gets_no_range():
    ringing = agent(paper_plant(1), **PAPER | {"ell": 600})
    entry, _ = designed([measuring(QUBE), ringing, ringing], "cyclic", setpoint=1)
    assert entry["model_error"] == {"stable": {"R": [1, 1]}, "with_drops": False, "tolerant": True}
    assert cautions_of(entry) == ["the network is not shown to be stable under any error in its R"]


def test_a_weak_back_emf_is_stated_with_its_range():
    document = design_network(scenario([measuring(paper_motor(1))])).document
    text = str(certificate_sections(document))
    assert "R × 0.99901 to 1.0077" in text
    assert "true R of 0.99901 to 1.0077 times" in text
    assert "speed estimate 1000% off" in text


def test_a_load_at_the_input_is_left_out_instead_of_taking_a_huge_gain():
    entry, network = designed([measuring(QUBE, QUBE.B, v=0.5)])
    run = network().run(1500, 100, v=0.5)
    assert "not all are estimated" in cautions_of(entry)[0]
    assert entry["alarm"]["steady"][0] < 13
    assert np.abs(run.u).max() < 8
    assert_allclose(run.y[-1] - 100, entry["steady_error"], rtol=1e-6)


def test_a_load_that_is_seen_faintly_is_estimated_slowly():
    _, network = designed([measuring(replace(QUBE, b=5e-5), QUBE.B)])
    load_hat = network().run(6000, 0, v=1).load_hat
    assert np.abs(load_hat).max() < 4
    assert load_hat[-1] == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize(("noise", "count"), [(95, 0), (105, 1)])
def test_an_alarm_threshold_above_the_setpoint_is_a_caution(noise, count):
    entry, _ = designed([agent(Plant.of_motor(QUBE), noise=noise)])
    assert sum("alarm threshold" in caution for caution in entry["cautions"]) == count


@pytest.mark.parametrize("observer", ["measuring", "none"])
def test_a_load_that_u_max_cannot_hold_is_a_caution(observer):
    plant = Plant.of_motor(QUBE, current_sensor=observer == "measuring")
    needed = QUBE.M * 100 + QUBE.R * (QUBE.b * 100 + 0.01) / QUBE.M
    # The larger load drives the motor on, so it is the smaller one that takes the voltage.
    load = {"disturbance": Steps(np.array([0, 100]), np.array([[-0.012], [0.01]]))}
    (caution,) = designed([agent(plant, observer=observer, u_max=5) | load])[0]["cautions"]
    assert f"an input of {needed:.4g}, and `u_max` is 5" in caution
    assert designed([agent(plant, observer=observer, u_max=1.01 * needed) | load])[0]["cautions"] == []


def test_the_papers_observer_spends_no_input_on_a_load():
    assert designed([agent(Plant.of_motor(QUBE), u_max=5, v=0.01)])[0]["cautions"] == []


def test_a_small_delta_is_refused_once():
    with pytest.raises(DesignError, match="Theorem 1") as refused:
        designed([measuring(QUBE, delta=0.3)])
    suggested = float(re.search(r"Set `delta` to ([^,]+)", str(refused.value))[1])
    entry, _ = designed([measuring(QUBE, delta=suggested)])
    assert entry["theorem_1"]["norm"] > 0.95 * suggested
    assert "Set `delta` to `auto`" in entry["cautions"][-1]


def test_a_zero_setpoint_takes_an_input_of_plus_zero():
    (peak,) = designed([measuring(QUBE)], setpoint=0)[0]["peak_input"]
    assert (peak, math.copysign(1, peak)) == (0, 1)


@pytest.mark.parametrize(("own", "cautioned"), [({}, True), ({"D": [[0.1], [0.1]]}, False)])
def test_the_stated_cost_of_an_error_in_the_resistance_is_that_of_a_run(simulate, own, cautioned):
    """With a D of its own the load is not estimated, so the speed does not rest on the back-EMF alone."""
    agent = {"motor": vars(paper_motor(1)), "observer": "current", **own}
    drift = {"kind": "parameter", "agent": 1, "scale": {"R": 1 + 1e-6}}
    run = simulate(paper("star", size=1, duration=30, design="auto", agents=[agent], events=[drift]))
    factor = abs(float(run.arrays()["y"][-1, 0, 0]) - 1) / 1e-6
    stated = re.findall(r"estimate (\d+)% off", str(run.gains["certificate"]["agents"][0]["cautions"]))
    assert [float(each) for each in stated] == pytest.approx([factor] * (factor > 1), abs=0.51, rel=0.002)
    assert (factor > 100) == cautioned
