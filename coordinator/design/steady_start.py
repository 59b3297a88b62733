"""`start: steady`: the equilibrium of each unit's true plant, observer and integrator at the first setpoint."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from common.arrays import Array
from common.errors import DesignError
from common.parts import UnitModel
from coordinator.design.unit import UnitDesign
from coordinator.faults.conditions import true_plant
from coordinator.faults.timeline import Effect, Timeline
from coordinator.scenario import Agent, Scenario
from coordinator.scenario.events import DisturbanceEvent, SetpointEvent
from coordinator.scenario.plant import Plant
from coordinator.scenario.signals import Noise, Signal


def with_steady_starts(
    scenario: Scenario, models: Sequence[UnitModel], units: Sequence[UnitDesign]
) -> Iterator[UnitModel]:
    """The events at t = 0 count, since they are how a true plant comes to differ from its model."""
    timeline, effects, setpoint = Timeline(scenario.events), defaultdict(list), scenario.setpoint
    timeline.advance(0)
    for effect in timeline.effects:
        setpoint = effect.event.signal if isinstance(effect.event, SetpointEvent) else setpoint
        for target in effect.agents:
            effects[target].append(effect)
    for agent, model, unit in zip(scenario.agents, models, units, strict=True):
        if agent.starts_steady:
            level = _first_value(setpoint, scenario, scenario.outputs)
            model = replace(model, start=_equilibrium(scenario, agent, unit, effects[agent.id], level))
        yield model


def _first_value(signal: Signal, scenario: Scenario, channels: int) -> Array:
    value = (
        signal.offset if isinstance(signal, Noise) else signal.sample(scenario.clock, 0, 1, channels, "")[0]
    )
    return np.full(channels, value)


def _equilibrium(
    scenario: Scenario, agent: Agent, unit: UnitDesign, effects: list[Effect], level: Array
) -> dict[str, Array]:
    plant, effectiveness = true_plant(agent, effects)
    loads = [
        agent.disturbance,
        *(each.event.signal for each in effects if isinstance(each.event, DisturbanceEvent)),
    ]
    load = plant.D @ sum(_first_value(signal, scenario, plant.D.shape[1]) for signal in loads)
    observer = unit.adaptive.settled if unit.adaptive else unit.estimator.sampled
    states, order = len(plant.A), len(observer.Phi)
    x, eta, xi = np.vsplit(np.eye(states + order + len(level)), [states, states + order])
    known = np.vstack([eta, plant.C_meas @ x])
    u = unit.gains.K @ observer.x_hat @ known - unit.gains.K_ell @ xi
    change = np.hstack([observer.Phi - np.eye(order), observer.Gamma_y]) @ known + observer.Gamma_u @ u
    change = np.where(change.any(axis=1, keepdims=True), change, eta)  # what nothing corrects starts at zero
    matrix = np.vstack([plant.A @ x + plant.B * effectiveness @ u, change, observer.y_hat @ known])
    for holding, ways in _holding(plant, at_rest=not level.any()):
        try:
            found = np.linalg.solve(matrix, np.concatenate([holding - load, np.zeros(order), level]))
        except np.linalg.LinAlgError:
            break
        if (ways * (x @ found) >= -1e-12 * np.abs(x @ found).max()).all():
            _check_input(agent, u @ found)
            return {"x": x @ found, "eta": eta @ found, "last_xi": xi @ found, "heard": level}
    raise DesignError(
        f"{agent.label}: `start: steady` finds no equilibrium at the first setpoint, as its drive cannot hold one "
        "under the loads and faults at t = 0. Remove `start`, or let them begin later."
    )


def _holding(plant: Plant, at_rest: bool) -> Iterator[tuple[Array, Array]]:
    """What friction and brush drop take of ẋ, for each direction that the speed and the current may have."""
    motor = plant.motor
    if motor is None or plant.is_linear or at_rest:
        yield np.zeros(len(plant.A)), np.zeros(len(plant.A))
        return
    for ways in map(np.array, itertools.product((1.0, -1.0), (1.0, -1.0) if plant.brakes else (1.0,))):
        yield ways * [motor.friction / motor.J, motor.brush_drop / motor.L], ways


def _check_input(agent: Agent, u: Array) -> None:
    low, high = agent.input_range
    for channel in np.flatnonzero((u < low) | (u > high)):
        key = "u_max" if u[channel] > high[channel] or agent.u_min is None else "u_min"
        which = "an input" if len(u) == 1 else f"input {channel + 1}"
        raise DesignError(
            f"{agent.label}: `start: steady` takes {which} of {u[channel]:.4g} under the loads and faults at t = 0, "
            f"which is beyond `{key}`. Widen that limit, or remove `start`."
        )
