"""Resistance to liars, by the rule W-MSR of LeBlanc, Zhang, Koutsoukos and Sundaram (2013).

Of the values above its own, a unit leaves out the F highest, and of those below, the F lowest. Node 0's always stays.
Each output is trimmed by itself.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy import bincount

from agents.parts.base import Columns, Context
from common.arrays import Array, Indices, per_channel
from common.parts import WeightedMean
from common.wire.messages import Note

# Honest neighbours are trimmed all the time. One counts as off only if it is so many times further than those kept.
_FAR = 10.0


class Trimming:
    """A cell is one output on one edge into a unit that trims, and a group is that output on all the unit's edges."""

    def __init__(
        self, records: Sequence[WeightedMean], contexts: Sequence[Context], columns: Callable[[str], Columns]
    ) -> None:
        outputs, units = records[0].outputs, len(records)
        every = [(at, sender) for at, each in enumerate(contexts) for sender in each.unit.senders]
        own = [
            (term, at, sender, trim)
            for term, (at, sender) in enumerate(every, units)
            if (trim := records[at].trim)
        ]
        terms, unit, senders, trims = zip(*own, strict=True)
        self._edges = [(contexts[at].unit.id, sender) for at, sender in zip(unit, senders, strict=True)]
        self._cells = per_channel(np.array(terms) * outputs, outputs)
        self._groups = per_channel(
            np.array(unit) * outputs, outputs
        )  # each is also where the unit's own value lies
        self._may_go = np.repeat(np.array(senders) != 0, outputs)
        self._least = np.repeat([each.least for each in trims], outputs)
        self._patience = np.array([each.patience for each in trims])
        # Sorted by group and then by value, the cells that may be trimmed are always in the same places.
        order = np.argsort(self._groups, kind="stable")
        groups, most = self._groups[order], np.repeat([each.most for each in trims], outputs)[order]
        self._lowest = np.arange(len(groups)) - np.searchsorted(groups, groups) < most
        self._highest = np.searchsorted(groups, groups, side="right") - np.arange(len(groups)) <= most
        self._tick, self._trimmed_for, self._named = map(columns, ("tick", "trimmed_for", "named"))

    def kept(self, values: Array, gains: Array, targets: Indices, row: Array, after: Array) -> Array:
        """The gains of all units' terms once trimmed. It also counts the ticks for which each neighbour is off."""
        cells, groups, gains = self._cells, self._groups, gains.copy()
        apart = np.where(self._may_go & (gains[cells] != 0), values[cells] - values[groups], 0.0)
        order, trimmed = np.lexsort((apart, groups)), np.empty(len(cells), dtype=bool)
        trimmed[order] = (self._lowest & (apart[order] < 0)) | (self._highest & (apart[order] > 0))
        kept = np.where(trimmed, 0.0, gains[cells])
        total = -bincount(groups, kept)[groups]
        gains[cells], gains[groups] = kept / np.where(total > 0, total, 1.0), total > 0
        errors = bincount(targets, values * gains)

        off = trimmed & (np.abs(apart) > np.maximum(self._least, _FAR * np.abs(errors[groups])))
        step = np.where(off.reshape(len(self._patience), -1).any(axis=1), 1.0, -1.0)
        after[self._trimmed_for] = ticks = np.minimum(
            np.maximum(row[self._trimmed_for] + step, 0), self._patience
        )
        after[self._named] = (ticks == self._patience) | ((row[self._named] > 0) & (ticks > 0))
        return gains

    def notes(self, rows: Array) -> list[Note]:
        named, ticks = rows[:, self._named] > 0, rows[:, self._tick]
        return [
            Note(
                int(ticks[row, 0]), "link_trusted" if named[row, edge] else "link_trimmed", *self._edges[edge]
            )
            for row, edge in np.argwhere(named[1:] != named[:-1]).tolist()
        ]
