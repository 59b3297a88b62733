"""A scenario's network, as static/graph.js draws it, with each agent's sensors."""

from typing import Any

from coopftc.results.sensors import sensor_labels
from coopftc.web.layout import positions
from coordinator.scenario import Scenario

MOST_LINKS = 4000


def network(scenario: Scenario) -> dict[str, Any]:
    edges = scenario.graph.edges
    return {
        "names": [None, *(agent.name for agent in scenario.agents)],
        "sensors": [[], *map(sensor_labels, scenario.agents)],
        "places": positions(scenario).round(3).tolist(),
        "links": [[edge.sender, edge.receiver, round(edge.weight, 3)] for edge in edges[:MOST_LINKS]],
        "linkCount": len(edges),
        "hasSetpoint": scenario.has_setpoint,
    }
