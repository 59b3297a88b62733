"""The design of an own plant counts from an origin: its model's equilibrium at the output where it starts.

An oven rests at 293 K and a tank needs a flow to stay full, whereas the design takes a plant to start from zero. So it
works in deviations, and the unit's parts are then given the offsets.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from common.arrays import Array
from common.parts import IntegralController, LinearObserver, UnitModel
from common.supervisors import ModelSupervisor
from coordinator.scenario import Agent, Origin

_TICKS_REMEMBERED = 1e4
_ROUND_OFF = 1e-7  # of a model that comes from differences


def origin_of(agent: Agent) -> Origin | None:
    """None if it is zero."""
    if (point := agent.linearised) is None or agent.own_plant is None:
        return None
    plant, tracked = agent.plant, len(agent.plant.C)
    states, first = len(plant.A), agent.own_plant.ports.first_outputs[:tracked]
    x = np.array(point.x) if len(point.x) == states else np.zeros(states)
    balance = np.block([[plant.A, plant.B], [plant.C, np.zeros((tracked, len(point.u)))]])
    wanted = np.append(np.negative(point.rates or np.zeros(states)), first - point.y[:tracked])
    dx, du = np.split(np.linalg.lstsq(balance, wanted, rcond=None)[0], [states])
    readings = np.array(point.y[: len(plant.C_meas)])
    origin = Origin(_sum(x, dx), _sum(np.array(point.u), du), _sum(readings, plant.C_meas @ dx), first)
    return origin if any(each.any() for each in origin) else None


def in_deviations(agent: Agent) -> Agent:
    if (origin := origin_of(agent)) is None:
        return agent
    low, high = agent.input_range
    x0 = np.abs(agent.x0 - origin.x) if agent.x0.shape == origin.x.shape else 0.0
    # Integration errs by a share of the whole value, on each of the ticks that the plant remembers.
    error = min(_TICKS_REMEMBERED * getattr(agent.own_plant, "accuracy", 1e-9), 1e-3)
    is_default = np.array_equal(agent.bounds.x0, np.abs(agent.x0))
    return replace(
        agent,
        origin=origin,
        u_max=None if agent.u_max is None else _sum(high, -origin.u),
        u_min=None if agent.u_max is agent.u_min is None else _sum(low, -origin.u),
        bounds=replace(
            agent.bounds,
            noise=agent.bounds.noise + error * np.abs(origin.y_meas),
            x0=np.maximum(x0, agent.bounds.x0 * (not is_default)),
        ),
    )


def with_offsets(model: UnitModel, origin: Origin, first_u: Sequence[float] | None) -> UnitModel:
    """The observer gains a last state that stays at 1. Its inputs and its estimates are then whole values."""
    old, controller, alarm = model.observer, model.controller, model.alarm
    assert isinstance(old, LinearObserver)
    assert isinstance(controller, IntegralController)
    order = len(old.Phi)

    def readout(matrix: Array, offset: Array | float = 0.0) -> Array:
        """`matrix` multiplies [η; y_meas], and perhaps u."""
        known = np.append(origin.y_meas, origin.u)[: matrix.shape[1] - order]
        return np.insert(matrix, order, offset - matrix[:, order:] @ known, axis=1)

    def taller(matrix: Array) -> Array:
        return np.pad(matrix, ((0, 1), (0, 0)))

    one = np.eye(order + 1)[-1]
    change = readout(np.hstack([old.Phi, old.Gamma_y, old.Gamma_u]))[:, : order + 1]
    observer = LinearObserver(
        np.vstack([change, one]),
        taller(old.Gamma_u),
        taller(old.Gamma_y),
        readout(old.x_hat, origin.x),
        readout(old.y_hat, origin.y),
        readout(old.fault_hat),
        readout(old.load_hat),
        None if old.Gamma_c is None else taller(old.Gamma_c),
    )
    return replace(
        model,
        observer=observer,
        controller=replace(controller, offset=np.asarray(first_u or origin.u) - controller.K @ origin.x),
        alarm=replace(alarm, readout=readout(alarm.readout)) if isinstance(alarm, ModelSupervisor) else alarm,
        start={"eta": one, "heard": origin.y},
    )


def _sum(first: Array, second: Array) -> Array:
    """Zero where they cancel but for round-off."""
    return np.where(np.abs(first + second) < _ROUND_OFF * np.abs(first), 0.0, first + second)
