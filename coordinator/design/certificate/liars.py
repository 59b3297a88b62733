"""How many lying neighbours the agents can resist by trimming.

An agent that trims F values on each side, and hears f ≤ F liars, only ever follows values within the honest range. It
is **safe** if it also keeps a value that leads to node 0: node 0's own, or one of F + f + 1 safe neighbours'.
"""

import heapq
from bisect import bisect_left
from collections.abc import Sequence

from common.arrays import Array
from common.naming import name_agents
from coordinator.certificate import LiarFigures, worded_edges
from coordinator.design.loop import UNIT_GAIN
from coordinator.design.refusal import rounded_up
from coordinator.scenario import Agent
from coordinator.scenario.graph import Graph

_MOST_WORK = 2_000_000  # edges looked at, to find which of the added edges can be spared
_Pair = tuple[int, int]


def liar_figures(graph: Graph, trims: Sequence[int], l1_gains: Array, pinning: Array) -> LiarFigures:
    heard = [sum(edge.sender > 0 for edge in edges) for edges in graph.incoming.values()]

    def holds(own: Sequence[int], liars: int) -> bool:
        enough = all(trim >= min(liars, count) for trim, count in zip(own, heard, strict=True))
        return enough and not _Spread(graph, [trim + liars + 1 for trim in own]).unsafe

    counts = range(graph.size)
    tolerated = bisect_left(counts, True, key=lambda liars: not holds(trims, liars)) - 1
    possible = bisect_left(counts, True, key=lambda liars: not holds([liars] * graph.size, liars)) - 1
    trim = max(*trims, 1)
    needs = [max(own, trim) + trim + 1 for own in trims]
    return {
        "tolerated": None if tolerated < 0 else tolerated,
        "graph_tolerates": possible,
        # Trimming only raises node 0's share, so enough of that makes up for an agent that rings.
        "proven": bool(l1_gains.max() <= UNIT_GAIN or (l1_gains * (1 - pinning)).max() < 1),
        "trim": trim,
        "unsafe": _Spread(graph, needs).unsafe,
        "edges": [list(edge) for edge in _cure(graph, needs)],
    }


class _Spread:
    """Safety spreads from node 0 to each agent that hears as many safe ones as it needs."""

    def __init__(self, graph: Graph, needs: Sequence[int], added: Sequence[_Pair] = ()) -> None:
        self._listeners = {node: list(own) for node, own in graph.listeners.items()}
        for sender, receiver in added:
            self._listeners[sender].append(receiver)
        self.missing = dict(enumerate(needs, 1))  # for each agent that is not safe yet
        self.safe: list[int] = []
        self.nearest = [(count, agent) for agent, count in self.missing.items()]  # a heap, with stale entries
        heapq.heapify(self.nearest)
        self.add(*self._listeners[0])

    @property
    def unsafe(self) -> list[int]:
        return list(self.missing)

    def add(self, *agents: int) -> None:
        fresh = [agent for agent in agents if self.missing.pop(agent, None)]
        for agent in fresh:
            for listener in filter(self.missing.__contains__, self._listeners[agent]):
                self.missing[listener] -= 1
                if self.missing[listener]:
                    heapq.heappush(self.nearest, (self.missing[listener], listener))
                else:
                    del self.missing[listener]
                    fresh.append(listener)
        self.safe += fresh


def _cure(graph: Graph, needs: Sequence[int]) -> list[_Pair]:
    """Edges that make all safe. One comes from node 0 only while too few agents are safe."""
    spread, added = _Spread(graph, needs), []
    while spread.missing:
        count, agent = heapq.heappop(spread.nearest)
        if spread.missing.get(agent) == count:
            heard = {edge.sender for edge in graph.incoming[agent]}
            senders = [each for each in spread.safe[-needs[agent - 1] :] if each not in heard][-count:]
            added += [
                (sender, agent) for sender in (senders if len(spread.safe) >= needs[agent - 1] else [0])
            ]
            spread.add(agent)
    if len(added) * (len(graph.edges) + len(added)) <= _MOST_WORK:
        for edge in added[::-1]:
            if not _Spread(graph, needs, fewer := [each for each in added if each != edge]).unsafe:
                added = fewer
    return added


def liar_warnings(liars: LiarFigures, agents: Sequence[Agent], largest_l1_gain: float) -> list[str]:
    if not any(trims := [agent.trim for agent in agents]):
        return []
    if liars["unsafe"]:
        outcome = (
            "may never reach the setpoint, even with no liar"
            if liars["tolerated"] is None
            else "may be misled"
        )
        cause = f"{name_agents(liars['unsafe'])}: too few safe neighbours for `trim: {liars['trim']}`, and so {outcome}"
        return [f"{cause}. Add {worded_edges(liars['edges'])} to `graph.edges`, or lower `trim`"]
    if (liars["tolerated"] or 0) < min(liars["trim"], len(trims) - 1):
        short = [agent for agent, own in enumerate(trims, 1) if own < liars["trim"]]
        return [
            f"{name_agents(short)}: a smaller `trim` than the others', which a liar can use. Set it in `defaults`"
        ]
    if not liars["proven"]:
        share = rounded_up(100 - 99.9 / largest_l1_gain)
        given = any(each.design.integral_gain is not None or each.design.has_own_gains for each in agents)
        remedy = (
            f"Let every agent hear node 0 with at least {share:g}% of its weight"
            + ", or leave the gains to `auto`" * given
        )
        return [f"some agents overshoot, so trimming is not shown to resist liars. {remedy}"]
    return []
