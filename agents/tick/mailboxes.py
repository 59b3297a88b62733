"""The links of a network in which a law decides on each tick whether it sends.

Every tick still has a message, so that nobody waits in vain, but one that was held back has no stamp and is ignored.
An edge's mailbox is the place of the first message that it carried into the window. What arrives is copied there, if
its stamp is newer.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from agents.parts.base import Aggregator, Receive
from agents.tick.delivery import arrivals, deliver
from agents.tick.links import Links
from agents.tick.wiring import Wiring
from common.arrays import Array, Indices
from common.wire.messages import Grant, LinkFaults, Settings


class Mailboxes(Links):
    def __init__(
        self, wiring: Wiring, faults: dict[int, LinkFaults], grant: Grant, settings: Settings
    ) -> None:
        super().__init__(wiring, grant, settings)
        edges, entries = np.arange(len(wiring.edges)), np.arange(wiring.length)
        carried = self._first_carried + np.arange(len(self._arrivals))[:, None] * wiring.length + entries
        self._boxes, self._arrived = carried[self._first_packet[:-1]], self._arrivals[self._first_packet[:-1]]

        # Every message that may arrive, as its edge, its arrival tick and its places; the older ones first.
        in_flight = np.delete(np.arange(len(carried)), self._first_packet[:-1])
        coming = [
            (np.repeat(edges, self._packets_per_edge - 1), self._arrivals[in_flight], carried[in_flight])
        ]
        for edge, ends in enumerate(wiring.edges):
            link, schedule = faults.get(edge) or LinkFaults(*ends), (self._start, self._count, settings.seed)
            sent, arrival = arrivals(link, *schedule)
            coming.append((np.full(len(sent), edge), arrival, self._rows[sent] + wiring.message[link.sender]))
            if edge in faults:
                delivery = deliver(self._arrived[[edge]], link, *schedule)
                self.used_tick[ends] = delivery.sent[delivery.held]
        order = np.argsort(np.concatenate([arrival for _, arrival, _ in coming]), kind="stable")
        self._edges, self._arrival, self._places = (
            np.concatenate(part)[order] for part in zip(*coming, strict=True)
        )
        self._first_at = np.searchsorted(self._arrival, np.arange(grant.start, grant.stop + 1)).tolist()

    def receivers(self, aggregators: Sequence[tuple[Aggregator[Any], list[int]]]) -> list[Receive]:
        shape, may_drop = self._fresh[1:].shape, bool(self._wiring.may_drop.any())
        held, translate = self._translated(np.broadcast_to(self._boxes[:, 0], shape))

        @lru_cache(maxsize=16)
        def planned(pattern: bytes) -> list[Receive]:
            fresh = np.broadcast_to(np.frombuffer(pattern, dtype=bool), shape)
            return [
                *translate,
                *(each.plan(self._heard_by(units, held, fresh)) for each, units in aggregators),
            ]

        def receive(tick: int, memory: Array, after: Array) -> None:
            self._deliver(tick, memory)
            if may_drop:
                silence = self._start + tick - self._arrived
                self._fresh[tick + 1] = (silence <= self._settings.stale_after) | ~self._wiring.may_drop
            for each in planned(self._fresh[tick + 1].tobytes()):
                each(tick, memory, after)

        return [receive]

    def _deliver(self, tick: int, memory: Array) -> None:
        due = slice(*self._first_at[tick : tick + 2])
        edges, values = self._edges[due], self._coming(due, memory)
        newer = values[:, -1] > memory[self._boxes[edges, -1]]
        memory[self._boxes[edges := edges[newer]]] = values[newer]  # of two for one edge, the later stays
        self._arrived[edges] = self._start + tick

    def _coming(self, which: slice | Indices, memory: Array) -> Array:
        places = self._places[which]
        return self._falsified(memory[places], self._edges[which], places[:, 0])

    def _outlasting(self, memory: Array) -> tuple[Indices, Indices, Array]:
        later = np.arange(self._first_at[-1], len(self._edges))
        later = later[memory[self._places[later, -1]] > memory[self._boxes[self._edges[later], -1]]]
        return (
            np.append(np.arange(len(self._boxes)), self._edges[later]),
            np.append(self._arrived, self._arrival[later]),
            np.vstack([memory[self._boxes], self._coming(later, memory)]),
        )
