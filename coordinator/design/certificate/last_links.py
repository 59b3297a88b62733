"""The graph as the scripted link events leave it at the end of the run."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from common.arrays import Array, Indices
from common.wire.messages import LinkFaults
from coordinator.faults.conditions import link_faults
from coordinator.faults.timeline import changes
from coordinator.scenario import Scenario
from coordinator.scenario.graph import Graph


@dataclass(frozen=True)
class Links:
    """Each array has an entry for each of the graph's edges."""

    graph: Graph
    senders: Indices
    receivers: Indices
    weights: Array  # zero for one that is left out
    ages: Array  # of the value that is held, in ticks and on average

    @classmethod
    def at_end(cls, scenario: Scenario) -> tuple["Links", list[int]]:
        """Also the agents that cuts leave with no path from node 0. If there are any, no edge is taken as cut."""
        graph, end = scenario.graph, scenario.clock.ticks or np.inf
        last = [effects for tick, effects in changes(scenario.events, "link") if tick < end][-1:]
        faults = {(each.sender, each.receiver): each for effects in last for each in link_faults(effects)}
        dead = {edge for edge, each in faults.items() if each.cut or each.loss == 1}
        ages = [_mean_age(faults[edge[:2]]) if edge[:2] in faults else 0.0 for edge in graph.edges]
        whole = cls(graph, *map(np.array, zip(*graph.edges, strict=True)), np.array(ages))  # type: ignore[call-arg]
        lost = graph.unreachable(dropped=dead)
        return whole.without(np.array([edge[:2] in dead for edge in graph.edges])) or whole, lost

    def without(self, dropped: Any) -> "Links | None":
        """None if some agent would have no path from node 0."""
        kept = np.where(dropped, 0.0, self.weights)
        if self.graph.unreachable(dropped={self.graph.edges[at][:2] for at in np.flatnonzero(kept == 0)}):
            return None
        return replace(self, weights=kept / np.bincount(self.receivers, kept)[self.receivers])

    def trimmed(self, apart: Array, trims: Indices) -> "Links | None":
        """`apart` is how far each held value is above its receiver's own."""
        apart = np.where((self.senders > 0) & (self.weights > 0), apart, 0.0)
        order, dropped = np.lexsort((apart, self.receivers)), np.zeros(len(apart), dtype=bool)
        places, groups = np.arange(len(apart)), self.receivers  # the edges are in order of their receivers
        lowest = places - np.searchsorted(groups, groups) < trims[groups - 1]
        highest = np.searchsorted(groups, groups, side="right") - places <= trims[groups - 1]
        dropped[order] = (lowest & (apart[order] < 0)) | (highest & (apart[order] > 0))
        return self.without(dropped)

    def coupling(self, z: complex) -> tuple[Any, Any]:
        """The weights between agents and those of node 0, each with the phase of its age."""
        count, ends = self.graph.size, (self.receivers - 1, self.senders)
        whole = sparse.csr_array((self.weights * complex(z) ** -self.ages, ends), shape=(count, count + 1))
        return whole[:, 1:], whole[:, [0]].toarray().ravel()


def _mean_age(link: LinkFaults) -> float:
    """A value is older than a ticks if none of those sent in the last a ticks has arrived."""
    if link.cut or link.loss == 1:
        return 0.0
    arrived = (1 - link.loss) * np.arange(1, link.jitter + 2) / (link.jitter + 1)
    older = np.cumprod(1 - arrived)
    return float(link.delay + older.sum() + older[-1] * link.loss / (1 - link.loss))
