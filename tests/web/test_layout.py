"""Where the nodes are drawn."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import coopftc
from coopftc.web.layout import positions
from tests.web.support import family


def lengths(scenario):
    places = positions(scenario)
    edges = [edge for edge in scenario.graph.edges if edge.sender]
    return np.array([np.linalg.norm(places[edge.sender] - places[edge.receiver]) for edge in edges])


@pytest.mark.parametrize("kind", ["star", "cyclic", "path", "ring", "grid", "tree", "random"])
@pytest.mark.parametrize("size", [1, 2, 3, 16, 17, 100, 301])
def test_no_two_nodes_overlap_and_none_strays(kind, size):
    graph = {"kind": kind, "degree": 1} if kind == "random" and size < 3 else kind
    places = positions(coopftc.load(family(size, graph)))
    assert places.shape == (size + 1, 2)
    assert pdist(places).min() == pytest.approx(1)
    assert places.max() < 3 * np.sqrt(size + 1)


@pytest.mark.parametrize("graph", ["path", "grid", {"kind": "grid", "columns": 7}])
def test_neighbours_in_a_path_or_grid_are_side_by_side(graph):
    np.testing.assert_allclose(lengths(coopftc.load(family(100, graph))), 1)


def test_a_graph_given_by_its_edges_is_untangled():
    order = [0, *np.random.default_rng(1).permutation(range(1, 41)).tolist()]
    edges = [{"from": order[at], "to": order[at + 1]} for at in range(40)]
    scenario = coopftc.load(family(40, {"edges": edges}))
    assert lengths(scenario).mean() < 0.5 * pdist(positions(scenario)).mean()
