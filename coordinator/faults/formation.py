"""Each agent's ratio and offset, and the lies on each edge, under the events in force."""

from collections.abc import Iterable

from coordinator.faults.timeline import Effect
from coordinator.scenario import Agent
from coordinator.scenario.events import FollowEvent, LieEvent
from coordinator.scenario.follow import Follow


def follows(agents: Iterable[Agent], effects: Iterable[Effect]) -> dict[int, Follow]:
    """Of the agents that have any."""
    found = {agent.id: agent.follow for agent in agents if agent.follow}
    for effect in effects:
        if isinstance(event := effect.event, FollowEvent):
            given = {key: getattr(event, key) for key in Follow._fields if getattr(event, key) is not None}
            plain = Follow.plain(max(map(len, given.values())))
            found |= {agent: found.get(agent, plain)._replace(**given) for agent in effect.agents}
    return found


def lies(effects: Iterable[Effect]) -> dict[tuple[int, int], tuple[Effect, LieEvent]]:
    """By edge. The latest wins."""
    return {
        edge: (effect, effect.event)
        for effect in effects
        if isinstance(effect.event, LieEvent)
        for edge in effect.edges
    }
