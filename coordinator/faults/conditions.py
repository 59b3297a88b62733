"""From the events in force to the faults that each plant and link is told to have."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from common.unit import SampledPlant
from common.wire.messages import Conditions, LinkFaults, PlantFaults
from coordinator.faults.timeline import Effect, Timeline
from coordinator.model.events import ActuatorEvent, Event, LinkEvent, ParameterEvent, SensorEvent
from coordinator.model.plant import Plant
from coordinator.model.scenario import Agent, Scenario


def conditions_of(scenario: Scenario, timeline: Timeline) -> Conditions:
    events: dict[int, list[Event]] = defaultdict(list)
    for effect in timeline.effects:
        if _alters_the_plant(effect.event):
            for agent in effect.agents:
                events[agent].append(effect.event)
    plants = (_plant_faults(scenario.agents[agent - 1], events[agent], scenario.clock.dt) for agent in events)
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


def channel_slice(channel: int | None) -> slice:
    return slice(None) if channel is None else slice(channel, channel + 1)


def _alters_the_plant(event: Event) -> bool:
    if isinstance(event, SensorEvent):
        return event.stuck or event.factor != 1.0
    return isinstance(event, ActuatorEvent | ParameterEvent)


def _plant_faults(agent: Agent, events: list[Event], dt: float) -> PlantFaults:
    plant = agent.plant
    effectiveness, gain, stuck = (
        np.ones(plant.B.shape[1]),
        np.ones(plant.F.shape[1]),
        np.zeros(plant.F.shape[1]),
    )
    for event in events:
        match event:
            case SensorEvent():
                gain[channel_slice(event.channel)] *= event.factor
                stuck[channel_slice(event.channel)] += event.stuck
            case ActuatorEvent():
                effectiveness[channel_slice(event.channel)] *= event.effectiveness
            case ParameterEvent():
                plant = plant.drifted(event.scale, event.values)
    drifted = None if plant is agent.plant else _sampled(plant, dt)
    return PlantFaults(
        agent.id, drifted, effectiveness, np.nan_to_num(gain), np.minimum(stuck, 1.0), 0 * stuck
    )


@np.errstate(all="ignore")
def _sampled(plant: Plant, dt: float) -> SampledPlant:
    """A drift so wild that it overflows must end as divergence, not as a message nobody accepts."""
    plant = replace(plant, **{name: np.clip(getattr(plant, name), -1e100, 1e100) for name in "ABD"})
    sampled = plant.sampled(dt)
    return SampledPlant(**{name: np.nan_to_num(matrix, nan=1e300) for name, matrix in vars(sampled).items()})


def link_faults(effects: list[Effect]) -> tuple[LinkFaults, ...]:
    links: dict[tuple[int, int], LinkFaults] = {}
    for effect in effects:
        if isinstance(effect.event, LinkEvent):
            stated = {name: getattr(effect.event, name) for name in ("loss", "delay", "jitter", "cut")}
            changes = {name: value for name, value in stated.items() if value is not None}
            for edge in effect.edges:
                links[edge] = replace(links.get(edge) or LinkFaults(*edge), **changes)
    return tuple(links.values())
