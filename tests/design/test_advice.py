"""Every remedy that a refusal or a caution gives, followed to the letter."""

import re

import pytest

import coopftc
from tests.design.random_networks import changed, changes_in, followed
from tests.support.scenarios import QUBE, cautions_of, paper_agent, paper_motor

PAPER = {"delta": 0.3, "alpha": 0.2, "integral_gain": 90}
GYM = {"J": 0.025, "b": 0, "M": 0.165, "R": 0.016, "L": 1.9e-5}
CURRENT = {"motor": QUBE, "observer": "current"}
UNSTABLE = {"A": [[1, 0], [0, -1]], "B": [1, 1], "C": [1, 0]}
BLIND = UNSTABLE | {"C": [0, 1]}
SEEN = UNSTABLE | {"C_meas": [[1, 0], [0, 1], [1, 0]], "F": [1, 0, 0]}
UNSEEN = UNSTABLE | {"C_meas": [[1, 0], [0, 1]], "F": [1, 0]}


def one(agent, setpoint=1, dt=0.001, **design):
    agents = [agent | {"design": design}]
    return {
        "clock": {"dt": dt, "duration": 1},
        "setpoint": setpoint,
        "graph": {"kind": "star"},
        "agents": agents,
    }


def ring(agents):
    pairs = [(0, 1), (3, 1), (1, 2), (2, 3)]
    edges = [{"from": sender, "to": to, "weight": 1 if sender else 0.01} for sender, to in pairs]
    return one({}, dt=0.01) | {"graph": {"edges": edges}, "agents": agents}


def refusal(scenario):
    with pytest.raises(coopftc.DesignError) as refused:
        coopftc.design(scenario)
    return str(refused.value)


def cautions(scenario):
    return " ".join(cautions_of(coopftc.design(scenario)["certificate"]["agents"][0]))


def scalar(a, b=1):
    return {"model": {"A": a, "B": b, "C": 1, "C_meas": [[1], [1]], "F": [1, 0]}, "observer": "measuring"}


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        (
            one(paper_agent(1), integral_gain=-9),
            "stable.* Set `integral_gain` to 9, or set `integral_gain` to `auto`.$",
        ),
        (one(paper_agent(1), **PAPER | {"integral_gain": -90}), "unstable.* Set `integral_gain` to 90, or"),
        (
            one(paper_agent(1), **PAPER | {"integral_gain": 2000}),
            "unstable.* Set `integral_gain` to 1000, or",
        ),
        (one(paper_agent(5), **PAPER), "Theorem 1 has no solution.* Set `delta` to 0.32, or"),
        (
            one({"motor": paper_motor(1), "observer": "current"}, **PAPER),
            "Theorem 2 has no solution.* `delta`",
        ),
        (one({"motor": GYM, "D": [0.1, 0.1]}, **PAPER), "unstable once sampled"),
        (one(scalar(-1, 100), dt=0.1, alpha=1e-3), "meet Theorem 2.* Set `alpha` to `auto`"),
        (one(scalar(1e4), dt=0.01), "Set `clock.dt` to"),
        (one(scalar(1e7)), "overflows.* Set `clock.dt` to 1e-08"),
        (
            one({"model": {"A": -1, "B": [[1, 1]], "C": 1}, "u_max": 0.4}, u_peak=9),
            r"its limit.* `u_max` to \[.*\]\.$",
        ),
        (
            one(paper_agent(1, u_max=24), settling_time=0.2),
            "0.2 s within `u_max`.* Set `settling_time` to 0.69",
        ),
        (one(paper_agent(1), settling_time=0.002), "at dt = 0.001 s.* Set `settling_time` to 0.0"),
        (
            one({"model": {"A": [[-1, 0], [1, -2]], "B": [1, 0], "C": [-1, 3]}}, dt=0.01, settling_time=1),
            "zero at s = 1 .* Set `settling_time` to",
        ),
        (
            one(paper_agent(1), settling_time=1, integral_gain=9),
            "given `integral_gain`.* Set `settling_time` to .*, or set `integral_gain` to `auto`.$",
        ),
        (ring([paper_agent(1, design=PAPER | {"integral_gain": 400})] * 3), "unstable.*`auto`.*node 0"),
        (
            ring([paper_agent(1, design=PAPER | {"integral_gain": gain}) for gain in (400, 500, 600)]),
            "`auto`.*node 0",
        ),
    ],
)
def test_each_value_that_a_refusal_names_gives_a_design(scenario, expected):
    message = refusal(scenario)
    assert re.search(expected, message)
    results = followed(scenario, message)
    assert len(results) == 1 + message.count(", or ")
    for result in results:
        assert coopftc.design(result)["certificate"]["loop"]["decay_rate"] > 0


