"""The outside world for a window: disturbances, additive sensor faults, noise, lies and the setpoint.

The coordinator samples every signal, so an agent is sent only numbers and never reads a table.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from common.arrays import Array, Indices
from common.parts import UnitModel
from common.signals import INPUTS
from common.wire.messages import Lie
from coordinator.faults.formation import lies
from coordinator.faults.sensors import readings
from coordinator.faults.timeline import Effect, Timeline
from coordinator.scenario import Scenario
from coordinator.scenario.events import DisturbanceEvent, SensorEvent, SetpointEvent, channel_slice
from coordinator.scenario.signals import ZERO, Constant, Noise, Signal


@dataclass(frozen=True)
class _Feed:
    """One signal, added to the same channels of one or more agents."""

    signal: Signal
    origin: int
    stream: str
    columns: Indices  # (agents, channels)
    gains: Array


class Stimuli:
    def __init__(self, scenario: Scenario, models: Sequence[UnitModel]) -> None:
        self._scenario = scenario
        self._columns: list[dict[str, Indices]] = []
        width = 0
        for sizes in map(UnitModel.signals, models):
            self._columns.append({})
            for name in INPUTS:
                self._columns[-1][name] = np.arange(width, width + sizes[name])
                width += sizes[name]
        self._own_constants = np.zeros(width)
        self._own_feeds: list[_Feed] = []
        for agent, columns in zip(scenario.agents, self._columns, strict=True):
            for name, signal in (("v", agent.disturbance), ("noise", agent.noise)):
                if isinstance(signal, Constant):
                    self._own_constants[columns[name]] = signal.value
                else:
                    self._own_feeds.append(
                        _Feed(signal, 0, f"{name}/{agent.id}", columns[name][None], np.ones(1))
                    )
        self._constants, self._feeds = self._own_constants, self._own_feeds
        self._setpoint = (scenario.setpoint, 0, "setpoint")
        self._sends_slopes, self._lies = scenario.sends_slopes, lies(())

    def columns(self, agents: Sequence[int]) -> Indices:
        return np.concatenate([self._columns[agent - 1][name] for agent in agents for name in INPUTS])

    def follow(self, timeline: Timeline) -> None:
        self._constants, self._feeds = self._own_constants.copy(), list(self._own_feeds)
        self._setpoint = (self._scenario.setpoint, 0, "setpoint")
        self._lies, sensors = lies(timeline.effects), readings(self._scenario, timeline)
        for agent, reading in sensors.items():
            self._constants[self._columns[agent - 1]["f"]] = reading.offset
        for effect in timeline.effects:
            match effect.event:
                case SetpointEvent(signal=signal, start=start):
                    self._setpoint = (signal, start, f"event/{effect.number}")
                case DisturbanceEvent(signal=signal):
                    gains = {agent: np.ones(len(self._columns[agent - 1]["v"])) for agent in effect.agents}
                    self._feeds += self._event_feeds(effect, signal, "v", None, gains)
                case SensorEvent(signal=Signal() as signal, channel=channel):
                    gains = {agent: sensors[agent].weights[effect.number] for agent in effect.agents}
                    self._feeds += self._event_feeds(effect, signal, "f", channel, gains)

    @np.errstate(all="ignore")  # an overflow ends the run as divergence
    def sample(self, start: int, stop: int) -> tuple[Array, Array]:
        """All agents' inputs, and node 0's message, a row per tick."""
        clock, count, outputs = self._scenario.clock, stop - start, self._scenario.outputs
        inputs = np.tile(self._constants, (count, 1))
        for feed in self._feeds:
            values = feed.signal.sample(clock, start - feed.origin, count, feed.columns.shape[1], feed.stream)
            inputs[:, feed.columns] += values[:, None, :] * feed.gains
        signal, origin, stream = self._setpoint
        setpoint = np.broadcast_to(
            signal.sample(clock, start - origin, count, outputs, stream), (count, outputs)
        )
        if self._sends_slopes:  # a jump has no slope
            ahead = (signal.gliding() or ZERO).sample(clock, start - origin, count + 2, outputs, stream)
            slope = np.diff(np.broadcast_to(ahead, (count + 2, outputs)), axis=0) / clock.dt
            setpoint = np.hstack([setpoint, slope[:-1], np.diff(slope, axis=0) / clock.dt])
        return np.nan_to_num(inputs, nan=1e300), np.nan_to_num(setpoint, nan=1e300)

    @np.errstate(all="ignore")
    def added_by(self, told: Sequence[Lie], start: int, stop: int) -> Array | None:
        """(ticks, lies, outputs). Noise is drawn for each edge."""
        if not told:
            return None
        clock, count, outputs = self._scenario.clock, stop - start, self._scenario.outputs
        added = np.zeros((count, len(told), outputs))
        for at, each in enumerate(told):
            effect, lie = self._lies[each.sender, each.receiver]
            stream = f"{effect.stream(each.sender)}/{each.receiver}"
            added[:, at] = (lie.signal or ZERO).sample(clock, start - lie.start, count, outputs, stream)
        return np.nan_to_num(added, nan=1e300)

    def _event_feeds(
        self, effect: Effect, signal: Signal, name: str, channel: int | None, gains: Mapping[int, Array]
    ) -> Iterator[_Feed]:
        """Agents share a feed unless the signal is noise, which each draws for itself."""
        groups: dict[tuple[int, int], list[int]] = defaultdict(list)
        for agent, gain in gains.items():
            groups[agent if isinstance(signal, Noise) else 0, len(gain)].append(agent)
        chosen = channel_slice(channel)
        for (owner, _), agents in groups.items():
            columns = np.array([self._columns[agent - 1][name][chosen] for agent in agents])
            scaled = np.array([gains[agent][chosen] for agent in agents])
            yield _Feed(signal, effect.event.start, effect.stream(owner), columns, scaled)
