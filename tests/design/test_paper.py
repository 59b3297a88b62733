"""The paper's own recipe, and each finding that docs/reference/method.md states about it."""

import json

import control
import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from common.errors import DesignError
from coordinator.design import design_network, lmi
from coordinator.scenario.plant import Plant
from tests.design import reference
from tests.design.plants import CTMS, PAPER, QUBE, agent, paper_motor, paper_plant, paper_scenario, scenario


@pytest.fixture(scope="module")
def cyclic():
    paper = paper_scenario("cyclic", v=0.1, **PAPER)
    return paper, design_network(paper)


def continuous_loop(paper, document, ell):
    """The paper's stacked equations with no estimation error, from the setpoint to y."""
    A, B, C = (block_diag(*(getattr(each.plant, name) for each in paper.agents)) for name in "ABC")
    K = block_diag(*(entry["K"] for entry in document["agents"]))
    A_m, pinning = reference.weights(paper.graph)
    closed = np.block([[A + B @ K, -ell * B], [(np.eye(len(C)) - A_m) @ C, np.zeros_like(A_m)]])
    return control.ss(closed, np.vstack([np.zeros((len(A), 1)), -pinning]), np.hstack([C, 0 * A_m]), 0)


def test_the_document_has_the_fixed_form_and_both_inequalities_hold(cyclic):
    paper, design = cyclic
    document = json.loads(json.dumps(design.document, allow_nan=False))
    assert document == design.document
    assert list(document) == ["version", "agents", "certificate"]
    assert [list(entry) for entry in document["agents"]] == 4 * [
        ["id", "K", "L", "K_ell", "delta", "alpha", "gamma"]
    ]
    reference.assert_theorems_hold(paper, document)
    for index in range(4):
        found = reference.gains(document, index)
        assert (found.delta, found.alpha, found.K_ell) == (0.3, 0.2, 90)
        largest = np.linalg.eigvalsh(found.K.T @ found.K)[-1]
        assert found.gamma == pytest.approx(np.sqrt((0.2 * largest + 1) * 0.09), rel=1e-12)


@pytest.mark.parametrize(("graph", "seconds"), [("star", 2.19), ("cyclic", 6.05), ("path", 4.93)])
def test_a_unit_step_settles_without_overshoot(graph, seconds):
    paper = paper_scenario(graph, **PAPER)
    y_hat = reference.Network(paper, design_network(paper).models).run(10_000).y_hat
    assert reference.settling_time(y_hat, 1e-3) == pytest.approx(seconds, abs=0.011)
    assert y_hat.max() < 1.0005


def test_the_sampled_loop_is_first_order_close_to_the_continuous_one():
    gaps = []
    for dt in (1e-3, 5e-4):
        paper = scenario([agent(paper_plant(i), **PAPER) for i in (1, 2, 3, 4)], "cyclic", dt=dt)
        design, times = design_network(paper), np.arange(round(3 / dt)) * dt
        exact = control.step_response(continuous_loop(paper, design.document, 90), times).outputs[:, 0].T
        gaps.append(np.abs(reference.Network(paper, design.models).run(len(times)).y - exact).max())
    assert gaps[0] < 1e-3
    assert gaps[0] / gaps[1] == pytest.approx(2, rel=0.01)


def test_the_observer_is_the_papers_and_never_uses_the_sensor_for_the_state(cyclic):
    paper, design = cyclic
    plant, L = paper.agents[0].plant, reference.gains(design.document).L
    A, _ = reference.error_system(plant, L)
    from_y = A @ np.array([[0], [0], [1]]) + L
    assert np.abs(from_y).max() < 1e-14
    poles = [*np.linalg.eigvals(plant.A), -(L[0, 0] + L[2, 0])]
    assert_allclose(np.sort(np.linalg.eigvals(A)), np.sort(poles), rtol=1e-10)
    held = control.c2d(control.ss(A, np.vstack([plant.B, -plant.C @ plant.B]), np.eye(3), 0), 1e-3)
    assert_allclose(design.models[0].observer.Phi, held.A, atol=1e-14)
    assert_allclose(design.models[0].observer.Gamma_u, held.B, atol=1e-16)


def test_a_load_is_reported_as_a_sensor_fault():
    loaded = scenario([agent(Plant.of_motor(paper_motor(1)), v=0.02)])
    design = design_network(loaded)
    run = reference.Network(loaded, design.models).run(10_000, v=0.02)
    assert_allclose([run.y_hat[-1], run.y[-1] - 1, run.fault_hat[-1]], [[1], [-0.1998], [-0.1998]], atol=1e-6)
    assert_allclose(design.document["certificate"]["agents"][0]["steady_error"], run.y[-1] - 1, atol=1e-8)


