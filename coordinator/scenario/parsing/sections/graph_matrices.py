"""The edges of an adjacency matrix or a Laplacian. In both, row i is whom agent i hears."""

import numpy as np
from numpy.typing import NDArray

from common.arrays import Array
from common.wording import counted
from coordinator.scenario.graph import Edge

_ROUNDED = 2e-3  # of a diagonal entry: a third may have been written as 0.333


def edges_of_adjacency(matrix: Array, size: int) -> list[Edge]:
    _check_size(matrix, size)
    if (matrix < 0).any():
        raise ValueError(
            f"has a negative weight {_first(matrix < 0)}; if it is a Laplacian, call it `laplacian`"
        )
    if matrix.diagonal().any():
        where = _first(np.diag(matrix.diagonal() != 0))
        raise ValueError(f"has a weight {where}, but no agent is its own neighbour; make the diagonal zero")
    return [
        Edge(sender + 1, row + 1, float(matrix[row, sender])) for row, sender in np.argwhere(matrix).tolist()
    ]


def edges_of_laplacian(matrix: Array, size: int) -> list[Edge]:
    _check_size(matrix, size)
    weights = np.diag(matrix.diagonal()) - matrix
    if (weights < 0).any():
        remedy = "if it has the weights themselves, call it `adjacency`"
        raise ValueError(
            f"is not a Laplacian, as it is positive {_first(weights < 0)}, off the diagonal; {remedy}"
        )
    of_rows, of_columns = (
        np.abs(matrix.sum(axis=axis)) > _ROUNDED * np.abs(matrix.diagonal()) for axis in (1, 0)
    )
    if of_rows.any():
        row, remedy = int(of_rows.argmax()), "make each diagonal entry the sum of its row's weights"
        if not of_columns.any():
            remedy = "its columns do, so transpose it"
        elif (matrix.sum(axis=1)[of_rows] > 0).all():
            remedy = "take node 0's weights off the diagonal, and list those agents under `pinned`"
        raise ValueError(
            f"is not a Laplacian, as row {row + 1} sums to {matrix[row].sum():g} and not 0; {remedy}"
        )
    return edges_of_adjacency(weights, size)


def _check_size(matrix: Array, size: int) -> None:
    if matrix.shape != (size, size):
        remedy = "give a row and a column for each"
        if matrix.shape == (size + 1, size + 1):
            remedy = "leave node 0 out, and list the agents that hear it under `pinned`"
        raise ValueError(f"is {len(matrix)}×{matrix.shape[1]} for {counted(size, 'agent')}; {remedy}")


def _first(marked: NDArray[np.bool_]) -> str:
    row, column = np.argwhere(marked)[0] + 1
    return f"in row {row}, column {column}"
