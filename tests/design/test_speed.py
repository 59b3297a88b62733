"""What sets the speed of an automatic design: a settling time, a one-sided limit, or a guess."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import coopftc
from coordinator.design import design_network
from coordinator.design.demand import setpoint_levels
from coordinator.design.tuning.cautions import tuning_cautions
from coordinator.design.unit import design_unit
from tests.design import reference
from tests.support.scenarios import QUBE, paper_agent

MOTOR = {"motor": QUBE}
HOLDING = 100 * (QUBE["M"] + QUBE["R"] * QUBE["b"] / QUBE["M"])  # volts at 100 rad/s
PAPER = {"delta": 0.3, "alpha": 0.2, "integral_gain": 90}


def plant(A, B, C, observer="none"):
    return {"model": {"A": A, "B": B, "C": C}, "observer": observer}


DOUBLE_INTEGRATOR = plant([[0, 1], [0, 0]], [0, 1], [1, 0])
UNSTABLE = plant([[0, 1], [4, 0]], [0, 1], [1, 0])


def alone(agent, setpoint=1, dt=0.001, **design):
    agents = [agent | {"design": design}]
    return coopftc.load(
        {"clock": {"dt": dt, "duration": 9}, "setpoint": setpoint, "graph": "star", "agents": agents}
    )


def simulated(wanted, ticks, setpoint=1.0):
    """The linear loop, so that the input is what the gains ask for."""
    return reference.Network(wanted, design_network(wanted).models).run(ticks, setpoint)


def gains(wanted):
    controller = design_network(wanted).models[0].controller
    return np.hstack([controller.K, controller.K_ell])


def cautions(wanted):
    (agent,), levels = wanted.agents, setpoint_levels(wanted)
    return tuning_cautions(agent, design_unit(agent, wanted.clock.dt, levels).response, levels)


@pytest.mark.parametrize(
    ("agent", "seconds", "given"),
    [
        pytest.param(MOTOR, 0.03, {}, id="fast motor"),
        pytest.param(MOTOR, 4, {}, id="slower than the bare motor"),
        pytest.param(MOTOR | {"observer": "current"}, 0.3, {}, id="current"),
        pytest.param(paper_agent(1, u_max=24), 1, {"delta": 0.3}, id="limit and delta"),
        pytest.param(DOUBLE_INTEGRATOR, 2, {}, id="double integrator"),
        pytest.param(UNSTABLE, 10, {}, id="unstable"),
        pytest.param(plant([[0, 1], [0, -60]], [0, 1], [1, 0]), 0.11, {}, id="servo"),
        pytest.param(plant([[0, 1], [-100, -0.1]], [0, 1], [1, 0]), 1, {}, id="resonant"),
        pytest.param(plant([[-1, 0], [1, -2]], [1, 0], [-1, 3]), 6, {}, id="right half-plane zero"),
        pytest.param(plant([[-3, 0], [1, -2]], [1, 0], [1, -1.8]), 3, {}, id="slow zero"),
    ],
)
def test_a_loop_settles_in_the_time_asked_for_and_hardly_sooner(agent, seconds, given):
    dt = 0.01 if seconds > 1 else 0.001
    run = simulated(alone(agent, dt=dt, settling_time=seconds, **given), round(3 * seconds / dt))
    assert 0.9 * seconds <= reference.settling_time(run.y, dt) <= seconds + 1e-12
    assert run.y.max() < 1.005
    assert np.abs(run.u).max() <= agent.get("u_max", np.inf)


def test_two_outputs_settle_in_time_on_the_setpoints_step_and_on_each_ones_own():
    coupled = plant([[-1, 0.5], [0.2, -0.3]], [[1, 0.4], [-0.5, 1]], [[1, 0], [0, 1]])
    wanted = alone(coupled, [1, -1], 0.01, settling_time=2)
    whole = reference.Network(wanted, design_network(wanted).models)
    errors = [np.abs(whole.run(600, step).y - step).max(axis=1) for step in ([1, -1], [1, 0], [0, 1])]
    assert 1.8 <= reference.settling_time(1 + np.max(errors, axis=0), 0.01) <= 2


def test_the_time_that_a_refusal_names_is_that_of_the_fastest_loop_within_the_limit():
    limited = paper_agent(1, u_max=24)
    with pytest.raises(coopftc.DesignError, match="within `u_max`") as refused:
        design_network(alone(limited, settling_time=0.2))
    possible = float(re.search(r"Set `settling_time` to (\S+)\.$", str(refused.value))[1])
    run = simulated(alone(limited, settling_time=possible), 2000)
    assert reference.settling_time(run.y, 0.001) == pytest.approx(possible, rel=0.005)
    assert 23.5 < run.u.max() <= 24


@pytest.mark.parametrize(
    ("given", "seconds"), [({"integral_gain": 90}, 20), (PAPER, 20), (PAPER, 0.1)], ids=str
)
def test_given_gains_that_do_not_match_the_settling_time_bring_a_caution(given, seconds):
    wanted = alone(paper_agent(1), settling_time=seconds, **given)
    taken = reference.settling_time(simulated(wanted, 6000).y, 0.001)
    (caution,) = cautions(wanted)
    assert float(re.search(r"settles in (\S+) s where", caution)[1]) == pytest.approx(taken, rel=0.01)
    assert cautions(alone(paper_agent(1), **given)) == []
    assert cautions(alone(paper_agent(1), settling_time=1.1 * taken, **given)) == []


@pytest.mark.parametrize(
    ("agent", "poles"),
    [
        pytest.param(DOUBLE_INTEGRATOR, [-1] * 3, id="a gain of 1 at 1 rad/s"),
        pytest.param(plant([[0, 1], [0, 0]], [0, 9], [1, 0]), [-3] * 3, id="a gain of 1 at 3 rad/s"),
        pytest.param(UNSTABLE, [-4] * 3, id="twice the unstable pole"),
        pytest.param(plant([[0, 1], [0, -3]], [0, 1], [1, 0]), [-6] * 3, id="twice the slowest pole"),
        pytest.param(plant([[0, 1], [0, -3]], [0, 1], [2, -1]), [-1, -1, -3], id="half the unstable zero"),
        pytest.param(
            plant([[0, 8], [-8, 0]], [0, 1], [1, 0]), [-4, -4 + 8j, -4 - 8j], id="half the resonance"
        ),
    ],
)
@pytest.mark.parametrize("dt", [1e-3, 1e-4])
def test_a_guessed_speed_comes_from_the_plant_and_not_from_dt(agent, poles, dt):
    wanted = alone(agent, dt=dt)
    model, feedback = wanted.agents[0].plant, gains(wanted) * [1, 1, -1]
    loop = np.block([[model.A, np.zeros((2, 1))], [model.C, 0]]) + np.vstack([model.B, 0]) @ feedback
    assert_allclose(np.poly(loop), np.poly(poles), rtol=20 * dt)


def test_a_chain_of_integrators_is_known_in_any_coordinates():
    turn = np.random.default_rng(0).normal(size=(3, 3))
    back = np.linalg.inv(turn)
    chain = plant(np.eye(3, k=1).tolist(), [0, 0, 1], [1, 0, 0])
    turned = plant((turn @ np.eye(3, k=1) @ back).tolist(), turn[:, 2].tolist(), back[0].tolist())
    one, other = (gains(alone(each, dt=0.01)) for each in (chain, turned))
    assert_allclose(other[:, :3] @ turn, one[:, :3], rtol=1e-6)


def test_the_caution_of_a_guessed_speed_comes_only_then_and_each_remedy_ends_it():
    (caution,) = cautions(alone(MOTOR, 100))
    taken = reference.settling_time(simulated(alone(MOTOR, 100), 500).y, 0.001)
    assert f"guessed from the plant's own dynamics, and it settles in {taken:.3g} s" in caution
    assert re.findall("`(.*?)`", caution) == ["design.settling_time", "u_max", "design.u_peak"]
    assert cautions(alone(MOTOR | {"u_max": 15}, 100)) == []
    for wish in ({"settling_time": 0.3}, {"u_peak": 15}, {"integral_gain": 0.5}):
        assert cautions(alone(MOTOR, 100, **wish)) == []


def test_a_limit_does_not_set_the_speed_if_the_setpoint_makes_no_step():
    (caution,) = cautions(alone(MOTOR | {"u_max": 15}, 0))
    assert re.findall("`(.*?)`", caution) == ["design.settling_time"]


@pytest.mark.parametrize("u_min", [0, -0.01, 1])
def test_a_drive_that_cannot_reverse_keeps_its_speed_and_gets_a_caution(u_min):
    both_ways, one_way = (alone(MOTOR | {"u_max": 15} | keys, 100) for keys in ({}, {"u_min": u_min}))
    assert np.array_equal(gains(one_way), gains(both_ways))
    down = simulated(both_ways, 1000, np.repeat([100.0, 0.0], 500)[:, None]).u.min()
    (caution,) = cautions(one_way)
    assert float(re.search(r"less than `u_min`.* of (\S+),", caution)[1]) == pytest.approx(down, rel=1e-3)


@pytest.mark.parametrize("u_min", [-6, -30])
def test_a_negative_setpoint_is_tuned_against_u_min(u_min):
    wanted = alone(MOTOR | {"u_max": 15, "u_min": u_min}, -100)
    assert u_min <= simulated(wanted, 500, -100).u.min() < 0.985 * u_min
    assert cautions(wanted) == []


def test_a_setpoint_of_both_signs_keeps_within_each_limit():
    wanted = alone(
        MOTOR | {"u_max": 15, "u_min": -5}, {"kind": "steps", "times": [0, 1], "values": [200, -20]}
    )
    u = simulated(wanted, 3000, np.repeat([200.0, -20.0, 200.0], 1000)[:, None]).u
    assert -5 <= u.min() < -4.9
    assert u.max() <= 15


def test_a_plant_that_cannot_coast_to_a_stop_is_tuned_against_both_limits():
    wanted = alone(DOUBLE_INTEGRATOR | {"u_max": 1, "u_min": -0.1}, dt=0.01)
    assert -0.1 <= simulated(wanted, 6000, np.repeat([1.0, 0.0], 3000)[:, None]).u.min() < -0.098
    (caution,) = cautions(alone(DOUBLE_INTEGRATOR | {"u_max": 1, "u_min": 0}, dt=0.01))
    assert "may then be lost" in caution


@pytest.mark.parametrize(("setpoint", "u_min"), [(-100, 0), (-100, -4), (100, 5)])
def test_a_setpoint_that_takes_less_than_u_min_to_hold_is_refused(setpoint, u_min):
    expected = f"beyond `u_min`: holding it takes an input of {HOLDING * setpoint / 100:.4g}, and the limit is {u_min}"
    with pytest.raises(coopftc.DesignError, match=expected):
        design_network(alone(MOTOR | {"u_max": 15, "u_min": u_min}, setpoint))


def test_a_spare_input_that_would_have_to_go_below_zero_is_refused():
    with pytest.raises(coopftc.DesignError, match=r"takes input 2 of -0\.5, and the limit is 0"):
        design_network(alone(plant(-1, [[1, -1]], 1) | {"u_max": 3, "u_min": 0}))


def test_given_gains_may_ask_for_less_than_u_min_at_rest_and_a_caution_says_so():
    (caution,) = cautions(alone(paper_agent(1, u_min=0), -1, **PAPER))
    assert "can miss the setpoint" in caution
