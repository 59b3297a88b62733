"""Which process sends whose ŷ to which: along the graph's edges, and no further."""

from collections import defaultdict
from collections.abc import Container, Iterable
from dataclasses import dataclass, field

from common.wire.messages import Route
from coordinator.membership import Member
from coordinator.scenario.graph import Graph


@dataclass
class Routing:
    routes: list[Route] = field(default_factory=list)
    sources: list[tuple[int, ...]] = field(default_factory=list)
    leaders: list[int] = field(default_factory=list)


def plan_routing(
    graph: Graph, members: list[Member], down: Container[int], cores: int
) -> dict[Member, Routing]:
    """Neighbours in lockstep send two ticks a message. Taking turns they send four, but idle half the time.

    So they take turns where there are at least two processes to a core. It changes no result.
    """
    host = {agent: member for member in members for agent in member.agents if agent not in down}
    flows: dict[tuple[Member, Member], set[int]] = defaultdict(set)
    for sender, receiver, _ in graph.edges:
        if sender in host and receiver in host and host[sender] is not host[receiver]:
            flows[host[sender], host[receiver]].add(sender)
    turn = _turns(members, flows if len(members) >= 2 * cores else ())
    routing = {member: Routing() for member in members}
    for (origin, target), senders in flows.items():
        agents = tuple(sorted(senders))
        routing[origin].routes.append(Route(target.ticket, target.hello.address, agents))
        if turn[origin] < turn[target]:
            routing[target].leaders.append(len(routing[target].sources))
        routing[target].sources.append(agents)
    return routing


def _turns(members: list[Member], pairs: Iterable[tuple[Member, Member]]) -> dict[Member, int]:
    """A greedy colouring. A process waits only for lower turns, so the waits cannot form a circle."""
    neighbours: dict[Member, set[Member]] = defaultdict(set)
    for one, other in pairs:
        neighbours[one].add(other)
        neighbours[other].add(one)
    turn: dict[Member, int] = {}
    for member in sorted(members, key=lambda member: member.agents):
        taken = {turn.get(neighbour) for neighbour in neighbours[member]}
        turn[member] = next(each for each in range(len(members)) if each not in taken)
    return turn