def test_the_floor_of_delta_and_the_steady_estimation_error(cyclic):
    paper, design = cyclic
    norms = [entry["theorem_1"]["norm"] for entry in design.document["certificate"]["agents"]]
    assert_allclose(norms, [0.054168, 0.112124, 0.174648, 0.242370], atol=5e-7)
    run = reference.Network(paper, design.models).run(12_000, v=0.1)
    errors = [0.0014985, 0.0049850, 0.0028185, 0.0104800, 0.0040140, 0.0165165, 0.0051229, 0.0231288]
    assert_allclose(run.x[-1] - run.x_hat[-1], errors, atol=5e-8)


def test_the_fifth_motor_is_refused_just_under_its_floor_and_designed_just_over():
    with pytest.raises(DesignError, match=r"^agent 5: Theorem 1 .* δ must exceed 0\.3158, .* Set `delta` to"):
        design_network(paper_scenario("star", 5, **PAPER))
    with pytest.raises(DesignError, match="δ must exceed"):
        design_network(scenario([agent(paper_plant(5), **PAPER | {"delta": 0.315847})]))
    barely = scenario([agent(paper_plant(5), **PAPER | {"delta": 0.315849})])
    reference.assert_theorems_hold(barely, design_network(barely).document)


@pytest.mark.parametrize("i", [1, 4])
def test_the_gains_do_not_depend_on_the_solver(i):
    plant = paper_plant(i)
    for gain, arguments in ((lmi.feedback_gain, (0.3, 0.2)), (lmi.observer_gain, (0.3, 4.0))):
        assert_allclose(gain(plant, *arguments, "SCS"), gain(plant, *arguments), rtol=0.02)


def test_an_agents_gains_do_not_depend_on_those_solved_before_it(cyclic):
    alone = design_network(scenario([agent(paper_plant(4), **PAPER)])).document["agents"][0]
    assert alone | {"id": 4} == cyclic[1].document["agents"][3]


def test_a_large_integral_gain_is_unstable_though_both_theorems_hold(cyclic):
    paper, design = cyclic
    assert continuous_loop(paper, design.document, 1000).poles().real.max() == pytest.approx(0.435, abs=2e-3)
    with pytest.raises(
        DesignError, match=r"agent 4: .* unstable, with a pole at Re s = \+0\.48.*integral_gain"
    ):
        design_network(paper_scenario("cyclic", **PAPER | {"ell": 1000}))


def test_a_feasible_gain_can_be_unstable_once_sampled_and_the_design_is_not():
    plant = Plant.of_motor(QUBE, np.full((2, 1), 0.1))
    R, G, zero = cp.Variable((2, 2), symmetric=True), cp.Variable((1, 2)), np.zeros((2, 2))
    side = np.hstack([-plant.B, plant.D])
    top = plant.A @ R + plant.B @ G
    Lambda = cp.bmat([[top + top.T, R, side], [R, -np.eye(2), zero], [side.T, zero, -np.diag([0.2, 0.09])]])
    cp.Problem(cp.Minimize(0), [Lambda << -1e-6 * np.eye(6), R >> 1e-6 * np.eye(2)]).solve("CLARABEL")
    qube = scenario([agent(plant, **PAPER | {"ell": 10})])
    design, held = design_network(qube), control.c2d(control.ss(plant.A, plant.B, plant.C, 0), 1e-3)

    def radius(K):
        return np.abs(np.linalg.eigvals(held.A + held.B @ K)).max()

    assert radius(design.models[0].controller.K) < 1 < radius(G.value @ np.linalg.inv(R.value))
    reference.assert_theorems_hold(qube, design.document)


def test_given_values_on_a_stiff_motor_end_in_a_verified_design():
    stiff = scenario([agent(Plant.of_motor(CTMS), delta=8000, alpha=100, ell=2)])
    reference.assert_theorems_hold(stiff, design_network(stiff).document)


def test_a_solver_that_fails_or_lies_changes_no_guarantee(monkeypatch):
    paper = scenario([agent(paper_plant(1), **PAPER)])
    for L, K in ((None, None), (-np.ones((3, 1)), np.zeros((1, 2)))):
        monkeypatch.setattr(lmi, "observer_gain", lambda *_, L=L: L)
        monkeypatch.setattr(lmi, "feedback_gain", lambda *_, K=K: K)
        reference.assert_theorems_hold(paper, design_network(paper).document)
