"""From the events in force to the faults that each plant and link is told to have."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from common.parts import LinearPlant
from common.wire.messages import Conditions, LinkFaults, PlantFaults
from coordinator.faults.sensors import Reading, readings
from coordinator.faults.timeline import Effect, Timeline
from coordinator.limits import MAGNITUDE
from coordinator.scenario import Agent, Scenario
from coordinator.scenario.events import (
    ActuatorEvent,
    Event,
    LinkEvent,
    ParameterEvent,
    SensorEvent,
    channel_slice,
)
from coordinator.scenario.plant import Plant


def conditions_of(scenario: Scenario, timeline: Timeline) -> Conditions:
    events: dict[int, list[Event]] = defaultdict(list)
    for effect in timeline.effects:
        if _alters_the_plant(effect.event):
            for agent in effect.agents:
                events[agent].append(effect.event)
    sensors = readings(scenario, timeline)
    plants = (
        _plant_faults(scenario.agents[agent - 1], events[agent], sensors.get(agent), scenario.clock.dt)
        for agent in events
    )
    return Conditions(
        timeline.regime, tuple(sorted(timeline.down)), tuple(plants), link_faults(timeline.effects)
    )


def for_agents(conditions: Conditions, agents: Sequence[int]) -> Conditions:
    """The part that one process needs."""
    own = set(agents)
    plants = tuple(faults for faults in conditions.plants if faults.agent in own)
    return replace(
        conditions, plants=plants, links=tuple(link for link in conditions.links if link.receiver in own)
    )


def _alters_the_plant(event: Event) -> bool:
    if isinstance(event, SensorEvent):
        return event.stuck or event.factor != 1.0
    return isinstance(event, ActuatorEvent | ParameterEvent)


def _plant_faults(agent: Agent, events: list[Event], reading: Reading | None, dt: float) -> PlantFaults:
    plant, effectiveness = agent.plant, np.ones(agent.plant.B.shape[1])
    for event in events:
        match event:
            case ActuatorEvent():
                effectiveness[channel_slice(event.channel)] *= event.effectiveness
            case ParameterEvent():
                plant = plant.drifted(event.scale, event.values)
    drifted = None if plant is agent.plant else _sampled(plant, dt)
    reading = reading or Reading(agent, ())
    gain = np.nan_to_num(reading.gain)
    return PlantFaults(agent.id, drifted, effectiveness, gain, 1.0 * reading.stuck, reading.masked)


@np.errstate(all="ignore")
def _sampled(plant: Plant, dt: float) -> LinearPlant:
    """A drift so wild that it overflows must end as divergence, not as a message nobody accepts."""
    if all((np.abs(matrix) <= MAGNITUDE).all() for matrix in (plant.A, plant.B, plant.D)):
        sampled = plant.sampled(dt)
    else:
        still = replace(plant, **{name: np.zeros_like(getattr(plant, name)) for name in "ABD"})
        sampled = replace(still.sampled(dt), Phi=np.full_like(plant.A, np.inf))
    return LinearPlant(**{name: np.nan_to_num(matrix, nan=1e300) for name, matrix in vars(sampled).items()})


def link_faults(effects: list[Effect]) -> tuple[LinkFaults, ...]:
    links: dict[tuple[int, int], LinkFaults] = {}
    for effect in effects:
        if isinstance(effect.event, LinkEvent):
            stated = {name: getattr(effect.event, name) for name in ("loss", "delay", "jitter", "cut")}
            changes = {name: value for name, value in stated.items() if value is not None}
            for edge in effect.edges:
                links[edge] = replace(links.get(edge) or LinkFaults(*edge), **changes)
    return tuple(links.values())
