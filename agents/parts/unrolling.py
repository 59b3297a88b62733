"""Turns element-wise equations into one flat function of floats, which is several times quicker and has the same bits.

The equations run once on symbols, which note what is done to them. What they noted is written out as Python with no
calls and no tuples, in which an alternative that `where` does not choose is not worked out.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any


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

    __add__, __radd__ = _operator("{0} + {1}"), _operator("{1} + {0}")
    __sub__, __rsub__ = _operator("{0} - {1}"), _operator("{1} - {0}")
    __mul__, __rmul__ = _operator("{0} * {1}"), _operator("{1} * {0}")
    __truediv__, __rtruediv__ = _operator("{0} / {1}"), _operator("{1} / {0}")
    __mod__, __neg__, __abs__ = _operator("{0} % {1}"), _operator("-{0}"), _operator("abs({0})")
    __and__ = __rand__ = _operator("{0} and {1}")
    __or__ = __ror__ = _operator("{0} or {1}")
    __lt__, __le__ = _operator("{0} < {1}"), _operator("{0} <= {1}")
    __gt__, __ge__ = _operator("{0} > {1}"), _operator("{0} >= {1}")
    __eq__, __ne__ = _operator("{0} == {1}"), _operator("{0} != {1}")  # type: ignore[assignment]


def unrolled(equations: Callable[..., Sequence[Any]], *sizes: int) -> Callable[..., Sequence[float]]:
    """`equations` takes lists of these sizes, and returns a flat sequence."""
    names = [[f"given{at}_{each}" for each in range(size)] for at, size in enumerate(sizes)]
    results = equations(*([Symbol(name) for name in own] for own in names))

    # Number the distinct expressions, each after its operands.
    numbers: dict[tuple[str, tuple[int, ...]], int] = {}
    seen: dict[int, int] = {}

    def number(value: object) -> int:
        if not isinstance(value, Symbol):
            return numbers.setdefault((repr(value), ()), len(numbers))
        if id(value) not in seen:
            seen[id(value)] = numbers.setdefault(
                (value.form, tuple(map(number, value.operands))), len(numbers)
            )
        return seen[id(value)]

    returned = [number(each) for each in results]
    uses = Counter([*returned, *(operand for _, operands in numbers for operand in operands)])
    lines = [f"[{', '.join(own)}] = given{at}" for at, own in enumerate(names)]
    texts: list[str] = []
    for (form, operands), at in numbers.items():
        text = f"({form.format(*(texts[each] for each in operands))})"
        if operands and uses[at] > 1:
            lines.append(f"value{at} = {text}")
            text = f"value{at}"
        texts.append(text)
    lines.append(f"return [{', '.join(texts[each] for each in returned)}]")
    heading = f"def unrolled({', '.join(f'given{at}' for at in range(len(sizes)))}):"
    scope: dict[str, Any] = {"sqrt": math.sqrt, "inf": math.inf}
    exec("\n    ".join([heading, *lines]), scope)
    function: Callable[..., Sequence[float]] = scope["unrolled"]
    return function
