"""Linear equations of many units as one sparse sum.

A BLAS product may reorder or fuse its additions by size and processor. `bincount` adds one term after
another, so a unit's bits depend on its own equations alone: not on its batch, nor on the machine.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from numpy import bincount

from agents.parts.base import Compilable, Equations, Kernel
from agents.parts.summing import summing
from agents.tick.layout import Layout
from common.arrays import Array, as_slice
from common.wire.codec import require

Step: TypeAlias = Callable[[Array, Array], None]
"""Some of a tick's work, given the tick's row and the next one."""


def fused(earlier: Equations, later: Equations) -> Equations:
    """Both, with each operand that `earlier` defines written out, so that they can run in one sum."""
    expanded: dict[str, dict[str, Array]] = {}
    for result, operands in later.items():
        terms = expanded[result] = {}
        for operand, matrix in operands.items():
            if operand not in earlier:
                terms[operand] = terms.get(operand, 0.0) + matrix
            elif matrix.any():
                for inner, factor in earlier[operand].items():
                    terms[inner] = terms.get(inner, 0.0) + (matrix[:, :, None] * factor).sum(axis=1)
    return {**earlier, **expanded}


def sparse_sum(layout: Layout, equations: Sequence[Equations], *, into_next_row: bool) -> Step:
    """`equations` has an entry for each unit. The cost is nearly all per call, so a tick has as few sums as can be."""
    written: list[int] = []
    terms: list[tuple[int, int, float]] = []
    for unit, results in enumerate(equations):
        for result, operands in results.items():
            rows = layout.columns(result, unit)
            written += rows
            for operand, matrix in operands.items():
                columns = layout.columns(operand, unit)
                require(matrix.shape == (len(rows), len(columns)), "wrong matrix shape")
                terms += [
                    (target, source, gain)
                    for target, gains in enumerate(matrix.tolist(), rows.start)
                    for source, gain in enumerate(gains, columns.start)
                    if gain
                ]
    in_order = np.sort(written)
    in_row, of_operand, gains = np.array(terms).reshape(-1, 3).T.copy()
    targets, sources = np.searchsorted(in_order, in_row), of_operand.astype(np.intp)
    where, size = as_slice(in_order), len(in_order)

    def step(row: Array, after: Array) -> None:
        products = row[sources]
        products *= gains  # in place, since a second array of a large batch costs more than the sum
        (after if into_next_row else row)[where] = bincount(targets, products, size)

    def kernel() -> Kernel | None:
        places = in_order + layout.width * into_next_row
        if np.isin(sources, places).any():  # a kernel sums in place
            return None
        empty = np.setdiff1d(np.arange(size), targets)
        nothing = np.full(len(empty), layout.zero)
        terms = places[np.append(targets, empty)], np.append(sources, nothing), np.append(gains, 0.0 * empty)
        return summing(*terms, layout.zero)

    return Compilable.of(step, kernel)
