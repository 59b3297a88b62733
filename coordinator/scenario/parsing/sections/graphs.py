"""The communication graph: a named shape, a list of edges, or a matrix."""

import math
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import permutations
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, PlainValidator

from common import draws
from coordinator import limits
from coordinator.scenario.graph import Edge, Graph
from coordinator.scenario.parsing.problems import Place
from coordinator.scenario.parsing.sections.graph_matrices import edges_of_adjacency, edges_of_laplacian
from coordinator.scenario.parsing.values.matrices import Grid
from coordinator.scenario.parsing.values.numbers import Seed, number, whole
from coordinator.scenario.parsing.values.selections import Selection, selected
from coordinator.scenario.parsing.values.spec import Flag, Spec, by_kind, kinds_of, matching_key, validated

_Count = Annotated[int, whole(1, limits.AGENTS)]
_Node = Annotated[int, whole(0, limits.AGENTS)]
_Weight = Annotated[float, number(above=0)]


class EdgeSpec(Spec):
    sender: _Node = Field(alias="from")
    """An agent, or 0 for the coordinator."""
    to: _Node
    weight: _Weight = 1.0
    """Each agent's weights are scaled to sum to 1."""


def _parse_edge(written: Any) -> EdgeSpec:
    if isinstance(written, list):
        if len(written) not in (2, 3):
            raise ValueError("expected [from, to] or [from, to, weight]")
        written = dict(zip(("from", "to", "weight"), written, strict=False))
    return EdgeSpec.model_validate(written)


_Edge = Annotated[EdgeSpec, PlainValidator(_parse_edge, json_schema_input_type=EdgeSpec | list[float])]


class _GraphSpec(Spec):
    edges: Annotated[list[_Edge], Field(max_length=limits.EDGES)] | None = None
    """Further edges, each one way: [from, to] or [from, to, weight]."""

    @abstractmethod
    def weighted_edges(self, size: int, seed: int, place: Place) -> list[Edge]:
        """Those of its kind."""

    def all_edges(self, size: int, seed: int, place: Place) -> list[Edge]:
        edges = {(edge.sender, edge.receiver): edge for edge in self.weighted_edges(size, seed, place)}
        for index, edge in enumerate(self.edges or ()):
            here, ends = place / "edges" / index, (edge.sender, edge.to)
            if edge.to == 0:
                (here / "to").report(
                    "node 0 only sends; an edge runs from the sender to the agent that hears"
                )
            elif edge.sender == edge.to:
                here.report(f"agent {edge.to} cannot be its own neighbour; remove the edge")
            elif ends in edges:
                here.report(f"repeats the edge from {edge.sender} to {edge.to}; keep one")
            elif selected(edge.sender, 0, size, here / "from") and selected(edge.to, 1, size, here / "to"):
                edges[ends] = Edge(*ends, edge.weight)
        return list(edges.values())


class PaperGraphSpec(_GraphSpec):
    """The paper's three graphs with its weights, for any number of agents."""

    kind: Literal["star", "cyclic", "path"]

    def weighted_edges(self, size: int, seed: int, place: Place) -> list[Edge]:
        agents = range(1, size + 1)
        if self.kind == "path":
            return [Edge(agent - 1, agent, 1.0) for agent in agents]
        if self.kind == "star" or size == 1:
            return [Edge(0, agent, 1.0) for agent in agents]
        pins = [Edge(0, agent, 0.4) for agent in agents]
        if size == 2:  # the neighbours on both sides are the same agent
            return [*pins, Edge(1, 2, 0.6), Edge(2, 1, 0.6)]
        return pins + [
            Edge((agent - 1 + side) % size + 1, agent, 0.3) for agent in agents for side in (-1, 1)
        ]


class _PinnedSpec(_GraphSpec):
    kind: str
    pinned: Selection = 1
    """The agents that hear node 0: an id, a list, a range such as 1-4, `every 10` or `all`."""
    pin_weight: _Weight = 1.0
    """The weight of node 0, where each neighbour has 1."""

    def _pinned(self, size: int, place: Place) -> tuple[int, ...]:
        return selected(self.pinned, 1, size, place / "pinned") or (1,)

    def _pins(self, size: int, place: Place) -> list[Edge]:
        return [Edge(0, agent, self.pin_weight) for agent in self._pinned(size, place)]


