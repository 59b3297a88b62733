"""Equations that are written once, and run on one unit's floats or on arrays with an entry for each unit.

Both give the same bits. Floats are far quicker for a few units, above all once unrolled, and NumPy for many. Such
equations use `where` in place of `if`, and `&` and `|` on conditions. They must never divide by zero, which floats
refuse.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import is_dataclass, replace
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from agents.parts.base import Block, Columns, Context, Kernel, Record
from agents.parts.unrolling import Formula, Symbol, traced, unrolled
from common.arrays import Array, Indices, as_indices

Value: TypeAlias = Any
"""A float or a bool, or an array of them."""

FEW = 40
"""Up to so many units are quicker one by one."""


def where(condition: Value, chosen: Value, otherwise: Value) -> Value:
    """The alternatives may be lists or named tuples of values."""
    if condition is True:
        return chosen
    if condition is False:
        return otherwise
    if isinstance(chosen, tuple | list):
        values = [where(condition, *pair) for pair in zip(chosen, otherwise, strict=True)]
        return values if isinstance(chosen, list) else type(chosen)(*values)
    if isinstance(condition, Symbol):
        return Symbol("{1} if {0} else {2}", condition, chosen, otherwise)
    return np.where(condition, chosen, otherwise)


def negated(condition: Value) -> Value:
    return condition ^ True


def larger(one: Value, other: Value) -> Value:
    return where(one > other, one, other)


def smaller(one: Value, other: Value) -> Value:
    return where(one < other, one, other)


def clipped(value: Value, limit: Value) -> Value:
    return larger(smaller(value, limit), -limit)


def root(value: Value) -> Value:
    if isinstance(value, Symbol):
        return Symbol("sqrt({0})", abs(value))
    return math.sqrt(abs(value)) if type(value) is float else np.sqrt(abs(value))


def unpacked(values: Sequence[Value], kinds: Sequence[Any]) -> list[Any]:
    """One named tuple of each kind, filled in turn."""
    tuples, end = [], 0
    for kind in kinds:
        tuples.append(kind._make(values[end : (end := end + len(kind._fields))]))
    return tuples


class Now(NamedTuple):
    first: bool  # it is tick 0. This alone may be used in an `if`.
    tick: Value
    alarm_hold: Value


_FORMULAS: dict[type, Formula] = {}


class Elementwise(Block[Record]):
    """A block whose units all have signals of the same sizes."""

    remembers: ClassVar[tuple[str, ...]] = ()
    """The states that `equations` reads and renews."""

    def __init__(
        self, records: Sequence[Record], contexts: Sequence[Context], columns: Callable[[str], Columns]
    ) -> None:
        def table(names: Sequence[str]) -> Indices:
            return np.hstack([as_indices(columns(name)).reshape(len(records), -1) for name in names])

        self._hold, self._tick = contexts[0].settings.alarm_hold, as_indices(columns("tick")).item()
        self._given, self._written, self._next = map(
            table, (self.reads + self.remembers, self.writes, self.remembers)
        )
        self._each = [[*_numbers(record), self._hold] for record in records]
        self._all = _with_numbers(records[0], map(np.array, zip(*self._each, strict=True)))

        def after_the_first(numbers: list[Value], given: list[Value]) -> Sequence[Value]:
            now = Now(False, given[-1], numbers[-1])
            return self.equations(_with_numbers(records[0], iter(numbers)), now, given[:-1])

        if type(self) not in _FORMULAS:
            _FORMULAS[type(self)] = traced(after_the_first, len(self._each[0]), self._given.shape[1] + 1)
        self._unrolled = unrolled(_FORMULAS[type(self)])

    @staticmethod
    def equations(record: Record, now: Now, given: Sequence[Value]) -> Sequence[Value]:
        """From the entries of what it reads and remembers, to those of what it writes and will remember."""
        raise NotImplementedError

    def outputs(self, row: Array, after: Array) -> None:
        given, tick, count = row.take(self._given), row.item(self._tick), self._written.shape[1]
        if tick and len(given) <= FEW:
            written: list[float] = []
            remembered: list[float] = []
            for numbers, own in zip(self._each, given.tolist(), strict=True):
                results = self._unrolled(numbers, [*own, tick])
                written += results[:count]
                remembered += results[count:]
            row.put(self._written, written)
            after.put(self._next, remembered)
        else:
            now = Now(not tick, tick, self._hold)
            table = np.array(np.broadcast_arrays(*self.equations(self._all, now, list(given.T.copy())))).T
            row[self._written], after[self._next] = table[:, :count], table[:, count:]

    def kernel(self, width: int) -> Kernel:
        given = np.column_stack([self._given, np.full(len(self._given), self._tick)])
        written = np.hstack([self._written, self._next + width])
        return Kernel(_FORMULAS[type(self)], np.array(self._each, dtype=float), given, written)


def _numbers(record: Any) -> list[Value]:
    """All those in a record. Matrices belong to a part's linear equations, and are left out."""
    fields = (value for value in vars(record).values() if not isinstance(value, np.ndarray))
    return [
        each
        for value in fields
        for each in (_numbers(value) if is_dataclass(value) else [np.array(value).item()])
    ]


def _with_numbers(record: Any, numbers: Iterator[Value]) -> Any:
    fields = {name: value for name, value in vars(record).items() if not isinstance(value, np.ndarray)}
    new = {
        name: _with_numbers(value, numbers) if is_dataclass(value) else next(numbers)
        for name, value in fields.items()
    }
    return replace(record, **new)
