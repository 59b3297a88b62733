import pytest

from tests.parsing.samples import MOTOR, refusal, scenario


def graph(size, written):
    return scenario(agents=[{"motor": MOTOR, "count": size}], graph=written).graph


def heard(size, written):
    return [[edge.sender for edge in edges] for edges in graph(size, written).incoming.values()]


@pytest.mark.parametrize(
    ("size", "expected"),
    [
        (1, [(0, 1, 1)]),
        (2, [(0, 1, 0.4), (2, 1, 0.6), (0, 2, 0.4), (1, 2, 0.6)]),
        (3, [(j, i, 0.3 if j else 0.4) for i in (1, 2, 3) for j in range(4) if j != i]),
    ],
)
def test_cyclic_keeps_the_papers_share_for_node_0(size, expected):
    assert list(graph(size, "cyclic").edges) == expected


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("star", [[0], [0], [0]]),
        ("path", [[0], [1], [2]]),
        ("cyclic", [[0, 2, 4], [0, 1, 3], [0, 2, 4], [0, 1, 3]]),
        ("ring", [[0, 2, 4], [1, 3], [2, 4], [1, 3]]),
        ({"kind": "ring", "two_way": False, "pinned": "every 2"}, [[0, 4], [1], [0, 2], [3]]),
        ({"kind": "grid", "columns": 3}, [[0, 2, 4], [1, 3, 5], [2], [1, 5], [2, 4]]),
        ("grid", [[0, 2, 3], [1, 4], [1, 4], [2, 3]]),
        ("tree", [[0], [1], [1], [2], [2], [3]]),
        (
            {"kind": "tree", "branching": 3, "two_way": True, "pinned": 5},
            [[2, 3, 4], [1, 5], [1], [1], [0, 2]],
        ),
    ],
)
def test_shapes(written, expected):
    assert heard(len(expected), written) == expected


@pytest.mark.parametrize("kind", ["ring", "grid", "tree", "random"])
def test_shapes_of_one_and_two_agents(kind):
    assert heard(1, kind) == [[0]]
    assert heard(2, kind) == [[0] if kind == "tree" else [0, 2], [1]]


@pytest.mark.parametrize("degree", [1, 3])
def test_random_graphs_are_reachable_with_the_degree_asked_for(degree):
    graphs = {
        graph(30, {"kind": "random", "degree": degree, "seed": seed, "pinned": 7}) for seed in range(15)
    }
    assert len(graphs) == 15
    for each in graphs:
        assert (each.unreachable(), each.listeners[0]) == ([], [7])
        assert {len(edges) - (agent == 7) for agent, edges in each.incoming.items()} == {degree}


def test_a_seeded_graph_never_changes_because_stored_runs_name_it_by_seed():
    assert heard(6, {"kind": "random", "seed": 1}) == [[0, 3, 4], [4, 6], [1, 6], [1, 5], [2, 4], [2, 4]]


def test_weights_are_scaled_for_each_receiver():
    edges = [{"from": 2, "to": 1, "weight": 3}, {"from": 1, "to": 2, "weight": 7}, {"from": 0, "to": 1}]
    assert list(graph(2, {"edges": edges}).edges) == [(0, 1, 0.25), (2, 1, 0.75), (1, 2, 1)]
    assert graph(2, {"kind": "ring", "pin_weight": 3}).edges[0] == (0, 1, 0.75)


@pytest.mark.parametrize(
    ("edge", "expected"),
    [
        ({"from": 2, "to": 1}, "graph: node 0 cannot reach agent 2 (lift)"),
        ({"from": 0, "to": 1}, "edges.1: repeats the edge from 0 to 1"),
        ({"from": 2, "to": 2}, "edges.1: agent 2 cannot be its own neighbour"),
        ({"from": 2, "to": 0}, "edges.1.to: node 0 only sends"),
        ({"from": 3, "to": 2}, "edges.1.from: there is no agent 3"),
        ({"from": 1, "to": 2, "weight": -1}, "edges.1.weight: must be greater than 0"),
    ],
)
def test_bad_edges(edge, expected):
    agents = [{"motor": MOTOR}, {"motor": MOTOR, "name": "lift"}]
    assert expected in refusal(scenario, agents=agents, graph={"edges": [{"from": 0, "to": 1}, edge]})
