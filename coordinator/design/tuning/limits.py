"""The range that tuning keeps each input within, and what the setpoint's steps ask for."""

from dataclasses import dataclass

import numpy as np

from common.arrays import Array
from coordinator.design.conditions import rubbing_input, steady_input
from coordinator.design.linear.rank import lasting_modes
from coordinator.design.loop import StepResponse
from coordinator.design.refusal import Change, Refusal, input_name, rounded_up
from coordinator.scenario import Agent

_SIDES = np.array([[-1.0], [1.0]])
_NEARLY = 1 - 1e-9


@dataclass(frozen=True)
class Limits:
    reach: Array  # how far each input may go below zero, and in a second row above it; may be infinite
    stated: dict[str, Array]  # the same for each key of the scenario; with none, `reach` is a preference only

    @classmethod
    def symmetric(cls, limit: Array) -> "Limits":
        return cls(np.array([limit, limit]), {})

    @classmethod
    def of(cls, agent: Agent, levels: Array) -> "Limits":
        """Those of the scenario's limits that bear on the speed."""
        stated = _stated(agent)
        holding = _SIDES[..., None] * (steady_input(agent.plant) @ levels.T)
        needed = holding.max(axis=2)
        drive = _SIDES * np.array(agent.input_range)
        # A side that holds no level only brakes. A stable plant can coast instead, and anti-windup lets it.
        brakes_only = (needed <= 0) & (needed[::-1] > 0) & (not lasting_modes(agent.plant.A))
        reach = np.where(brakes_only | (drive <= 0), np.maximum(drive, drive[::-1]), drive)
        reach = np.minimum(
            reach, stated.get("u_peak", np.inf) - np.abs(rubbing_input(agent.plant, levels)).max()
        )
        if not levels.any() or np.isinf(reach).all():
            return cls.symmetric(np.full(len(reach.T), np.inf))
        # The peak is found on a grid of ticks, so a little is kept back, if the setpoint leaves room.
        held = np.where(reach == reach[::-1], needed.max(axis=0), needed)
        return cls(np.clip((reach + held) / 2, 0.999 * reach, reach), stated)

    def shares(self, response: StepResponse, levels: Array) -> Array:
        """Of each limit, on the worst step: (samples, sides, inputs)."""
        return _SIDES * response.asked_inputs(levels) / self.reach

    def raised(self, factors: Array) -> Change:
        """The keys that must change for the limits to be that many times as wide, below zero and above it."""
        wider = np.maximum(factors[:, None], 1) * self.reach
        needed = np.array([[rounded_up(x) if x < np.inf else x for x in row] for row in wider])
        change = {}
        for key, old in self.stated.items():
            short = (factors[:, None] > 1) & (self.reach <= old) & (old < needed)
            new = np.where(short, needed, old)
            if short.any():
                change[key] = 0.0 - new[0] if key == "u_min" else np.where(new < np.inf, new, 0).max(axis=0)
        return change


def check_reachable(agent: Agent, levels: Array) -> None:
    """Refuse a setpoint that takes the whole of a limit, or more, just to hold."""
    if levels.any():
        levels = levels[levels.any(axis=1)]  # zero may be only where the run starts
    holding = steady_input(agent.plant) @ levels.T + rubbing_input(agent.plant, levels)
    for key, reach in _stated(agent).items():
        limit, needed = reach[..., None], _SIDES[..., None] * holding
        beyond = (needed > limit) | ((needed >= _NEARLY * limit) & (limit > 0))
        if len(holding) > levels.shape[1]:
            beyond &= limit <= 0  # the search finds the best split among spare inputs within any other limit
        if not beyond.any():
            continue
        excess = np.where(beyond, needed / limit if (limit > 0).all() else needed - limit, -np.inf)
        side, channel, level = np.unravel_index(excess.argmax(), excess.shape)
        setpoint = ", ".join(
            f"{value:g}" for value in levels[level] + (agent.origin.y if agent.origin else 0)
        )
        which = input_name(channel, len(holding))
        sign = -1 if key == "u_min" else 1
        shift = sign * agent.origin.u[channel] if agent.origin and key != "u_peak" else 0.0
        takes = float(needed[side, channel, level] + shift)
        enough = sign * rounded_up(takes) + 0.0 if takes else 0.0
        raise Refusal(
            f"the setpoint {setpoint} is beyond `{key}`: holding it takes {which} of "
            f"{sign * takes + 0.0:.4g}, and the limit is {sign * (reach[side, channel] + shift) + 0.0:g}",
            f"change the setpoint, or lower `u_min` below {enough:g}"
            if key == "u_min"
            else f"lower the setpoint, or raise `{key}` above {enough:g}",
        )


def _stated(agent: Agent) -> dict[str, Array]:
    free = np.full(agent.plant.B.shape[1], np.inf)
    stated = {}
    if agent.u_max is not None:
        stated["u_max"] = np.array([agent.u_max if agent.u_min is None else free, agent.u_max])
    if agent.u_min is not None:
        stated["u_min"] = np.array([-agent.u_min, free])
    if agent.design.u_peak is not None:
        stated["u_peak"] = np.array([agent.design.u_peak] * 2)
    return stated
