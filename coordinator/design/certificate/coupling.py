"""The graph as sparse matrices, and the small-gain test on them."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from common.arrays import Array, Indices
from coordinator.scenario.graph import Graph


def weights(graph: Graph) -> tuple[sparse.csr_array, Array]:
    """A_m, whose row i has the weights that agent i + 1 gives the others, and the weights w_i0."""
    senders, receivers, values = (np.array(column) for column in zip(*graph.edges, strict=True))
    whole = sparse.csr_array((values, (receivers - 1, senders)), shape=(graph.size, graph.size + 1))
    return whole[:, 1:], whole[:, [0]].toarray().ravel()


def cycles(A_m: sparse.csr_array) -> list[Indices]:
    """The strongly connected components that have a cycle in them, as rows of A_m."""
    _, labels = connected_components(A_m, connection="strong")
    looped = np.union1d(np.flatnonzero(np.bincount(labels) > 1), labels[A_m.diagonal() > 0])
    return [np.flatnonzero(labels == label) for label in looped]


def propagate(gains: Array, A_m: sparse.csr_array, source: Array) -> Array | None:
    """The x with x = diag(gains) A_m x + source, or None if that system is singular."""
    matrix = sparse.eye_array(len(gains)) - sparse.diags_array(gains) @ A_m
    try:
        # Without row exchanges, elimination on such a matrix keeps each entry's relative accuracy.
        factors = splu(sparse.csc_array(matrix), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0)
    except RuntimeError:
        return None
    return np.asarray(factors.solve(source), dtype=np.float64)


def is_small_gain(gains: Array, A_m: sparse.csr_array) -> bool:
    """Whether ρ(diag(gains) A_m) < 1, which is so exactly when a positive source has a positive response."""
    response = propagate(gains, A_m, np.ones(len(gains))) if np.isfinite(gains).all() else None
    return response is not None and bool((response > 0).all())


def loop_gain(gains: Array, A_m: sparse.csr_array) -> float:
    """ρ(diag(gains) A_m), from above to 1e-9. Eigenvalues would be dense work, and unreliable on chains."""
    largest = 0.0
    for members in cycles(A_m):
        own, block = gains[members], A_m[members][:, members]
        row_sums = own * block.sum(axis=1)
        low, high = max(float(row_sums.min()), largest), float(row_sums.max())
        while high - low > 1e-9 * high:
            middle = math.sqrt(low * high)
            low, high = (low, middle) if is_small_gain(own / middle, block) else (middle, high)
        largest = max(largest, high)
    return largest


def balanced(A_m: sparse.csr_array) -> sparse.csr_array:
    """D⁻¹ A_m D for a strongly connected A_m, with the D that makes its two Perron vectors equal.

    Unequal weights in the two directions of a long chain would otherwise ruin its eigenvalues.
    """
    ones = np.ones(A_m.shape[0])
    critical = ones / (loop_gain(ones, A_m) * (1 + 1e-9))
    right, left = (propagate(critical, matrix, ones) for matrix in (A_m, sparse.csr_array(A_m.T)))
    if right is None or left is None or not (np.isfinite([right, left]).all() and min(*right, *left) > 0):
        return A_m
    scale = np.sqrt(right) / np.sqrt(left)
    return sparse.csr_array(sparse.diags_array(1 / scale) @ A_m @ sparse.diags_array(scale))
