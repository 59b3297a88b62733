"""Equations that are written once, and run on one unit's floats or on arrays with an entry for each unit.

Both give the same bits. Python's floats are far quicker for a few units, and NumPy for many. Such equations use
`where` in place of `if`, and `&` and `|` on conditions. They must never divide by zero, which floats refuse.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import is_dataclass, replace
from typing import Any, ClassVar, TypeAlias

import numpy as np

from agents.parts.base import Block, Columns, Context, Record
from common.arrays import Array, Indices, as_indices

Value: TypeAlias = Any
"""A float or a bool, or an array of them."""

FEW = 12
"""Up to so many units are quicker one by one."""


def where(condition: Value, chosen: Value, otherwise: Value) -> Value:
    """The alternatives may be named tuples of values."""
    if condition is True:
        return chosen
    if condition is False:
        return otherwise
    if isinstance(chosen, tuple):
        return type(chosen)(*(np.where(condition, *pair) for pair in zip(chosen, otherwise, strict=True)))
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
    return math.sqrt(abs(value)) if type(value) is float else np.sqrt(abs(value))


def unpacked(values: Sequence[Value], kinds: Sequence[Any]) -> list[Any]:
    """One named tuple of each kind, filled in turn."""
    tuples, end = [], 0
    for kind in kinds:
        tuples.append(kind._make(values[end : (end := end + len(kind._fields))]))
    return tuples


class Elementwise(Block[Record]):
    """A block whose units all have signals of the same sizes."""

    remembers: ClassVar[tuple[str, ...]] = ()
    """The states that `equations` reads and renews."""

    def __init__(
        self, records: Sequence[Record], contexts: Sequence[Context], columns: Callable[[str], Columns]
    ) -> None:
        def table(names: Sequence[str]) -> Indices:
            return np.hstack([as_indices(columns(name)).reshape(len(records), -1) for name in names])

        self.settings, self._tick = contexts[0].settings, columns("tick")
        self._given, self._written, self._next = map(
            table, (self.reads + self.remembers, self.writes, self.remembers)
        )
        self._each = [_merged([record], lambda values: values[0].item()) for record in records]
        self._all = _merged(records, lambda values: values)

    def equations(self, record: Record, tick: float, given: Sequence[Value]) -> Sequence[Value]:
        """From the entries of what it reads and remembers, to those of what it writes and will remember."""
        raise NotImplementedError

    def outputs(self, row: Array, after: Array) -> None:
        given, tick, written = row[self._given], row[self._tick].item(), self._written.shape[1]
        if len(given) <= FEW:
            units = zip(self._each, given.tolist(), strict=True)
            results = np.array([self.equations(record, tick, own) for record, own in units], dtype=np.float64)
        else:
            results = np.array(np.broadcast_arrays(*self.equations(self._all, tick, list(given.T.copy())))).T
        row[self._written], after[self._next] = results[:, :written], results[:, written:]


def _merged(records: Sequence[Any], merge: Callable[[Any], Value]) -> Any:
    """One record whose numbers stand for those of all. Matrices belong to a part's linear equations, and are left."""
    merged = {}
    for name, value in vars(records[0]).items():
        values = [getattr(record, name) for record in records]
        if not isinstance(value, np.ndarray):
            merged[name] = _merged(values, merge) if is_dataclass(value) else merge(np.array(values))
    return replace(records[0], **merged)
