"""`start: steady`: the equilibrium of each unit's true plant, observer and integrator at the first setpoint."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from common.arrays import Array
from common.errors import DesignError
from common.parts import UnitModel
from coordinator.design.refusal import input_name
from coordinator.design.targets import Targets, value_at
from coordinator.design.unit import UnitDesign
from coordinator.faults.conditions import true_plant
from coordinator.faults.timeline import Effect, effects_at_start
from coordinator.scenario import Agent, Scenario
from coordinator.scenario.events import DisturbanceEvent
from coordinator.scenario.plant import Plant

_ROUND_OFF = 1e-11


def with_steady_starts(
    scenario: Scenario, models: Sequence[UnitModel], units: Sequence[UnitDesign], targets: Targets
) -> Iterator[UnitModel]:
    """The events at t = 0 count, since they are how a true plant comes to differ from its model."""
    effects = defaultdict(list)
    for effect in effects_at_start(scenario.events):
        for target in effect.agents:
            effects[target].append(effect)
    for agent, model, unit in zip(scenario.agents, models, units, strict=True):
        if agent.starts_steady:
            level = targets.first(agent.id)
            model = replace(model, start=_equilibrium(scenario, agent, unit, effects[agent.id], level))
        yield model


@np.errstate(all="ignore")  # a wild drift leaves no equilibrium
def _equilibrium(
    scenario: Scenario, agent: Agent, unit: UnitDesign, effects: list[Effect], level: Array
) -> dict[str, Array]:
    plant, effectiveness = true_plant(agent, effects)
    loads = [
        agent.disturbance,
        *(each.event.signal for each in effects if isinstance(each.event, DisturbanceEvent)),
    ]
    load = plant.D @ sum(value_at(signal, scenario, 0, plant.D.shape[1]) for signal in loads)
    observer = unit.adaptive.settled if unit.adaptive else unit.estimator.sampled
    states, order = len(plant.A), len(observer.Phi)
    # The last unknown is the constant 1.
    x, eta, xi, one = np.vsplit(
        np.eye(states + order + len(level) + 1), np.cumsum([states, order, len(level)])
    )
    offset = value_at(agent.noise, scenario, 0, len(plant.C_meas))
    known = np.vstack([eta, plant.C_meas @ x + offset[:, None] * one])
    u = unit.gains.K @ observer.x_hat @ known - unit.gains.K_ell @ xi
    change = np.hstack([observer.Phi - np.eye(order), observer.Gamma_y]) @ known + observer.Gamma_u @ u
    change = np.where(change.any(axis=1, keepdims=True), change, eta)  # what nothing corrects starts at zero
    rates = plant.A @ x + plant.B * effectiveness @ u + load[:, None] * one
    others = np.vstack([change, observer.y_hat @ known - level[:, None] * one, one])
    for balance in _balances(plant, x, rates, one[0]):
        try:
            found = np.linalg.solve(np.vstack([balance, others]), one[0])
        except np.linalg.LinAlgError:
            continue
        state = _if_it_stays(plant, x @ found, rates @ found, level)
        if state is not None and (np.abs(np.vstack([x, u]) @ found) <= scenario.divergence_limit).all():
            _check_input(agent, u @ found)
            return {"x": state, "eta": eta @ found, "last_xi": xi @ found, "heard": level}
    if plant.brakes or not effectiveness.all():
        cause, remedy = "the loads and faults at t = 0 leave none", "let them begin later"
    else:
        cause, remedy = "that takes a reverse current", "set `brakes: true`"
    raise DesignError(
        f"{agent.label}: `start: steady` finds no equilibrium at the first setpoint, as {cause}. "
        f"Remove `start`, or {remedy}."
    )


def _holds(plant: Plant) -> Array | None:
    """The most that friction and brush drop take off the rates of the speed and the current."""
    if plant.is_linear or (motor := plant.motor) is None:
        return None
    holds: Array = np.divide([motor.friction, motor.brush_drop], [motor.J, motor.L])
    return holds


def _balances(plant: Plant, x: Array, rates: Array, one: Array) -> Iterator[Array]:
    """Rows that are zero in equilibrium. A motor's states may each idle at zero, move either way, or be stuck."""
    if (holds := _holds(plant)) is None:
        return iter([rates])
    choices = (
        (rate, rate - hold * one, rate + hold * one, state)
        for state, rate, hold in zip(x, rates, holds, strict=True)
    )
    return map(np.array, itertools.product(*choices))


def _if_it_stays(plant: Plant, x: Array, rates: Array, level: Array) -> Array | None:
    """The state, if friction and brush drop do take up these rates in it."""
    if (holds := _holds(plant)) is None:
        return x
    size = np.abs([*x, *level]).max()
    slack = _ROUND_OFF * (np.abs(plant.A).sum(axis=1) * size + holds)
    x = np.where(np.abs(x) <= _ROUND_OFF * size, 0.0, x)
    reverse_holds = np.array([holds[0], holds[1] if plant.brakes else np.inf])
    least, most = np.where(x > 0, holds, -reverse_holds), np.where(x < 0, -reverse_holds, holds)
    return x if ((least - slack <= rates) & (rates <= most + slack)).all() else None


def _check_input(agent: Agent, u: Array) -> None:
    low, high = agent.input_range
    for channel in np.flatnonzero(np.abs(u - np.clip(u, low, high)) > _ROUND_OFF * np.abs(u).max()):
        key = "u_max" if u[channel] > high[channel] or agent.u_min is None else "u_min"
        which = input_name(channel, len(u))
        raise DesignError(
            f"{agent.label}: `start: steady` takes {which} of {u[channel]:.4g} to hold the first setpoint, "
            f"which is beyond `{key}`. Widen that limit, or remove `start`."
        )
