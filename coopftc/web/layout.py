"""Where each node of the graph is drawn. Row i is node i, and the nearest two nodes are one unit apart."""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from common.arrays import Array
from coordinator.scenario import Scenario
from coordinator.scenario.graph import Graph

_FEW = 16  # more agents than this are set on a lattice, where their ids stay legible
_MOST_RELAXED = 300


def positions(scenario: Scenario) -> Array:
    written, size = scenario.document["graph"], scenario.graph.size
    kind = written.get("kind")
    if kind == "grid":
        places = _under_node_0(_lattice(size, written.get("columns")))
    elif kind == "path":
        places = _snake(size + 1)
    elif kind in ("star", "cyclic", "ring"):
        places = _wheel(size) if size <= _FEW else _under_node_0(_snake(size))
    elif size <= _MOST_RELAXED:
        places = _relaxed(scenario.graph)
        places = places if size <= _FEW and _spacing(places) > 0.4 else _snapped(places)
    else:
        places = _under_node_0(_lattice(size))
    scaled: Array = (places - places.min(axis=0)) / _spacing(places)
    return scaled


def _spacing(places: Array) -> float:
    return float(np.min(KDTree(places).query(places, k=[2])[0]))


def _lattice(count: int, columns: int | None = None) -> Array:
    rows, across = np.divmod(np.arange(count), columns or math.ceil(math.sqrt(count)))
    return np.column_stack([across, rows]).astype(float)


def _snake(count: int) -> Array:
    """A lattice on which consecutive nodes are neighbours."""
    places = _lattice(count)
    backwards = places[:, 1] % 2 == 1
    places[backwards, 0] = places[:, 0].max() - places[backwards, 0]
    return places


def _under_node_0(agents: Array) -> Array:
    return np.vstack([[-1.0, -0.6], agents])


def _wheel(size: int) -> Array:
    if size == 2:
        return np.array([[0.5, 0.0], [0.0, 0.87], [1.0, 0.87]])
    angles = 2 * np.pi * (np.arange(size) - 0.5) / size
    return np.vstack([[0.0, 0.0], np.column_stack([np.sin(angles), -np.cos(angles)])])


def _relaxed(graph: Graph) -> Array:
    """Stress majorisation: distances on the page approach distances in hops."""
    count = graph.size + 1
    ends = ([edge.sender for edge in graph.edges], [edge.receiver for edge in graph.edges])
    hops = shortest_path(coo_array((np.ones(len(graph.edges)), ends), (count, count)).tocsr(), directed=False)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1  # own laws need not be connected
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    places: Array = _wheel(graph.size)
    for _ in range(100):
        pull = weights * hops / np.maximum(cdist(places, places), 1e-9)
        places = inverse @ (np.diag(pull.sum(axis=1)) - pull) @ places
    return places


def _snapped(places: Array) -> Array:
    """Each node moved to a lattice point of its own, as little as may be."""
    points = _lattice(math.ceil(1.3 * math.sqrt(len(places))) ** 2)
    stretched = (places - places.min(axis=0)) / np.ptp(places, axis=0).max() * points.max()
    return points[linear_sum_assignment(cdist(stretched, points, "sqeuclidean"))[1]]
