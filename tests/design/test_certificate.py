"""Each figure of the certificate against a brute-force answer."""

import control
import numpy as np
import pytest
from numpy.testing import assert_allclose

from common.errors import DesignError
from coordinator.design import design_network
from coordinator.design.certificate import stability
from coordinator.design.certificate.cuts import critical_agents
from coordinator.design.linear.continuous import System, hinf_norm
from coordinator.design.linear.sampled import l1_norms, peak_gain, peaks_within
from coordinator.scenario.events import ClearEvent, DisturbanceEvent
from coordinator.scenario.graph import Edge, Graph
from coordinator.scenario.plant import Plant
from coordinator.scenario.signals import Constant, Steps
from tests.design import reference
from tests.design.plants import PAPER, QUBE, agent, model, paper_plant, paper_scenario, scenario


def random_graph(seed, size):
    rng = np.random.default_rng(seed)
    pairs = {(int(rng.integers(receiver)), receiver) for receiver in range(1, size + 1)}
    pairs |= {(int(a), int(b)) for a, b in rng.integers(1, size + 1, (size // 2, 2)) if a != b}
    return Graph.normalised(size, [Edge(a, b, rng.uniform(0.2, 1)) for a, b in sorted(pairs)])


def alone(design, index, dt=1e-3):
    """One agent's loop from z to ŷ."""
    unit = design.models[index]
    plant, (K, K_ell) = unit.plant, (unit.controller.K, unit.controller.K_ell)
    A = np.block([[plant.Phi + plant.Gamma_u @ K, -plant.Gamma_u @ K_ell], [dt * plant.C, np.eye(1)]])
    return control.ss(A, [[0], [0], [-dt]], [[1, 0, 0]], 0, dt)


@pytest.mark.parametrize("seed", range(10))
def test_norms_of_random_systems(seed):
    rng = np.random.default_rng(seed)
    A, B, C = rng.normal(size=(5, 5)), rng.normal(size=(5, 2)), rng.normal(size=(3, 5))
    stable = A - (np.linalg.eigvals(A).real.max() + 10 ** rng.uniform(-2, 0)) * np.eye(5)
    assert hinf_norm(System(stable, B, C)) == pytest.approx(reference.hinf(stable, B, C), rel=1e-6)

    Phi = control.c2d(control.ss(stable, B, C, 0), 0.2).A
    impulse, total = B, 0
    for _ in range(15_000):
        impulse, total = Phi @ impulse, total + np.abs(C @ impulse)
    assert_allclose(l1_norms(System(Phi, B, C)), total, rtol=1e-5)
    circle = 1.01 * np.exp(1j * np.linspace(0, np.pi, 5000))[:, None, None]
    gains = np.linalg.norm(C @ np.linalg.inv(circle * np.eye(5) - Phi) @ B, 2, axis=(1, 2))
    assert peak_gain(System(Phi, B, C), 1.01) == pytest.approx(gains.max(), rel=1e-3)
    stack = System(np.array([Phi / 1.01]), B / 1.01, C)
    assert [peaks_within(stack, share * gains.max()).item() for share in (0.3, 0.9999, 1.002)] == [
        False,
        False,
        True,
    ]


@pytest.mark.parametrize(("plant", "given"), [(paper_plant(4), PAPER), (Plant.of_motor(QUBE), {})])
def test_achieved_norms_agree_with_python_control(plant, given):
    document = design_network(scenario([agent(plant, **given)])).document
    found, entry = reference.gains(document), document["certificate"]["agents"][0]
    A, B = reference.error_system(plant, found.L)
    assert entry["theorem_1"]["norm"] == pytest.approx(reference.hinf(A, B, np.eye(3)), rel=1e-6)
    BK = plant.B @ found.K
    whole = np.block([[plant.A + BK, -BK, np.zeros((2, 1))], [np.zeros((3, 2)), A]])
    to_state = reference.hinf(whole, np.vstack([plant.D, B]), np.eye(5)[:2])
    assert entry["theorem_2"]["norm"] == pytest.approx(to_state, rel=1e-6)
    scaled = reference.hinf(
        plant.A + BK, np.hstack([plant.B / found.alpha**0.5, plant.D / found.delta]), np.eye(2)
    )
    assert entry["theorem_2"]["scaled_norm"] == pytest.approx(scaled, rel=1e-6)
    assert entry["theorem_1"]["norm"] < found.delta
    assert to_state < found.gamma


@pytest.mark.parametrize("seed", range(4))
def test_decay_rate_and_any_delay_test_on_random_graphs(seed):
    agents = [agent(paper_plant(1 + i % 4), **PAPER | {"ell": 60 + 15 * i}) for i in range(8)]
    wanted = scenario(agents, random_graph(seed, 8))
    design = design_network(wanted)
    certificate = design.document["certificate"]
    radius = np.abs(np.linalg.eigvals(reference.Network(wanted, design.models).Phi)).max()
    assert certificate["loop"]["decay_rate"] == pytest.approx(-np.log(radius) / 1e-3, rel=1e-6)

    g = np.array([entry["l1_gain"] for entry in certificate["agents"]])
    steps = control.step_response(alone(design, 7), np.arange(8000) * 1e-3).outputs
    last = certificate["agents"][7]
    assert last["l1_gain"] == pytest.approx(np.abs(np.diff(steps)).sum(), rel=1e-5)
    assert last["overshoot"] == pytest.approx(steps.max() - 1, abs=1e-5)
    assert last["settling_time"] == pytest.approx(reference.settling_time(steps, 1e-3), rel=5e-3)
    A_m, pinning = reference.weights(wanted.graph)
    test = certificate["any_delay"]
    assert test["spectral_radius"] == pytest.approx(
        np.abs(np.linalg.eigvals(g[:, None] * A_m)).max(), abs=1e-8
    )
    bounds = np.linalg.solve(np.eye(8) - g[:, None] * A_m, g * pinning[:, 0])
    assert test["without_drops"]["amplification"] == pytest.approx(bounds.max(), rel=1e-9)


def test_a_ringing_network_is_stable_yet_fails_the_any_delay_test():
    test = design_network(paper_scenario("cyclic", **PAPER | {"ell": 400})).document["certificate"][
        "any_delay"
    ]
    assert (test["passed"], test["amplification"]) == (False, None)
    assert test["without_drops"] == {"passed": False, "amplification": None, "stale_after": 1}
    assert test["spectral_radius"] > 1


def ring_decay(loop, eigenvalues):
    """Identical agents decouple along the eigenvectors of A_m."""
    radius = max(np.abs(np.linalg.eigvals(loop.A + each * loop.B @ loop.C)).max() for each in eigenvalues)
    return -np.log(radius) / 1e-3


def test_a_long_path_decays_as_one_agent_does():
    design = design_network(scenario([agent(paper_plant(4), **PAPER | {"ell": 30})] * 1000, "path"))
    certificate = design.document["certificate"]
    assert certificate["loop"]["decay_rate"] == pytest.approx(ring_decay(alone(design, 0), [0]), rel=1e-9)
    assert certificate["critical_agents"][0] == {"id": 1, "cuts_off": 999, "first": [2]}


def test_a_lopsided_chain_keeps_its_true_decay_rate():
    size = 150
    edges = [Edge(i - 1, i, 0.8) for i in range(1, size + 1)] + [Edge(i + 1, i, 0.2) for i in range(1, size)]
    wanted = scenario([agent(paper_plant(4), **PAPER)] * size, Graph.normalised(size, edges))
    design = design_network(wanted)
    A_m, _ = reference.weights(wanted.graph)
    exact = ring_decay(alone(design, 0), np.linalg.eigvalsh(np.sqrt(A_m * A_m.T)))
    assert design.document["certificate"]["loop"]["decay_rate"] == pytest.approx(exact, rel=1e-6)


def test_one_component_of_a_thousand_gets_a_tight_sound_bound():
    wanted = scenario([agent(paper_plant(1), u_peak=24)] * 1000, "ring")
    design = design_network(wanted)
    A_m, _ = reference.weights(wanted.graph)
    exact = ring_decay(alone(design, 0), np.linalg.eigvalsh(np.sqrt(A_m * A_m.T)))
    loop = design.document["certificate"]["loop"]
    assert not loop["exact"]
    assert 0.99 * exact < loop["decay_rate"] <= exact
    assert design.document["certificate"]["any_delay"]["passed"]


def test_a_component_that_fails_the_bound_is_judged_by_its_eigenvalues_or_refused(monkeypatch):
    monkeypatch.setattr(stability, "_EXACT_STATES", 0)
    ringing = paper_scenario("cyclic", **PAPER | {"ell": 600})
    assert design_network(ringing).document["certificate"]["loop"]["exact"]
    with pytest.raises(DesignError, match="is unstable"):
        design_network(paper_scenario("cyclic", **PAPER | {"ell": 1000}))
    monkeypatch.setattr(stability, "_MOST_STATES", 11)
    with pytest.raises(DesignError, match="too large to be shown stable"):
        design_network(ringing)


@pytest.mark.parametrize("graph", ["star", "cyclic", "path"])
def test_trajectories_stay_inside_the_iss_bound(graph):
    wanted = paper_scenario(graph, **PAPER)
    design, rng = design_network(wanted), np.random.default_rng(1)
    iss, whole = design.document["certificate"]["iss"], reference.Network(wanted, design.models)
    laplacian = np.kron(np.eye(4) - reference.weights(wanted.graph)[0], np.eye(2))
    K = np.array([unit.controller.K[0] for unit in design.models])
    for setpoint in (0.0, 1.0):
        v = np.repeat(rng.uniform(-1, 1, (10, 4)), 500, axis=0)
        run = whole.run(5000, setpoint, v, x0=rng.uniform(-1, 1, 8))
        theta = np.hstack([v, ((run.x - run.x_hat).reshape(-1, 4, 2) * K).sum(axis=2) + 90 * run.xi])
        largest = np.maximum.accumulate(np.linalg.norm(theta, axis=1))
        for vector, c1, c3 in ((run.x @ laplacian.T, "c1", "c3"), (run.x, "state_c1", "state_c3")):
            size = np.linalg.norm(vector, axis=1)
            bound = iss[c1] * np.exp(-iss["c2"] * 1e-3 * np.arange(5000)) * size[0] + iss[c3] * largest
            assert (size <= bound).all()
        assert (size / bound).max() > 0.2


def test_each_iss_constant_bounds_its_own_worst_case():
    design = design_network(scenario([agent(paper_plant(4), u_peak=24)]))
    iss, unit = design.document["certificate"]["iss"], design.models[0]
    Phi, power = unit.plant.Phi + unit.plant.Gamma_u @ unit.controller.K, np.eye(2)
    Gamma, free, forced = np.hstack([unit.plant.Gamma_v, unit.plant.Gamma_u]), 0, 0
    for tick in range(3000):
        free = max(free, np.linalg.norm(power, 2) * np.exp(iss["c2"] * tick * 1e-3))
        power, forced = Phi @ power, forced + np.linalg.norm(power @ Gamma, 2)
    assert free <= iss["c1"] < 1.5 * free
    assert forced <= iss["c3"] < 3 * forced


def test_agents_of_different_sizes_get_the_bound_on_the_state_only():
    agents = [agent(paper_plant(1)), agent(model([[-1]], [[1]], [[1]]))]
    iss = design_network(scenario(agents, "path")).document["certificate"]["iss"]
    assert (iss["c1"], iss["c3"]) == (None, None)
    assert iss["state_c1"] >= 1


@pytest.mark.parametrize("seed", range(30))
def test_critical_agents_are_those_whose_removal_cuts_others_off(seed):
    graph = random_graph(seed, 14)
    lost = {each: len(graph.unreachable(down={each})) for each in range(1, 15)}
    found = {entry["id"]: entry["cuts_off"] for entry in critical_agents(graph)}
    assert found == {each: count for each, count in lost.items() if count}


def test_the_steady_error_is_for_the_worst_stated_disturbance():
    spans = [(100, 300, 0.2), (200, 400, 0.3), (500, None, 0.4), (20_000, None, 9.0)]
    events = [load(start, [value], stop, target=2) for start, stop, value in spans]
    wanted = scenario([agent(paper_plant(i), v=0.1) for i in (1, 2)], "path", events=events)
    design = design_network(wanted)
    entries = design.document["certificate"]["agents"]
    assert_allclose([entry["disturbance"] for entry in entries], [[0.1], [0.6]])
    run = reference.Network(wanted, design.models).run(12_000, v=[0.1, 0.6])
    assert_allclose([entry["steady_error"][0] for entry in entries], run.y[-1] - 1, rtol=1e-6)


def load(start, values, stop=None, target=1):
    return DisturbanceEvent(
        start=start,
        stop=stop,
        document={"kind": "disturbance"},
        agents=(target,),
        signal=Constant(np.array(values)),
    )


@pytest.mark.parametrize(
    ("own", "events", "worst"),
    [
        (Steps(np.arange(3), np.array([[1.0, -1], [1, 1], [-1, -1]])), [], 2),
        (Steps(np.array([500]), np.array([[1.0, 0]])), [load(0, [-3, 0])], 3),
        (
            Constant(np.zeros(2)),
            [
                load(0, [1, 0]),
                ClearEvent(start=5, stop=None, document={"kind": "clear"}, agents=(1,)),
                load(9, [-3, 0]),
            ],
            3,
        ),
    ],
    ids=["channels that oppose", "before the first step", "after a clear"],
)
def test_the_worst_disturbance_is_not_hidden_by_another(own, events, worst):
    one = agent(model([[-1]], [[1]], [[1]], D=[[1, -1]])) | {"disturbance": own}
    (entry,) = design_network(scenario([one], events=events)).document["certificate"]["agents"]
    assert abs(entry["steady_error"][0]) == pytest.approx(worst, rel=1e-9)
