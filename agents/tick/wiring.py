"""The edges into a batch, and where in a row each sender's message lies."""

from collections.abc import Sequence

import numpy as np

from agents.parts.base import Columns
from agents.tick.layout import Layout
from common.arrays import as_slice
from common.wire.codec import require
from common.wire.messages import Conditions, LinkFaults, Settings, Unit


def outside_senders(units: Sequence[Unit]) -> list[int]:
    return sorted({sender for unit in units for sender in unit.senders} - {unit.id for unit in units})


class Wiring:
    """The edges are in order of receiver and then of sender."""

    def __init__(self, layout: Layout, units: Sequence[Unit], settings: Settings) -> None:
        self.width, self.outputs, stamped = layout.width, layout.sizes[0]["y"], settings.message
        self.length = settings.message_length(self.outputs)

        def message(values: range, stamp: range) -> list[int]:
            """Without a stamp of its own, it is sent on every tick."""
            padding = [layout.zero] * (stamped - 1 - len(values))
            return [*values, *padding, *(stamp or [layout.tick])] if stamped else [*values]

        self.message = {
            unit.id: message(
                layout.columns("message", at) or layout.columns("y_hat", at), layout.columns("stamp", at)
            )
            for at, unit in enumerate(units)
        }
        self.own_columns = np.array([columns[0] for columns in self.message.values()])
        for index, sender in enumerate(outside_senders(units)):
            heard = range(first := layout.heard + index * self.length, first + self.length)
            self.message[sender] = (
                [*heard] if sender or not stamped else message(heard[: self.outputs], range(0))
            )
        self.edges = [(sender, unit.id) for unit in units for sender in unit.senders]
        self.sender_columns = np.array([self.message[sender][0] for sender, _ in self.edges], dtype=np.int64)
        self.first_edge = np.cumsum([0, *(len(unit.senders) for unit in units)])
        self.unit_of_edge = np.repeat(np.arange(len(units)), np.diff(self.first_edge))
        # An own law judges a neighbour's silence for itself.
        self.may_drop = np.array(["inbox" not in sizes for sizes in layout.sizes])[self.unit_of_edge]
        self.edge_index = {edge: index for index, edge in enumerate(self.edges)}

    def columns(self, agents: Sequence[int]) -> Columns:
        """Where their messages lie in a row."""
        require(len(agents) > 0, "a route for no agents")
        return as_slice(np.array([column for agent in agents for column in self.message[agent]]))

    def faults(self, conditions: Conditions) -> dict[int, LinkFaults]:
        """The faulty edges by index. An edge is cut while either end is down."""
        faults = {self.edge_index[link.sender, link.receiver]: link for link in conditions.links}
        if down := set(conditions.down):
            for index, edge in enumerate(self.edges):
                if not down.isdisjoint(edge):
                    faults[index] = LinkFaults(*edge, cut=True)
        return faults
