"""Incoming links: which message each unit holds from each neighbour at each tick, through loss and delay.

No message is copied. Each stays where its sender's ŷ lies in the window's memory, which is one flat array:

    │ row of tick 0 │ row of tick 1 │ … │ row after the last tick │ messages carried into the window │

An ideal edge holds the sender's columns in the row of the same tick. A faulty one holds those of an earlier row, or
a carried message. A "place" is an index into this memory.
"""

from collections.abc import Sequence

import numpy as np

from agents.parts.base import Columns, Heard
from agents.tick.delivery import deliver
from agents.tick.layout import Layout
from common.arrays import Array, Indices, as_slice, per_channel
from common.wire.codec import require
from common.wire.messages import Conditions, Grant, LinkFaults, Note, Settings, Unit


def outside_senders(units: Sequence[Unit]) -> list[int]:
    return sorted({sender for unit in units for sender in unit.senders} - {unit.id for unit in units})


class Wiring:
    """The edges into a batch, by receiver and then by sender."""

    def __init__(self, layout: Layout, units: Sequence[Unit]) -> None:
        self.width, self.outputs = layout.width, layout.sizes[0]["y_hat"]
        self.column = {unit.id: layout.columns("y_hat", index).start for index, unit in enumerate(units)}
        self.own_columns = np.array(list(self.column.values()))
        for index, sender in enumerate(outside_senders(units)):
            self.column[sender] = layout.heard + index * self.outputs
        self.edges = [(sender, unit.id) for unit in units for sender in unit.senders]
        self.sender_columns = np.array([self.column[sender] for sender, _ in self.edges])
        self.first_edge = np.cumsum([0, *(len(unit.senders) for unit in units)])
        self.unit_of_edge = np.repeat(np.arange(len(units)), np.diff(self.first_edge))
        self._edge_index = {edge: index for index, edge in enumerate(self.edges)}

    def columns(self, agents: Sequence[int]) -> Columns:
        """Where their ŷ lies in a row."""
        require(len(agents) > 0, "a route for no agents")
        return as_slice(per_channel(np.array([self.column[agent] for agent in agents]), self.outputs))

    def faults(self, conditions: Conditions) -> dict[int, LinkFaults]:
        """The faulty edges by index. An edge is cut while either end is down."""
        faults = {self._edge_index[link.sender, link.receiver]: link for link in conditions.links}
        if down := set(conditions.down):
            for index, edge in enumerate(self.edges):
                if not down.isdisjoint(edge):
                    faults[index] = LinkFaults(*edge, cut=True)
        return faults


class Links:
    """The edges through one window."""

    def __init__(
        self, wiring: Wiring, faults: dict[int, LinkFaults], grant: Grant, settings: Settings
    ) -> None:
        self._wiring, self._settings = wiring, settings
        self._start, self._count = grant.start, grant.stop - grant.start
        self.used_tick: dict[tuple[int, int], Indices] = {}
        """For each edge that is not ideal: the tick of the window whose message each tick uses."""

        packets = np.concatenate([state.packets for state in grant.states])
        self.carried, self._arrivals = packets[:, 2:].ravel(), packets[:, 1].astype(np.int64)
        first_edges = np.repeat(wiring.first_edge[:-1], [len(state.packets) for state in grant.states])
        packets_per_edge = np.bincount(first_edges + packets[:, 0].astype(np.int64))
        require(len(packets_per_edge) == len(wiring.edges), "packets do not match the edges")
        self._first_packet = np.append(0, np.cumsum(packets_per_edge))

        self._rows = np.arange(self._count)[:, None] * wiring.width
        self._held = self._rows + wiring.sender_columns
        # Row 0 is the tick before the window.
        self._fresh = np.ones((self._count + 1, len(wiring.edges)), dtype=bool)
        self._fresh[0] = self._start - 1 - self._arrivals[self._first_packet[:-1]] <= settings.stale_after
        ideal = packets_per_edge == 1
        ideal[list(faults)] = False
        edges = np.flatnonzero(ideal)
        # The edge, arrival tick and place of each message that outlasts the window.
        self._kept = [(edges, np.full(len(edges), grant.stop - 1), self._held[-1, edges])]
        for edge in np.flatnonzero(~ideal).tolist():
            self._follow(edge, faults.get(edge) or LinkFaults(*wiring.edges[edge]))

    def heard_by(self, units: list[int]) -> Heard:
        wiring = self._wiring
        everyone = len(units) == len(wiring.own_columns)
        edges = slice(None) if everyone else np.isin(wiring.unit_of_edge, units)
        return Heard(self._rows + wiring.own_columns[units], self._held[:, edges], self._fresh[1:, edges])

    def notes(self) -> list[Note]:
        notes = []
        for row, edge in np.argwhere(self._fresh[1:] != self._fresh[:-1]).tolist():
            sender, receiver = self._wiring.edges[edge]
            tick, dropped = self._start + row, self._fresh[row, edge]
            notes.append(Note(tick, "link_dropped" if dropped else "link_restored", receiver, sender))
        return notes

    def packets(self, memory: Array) -> list[Array]:
        """What each unit carries into the next window."""
        wiring = self._wiring
        edges, arrivals, places = (np.concatenate(part) for part in zip(*self._kept, strict=True))
        order = np.argsort(edges, kind="stable")
        edges = edges[order]
        values = memory[per_channel(places[order], wiring.outputs)].reshape(len(order), -1)
        rows = np.column_stack(
            [edges - wiring.first_edge[wiring.unit_of_edge[edges]], arrivals[order], values]
        )
        return np.split(rows, np.searchsorted(edges, wiring.first_edge[1:-1]))

    def _follow(self, edge: int, link: LinkFaults) -> None:
        """Plan an edge that is faulty, or still has messages in flight."""
        wiring = self._wiring
        first, last = self._first_packet[edge : edge + 2]
        delivery = deliver(self._arrivals[first:last], link, self._start, self._count, self._settings.seed)
        among_carried = (self._count + 1) * wiring.width + (last + delivery.sent) * wiring.outputs
        in_a_row = delivery.sent * wiring.width + wiring.column[link.sender]
        places = np.where(delivery.sent < 0, among_carried, in_a_row)
        self._held[:, edge] = places[delivery.held]
        silence = np.arange(self._start, self._start + self._count) - delivery.arrival[delivery.held]
        self._fresh[1:, edge] = silence <= self._settings.stale_after
        self.used_tick[wiring.edges[edge]] = delivery.sent[delivery.held]
        kept = slice(delivery.held[-1], None)
        self._kept.append((np.full(len(places[kept]), edge), delivery.arrival[kept], places[kept]))
