"""The agents whose loss would cut others off from node 0: the inner nodes of the graph's dominator tree."""

from collections import Counter, defaultdict

from coordinator.certificate import CriticalAgent
from coordinator.scenario.graph import Graph


def critical_agents(graph: Graph) -> list[CriticalAgent]:
    """`first` lists those for whom the agent is the last one that all their paths pass through."""
    order = _breadth_first(graph)
    dominator = _dominators(graph, order)
    behind: Counter[int] = Counter()
    first: dict[int, list[int]] = defaultdict(list)
    for agent in reversed(order[1:]):
        behind[dominator[agent]] += behind[agent] + 1
        first[dominator[agent]].append(agent)
    return [
        {"id": agent, "cuts_off": behind[agent], "first": sorted(first[agent])}
        for agent in sorted(first)
        if agent != 0
    ]


def _breadth_first(graph: Graph) -> list[int]:
    order, seen = [0], {0}
    for node in order:
        fresh = [listener for listener in graph.listeners[node] if listener not in seen]
        order += fresh
        seen.update(fresh)
    return order


def _dominators(graph: Graph, order: list[int]) -> dict[int, int]:
    """Each agent's nearest dominator, by Cooper, Harvey and Kennedy's iteration."""
    place = {node: index for index, node in enumerate(order)}
    dominator = {0: 0}

    def common(one: int, other: int) -> int:
        while one != other:
            one, other = (dominator[one], other) if place[one] > place[other] else (one, dominator[other])
        return one

    changed = True
    while changed:
        changed = False
        for agent in order[1:]:
            nearest, *others = (edge.sender for edge in graph.incoming[agent] if edge.sender in dominator)
            for sender in others:
                nearest = common(nearest, sender)
            changed |= dominator.get(agent) != nearest
            dominator[agent] = nearest
    return dominator
