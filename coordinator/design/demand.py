"""What a scenario asks of its agents: the setpoint's levels, and the disturbances it states."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from common.arrays import Array
from coordinator.limits import MAGNITUDE
from coordinator.scenario import Scenario
from coordinator.scenario.clock import Clock
from coordinator.scenario.events import ClearEvent, DisturbanceEvent, Event, SetpointEvent
from coordinator.scenario.follow import Follow
from coordinator.scenario.signals import ENDLESS, Signal, Steps

_MOST_LEVELS = 32


def setpoint_levels(scenario: Scenario, origin: Array | float = 0.0, places: Sequence[Follow] = ()) -> Array:
    """The values that a target moves between, one a row, less the origin. Zero is one, since ŷ starts there.

    The target is the setpoint, or what each of the `places` in a formation makes of it.
    """
    outputs, clock = scenario.outputs, scenario.clock
    rows = [_levels(scenario.setpoint, _seconds(clock), outputs)]
    for event in scenario.events:
        if isinstance(event, SetpointEvent) and _seconds(clock, event) > 0:
            rows.append(_levels(event.signal, _seconds(clock, event), outputs))
    targets = [place.target(np.vstack(rows)) for place in places] or rows
    return distinct_levels(np.vstack([np.zeros((1, outputs)) + origin, *targets]) - origin)


def distinct_levels(rows: Array) -> Array:
    levels = np.unique(np.where(np.abs(rows) < 1 / MAGNITUDE, 0.0, rows), axis=0)  # thresholds divide by them
    if levels.shape[1] == 1 or len(levels) > _MOST_LEVELS:
        levels = levels[np.unique([levels.argmin(axis=0), levels.argmax(axis=0)])]
    return levels


class Disturbances(NamedTuple):
    """The least and the greatest value of each channel of an agent's v, a row for each set of events."""

    low: Array
    high: Array

    def corners(self, effects: Array) -> Array:
        """Values of v, one a row, among which each row of `effects` · v is at its greatest and its least."""
        rising = np.vstack([effects > 0, effects <= 0])[:, None]
        return np.where(rising, self.high, self.low).reshape(-1, effects.shape[1])


def stated_disturbances(scenario: Scenario) -> list[Disturbances]:
    """For each agent, its own disturbance with those of the events that are in force together."""
    clock = scenario.clock
    stops: list[dict[DisturbanceEvent, float]] = [{} for _ in scenario.agents]
    for event in sorted(scenario.events, key=lambda event: event.start):
        for own in (stops[agent_id - 1] for agent_id in event.agents):
            if isinstance(event, DisturbanceEvent) and _seconds(clock, event) > 0:
                own[event] = np.inf if event.stop is None else event.stop
            elif isinstance(event, ClearEvent) and event.only in (None, "disturbance"):
                own.update({earlier: min(stop, event.start) for earlier, stop in own.items()})

    stated = []
    for agent, own in zip(scenario.agents, stops, strict=True):
        channels = agent.plant.D.shape[1]
        ticks = np.unique([0, *(event.start for event in own), *own.values()])
        ticks = ticks[ticks < (clock.ticks or np.inf)]
        sums = np.tile(_extremes(agent.disturbance, _seconds(clock), channels), (len(ticks), 1, 1))
        for event, stop in own.items():
            acting = (event.start <= ticks) & (ticks < stop)
            sums[acting] += _extremes(event.signal, _seconds(clock, event), channels)
        stated.append(Disturbances(sums[:, 0], sums[:, 1]))
    return stated


def _seconds(clock: Clock, event: Event | None = None) -> float:
    """How long the run lasts, or an event within it."""
    start, stop = (0, None) if event is None else (event.start, event.stop)
    ends = [tick for tick in (stop, clock.ticks) if tick is not None]
    return (min(ends) - start) * clock.dt if ends else ENDLESS


def _levels(signal: Signal, seconds: float, channels: int) -> Array:
    levels = signal.levels(seconds)
    return np.broadcast_to(levels, (len(levels), channels))


def _extremes(signal: Signal, seconds: float, channels: int) -> Array:
    """Two rows: each channel's lowest level, and its highest."""
    levels = _levels(signal, seconds, channels)
    if isinstance(signal, Steps) and signal.ticks[0] > 0:
        levels = np.vstack([np.zeros(channels), levels])
    return np.array([levels.min(axis=0), levels.max(axis=0)])
