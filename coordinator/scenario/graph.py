"""The communication graph. Node 0 is the coordinator, and agents are 1 to `size`."""

from collections import defaultdict
from collections.abc import Container, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple


class Edge(NamedTuple):
    sender: int
    receiver: int
    weight: float


@dataclass(frozen=True)
class Graph:
    size: int
    edges: tuple[Edge, ...]  # by receiver, then sender; each receiver's weights sum to 1

    @classmethod
    def normalised(cls, size: int, edges: Iterable[Edge]) -> "Graph":
        ordered = sorted(edges, key=lambda edge: (edge.receiver, edge.sender))
        total: dict[int, float] = defaultdict(float)
        for edge in ordered:
            total[edge.receiver] += edge.weight
        return cls(size, tuple(edge._replace(weight=edge.weight / total[edge.receiver]) for edge in ordered))

    @cached_property
    def incoming(self) -> dict[int, list[Edge]]:
        """Each agent's edges, in the order of their senders."""
        edges: dict[int, list[Edge]] = {agent: [] for agent in range(1, self.size + 1)}
        for edge in self.edges:
            edges[edge.receiver].append(edge)
        return edges

    @cached_property
    def listeners(self) -> dict[int, list[int]]:
        """The agents that hear each node."""
        receivers: dict[int, list[int]] = {node: [] for node in range(self.size + 1)}
        for edge in self.edges:
            receivers[edge.sender].append(edge.receiver)
        return receivers

    def unreachable(
        self, down: Container[int] = (), dropped: Container[tuple[int, int]] = (), leaders: Iterable[int] = ()
    ) -> list[int]:
        """The agents that are up but have no path from node 0 or a leader without `down` agents and `dropped` edges."""
        frontier = list(reached := {0, *leaders})
        while frontier:
            sender = frontier.pop()
            for receiver in self.listeners[sender]:
                if receiver not in reached and receiver not in down and (sender, receiver) not in dropped:
                    reached.add(receiver)
                    frontier.append(receiver)
        return [agent for agent in self.incoming if agent not in reached and agent not in down]
