"""Agents with a user's own plant or law: their records, and what the certificate says of them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from common.arrays import Array
from common.parts import UnitModel
from common.user_code.parts import FmuPlant
from common.wording import at_point
from coordinator.certificate import OwnCode, about_zero
from coordinator.design.demand import setpoint_levels
from coordinator.design.origin import origin_of, with_offsets
from coordinator.scenario import Agent, Scenario
from coordinator.scenario.graph import Edge, Graph


def designed_part(scenario: Scenario) -> Scenario:
    """The agents with the built-in law. Its graph numbers them afresh, and takes each own law for node 0."""
    agents = tuple(agent for agent in scenario.agents if agent.law is None)
    if len(agents) == len(scenario.agents):
        return scenario
    number = {agent.id: at for at, agent in enumerate(agents, 1)}
    edges = (
        Edge(number.get(sender, 0), number[receiver], weight)
        for sender, receiver, weight in scenario.graph.edges
        if receiver in number
    )
    return replace(scenario, agents=agents, graph=Graph(len(agents), tuple(edges)))


def with_own_plant(agent: Agent, model: UnitModel) -> UnitModel:
    if (own := agent.own_plant) is None:
        return model
    if agent.linearised and (origin := origin_of(agent)):
        model = with_offsets(model, origin, agent.linearised.first_u)
    first = np.eye(own.ports.sensors, len(own.ports.first_outputs))
    return replace(
        model, plant=own, sensors=replace(agent.plant.sensors, C_meas=first, counts=False, source="sensed")
    )


def linearisation(agent: Agent, levels: Array) -> str:
    """What to add to a refusal."""
    if start := _far_start(agent, levels):
        return f" {about_zero(start)}."
    if (point := agent.linearised) is None or point.rates is None:
        return ""
    why = "" if point.at_rest else ", since no equilibrium was found on the setpoint"
    return f" The plant was linearised at {at_point(x=point.x, u=point.u)}{why}. `linearise_at` chooses another point."


def own_code(scenario: Scenario) -> list[OwnCode]:
    """Agents of which the same is said share an entry."""
    entries: dict[str, OwnCode] = {}
    agents: dict[str, list[int]] = defaultdict(list)
    levels = setpoint_levels(scenario)
    for agent in scenario.agents:
        for entry in _entries(agent, levels):
            entries.setdefault(key := repr(entry), entry)
            agents[key].append(agent.id)
    return [{**entry, "agents": agents[key]} for key, entry in entries.items()]


def _far_start(agent: Agent, levels: Array) -> list[float] | None:
    """The first output of a plant that starts nearer to the setpoint than to zero, where its `model` holds."""
    if (own := agent.own_plant) is None or agent.law or agent.linearised or agent.plant.motor:
        return None
    first, moving = own.ports.first_outputs[: own.ports.tracked], levels[levels.any(axis=1)]
    return first.tolist() if (np.abs(moving - first).max(axis=1) < np.abs(first).max()).any() else None


def _entries(agent: Agent, levels: Array) -> Iterator[OwnCode]:
    if own := agent.own_plant:
        entry: OwnCode = {"agents": [], "part": "plant", "name": str(own.code), "sha256": own.code.sha256}
        if agent.law is None:
            entry["model"] = "given"
        if (point := agent.linearised) and point.rates is not None:
            entry["model"], entry["point"] = (
                "linearised",
                {"x": point.x, "u": point.u, "at_rest": point.at_rest},
            )
        if origin := origin_of(agent):
            entry["origin"] = {"u": origin.u.tolist(), "y": origin.y.tolist()}
        if start := _far_start(agent, levels):
            entry["far_start"] = start
        if isinstance(own, FmuPlant):
            entry["restores"], entry["repeats"] = own.restores, own.repeats
        yield entry
    if law := agent.law:
        yield {"agents": [], "part": "law", "name": str(law.code), "sha256": law.code.sha256}
