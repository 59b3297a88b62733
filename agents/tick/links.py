"""Incoming links: which message each unit holds from each neighbour at each tick, through loss and delay.

A window's memory is one flat array, and a "place" is an index into it:

    │ row of tick 0 │ row of tick 1 │ … │ row after the last tick │ messages carried into the window │ views │

While every agent sends on every tick, the whole window can be planned and no message is copied. An ideal edge then
holds the sender's columns in the row of the same tick. A faulty one holds those of an earlier row, or a carried
message. Where a law may hold its message back, mailboxes.py follows the edges tick by tick. Only a message that the
receiver sees altered is copied, to its edge's view.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from agents.parts.base import Aggregator, Heard, Receive
from agents.tick.delivery import deliver
from agents.tick.views import Lies, Translation
from agents.tick.wiring import Wiring
from common.arrays import Array, Indices, per_channel
from common.wire.codec import require
from common.wire.messages import Grant, LinkFaults, Note, Settings


class Links:
    """The edges through one window."""

    def __init__(self, wiring: Wiring, grant: Grant, settings: Settings) -> None:
        self._wiring, self._settings = wiring, settings
        self._start, self._count = grant.start, grant.stop - grant.start
        self.used_tick: dict[tuple[int, int], Indices] = {}
        """For each edge that is not ideal: the newest tick of the window whose message each tick may use."""

        packets = np.concatenate([state.packets for state in grant.states])
        require(packets.shape[1:] == (2 + wiring.length,), "wrong packets")
        self.carried, self._arrivals = packets[:, 2:].ravel(), packets[:, 1].astype(np.int64)
        first_edges = np.repeat(wiring.first_edge[:-1], [len(state.packets) for state in grant.states])
        self._packets_per_edge = np.bincount(first_edges + packets[:, 0].astype(np.int64))
        require(len(self._packets_per_edge) == len(wiring.edges), "packets do not match the edges")
        self._first_packet = np.append(0, np.cumsum(self._packets_per_edge))
        self._first_carried = (self._count + 1) * wiring.width
        self._rows = np.arange(self._count)[:, None] * wiring.width
        # Row 0 is the tick before the window.
        self._fresh = np.ones((self._count + 1, len(wiring.edges)), dtype=bool)
        self._fresh[0] = self._start - 1 - self._arrivals[self._first_packet[:-1]] <= settings.stale_after
        self._fresh[0] |= ~wiring.may_drop
        self.size = self._first_carried + len(self.carried)  # of the memory
        self._follows, self._lies = grant.conditions.follows, None
        if grant.conditions.lies:
            # A stamp is the tick of sending. Without one, each edge's packets are in that order.
            edges = np.repeat(np.arange(len(wiring.edges)), self._packets_per_edge)
            in_order = np.lexsort((packets[:, -1] * bool(settings.message), edges))
            self._lies = Lies(wiring, grant, settings, packets[in_order[self._first_packet[1:] - 1], 2:])

    def receivers(self, aggregators: Sequence[tuple[Aggregator[Any], list[int]]]) -> list[Receive]:
        """Each aggregator comes with its units."""
        raise NotImplementedError

    def notes(self) -> list[Note]:
        notes = []
        for row, edge in np.argwhere(self._fresh[1:] != self._fresh[:-1]).tolist():
            sender, receiver = self._wiring.edges[edge]
            tick, dropped = self._start + row, self._fresh[row, edge]
            notes.append(Note(tick, "link_dropped" if dropped else "link_restored", receiver, sender))
        return notes

    def packets(self, memory: Array) -> list[Array]:
        """What each unit carries into the next window."""
        wiring, (edges, arrivals, values) = self._wiring, self._outlasting(memory)
        rows = np.column_stack([edges - wiring.first_edge[wiring.unit_of_edge[edges]], arrivals, values])
        order = np.argsort(edges, kind="stable")
        return np.split(rows[order], np.searchsorted(edges[order], wiring.first_edge[1:-1]))

    def _outlasting(self, memory: Array) -> tuple[Indices, Indices, Array]:
        """The edge, the arrival tick and the values of the held messages, and then of those in flight."""
        raise NotImplementedError

    def _viewed(
        self, held: Indices, edges: Indices, altered: Callable[[int, Array], Array]
    ) -> tuple[Indices, Receive]:
        """New places for what these edges hold, and the step that fills them."""
        length, held = self._wiring.length, np.array(held)
        sources, views = (
            held[:, edges, None] + np.arange(length),
            slice(self.size, self.size + len(edges) * length),
        )
        held[:, edges], self.size = np.arange(views.start, views.stop, length), views.stop

        def fill(tick: int, memory: Array, after: Array) -> None:
            memory[views] = altered(tick, memory[sources[tick]]).ravel()

        return held, fill

    def _translated(self, held: Indices) -> tuple[Indices, list[Receive]]:
        if self._follows is None:
            return held, []
        edges, scale, shift = Translation.of(self._wiring, self._follows, self._settings)
        held, fill = self._viewed(held, edges, lambda _, messages: scale * messages + shift)
        return held, [fill]

    def _falsified(self, messages: Array, edges: Indices, places: Indices) -> Array:
        if self._lies is None:
            return messages
        return self._lies.falsify(
            messages, edges, np.where(places < self._first_carried, places // self._wiring.width, -1)
        )

    def _heard_by(self, units: list[int], held: Indices, fresh: Any) -> Heard:
        wiring = self._wiring
        everyone = len(units) == len(wiring.own_columns)
        edges = slice(None) if everyone else np.isin(wiring.unit_of_edge, units)
        return Heard(self._rows + wiring.own_columns[units], held[:, edges], fresh[:, edges], wiring.width)


class PlannedLinks(Links):
    def __init__(
        self, wiring: Wiring, faults: dict[int, LinkFaults], grant: Grant, settings: Settings
    ) -> None:
        super().__init__(wiring, grant, settings)
        self._held = self._rows + wiring.sender_columns
        ideal = self._packets_per_edge == 1
        ideal[list(faults)] = False
        edges = np.flatnonzero(ideal)
        # The edge, arrival tick and place of each message that outlasts the window.
        self._kept = [(edges, np.full(len(edges), grant.stop - 1), self._held[-1, edges])]
        for edge in np.flatnonzero(~ideal).tolist():
            self._follow(edge, faults.get(edge) or LinkFaults(*wiring.edges[edge]))

    def receivers(self, aggregators: Sequence[tuple[Aggregator[Any], list[int]]]) -> list[Receive]:
        held, first = self._held, []
        if self._lies is not None:
            edges = self._lies.edges
            places = held[:, edges]
            held, lie = self._viewed(
                held, edges, lambda tick, true: self._falsified(true, edges, places[tick])
            )
            first.append(lie)
        held, translate = self._translated(held)
        plans = (each.plan(self._heard_by(units, held, self._fresh[1:])) for each, units in aggregators)
        return [*first, *translate, *plans]

    def _outlasting(self, memory: Array) -> tuple[Indices, Indices, Array]:
        edges, arrivals, places = (np.concatenate(part) for part in zip(*self._kept, strict=True))
        messages = memory[per_channel(places, self._wiring.length)].reshape(len(edges), -1)
        return edges, arrivals, self._falsified(messages, edges, places)

    def _follow(self, edge: int, link: LinkFaults) -> None:
        """Plan an edge that is faulty, or still has messages in flight."""
        wiring = self._wiring
        first, last = self._first_packet[edge : edge + 2]
        delivery = deliver(self._arrivals[first:last], link, self._start, self._count, self._settings.seed)
        among_carried = self._first_carried + (last + delivery.sent) * wiring.length
        in_a_row = delivery.sent * wiring.width + wiring.sender_columns[edge]
        places = np.where(delivery.sent < 0, among_carried, in_a_row)
        self._held[:, edge] = places[delivery.held]
        silence = np.arange(self._start, self._start + self._count) - delivery.arrival[delivery.held]
        self._fresh[1:, edge] = silence <= self._settings.stale_after
        self.used_tick[wiring.edges[edge]] = delivery.sent[delivery.held]
        kept = slice(delivery.held[-1], None)
        self._kept.append((np.full(len(places[kept]), edge), delivery.arrival[kept], places[kept]))
