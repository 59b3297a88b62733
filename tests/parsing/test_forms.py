"""Graphs and models in the forms that people have them."""

import control
import networkx as nx
import numpy as np
import pytest
from scipy import signal, sparse

import coopftc
from tests.formations.networks import lags
from tests.parsing.samples import refusal

EDGES = [(0, 1, 0.5), (3, 1, 0.5), (1, 2, 1.0), (1, 3, 0.25), (2, 3, 0.75)]
HEARS = np.array([[0, 0, 1], [1, 0, 0], [1, 3, 0]])
LAPLACIAN = np.diag(HEARS.sum(axis=1)) - HEARS
WITH_NODE_0 = nx.DiGraph([(0, 1), (3, 1), (1, 2), (1, 3), (2, 3, {"weight": 3})])


def graph_of(written, size=3):
    scenario = coopftc.load(lags(written, size))
    assert coopftc.load(scenario.document).graph == scenario.graph
    return list(scenario.graph.edges)


@pytest.mark.parametrize(
    "written",
    [
        {"adjacency": HEARS},
        {"Adjacency": "[0 0 1; 1 0 0; 1 3 0]", "pinned": [1]},
        {"laplacian": LAPLACIAN},
        {"edges": [[0, 1], [3, 1], [1, 2], {"from": 1, "to": 3}, [2, 3, 3]]},
        WITH_NODE_0,
        nx.relabel_nodes(WITH_NODE_0.subgraph([1, 2, 3]), dict(enumerate("-abc"))),
    ],
)
def test_every_form_gives_the_same_graph(written):
    assert graph_of(written) == EDGES


def test_two_way_forms_and_the_complete_graph():
    both = graph_of({"adjacency": [[0, 1, 0], [1, 0, 1], [0, 1, 0]]})
    assert both == graph_of({"edges": [[0, 1], [1, 2], [2, 3]], "two_way": True})
    assert both == graph_of(nx.path_graph(3)) == graph_of(nx.path_graph(4))
    marked = nx.complete_graph(5)
    marked.nodes[3]["pinned"] = True
    assert (
        graph_of({"kind": "complete", "pinned": 4}, 5)
        == graph_of({"adjacency": 1 - np.eye(5), "pinned": 4}, 5)
        == graph_of(marked, 5)
    )


def test_a_matrix_without_spaces_is_not_taken_for_decimal_commas(load_text):
    text = "clock: {dt: 1}\nsetpoint: 1\nagents: [{count: 2, model: {num: 1, den: [1, 1]}}]\ngraph: "
    assert (
        load_text(text + "{adjacency: [[0,0],[1,0]]}").graph
        == load_text(text + "{edges: [[0,1],[1,2]]}").graph
    )


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ({"laplacian": LAPLACIAN.T}, "its columns do, so transpose it"),
        ({"laplacian": LAPLACIAN + np.diag([1, 0, 0])}, "take node 0's weights off the diagonal"),
        ({"laplacian": HEARS}, "is positive in row 1, column 3"),
        ({"adjacency": LAPLACIAN}, "call it `laplacian`"),
        ({"adjacency": HEARS + np.eye(3)}, "make the diagonal zero"),
        ({"adjacency": np.eye(4, k=-1)}, "leave node 0 out"),
        ({"adjacency": np.eye(3, k=1)}, "row i is whom agent i hears, so transpose"),
        ({"edges": [[0, 1, 1, 1]]}, "expected [from, to]"),
        (nx.path_graph(7), "has 7 nodes for 3 agents"),
    ],
)
def test_graph_refusals(written, expected):
    assert expected in refusal(graph_of, written)


def plant_of(model, **keys):
    scenario = coopftc.load(lags("star", [{"model": model, "design": "auto", **keys}], dt=0.02))
    np.testing.assert_array_equal(
        coopftc.load(scenario.document).agents[0].plant.A, scenario.agents[0].plant.A
    )
    return scenario.agents[0].plant


SYSTEMS = [
    control.tf([2], [1, 12, 20]),
    control.tf([3, 40], [0.5, 1, 0, 0]),
    control.tf([-1, 9], [1, 2, 105, 100]),
]


@pytest.mark.parametrize("system", SYSTEMS, ids=["lags", "integrators", "ringing"])
def test_every_form_of_a_model_has_its_transfer_function(system):
    num, den, sampled = system.num[0][0], system.den[0][0], system.sample(0.02)
    forms = [
        {"num": num, "den": den},
        system,
        signal.lti(num, den),
        signal.lti(num, den).to_zpk(),
        sampled,
        control.ss(system).sample(0.02),
        {"num": sampled.num[0][0], "den": sampled.den[0][0], "dt": "20 ms"},
        control.tf(sampled.num, sampled.den, True),
    ]
    for plant in map(plant_of, forms):
        for s in (0.3j, 2j, 10j):
            assert control.ss(plant.A, plant.B, plant.C, 0)(s) == pytest.approx(system(s), rel=1e-6)


def test_a_discrete_model_with_a_delay_and_its_own_disturbance_steps_as_it_is_written():
    Phi, Gamma, D = np.array([[0.9, 0.2], [0, 0]]), np.array([[0], [1]]), np.array([[0.3], [0]])
    stepped = plant_of({"A": Phi, "B": Gamma, "C": [1, 0], "dt": "clock"}, D=D).sampled(0.02)
    np.testing.assert_allclose(
        np.hstack([stepped.Phi, stepped.Gamma_u, stepped.Gamma_v]), np.hstack([Phi, Gamma, D]), atol=1e-8
    )


def test_a_discrete_car_is_tuned_as_the_continuous_one(simulate):
    system = control.tf([1], [0.5, 1, 0, 0])
    runs = [
        simulate(coopftc.load("platoon", {"agents": [{"model": each}], "clock.duration": 20}))
        for each in (system, system.sample(0.01))
    ]
    np.testing.assert_allclose(*(run.arrays()["y"] for run in runs), atol=0.02)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ({"num": [1, 1], "den": [1, 2]}, "has feedthrough"),
        ({"num": [0], "den": [1, 2]}, "a num that is not zero"),
        ({"num": [1], "den": [1, 2], "A": -1}, "keep one form"),
        (SYSTEMS[0].sample(0.1), "is 0.1 s, but clock.dt is 0.02 s"),
        ({"num": [1], "den": [1, 0.5], "dt": 0.02}, "negative real axis"),
        (control.tf([[[1], [2]]], [[[1, 1], [1, 2]]]), "give it in state-space form"),
    ],
)
def test_model_refusals(model, expected):
    assert expected in refusal(plant_of, model)


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.dok_array, lambda matrix: matrix > 0])
def test_an_adjacency_may_be_sparse_or_boolean(form):
    written = {
        "clock": {"dt": 0.01},
        "setpoint": 1,
        "agents": [{"count": 3, "model": {"A": -1, "B": 1, "C": 1}}],
    }
    graph = coopftc.load(written | {"graph": {"adjacency": form(np.eye(3, k=-1))}}).graph
    assert graph.edges == ((0, 1, 1), (1, 2, 1), (2, 3, 1))
