"""What each agent is told when it joins, and the state it starts from."""

from collections.abc import Sequence

import numpy as np

from common.parts import UnitModel
from common.signals import RECORDED
from common.wire.messages import Settings, Unit, UnitState
from coordinator.scenario import Scenario
from coordinator.scenario.clock import Clock

_ALARM_HOLD_SECONDS = 1.0
_ALARM_HOLD_TICKS = 10


def recorded_widths(models: Sequence[UnitModel]) -> tuple[int, ...]:
    sizes = [model.signals() for model in models]
    return tuple(max(unit.get(name, 0) for unit in sizes) for name in RECORDED)


def alarm_hold(clock: Clock) -> int:
    """The ticks for which an alarm stays up after f̂ was last over its threshold."""
    return max(_ALARM_HOLD_TICKS, clock.tick_at(_ALARM_HOLD_SECONDS))


def settings_of(scenario: Scenario, models: Sequence[UnitModel]) -> Settings:
    clock = scenario.clock
    return Settings(
        dt=float(clock.dt),
        seed=clock.seed,
        stale_after=scenario.network.stale_after,
        alarm_hold=alarm_hold(clock),
        record_every=clock.record_every,
        divergence_limit=float(scenario.divergence_limit),
        widths=recorded_widths(models),
    )


def units_of(scenario: Scenario, models: Sequence[UnitModel]) -> list[Unit]:
    return [
        Unit(agent, model, tuple(edge.sender for edge in edges), tuple(float(edge.weight) for edge in edges))
        for model, (agent, edges) in zip(models, scenario.graph.incoming.items(), strict=True)
    ]


def initial_states(scenario: Scenario, models: Sequence[UnitModel]) -> list[UnitState]:
    """Each receiver holds 0 until it hears a neighbour, unless it starts steady."""
    states = []
    for agent, model in zip(scenario.agents, models, strict=True):
        packets = np.zeros((len(scenario.graph.incoming[agent.id]), 2 + scenario.outputs))
        packets[:, 0], packets[:, 1] = np.arange(len(packets)), -1
        packets[:, 2:] = (model.start or {}).get("heard", 0.0)
        states.append(UnitState(model.initial_state(agent.x0), packets))
    return states
