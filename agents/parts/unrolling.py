"""Turns element-wise equations into one flat function of floats, which is several times quicker and has the same bits.

The equations run once on symbols, which note what is done to them. That is their formula. Here it is written out as
Python with no calls and no tuples, in which an alternative that `where` does not choose is not worked out. The extra
`fast` makes machine code of the same formula.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np


def _operator(form: str) -> Callable[..., "Symbol"]:
    return lambda *operands: Symbol(form, *operands)


class Symbol:
    """A value that is not known yet. `form` is its Python, with a place for each operand."""

    def __init__(self, form: str, *operands: object) -> None:
        self.form, self.operands = form, operands

    def __bool__(self) -> bool:
        raise TypeError("element-wise equations use `where`, `&` and `|` in place of `if`, `and` and `or`")

    def __xor__(self, other: object) -> "Symbol":
        return Symbol("not {0}", self) if other is True else Symbol("{0} != {1}", self, other)

    def __array_ufunc__(self, function: object, method: str, one: "Symbol", other: "Symbol") -> "Symbol":
        """NumPy's minimum and maximum, which pass on a NaN."""
        if function not in (np.minimum, np.maximum):
            raise TypeError("element-wise equations use operators and plain floats in place of NumPy's")
        first = one < other if function is np.minimum else one > other
        return Symbol("{1} if {0} else {2}", first | (one != one), one, other)

    __add__, __radd__ = _operator("{0} + {1}"), _operator("{1} + {0}")
    __sub__, __rsub__ = _operator("{0} - {1}"), _operator("{1} - {0}")
    __mul__, __rmul__ = _operator("{0} * {1}"), _operator("{1} * {0}")
    __truediv__, __rtruediv__ = _operator("{0} / {1}"), _operator("{1} / {0}")
    __floordiv__, __mod__ = _operator("{0} // {1}"), _operator("{0} % {1}")  # by a positive whole number
    __neg__, __abs__ = _operator("-{0}"), _operator("abs({0})")
    __and__ = __rand__ = _operator("{0} and {1}")
    __or__ = __ror__ = _operator("{0} or {1}")
    __lt__, __le__ = _operator("{0} < {1}"), _operator("{0} <= {1}")
    __gt__, __ge__ = _operator("{0} > {1}"), _operator("{0} >= {1}")
    __eq__, __ne__ = _operator("{0} == {1}"), _operator("{0} != {1}")  # type: ignore[assignment]


Flat: TypeAlias = Callable[[list[Any], list[Any]], Sequence[Any]]
"""From a unit's fixed numbers and the signals that it is given, to a flat sequence of results."""


class Formula(NamedTuple):
    """The distinct expressions, each after its operands, as a form and the positions of those.

    One with no operands is a constant, or an entry of `numbers` or `given`.
    """

    expressions: tuple[tuple[str, tuple[int, ...]], ...]
    results: tuple[int, ...]
    numbers: int
    given: int


def traced(equations: Flat, numbers: int, given: int) -> Formula:
    """`equations` takes two lists of these sizes."""
    results = equations(
        [Symbol(f"numbers{at}") for at in range(numbers)], [Symbol(f"given{at}") for at in range(given)]
    )
    positions: dict[tuple[str, tuple[int, ...]], int] = {}
    seen: dict[int, int] = {}

    def position(value: object) -> int:
        if not isinstance(value, Symbol):
            return positions.setdefault((repr(value), ()), len(positions))
        if id(value) not in seen:
            seen[id(value)] = positions.setdefault(
                (value.form, tuple(map(position, value.operands))), len(positions)
            )
        return seen[id(value)]

    returned = tuple(map(position, results))
    return Formula(tuple(positions), returned, numbers, given)


@cache
def unrolled(formula: Formula) -> Flat:
    uses = Counter([*formula.results, *(each for _, operands in formula.expressions for each in operands)])
    sizes = {"numbers": formula.numbers, "given": formula.given}
    lines = [f"[{', '.join(f'{name}{at}' for at in range(size))}] = {name}" for name, size in sizes.items()]
    texts: list[str] = []
    for at, (form, operands) in enumerate(formula.expressions):
        text = f"({form.format(*(texts[each] for each in operands))})"
        if operands and uses[at] > 1:
            lines.append(f"value{at} = {text}")
            text = f"value{at}"
        texts.append(text)
    lines.append(f"return [{', '.join(texts[each] for each in formula.results)}]")
    scope: dict[str, Any] = {"sqrt": math.sqrt, "inf": math.inf}
    exec("\n    ".join(["def unrolled(numbers, given):", *lines]), scope)
    function: Flat = scope["unrolled"]
    return function
