"""What each agent is tuned for: the levels of its own target or, for a position, how that target moves.

A car needs the same input at any position. So behind a leader that moves, how far that goes says nothing, and the
tuning looks at its jumps and at its changes of speed.
"""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np

from common.arrays import Array
from coordinator.design.conditions import steady_input, system_matrix
from coordinator.design.demand import distinct_levels, setpoint_levels
from coordinator.faults.formation import follows
from coordinator.faults.timeline import Effect, changes, effects_at_start, setpoints
from coordinator.scenario import Agent, Motion, Scenario
from coordinator.scenario.follow import Follow
from coordinator.scenario.plant import Plant
from coordinator.scenario.signals import Noise, Signal

_SPANS = 8  # lengths of time over which a change of slope is looked for
_ROOM = (
    0.9  # a steady speed that takes more of the input's limit cannot be followed, however the loop is tuned
)


def value_at(signal: Signal, scenario: Scenario, tick: int, channels: int) -> Array:
    """Without its noise."""
    value = (
        signal.offset
        if isinstance(signal, Noise)
        else signal.sample(scenario.clock, tick, 1, channels, "")[0]
    )
    return np.full(channels, value)


class Targets:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, outputs, end = scenario, scenario.outputs, scenario.clock.ticks or np.inf
        self._plain, self._usual = Follow.plain(outputs), setpoint_levels(scenario)
        self._first = follows(scenario.agents, effects_at_start(scenario.events))
        self._places: dict[int, list[Follow]] = defaultdict(list)  # that events give
        last: list[Effect] = []
        for tick, effects in changes(scenario.events, "follow"):
            last = effects if tick < end else last
            moved = {agent for effect in effects for agent in effect.agents}
            for agent, place in follows((scenario.agents[each - 1] for each in moved), effects).items():
                self._places[agent].append(place)
        self._last = follows(scenario.agents, last)
        self.signals = {
            tick: each for tick, each in setpoints(scenario.setpoint, scenario.events).items() if tick < end
        }
        self.moves = any(signal.gliding() for signal, _ in self.signals.values())
        self._start = value_at(self.signals[0][0], scenario, 0, outputs)
        self._jumps, (self._seconds, self._changes, self._slopes) = self._later_jumps(), self._slope_changes()

    def place(self, agent: int) -> Follow:
        """At the start."""
        return self._first.get(agent, self._plain)

    def last_place(self, agent: int) -> Follow:
        return self._last.get(agent, self._plain)

    def first(self, agent: int) -> Array:
        return self.place(agent).target(self._start)

    def prepared(self, agent: Agent) -> tuple[Agent, Array]:
        """The agent as it is designed, and its levels."""
        place, later = self.place(agent.id), self._places.get(agent.id, [])
        in_formation = bool(later) or agent.id in self._first
        if in_formation and self._rests_on_target(agent):
            agent = replace(agent, starts_steady=True)
        if (self.moves or in_formation) and (found := self._of_position(agent, place, later)):
            return found
        if not (in_formation or agent.origin):
            return agent, self._usual
        return agent, setpoint_levels(
            self._scenario, agent.origin.y if agent.origin else 0.0, [place, *later]
        )

    def _rests_on_target(self, agent: Agent) -> bool:
        """A car that is placed on its target must not have to find out where it is."""
        plant, x0, target = agent.plant, agent.x0, self.first(agent.id)
        if agent.own_plant or not x0.any():
            return False
        return bool(np.allclose(plant.C @ x0, target, rtol=1e-12, atol=0) and not (plant.A @ x0).any())

    def _of_position(self, agent: Agent, place: Follow, later: list[Follow]) -> tuple[Agent, Array] | None:
        if agent.own_plant or (per_slope := _input_per_slope(agent.plant)) is None:
            return None
        ratio, (low, high) = (
            max((each.ratio for each in (place, *later)), key=lambda each: abs(each).max()),
            agent.input_range,
        )
        holding = (self._slopes * ratio) @ per_slope.T
        if (holding > _ROOM * high).any() or (holding < _ROOM * low).any():
            return None
        jumps = [
            *(ratio * self._jumps),
            *(one.offset - other.offset for other, one in pairwise([place, *later])),
        ]
        jumps += list(ratio * self._slopes * self._scenario.clock.dt)  # so that there is always one
        if not agent.starts_steady:
            jumps.append(self._first_error(agent))
        largest = np.array(jumps)[np.unique(np.abs(jumps).argmax(axis=0))]
        motion = (
            Motion(self._seconds, self._changes * ratio, agent.design.tracks_ramp) if self.moves else None
        )
        return replace(agent, motion=motion), distinct_levels(np.vstack([0 * ratio, largest]))

    def _first_error(self, agent: Agent) -> Array:
        """The setpoint's first step, and the widest gap that it must open to one that it hears."""
        place, edges = self.place(agent.id), self._scenario.graph.incoming[agent.id]
        gaps = np.array([place.target(self.place(edge.sender).setpoint(0 * self._start)) for edge in edges])
        return np.asarray(gaps[np.abs(gaps).sum(axis=1).argmax()] + place.ratio * self._start)

    def _later_jumps(self) -> Array:
        scenario, outputs = self._scenario, self._scenario.outputs
        rows = [
            np.broadcast_to(row, outputs) for signal, _ in self.signals.values() for row in signal.jumps()
        ]
        for (_, (old, since)), (tick, (new, origin)) in pairwise(self.signals.items()):
            rows.append(
                value_at(new, scenario, tick - origin, outputs)
                - value_at(old, scenario, tick - since, outputs)
            )
        return np.reshape(rows, (-1, outputs))

    def _slope_changes(self) -> tuple[Array, Array, Array]:
        """Spans of time, the greatest rise and fall of the slope within each, and the extreme slopes."""
        t, slopes = self._knots()
        gaps = np.diff(t)[np.diff(t) > 0]
        spans = [
            0.0,
            *(np.unique(np.geomspace(gaps.min(), gaps.max() * len(gaps), _SPANS)) if len(gaps) else ()),
        ]
        seconds, rows = [], []
        for span in spans:
            moved = np.transpose([np.interp(t + span, t, each) - each for each in slopes.T])
            for row in np.unique([moved.argmin(axis=0), moved.argmax(axis=0)]):
                seconds.append(span)
                rows.append(moved[row])
        return (
            np.array(seconds),
            np.array(rows),
            slopes[np.unique([slopes.argmin(axis=0), slopes.argmax(axis=0)])],
        )

    def _knots(self) -> tuple[Array, Array]:
        """The slope of the whole setpoint, from rest. The end of the run does not cut it short."""
        dt, outputs = self._scenario.clock.dt, self._scenario.outputs
        times, rows = [np.zeros(1)], [np.zeros((1, outputs))]
        for (tick, (signal, origin)), stop in zip(
            self.signals.items(), [*list(self.signals)[1:], np.inf], strict=True
        ):
            t, slopes = signal.slopes()
            t, slopes = t + origin * dt, np.broadcast_to(slopes, (len(t), outputs))
            ends = [tick * dt, *[stop * dt] * (stop < np.inf)]
            first, *last = np.transpose([np.interp(ends, t, each) for each in slopes.T])
            inside = (t > tick * dt) & (t < stop * dt)
            times.append(np.concatenate([ends[:1], t[inside], ends[1:]]))
            rows.append(np.vstack([first, slopes[inside], *last]))
        return np.concatenate(times), np.vstack(rows)


def _input_per_slope(plant: Plant) -> Array | None:
    """The input that holds a unit of each output's slope, if no input is needed to hold a level."""
    states, outputs = len(plant.A), len(plant.C)
    if plant.motor or plant.B.shape[1] < outputs:
        return None
    try:
        if steady_input(plant).any():
            return None
        inverse = np.linalg.pinv(system_matrix(plant))
    except (np.linalg.LinAlgError, ValueError):  # the design says what is wrong
        return None
    return np.asarray(inverse[states:, :states] @ inverse[:states, states:])
