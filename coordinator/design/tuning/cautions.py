"""What the user would want to know of how an agent's speed came about."""

from collections.abc import Iterator

import numpy as np

from common.arrays import Array
from coordinator.design.conditions import rubbing_input
from coordinator.design.linear.rank import lasting_modes
from coordinator.design.loop import StepResponse
from coordinator.design.refusal import input_name, rounded_up
from coordinator.design.tuning.goal import is_guessed
from coordinator.design.tuning.limits import Limits
from coordinator.design.tuning.steps import settling_time
from coordinator.scenario import Agent

_MUCH_FASTER = 0.5  # of the settling time asked for


def tuning_cautions(agent: Agent, response: StepResponse, levels: Array) -> list[str]:
    """`response` is that of the agent's design, and `levels` are the setpoint's."""
    return [*_speed(agent, response, levels), *_under_u_min(agent, response, levels)]


def _speed(agent: Agent, response: StepResponse, levels: Array) -> Iterator[str]:
    request, taken = agent.design, settling_time(response, levels)
    if is_guessed(request, Limits.of(agent, levels)):
        yield (
            f"its speed was guessed from the plant's own dynamics, and it settles in {taken:.3g} s. To choose "
            "the speed, give `design.settling_time`"
            + (", or limit the input with `u_max` or `design.u_peak`" if levels.any() else "")
        )
    wanted = request.settling_time
    # Tuning refuses a loop that is too slow, so only given gains can be.
    given = "integral_gain" if request.integral_gain is not None else "K" if request.K is not None else None
    if wanted and given and not _MUCH_FASTER * wanted <= taken <= wanted:
        yield (
            f"the given `{given}` sets its speed, so it settles in {rounded_up(taken):g} s where "
            f"`settling_time` asks for {wanted:g} s. Remove one of the two"
        )


def _under_u_min(agent: Agent, response: StepResponse, levels: Array) -> Iterator[str]:
    if agent.u_min is None or not levels.any():
        return
    asked = response.asked_inputs(levels)
    lowest, noise = asked[:, 0].min(axis=0), 1e-9 * np.abs(asked).max(axis=(0, 1))
    moving = levels[levels.any(axis=1)]
    held = (response.u[-1] @ moving.T + rubbing_input(agent.plant, moving)).min(axis=1)
    for channel in np.flatnonzero(lowest < agent.u_min - noise):
        if held[channel] < agent.u_min[channel] - noise[channel]:
            outcome = "These gains ask for too little even at rest, so the output can miss the setpoint"
        elif lasting_modes(agent.plant.A):
            outcome = "The plant is not stable without control, so it may then be lost"
        else:
            outcome = "Anti-windup then holds the integrator back, and such a step can be slow or overshoot"
        which = input_name(channel, len(lowest))
        least = lowest[channel] if abs(lowest[channel]) > noise[channel] else 0.0
        start, shift = ("its start", agent.origin.u[channel]) if agent.origin else ("zero", 0.0)
        yield (
            f"the setpoint's steps, with one back to {start}, can ask for less than `u_min`: they take {which} of "
            f"{least + shift:.4g}, and the limit is {agent.u_min[channel] + shift:g}. {outcome}"
        )
