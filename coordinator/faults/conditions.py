"""From the events in force to the faults that each plant and link is told to have."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from common.arrays import Array
from common.parts import LinearPlant, PlantPart
from common.user_code.parts import OwnPlant
from common.wire.messages import Conditions, Lie, LinkFaults, PlantFaults
from coordinator.faults.formation import follows, lies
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


def conditions_of(scenario: Scenario, timeline: Timeline, own_plants: Mapping[int, OwnPlant]) -> Conditions:
    """`own_plants` are by agent, as they run. A stored scenario does not have all of such a record."""
    effects: dict[int, list[Effect]] = defaultdict(list)
    for effect in timeline.effects:
        if _alters_the_plant(effect.event):
            for agent in effect.agents:
                effects[agent].append(effect)
    sensors = readings(scenario, timeline)
    plants = (
        _plant_faults(
            scenario.agents[agent - 1],
            own_plants.get(agent),
            effects[agent],
            sensors.get(agent),
            scenario.clock.dt,
        )
        for agent in effects
    )
    places = [
        [agent, *each.ratio, *each.offset]
        for agent, each in follows(scenario.agents, timeline.effects).items()
    ]
    return Conditions(
        timeline.regime,
        tuple(sorted(timeline.down)),
        tuple(plants),
        link_faults(timeline.effects),
        tuple(Lie(*edge, lie.factor, lie.stuck) for edge, (_, lie) in lies(timeline.effects).items()),
        np.array(places) if places else None,
    )


def for_agents(conditions: Conditions, agents: Sequence[int], senders: Collection[int]) -> Conditions:
    """The part that one process needs. `senders` are those that its agents hear."""
    own, places = set(agents), conditions.follows
    if places is not None:
        places = places[np.isin(places[:, 0], [*own, *senders])]
    return replace(
        conditions,
        plants=tuple(faults for faults in conditions.plants if faults.agent in own),
        links=tuple(link for link in conditions.links if link.receiver in own),
        lies=tuple(lie for lie in conditions.lies if lie.receiver in own),
        follows=places if places is not None and len(places) else None,
    )


def _alters_the_plant(event: Event) -> bool:
    if isinstance(event, SensorEvent):
        return event.stuck or event.factor != 1.0
    return isinstance(event, ActuatorEvent | ParameterEvent)


def true_plant(agent: Agent, effects: Sequence[Effect]) -> tuple[Plant, Array]:
    """The agent's plant under these effects, and the effectiveness of each of its inputs."""
    plant, effectiveness = agent.plant, np.ones(agent.plant.B.shape[1])
    for effect in effects:
        match event := effect.event:
            case ActuatorEvent():
                effectiveness[channel_slice(event.channel)] *= event.effectiveness
            case ParameterEvent() if agent.own_plant is None:
                plant = event.applied_to(plant, effect.progress)
    return plant, effectiveness


def _plant_faults(
    agent: Agent, part: OwnPlant | None, effects: list[Effect], reading: Reading | None, dt: float
) -> PlantFaults:
    plant, effectiveness = true_plant(agent, effects)
    drifted = None if plant is agent.plant else _part(plant, dt)
    for effect in effects:
        if part and isinstance(effect.event, ParameterEvent):
            drifted = part = replace(
                part, params=effect.event.applied_to_params(part.params, effect.progress)
            )
    reading = reading or Reading(agent, ())
    gain = np.nan_to_num(reading.gain)
    return PlantFaults(agent.id, drifted, effectiveness, gain, 1.0 * reading.stuck, reading.masked)


@np.errstate(all="ignore")
def _part(plant: Plant, dt: float) -> PlantPart:
    """A drift so wild that it overflows must end as divergence, not as a message nobody accepts."""
    if all((np.abs(matrix) <= MAGNITUDE).all() for matrix in (plant.A, plant.B, plant.D)):
        part = plant.part(dt)
    else:
        part = replace(plant, **{name: np.zeros_like(getattr(plant, name)) for name in "ABD"}).part(dt)
        wild = np.full_like(plant.A, np.inf)
        part = replace(part, Phi=wild) if isinstance(part, LinearPlant) else replace(part, A=wild)
    numbers: dict[str, Any] = {name: each for name, each in vars(part).items() if not isinstance(each, int)}
    return replace(part, **{name: np.nan_to_num(each, nan=1e300) for name, each in numbers.items()})


def link_faults(effects: list[Effect]) -> tuple[LinkFaults, ...]:
    links: dict[tuple[int, int], LinkFaults] = {}
    for effect in effects:
        if isinstance(effect.event, LinkEvent):
            stated = {name: getattr(effect.event, name) for name in ("loss", "delay", "jitter", "cut")}
            changes = {name: value for name, value in stated.items() if value is not None}
            for edge in effect.edges:
                links[edge] = replace(links.get(edge) or LinkFaults(*edge), **changes)
    return tuple(links.values())