LAG = {"A": [[0, 1], [-2, -3]], "B": [0, 1]}


@pytest.mark.parametrize(
    ("agent", "remedy", "mended"),
    [
        (
            {"model": SEEN | {"B": [0, 1]}, "observer": "measuring"},
            "Add an input that acts on that mode",
            {"model": SEEN | {"B": [[0, 1], [1, 0]]}},
        ),
        ({"model": UNSEEN, "observer": "measuring"}, "Add a sensor that sees that mode", {"model": SEEN}),
        ({"model": UNSTABLE}, "Use `observer: adaptive`.", {"observer": "adaptive"}),
        (
            {"model": BLIND},
            "Use `observer: adaptive` with a sensor that sees that mode, as a row of `C_meas`",
            {"model": BLIND | {"C_meas": [[0, 1], [1, 0]]}, "observer": "adaptive"},
        ),
        (
            {"model": BLIND, "observer": "none"},
            "Use `observer: adaptive` with a sensor that sees that mode, as a row of `C_meas`",
            {"model": BLIND | {"C_meas": [[0, 1], [1, 0]]}, "observer": "adaptive"},
        ),
        (
            {"model": BLIND, "observer": "adaptive"},
            "Add a sensor that sees that mode, as a row of `C_meas`.",
            {"model": BLIND | {"C_meas": [[0, 1], [1, 0]]}},
        ),
        ({"model": LAG | {"C": [[1, 0], [1, 1]]}}, "Track fewer outputs", {"model": LAG | {"C": [1, 0]}}),
        (
            {"model": LAG | {"C": [[1, 0], [1, 1]]}},
            "or add inputs",
            {"model": LAG | {"B": [[0, 1], [1, 0]], "C": [[1, 0], [1, 1]]}},
        ),
        ({"model": LAG | {"C": [0, 1]}}, "that constant inputs can set", {"model": LAG | {"C": [1, 0]}}),
        (paper_agent(1, u_max=10), "raise `u_max` above 10.1.", {"u_max": 10.11}),
        (paper_agent(1, u_min=12), "lower `u_min` below 10.", {"u_min": 9.99}),
        ({"model": LAG | {"C": [-1, 0]}, "u_min": 0}, "lower `u_min` below -2.", {"u_min": -2.1}),
        (
            {"model": {"A": -1, "B": [[1, 1]], "C": -1}, "u_min": 0},
            "lower `u_min` below -0.5",
            {"u_min": -0.6},
        ),
    ],
)
def test_each_change_of_the_plant_that_a_refusal_asks_for_gives_a_design(agent, remedy, mended):
    message = refusal(one(agent))
    assert remedy in message
    assert f"observer: {agent.get('observer', 'paper')}" not in message
    assert coopftc.design(one(agent | mended))["certificate"]["loop"]["decay_rate"] > 0


def test_a_lower_setpoint_comes_within_the_limit():
    assert "Lower the setpoint, or raise `u_peak` above 10.1" in refusal(one(paper_agent(1), u_peak=5))
    assert cautions(one(paper_agent(1), setpoint=0.49, u_peak=5)) == ""


def test_a_refusal_with_no_remedy_that_works_offers_none():
    message = refusal(one(scalar(1e12)))
    assert "did not help" in message
    assert changes_in(message) == []


@pytest.mark.parametrize("given", [{"integral_gain": 30}, {"delta": 80, "alpha": 1e5, "integral_gain": 0.3}])
def test_each_remedy_for_a_fragile_motor_makes_it_tolerant(given):
    scenario = one(CURRENT, 100, **given)
    changes = changes_in(cautions(scenario))
    assert changes
    for change in changes:
        assert "ring or diverge" not in cautions(changed(scenario, change, [1]))


def test_a_motor_that_its_settling_time_makes_fragile_is_offered_a_longer_one():
    scenario = one(CURRENT, 100, settling_time=0.04)
    (change,) = changes_in(cautions(scenario))
    assert "ring or diverge" not in cautions(changed(scenario, change, [1]))


