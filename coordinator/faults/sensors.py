"""Sensor faults combined: in the order in which they began, each acts on what the earlier ones left."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from common.arrays import Array
from coordinator.faults.timeline import Effect, Timeline
from coordinator.scenario import Agent, Scenario
from coordinator.scenario.clock import Clock
from coordinator.scenario.events import SensorEvent, channel_slice


class Reading:
    """Each fault channel of one agent reads gain · base + offset + Σ weight · an event's signal.

    The base is the true value, or on a stuck channel the one value that the agent holds. A sensor that sticks
    again while stuck keeps a reading that was itself made from that value, so it needs no second memory.
    """

    @np.errstate(over="ignore", invalid="ignore")
    def __init__(self, agent: Agent, effects: Sequence[Effect]) -> None:
        self._agent, self._effects = agent, effects
        self._terms = np.zeros((2 + len(effects), agent.plant.F.shape[1]))
        self.gain, self.offset, *weights = self._terms
        self.gain[:] = 1.0
        self.weights = {effect.number: weight for effect, weight in zip(effects, weights, strict=True)}
        self.stuck = np.zeros(len(self.gain), dtype=bool)
        for effect in effects:
            event = effect.event
            assert isinstance(event, SensorEvent)
            chosen = channel_slice(event.channel)
            if event.stuck or event.factor == 0.0:
                self._terms[:, chosen] = 0.0  # not a product, as earlier factors may have overflowed
            elif event.factor != 1.0:
                self._terms[:, chosen] *= event.factor
            if event.stuck:
                self.stuck[chosen] = True
                self.gain[chosen] = 1.0
                if agent.id in effect.held:
                    self._terms[:2, chosen] = effect.held[agent.id][:, chosen]
            elif event.signal is not None:
                self.weights[effect.number][chosen] = 1.0

    @property
    def masked(self) -> Array:
        """1 on the stuck channels that do not read their held value as it is."""
        masked: Array = 1.0 * (self.stuck & ((self.gain != 1.0) | self._terms[1:].any(axis=0)))
        return masked

    @np.errstate(over="ignore", invalid="ignore")
    def frozen(self, clock: Clock, tick: int) -> Array:
        """The gain and the offset, as two rows, of a sensor that keeps what it read at this tick."""
        offset = self.offset.copy()
        for effect in self._effects:
            match effect.event:
                case SensorEvent(signal=signal, channel=channel, start=start) if signal is not None:
                    chosen = channel_slice(channel)
                    weight, stream = self.weights[effect.number][chosen], effect.stream(self._agent.id)
                    offset[chosen] += weight * signal.sample(clock, tick - start, 1, len(weight), stream)[0]
        # A channel that is not stuck yet is about to hold its whole reading.
        return np.where(self.stuck, [self.gain, offset], [[1.0], [0.0]])


def readings(scenario: Scenario, timeline: Timeline) -> dict[int, Reading]:
    """Of the agents that have a sensor fault in force."""
    while timeline.stuck_again:
        effect, before = timeline.stuck_again.popleft()
        for agent, reading in _readings(scenario, before).items():
            effect.held[agent] = reading.frozen(scenario.clock, effect.event.start - 1)
    return _readings(scenario, timeline.effects)


def _readings(scenario: Scenario, effects: Sequence[Effect]) -> dict[int, Reading]:
    own: dict[int, list[Effect]] = defaultdict(list)
    for effect in effects:
        for agent in effect.agents if isinstance(effect.event, SensorEvent) else ():
            own[agent].append(effect)
    return {agent: Reading(scenario.agents[agent - 1], own[agent]) for agent in own}
