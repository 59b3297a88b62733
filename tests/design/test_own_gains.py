"""A given K or L is kept, and judged against python-control's answers."""

import re

import control
import numpy as np
import pytest
from scipy.signal import place_poles

import coopftc
from coopftc.text.certificate import certificate_sections
from tests.support.scenarios import QUBE, assert_same_bits, paper

A, B, C = np.array([[0, 1], [2.0, -1]]), np.array([[0], [1.0]]), np.array([[1.0, 0]])
K = -place_poles(A, B, [-4, -5]).gain_matrix
L = place_poles(A.T, C.T, [-12, -15]).gain_matrix.T


def unstable(observer="none", **design):
    agent = {"model": {"A": A, "B": B, "C": C}, "observer": observer, "x0": [0.3, 0], "design": design}
    return {"clock": {"dt": 0.01, "duration": 6}, "setpoint": 1, "graph": "star", "agents": [agent]}


def test_a_published_observer_and_feedback_run_as_python_control_simulates_them(simulate):
    run = simulate(unstable(K=K, L=L, integral_gain=15))
    gains = run.gains["agents"][0]
    assert (gains["K"], gains["L"], gains["K_ell"]) == (K.tolist(), L.tolist(), [[15]])
    assert run.gains["certificate"]["agents"][0]["given"] == ["K", "L"]

    held = control.c2d(control.ss(A, np.hstack([B, L]), C, 0), 0.01)
    Phi, Gamma, Gamma_y = held.A, held.B[:, :1], held.B[:, 1:]
    loop = np.block(
        [
            [Phi, Gamma @ K, -15 * Gamma],
            [Gamma_y @ C, Phi - Gamma_y @ C + Gamma @ K, -15 * Gamma],
            [0.01 * C, np.zeros((1, 2)), np.eye(1)],
        ]
    )
    system = control.ss(loop, -0.01 * np.eye(5)[:, 4:], np.eye(1, 5), 0, 0.01)
    expected = control.forced_response(system, U=np.ones(600), X0=[0.3, 0, 0, 0, 0]).outputs
    np.testing.assert_allclose(run.arrays()["y"][:, 0, 0], expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("observer", ["none", "adaptive"])
@pytest.mark.parametrize("given", [{"K": K}, {"L": L}, {"K": K, "L": L}], ids="".join)
def test_what_is_not_given_is_designed(simulate, observer, given):
    run = simulate(unstable(observer, **given, settling_time=3))
    assert {key: run.gains["agents"][0][key] for key in given} == {
        key: each.tolist() for key, each in given.items()
    }
    assert run.gains["certificate"]["agents"][0]["settling_time"] <= 3
    assert run.summary["agents"][0]["tracking_error"]["final"] < 5e-3
    assert run.summary["agents"][0]["alarms"] == []


def test_the_papers_gains_typed_back_give_the_same_run(simulate):
    designed = simulate(paper(size=2))
    again = paper(size=2)
    for agent, gains in zip(again["agents"], designed.gains["agents"], strict=True):
        agent["design"] = {"K": gains["K"], "L": gains["L"]}
    given = simulate(again)
    assert_same_bits(given, designed)
    assert given.gains["agents"] == designed.gains["agents"]
    assert coopftc.design(given.path / "scenario.yaml")["agents"] == given.gains["agents"]


@pytest.mark.parametrize("observer", ["current", "adaptive"])
def test_a_motors_observer_takes_the_gain_that_the_design_prints(simulate, observer):
    agent = {"motor": QUBE, "u_max": 15, "observer": observer, "bounds": {"disturbance": 0.002}}
    load = {"at": 0.3, "kind": "disturbance", "agent": 1, "signal": 0.002}
    scenario = {"clock": {"dt": 0.001, "duration": 1.5}, "setpoint": 100, "graph": "star", "events": [load]}
    gains = coopftc.design(scenario | {"agents": [agent]})["agents"][0]
    run = simulate(scenario | {"agents": [agent | {"design": {"L": gains["L"]}}]})
    assert run.gains["agents"][0]["L"] == gains["L"]
    assert run.arrays()["load_hat"][-1, 0, 0] == pytest.approx(0.002, rel=1e-6)
    assert run.summary["agents"][0]["alarms"] == []


def test_a_failed_theorem_is_reported_with_the_true_gain_and_its_advice_works():
    document = coopftc.design(unstable(K=K, L=L, delta=0.001, alpha=1))
    entry = document["certificate"]["agents"][0]
    omega = np.logspace(-3, 3, 20_000)
    peak = np.linalg.norm(control.ss(A - L @ C, B, np.eye(2), 0)(1j * omega)[:, 0], axis=0).max()
    assert entry["theorem_1"] == {
        "margin": pytest.approx(0.001 / peak - 1),
        "norm": pytest.approx(peak),
        "P": [],
    }
    assert (entry["theorem_2"]["R"], document["agents"][0]["gamma"]) == ([], None)
    assert [re.search(r"fails Theorem (.)", each)[1] for each in entry["cautions"][:2]] == ["1", "2"]
    assert certificate_sections(document)[1].rows[0].count("fails") == 2

    entry = coopftc.design(unstable(K=K, L=L))["certificate"]["agents"][0]
    assert min(entry["theorem_1"]["margin"], entry["theorem_2"]["margin"]) > 0


@pytest.mark.parametrize("given", [{"K": K}, {"L": L}], ids="".join)
def test_a_level_that_nothing_can_meet_does_not_refuse_own_gains(given):
    assert coopftc.design(unstable(**given, delta=1e-9))["agents"][0]["gamma"] is None


def test_gains_that_pass_the_input_limit_get_a_caution():
    scenario = unstable(K=K)
    scenario["agents"][0]["u_max"] = 0.1
    assert "more input than `u_max`" in "".join(
        coopftc.design(scenario)["certificate"]["agents"][0]["cautions"]
    )


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"K": -K}, r"`K` makes the loop u = K x̂ unstable .* Set `K` to \[\[?-22, -8\]"),
        ({"L": -L}, r"`L` makes the observer unstable .* Set `L` to \[26, 156\]"),
        ({"L": 10 * L}, r"`L` makes the observer unstable .* Set `clock.dt` to 0.001"),
        ({"K": K, "integral_gain": 500}, r"sampled loop is unstable .* Set `integral_gain` to 50"),
    ],
)
def test_an_unstable_loop_is_refused_with_a_remedy(given, words):
    with pytest.raises(coopftc.DesignError, match=words):
        coopftc.design(unstable(**given))


@pytest.mark.parametrize(
    ("observer", "given", "words"),
    [
        ("none", {"K": [1, 2, 3]}, "design.K: is a list of 3, but needs 1 row and 2 columns"),
        ("paper", {"L": L}, "design.L: is 2×1, but needs 3 rows .* needs `observer: none`"),
        ("none", {"l": 90}, "The integral gain ℓ is called integral_gain"),
    ],
)
def test_a_gain_of_the_wrong_shape_is_refused(observer, given, words):
    with pytest.raises(coopftc.InputError, match=words):
        coopftc.load(unstable(observer, **given))