class _ShapeSpec(_PinnedSpec):
    two_way: Flag = True
    """Whether each link between agents also runs the other way."""

    @abstractmethod
    def _links(self, size: int, pinned: tuple[int, ...], seed: int) -> Iterator[tuple[int, int]]: ...

    def weighted_edges(self, size: int, seed: int, place: Place) -> list[Edge]:
        links = {link for link in self._links(size, self._pinned(size, place), seed) if link[0] != link[1]}
        if self.two_way:
            links |= {(receiver, sender) for sender, receiver in links}
        return self._pins(size, place) + [Edge(*link, 1.0) for link in links]


class CompleteSpec(_PinnedSpec):
    """Every agent hears every other."""

    kind: Literal["complete"]

    def weighted_edges(self, size: int, seed: int, place: Place) -> list[Edge]:
        if size * size > limits.EDGES:
            place.report(
                f"takes at most {math.isqrt(limits.EDGES)} agents when complete; use `random` with a degree"
            )
            return []
        return self._pins(size, place) + [Edge(*ends, 1.0) for ends in permutations(range(1, size + 1), 2)]


class RingSpec(_ShapeSpec):
    kind: Literal["ring"]

    def _links(self, size: int, pinned: tuple[int, ...], seed: int) -> Iterator[tuple[int, int]]:
        return ((agent, agent % size + 1) for agent in range(1, size + 1))


class GridSpec(_ShapeSpec):
    kind: Literal["grid"]
    columns: _Count | None = None
    """Agents fill the grid row by row. Default: as near a square as can be."""

    def _links(self, size: int, pinned: tuple[int, ...], seed: int) -> Iterator[tuple[int, int]]:
        columns = self.columns or math.isqrt(size - 1) + 1
        yield from ((agent, agent + 1) for agent in range(1, size) if agent % columns)
        yield from ((agent, agent + columns) for agent in range(1, size - columns + 1))


