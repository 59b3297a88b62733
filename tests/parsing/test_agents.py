import numpy as np
import pytest

from coordinator.scenario.plant import Motor
from tests.parsing.samples import MODEL, MOTOR, TWO_BY_TWO, agent, bits, refusal, scenario

SENSING = MODEL | {"C_meas": [[1, 0], [0, 1]], "F": [1, 0]}


def test_what_an_agent_gets_by_default():
    motor, model = agent(motor=MOTOR), agent(model=MODEL)
    assert (motor.plant.D.tolist(), model.plant.D.tolist()) == ([[-100], [0]], [[0], [2]])
    assert (motor.observer, motor.u_max, motor.x0.tolist()) == ("paper", None, [0, 0])
    assert {name: value for name, value in vars(motor.design).items() if value is not None} == {
        "tracks_ramp": False
    }


def test_defaults_merge_parameters_and_replace_signals():
    first, second, third = scenario(
        design={"delta": 0.3, "alpha": 0.2, "integral_gain": 90},
        defaults={
            "motor": MOTOR,
            "u_max": 24,
            "design": {"alpha": 0.5},
            "disturbance": {"kind": "ramp", "slope": 1},
        },
        agents=[
            None,
            {"motor": {"R": 2}, "u_max": None, "design": {"delta": "auto"}},
            {"model": MODEL, "disturbance": 3},
        ],
    ).agents
    assert (first.plant.motor, second.plant.motor) == (Motor(**MOTOR), Motor(**MOTOR | {"R": 2}))
    assert (first.u_max.tolist(), second.u_max) == ([24], None)
    assert [(each.design.delta, each.design.alpha) for each in (first, second)] == [(0.3, 0.5), (None, 0.5)]
    assert (third.plant.motor, third.disturbance.value.tolist()) == (None, [3])


@pytest.mark.parametrize(
    ("keys", "kind", "C_meas", "F"),
    [
        ({"motor": MOTOR, "observer": "current"}, "measuring", [[1, 0], [0, 1]], [[1], [0]]),
        ({"motor": MOTOR, "observer": "none"}, "none", [[1, 0]], [[1]]),
        ({"model": SENSING, "observer": "measuring"}, "measuring", [[1, 0], [0, 1]], [[1], [0]]),
        ({"model": SENSING}, "paper", [[1, 0]], [[1]]),
    ],
)
def test_observers_and_their_sensors(keys, kind, C_meas, F):
    loaded = agent(**keys)
    assert (loaded.observer, loaded.plant.C_meas.tolist(), loaded.plant.F.tolist()) == (kind, C_meas, F)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, "needs either a motor or a model"),
        ({"motor": MOTOR, "model": MODEL}, "not both"),
        ({"model": MODEL, "observer": "current"}, "'current' is for motors"),
        ({"model": MODEL, "observer": "measuring"}, "needs both C_meas"),
        ({"model": SENSING | {"F": np.eye(2)}}, "F: leaves no sensor to trust"),
        ({"model": SENSING | {"F": [0, 0]}}, "F: has faults that cannot be told apart"),
        ({"model": MODEL | {"B": np.eye(2)}, "design": {"integral_gain": 9}}, "needs 2 rows and 1 column"),
        ({"motor": MOTOR, "u_max": [1, 2]}, "u_max: has 2 values for 1 input"),
        ({"motor": MOTOR, "u_max": 0}, "u_max: must be greater than 0"),
        ({"motor": MOTOR, "u_max": "2 A"}, "u_max: the unit 'A' does not fit here; give V"),
        ({"motor": MOTOR, "D": [1, 1], "disturbance": "2 mNm"}, "disturbance: the unit 'mNm' does not fit"),
        ({"model": MODEL, "spread": {"R": 0.1}}, "spread.R: is not a parameter here"),
        ({"motor": MOTOR, "spread": 1}, "spread: must be at most 0.99"),
        ({"motor": MOTOR, "seed": 1}, "seed: seeds only a spread"),
    ],
)
def test_refusals(keys, expected):
    assert expected in refusal(agent, **keys)


def test_integral_gain_is_a_multiple_of_the_identity_or_a_matrix():
    def gain(written):
        return agent(model=TWO_BY_TWO, design={"integral_gain": written}).design.integral_gain.tolist()

    assert (gain(3), gain("[1 2; 3 4]")) == ([[3, 0], [0, 3]], [[1, 2], [3, 4]])


def test_bounds_follow_the_agents_own_signals_unless_stated():
    keys = {
        "motor": MOTOR,
        "observer": "current",
        "x0": [-3, 2],
        "disturbance": {"kind": "ramp", "slope": -0.5},
        "noise": {"kind": "noise", "std": [0.5, 0.25]},
    }
    own = agent(**keys).bounds
    assert [bound.tolist() for bound in (own.disturbance, own.noise, own.x0)] == [[20], [3, 1.5], [3, 2]]
    stated = agent(**keys | {"x0": "random"}, bounds={"disturbance": "5 mNm", "noise": 1}).bounds
    assert [bound.tolist() for bound in (stated.disturbance, stated.noise, stated.x0)] == [
        [0.005],
        [1, 1],
        [1, 1],
    ]
    assert "grows without bound" in refusal(scenario, agents=[keys], clock={"dt": 0.001})


def test_random_x0_follows_the_seed_and_the_id():
    def x0(seed, count):
        family = [{"motor": MOTOR, "x0": "random", "count": count}]
        return np.array([each.x0 for each in scenario({"clock.seed": seed}, agents=family).agents])

    many = x0(1, 200)
    assert many[0].tolist() == [-0.5670269527827789, 0.9435064519300813]
    assert np.array_equal(many[:3], x0(1, 3))
    assert not np.any(many[:3] == x0(2, 3))
    assert -1 < many.min() < -0.95 < 0.95 < many.max() < 1


def test_a_family_spreads_the_parameters_it_names():
    family = {"name": "belt", "motor": MOTOR, "count": 300, "spread": {"J": "20%", "R": 0.1}}
    agents = scenario(agents=[{"model": MODEL}, family]).agents[1:]
    assert [(each.id, each.name) for each in (agents[0], agents[-1])] == [(2, "belt-1"), (301, "belt-300")]
    factors = {name: np.array([getattr(a.plant.motor, name) for a in agents]) / MOTOR[name] for name in MOTOR}
    assert 0.8 < factors["J"].min() < 0.81 < 1.19 < factors["J"].max() < 1.2
    assert 0.9 < factors["R"].min() < 0.91 < 1.09 < factors["R"].max() < 1.1
    assert abs(np.corrcoef(factors["J"], factors["R"])[0, 1]) < 0.15
    assert set(factors["L"]) == {1}
    assert all(each.plant.D[0, 0] == -1 / each.plant.motor.J for each in agents)


def test_a_familys_own_seed_keeps_it_when_the_clocks_changes():
    def plants(clock_seed, **keys):
        family = [{"model": MODEL, "count": 3, "spread": 0.1, **keys}]
        return bits([each.plant for each in scenario({"clock.seed": clock_seed}, agents=family).agents])

    assert plants(1) != plants(2)
    assert plants(1, seed=2) == plants(2)
