"""The cooperative error: a unit's ŷ against the weighted mean of what it holds from its neighbours and node 0.

    e = ŷ − Σ_j w_j ŷ_j

A neighbour that has been silent for too long is dropped, and the other weights are scaled to sum to 1. With no
neighbour left, or while the unit is down, e = 0. trimming.py may leave out more, and leading.py may add a term.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy import bincount

from agents.parts.base import Aggregator, Columns, Compilable, Context, Heard, Kernel, Receive, runs
from agents.parts.leading import Leading
from agents.parts.summing import summing
from agents.parts.trimming import Trimming
from common.arrays import Array, as_indices, per_channel
from common.parts import WeightedMean
from common.wire.messages import Note


@runs(WeightedMean)
class Compare(Aggregator[WeightedMean]):
    """The terms of e are the units' own ŷ, and then the edges in the order of their senders."""

    def __init__(
        self, records: Sequence[WeightedMean], contexts: Sequence[Context], columns: Callable[[str], Columns]
    ) -> None:
        self._e, self._outputs, self._units = columns("last_e"), records[0].outputs, len(contexts)
        edges = [len(each.unit.weights) for each in contexts]
        self._first_edge = np.cumsum([0, *edges])
        self._unit_of_edge = np.repeat(np.arange(self._units), edges)
        unit_of_term = np.append(np.arange(self._units), self._unit_of_edge)
        self._targets = per_channel(unit_of_term * self._outputs, self._outputs)
        self._up = np.array([each.up for each in contexts])[unit_of_term]
        self._gains = np.array([1.0] * self._units + [-w for each in contexts for w in each.unit.weights])
        self._trimming = Trimming(records, contexts, columns) if any(each.trim for each in records) else None
        self._leading = Leading(records, contexts, columns) if any(each.lead for each in records) else None

    def plan(self, heard: Heard) -> Receive:
        e, targets = self._e, self._targets
        sources = per_channel(np.hstack([heard.own, heard.held]), self._outputs)
        by_tick = self._gains[None] if heard.fresh.all() else self._without_stale(heard)
        by_tick = np.repeat(by_tick * self._up, self._outputs, axis=1)
        gains = np.broadcast_to(by_tick, sources.shape)

        def receive(tick: int, memory: Array, after: Array) -> None:
            after[e] = bincount(targets, memory[sources[tick]] * gains[tick])

        def kernel() -> Kernel:
            places = sources - heard.width * np.arange(len(sources))[:, None]
            places = places[0] if (places == places[0]).all() else places
            steady = by_tick[0] if len(by_tick) == 1 else by_tick
            return summing(as_indices(e)[targets] + heard.width, places, steady, zero=heard.width - 1)

        trimming, lead = self._trimming, self._leading and self._leading.plan(heard)

        def receive_with_more(tick: int, memory: Array, after: Array) -> None:
            values, kept = memory[sources[tick]], gains[tick]
            if trimming:
                kept = trimming.kept(values, kept, targets, memory[tick * heard.width :], after)
            after[e] = bincount(targets, values * kept)
            if lead:
                after[e] -= lead(tick, memory, kept, after)

        return receive_with_more if trimming or lead else Compilable.of(receive, kernel)

    def notes(self, rows: Array) -> list[Note]:
        return self._trimming.notes(rows) if self._trimming else []

    def _without_stale(self, heard: Heard) -> Array:
        """The gain of each term at each tick."""
        gains = np.tile(self._gains, (len(heard.fresh), 1))
        for unit in set(self._unit_of_edge[~heard.fresh.all(axis=0)].tolist()):
            edges = np.arange(self._first_edge[unit], self._first_edge[unit + 1])
            fresh, terms = heard.fresh[:, edges], self._units + edges
            left = gains[:, terms] * fresh
            total = -np.add.accumulate(left, axis=1)[:, -1]
            gains[:, terms] = left / np.where(fresh.all(axis=1) | (total == 0), 1.0, total)[:, None]
            gains[:, unit] = total > 0
        return gains
