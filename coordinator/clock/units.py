"""What each agent is told when it joins, and the state it starts from."""

from collections.abc import Sequence

import numpy as np

from common.parts import UnitModel
from common.signals import RECORDED, UNSENT
from common.user_code.parts import OwnLaw
from common.wire.messages import Settings, Unit, UnitState
from coordinator.faults.formation import follows
from coordinator.faults.timeline import effects_at_start
from coordinator.scenario import Scenario
from coordinator.scenario.clock import Clock
from coordinator.scenario.follow import Follow

_ALARM_HOLD_SECONDS = 1.0
_ALARM_HOLD_TICKS = 10
_ALWAYS = {"x": "x", "x_hat": "x", "y_hat": "y", "fault_hat": "fault"}


def recorded_widths(models: Sequence[UnitModel]) -> dict[str, int]:
    """Of each recorded signal, in the widest agent. The usual ones have their columns even if no agent has them."""
    sizes = [model.signals() for model in models]
    laws = [model.controller for model in models if isinstance(model.controller, OwnLaw)]
    names = [*RECORDED, *(name for law in laws for name in ("sent", *law.recorded_signals()))]
    widths = {name: max(unit.get(name, 0) for unit in sizes) for name in dict.fromkeys(names)}
    return widths | {name: widths[name] or max(widths[true], 1) for name, true in _ALWAYS.items()}


def message_lengths(models: Sequence[UnitModel]) -> list[int]:
    """Of node 0 and of each agent, or none where all send ŷ alone."""
    laws = [model.controller if isinstance(model.controller, OwnLaw) else None for model in models]
    outputs = next((law.outputs for law in laws if law), 0)
    return [outputs, *(law.message if law else outputs for law in laws)] if outputs else []


def alarm_hold(clock: Clock) -> int:
    """The ticks for which an alarm stays up after f̂ was last over its threshold."""
    return max(_ALARM_HOLD_TICKS, clock.tick_at(_ALARM_HOLD_SECONDS))


def settings_of(scenario: Scenario, models: Sequence[UnitModel]) -> Settings:
    clock, widths = scenario.clock, recorded_widths(models)
    return Settings(
        dt=float(clock.dt),
        seed=clock.seed,
        stale_after=scenario.network.stale_after,
        alarm_hold=alarm_hold(clock),
        record_every=clock.record_every,
        divergence_limit=float(scenario.divergence_limit),
        widths=tuple(widths.values()),
        recorded=tuple(widths),
        message=max(message_lengths(models), default=-1) + 1,
        patience=float(scenario.network.call_limit),
        slopes=scenario.sends_slopes,
    )


def units_of(scenario: Scenario, models: Sequence[UnitModel]) -> list[Unit]:
    lengths = message_lengths(models)
    return [
        Unit(
            agent,
            model,
            tuple(edge.sender for edge in edges),
            tuple(float(edge.weight) for edge in edges),
            tuple(lengths[edge.sender] for edge in edges if lengths),
        )
        for model, (agent, edges) in zip(models, scenario.graph.incoming.items(), strict=True)
    ]


def initial_states(scenario: Scenario, models: Sequence[UnitModel]) -> list[UnitState]:
    """Each receiver holds 0 until it hears a neighbour, unless it starts steady."""
    states, outputs, settings = [], scenario.outputs, settings_of(scenario, models)
    places = follows(scenario.agents, effects_at_start(scenario.events))
    for agent, model in zip(scenario.agents, models, strict=True):
        edges = scenario.graph.incoming[agent.id]
        packets = np.zeros((len(edges), 2 + settings.message_length(outputs)))
        packets[:, 0], packets[:, 1] = np.arange(len(packets)), -1
        packets[:, 2 : 2 + outputs] = heard = (model.start or {}).get("heard", np.zeros(outputs))
        if places:  # as if each neighbour were in formation with it
            plain = Follow.plain(outputs)
            level = places.get(agent.id, plain).setpoint(heard)
            for packet, edge in zip(packets, edges, strict=True):
                packet[2 : 2 + outputs] = places.get(edge.sender, plain).target(level)
        if settings.message:
            packets[:, -1] = UNSENT
        states.append(UnitState(model.initial_state(agent.x0), packets))
    return states