class TreeSpec(_ShapeSpec):
    kind: Literal["tree"]
    two_way: Flag = False
    """Whether parents also hear their children."""
    branching: _Count = 2
    """Children per agent. Agent 1 is the root."""

    def _links(self, size: int, pinned: tuple[int, ...], seed: int) -> Iterator[tuple[int, int]]:
        return (((agent - 2) // self.branching + 1, agent) for agent in range(2, size + 1))


class RandomSpec(_ShapeSpec):
    kind: Literal["random"]
    two_way: Flag = False
    """Whether each link between agents also runs the other way."""
    degree: Annotated[int, whole(1, 50)] = 2
    """How many other agents each one hears, if there are so many."""
    seed: Seed | None = None
    """Default: clock.seed."""

    def _links(self, size: int, pinned: tuple[int, ...], seed: int) -> Iterator[tuple[int, int]]:
        """In a random order that starts with the pinned agents, each other agent hears one before it."""
        seed = seed if self.seed is None else self.seed
        rank = draws.uniform(seed, "graph/order", 0, size)
        rank[np.array(pinned) - 1] -= 1
        order = (np.argsort(rank, kind="stable") + 1).tolist()
        degree = min(self.degree, size - 1)
        picks = draws.uniform(seed, "graph/senders", 0, size * degree).reshape(size, degree).tolist()
        for position, agent in enumerate(order):
            taken = [position]
            for pick in picks[position]:
                needs_a_path = len(taken) == 1 and position >= len(pinned)
                sender = int(pick * (position if needs_a_path else size - len(taken)))
                for used in sorted(taken):
                    sender += sender >= used
                taken.append(sender)
                yield order[sender], agent


class EdgeListSpec(_GraphSpec):
    hints: ClassVar[Mapping[str, str]] = {
        "pinned": "in a list of edges, write [0, 1] to let agent 1 hear node 0"
    }

    kind: Literal["edges"] = "edges"
    edges: Annotated[list[_Edge], Field(max_length=limits.EDGES)]
    """Each is [from, to], [from, to, weight], or a mapping with those keys. The agent `to` hears."""
    two_way: Flag | None = None
    """Whether each edge between agents also runs the other way. Default: false."""

    def weighted_edges(self, size: int, seed: int, place: Place) -> list[Edge]:
        return []

    def all_edges(self, size: int, seed: int, place: Place) -> list[Edge]:
        edges = super().all_edges(size, seed, place)
        return _both_ways(edges) if self.two_way else edges


def _both_ways(edges: Collection[Edge]) -> list[Edge]:
    back = (Edge(receiver, sender, weight) for sender, receiver, weight in edges if sender)
    return list({edge[:2]: edge for edge in (*back, *edges)}.values())


class AdjacencySpec(_PinnedSpec):
    kind: Literal["adjacency"] = "adjacency"
    adjacency: Grid
    """Row i has the weights of those whom agent i hears. Node 0 has no row and no column."""

    def weighted_edges(self, size: int, seed: int, place: Place) -> list[Edge]:
        found = validated(
            lambda matrix: edges_of_adjacency(matrix, size), self.adjacency, place / "adjacency"
        )
        return self._pins(size, place) + (found or [])


class LaplacianSpec(_PinnedSpec):
    kind: Literal["laplacian"] = "laplacian"
    laplacian: Grid
    """Row i has the negated weights of those whom agent i hears, and their sum on the diagonal."""

    def weighted_edges(self, size: int, seed: int, place: Place) -> list[Edge]:
        found = validated(
            lambda matrix: edges_of_laplacian(matrix, size), self.laplacian, place / "laplacian"
        )
        return self._pins(size, place) + (found or [])


class NetworkxSpec(_PinnedSpec):
    """What a networkx graph is stored as. With one node more than there are agents, its first is node 0."""

    kind: Literal["networkx"]
    nodes: _Node
    links: Grid
    two_way: Flag

    def weighted_edges(self, size: int, seed: int, place: Place) -> list[Edge]:
        if self.nodes not in (size, size + 1):
            place.report(
                f"has {self.nodes} nodes for {size} agents; give one for each, and perhaps node 0 too"
            )
            return []
        first, weights = int(self.nodes == size), defaultdict[tuple[int, int], float](float)
        for row in self.links.tolist():
            if len(row) != 3 or min(row) < 0 or max(row[:2]) >= self.nodes:
                place.report("has an edge with a negative weight, or to no node; correct it")
                return []
            sender, receiver = sorted(row[:2]) if self.two_way else row[:2]
            weights[int(sender) + first, int(receiver) + first] += row[2]
        edges = [Edge(*ends, weight) for ends, weight in weights.items() if weight]
        edges = [edge for edge in edges if edge.receiver not in (0, edge.sender)]
        return (_both_ways(edges) if self.two_way else edges) + (self._pins(size, place) if first else [])


_Named = Literal["star", "cyclic", "path", "ring", "grid", "tree", "random", "complete"]
_Shapes = PaperGraphSpec | RingSpec | GridSpec | TreeSpec | RandomSpec | CompleteSpec
_WithKind = _Shapes | EdgeListSpec | AdjacencySpec | LaplacianSpec | NetworkxSpec
_KINDS: dict[str, type[_GraphSpec]] = kinds_of(_WithKind)


def parse_graph(written: Any) -> _GraphSpec:
    if isinstance(written, list):
        raise ValueError("is a bare list; write it as {edges: ...}, {adjacency: ...} or {laplacian: ...}")
    keys = written if isinstance(written, dict) else ()
    default = next((kind for kind in ("adjacency", "laplacian") if matching_key(kind, keys)), "edges")
    return by_kind({"kind": written} if isinstance(written, str) else written, _KINDS, default)


GraphSpec = Annotated[_GraphSpec, PlainValidator(parse_graph, json_schema_input_type=_Named | _WithKind)]


def resolve_graph(
    spec: _GraphSpec, labels: list[str], seed: int, place: Place, *, laws: list[int], has_setpoint: bool
) -> Graph | None:
    """`labels` names the agents in order. Those with their own `laws` need no leader, and may be one."""
    reports = place.problems.reports
    edges = spec.all_edges(len(labels), seed, place)
    if not has_setpoint:
        if any(edge.sender == 0 for edge in spec.edges or ()):
            place.report(
                "has an edge from node 0, which has nothing to send; give a setpoint, or remove the edge"
            )
        edges = [edge for edge in edges if edge.sender]
    if len(edges) > limits.EDGES:
        place.report(f"has {len(edges):,} edges, and the limit is {limits.EDGES:,}; lower its degree")
    if place.problems.reports > reports:
        return None
    graph = Graph.normalised(len(labels), edges)
    if lost := graph.unreachable(leaders=laws):
        names = ", ".join(labels[agent - 1] for agent in lost[:10])
        names += f" and {len(lost) - 10:,} more" if len(lost) > 10 else ""
        remedy = "add an edge from node 0, or from an agent that it reaches"
        if isinstance(spec, AdjacencySpec | LaplacianSpec):
            remedy = (
                "row i is whom agent i hears, so transpose the matrix, or list more agents under `pinned`"
            )
        place.report(
            f"node 0 cannot reach {names}; {'pin agent 1' if isinstance(spec, _ShapeSpec) else remedy}"
        )
    return graph