def test_a_load_that_takes_less_than_u_min_is_named_and_u_max_is_not_blamed():
    def driven(u_min):
        agent = {"model": {"A": -1, "B": 1, "C": 1}, "D": 1, "disturbance": 4, "observer": "none"}
        return cautions(one(agent | {"u_max": 2, "u_min": u_min}, dt=0.01))

    assert re.search(r"takes an input of -3, and `u_min` is -1\..* Lower `u_min` below -3", driven(-1))
    assert driven(-3.1) == ""


def test_the_supply_must_also_overcome_the_friction_and_the_brush_drop():
    agent = {"motor": QUBE | {"friction": 0.01, "brush_drop": 0.5}, "observer": "none"}
    needed = 330 * (0.042 + 8.4e-6 / 0.042) + 0.5 + 8.4 * 0.01 / 0.042
    assert f"takes an input of {needed:.4g}" in refusal(one(agent | {"u_max": 15}, 330))
    assert "above 16.5" in refusal(one(agent | {"u_max": 15}, -330))
    assert cautions(one(agent | {"u_max": 16.5, "start": "steady"}, 330)) == ""
    assert f"input of {needed + 0.2:.4g}" in cautions(one(agent | {"u_max": 16.5, "disturbance": 0.001}, 330))


def test_a_drive_that_cannot_brake_is_cautioned_against_a_reversal():
    agent = {"motor": QUBE, "observer": "none", "brakes": False}
    assert "cannot turn the motor backwards" in cautions(one(agent, -100))
    assert cautions(one(agent, 100)) == ""


@pytest.mark.parametrize(("std", "cautioned"), [(0.2, True), ([0.2, 0.001], False)])
def test_a_speeds_noise_that_also_lands_on_the_current_is_noticed(std, cautioned):
    agent = {"motor": QUBE, "observer": "adaptive", "sensors": ["speed", "current"], "u_max": 15}
    found = cautions(one(agent | {"noise": {"kind": "noise", "std": std}}, 100, dt=0.005))
    assert ("one value for each sensor" in found) == cautioned


def test_a_drive_that_reverses_harder_than_it_drives_is_not_cautioned_for_using_that():
    assert cautions(one({"motor": QUBE, "observer": "none", "u_max": 15, "u_min": -30}, -400)) == ""


def test_a_motor_that_auto_cannot_make_tolerant_is_not_sent_to_auto():
    ringing = {"motor": {"J": 1e-6, "b": 0, "M": 0.1, "R": 0.01, "L": 1e-3}, "observer": "current"}
    assert "ring or diverge" in cautions(one(ringing, dt=0.002))
    assert cautions(one(ringing, dt=0.002, alpha=1e9)).endswith("ring or diverge")


def test_a_narrow_range_comes_with_no_advice():
    weak = {"A": [[-10, 1], [-0.02, -2]], "B": [0, 2], "C": [1, 0], "C_meas": [[1, 0], [0, 1]], "F": [1, 0]}
    found = cautions(one({"model": weak, "D": [-100, 0], "observer": "measuring"}))
    assert "shown stable only for a true" in found
    assert "`" not in found


def test_the_remedies_for_an_overload():
    loaded = CURRENT | {"u_max": 5, "disturbance": 0.01}
    enough = float(re.search(r"Raise `u_max` above (\S+), or lower the load", cautions(one(loaded, 100)))[1])
    assert cautions(one(loaded | {"u_max": enough}, 100)) == ""
    assert cautions(one(loaded | {"disturbance": 0.003}, 100)) == ""


def test_the_remedy_for_a_deaf_alarm():
    def with_bounds(share):
        bounds = {"noise": 60 * share, "disturbance": 0.012 * share}
        return one({"motor": QUBE, "bounds": bounds}, 100, u_peak=8.44)

    assert "Lower `bounds.noise` and `bounds.disturbance`" in cautions(with_bounds(1))
    assert cautions(with_bounds(0.8)) == ""


def test_u_peak_leaves_room_for_the_friction_and_the_brush_drop(simulate):
    agent = {"motor": QUBE | {"friction": 0.005, "brush_drop": 1}, "observer": "none"}
    assert 7 < simulate(one(agent, 100, u_peak=9)).arrays()["u"].max() <= 9
