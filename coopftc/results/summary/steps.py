"""Settling time and overshoot at each step of the setpoint, from a trace that streams past."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from common.arrays import Array

_BAND = 0.02
_ROUND_OFF = 1e-5  # of an x0 that was meant to be on the setpoint
_SHORTEST_HOLD = 20  # recorded ticks; a setpoint that moves on sooner made no step


class StepFigures(NamedTuple):
    settling_time: float | None
    settling_exceeds: float | None
    overshoot_percent: float | None


def finite_or_none(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


class StepJudge:
    """Each agent's worst settling time and overshoot over all steps.

    A step is judged until the next one, or until an event finds the agent already settled. The first counts from zero,
    but for the agents that it counts `from_start`.
    """

    def __init__(self, from_start: NDArray[np.bool_], outputs: int, event_times: Sequence[float]) -> None:
        self._from_start, agents = from_start[:, None], len(from_start)
        self.settling = np.full(agents, np.nan)  # NaN: no step
        self.unsettled = np.zeros(agents, dtype=bool)  # a step ended too soon, so `settling` is a lower bound
        self.overshoot = np.full(agents, np.nan)
        self._event_times = np.array(sorted(event_times))
        self._level, self._held = np.zeros(outputs), _SHORTEST_HOLD
        self._events_past = 0
        self._step: _Step | None = None

    def add(self, t: Array, setpoint: Array, y: Array, stepless: NDArray[np.bool_]) -> None:
        """`setpoint` is (ticks, outputs) and `y` is (ticks, agents, outputs). No step spans a `stepless` tick."""
        moved = (setpoint != np.vstack([self._level, setpoint[:-1]])).any(axis=1)
        events_past = np.searchsorted(self._event_times, t, side="right")
        struck = np.diff(events_past, prepend=self._events_past) > 0
        self._events_past = int(events_past[-1])
        cuts = moved | struck | np.diff(stepless, prepend=False)
        for first, last in pairwise(sorted({0, len(t), *np.flatnonzero(cuts).tolist()})):
            if stepless[first]:
                self.close()
            if moved[first]:
                from_rest = self._held >= _SHORTEST_HOLD
                self.close()
                if from_rest and not stepless[first]:
                    before = np.where(self._from_start & (t[first] == 0), y[first], self._level)
                    self._step = _Step(
                        t[first],
                        setpoint[first],
                        before,
                        self._from_start * _ROUND_OFF * np.abs(setpoint[first]).max(),
                    )
                self._level, self._held = setpoint[first], 0
            elif struck[first] and self._step:
                self._step.stop_judging_settled_agents()
            self._held += last - first
            if self._step:
                self._step.add(t[first:last], y[first:last])

    def of(self, index: int) -> StepFigures:
        seconds = finite_or_none(round(self.settling[index], 12))
        overshoot = finite_or_none(100 * abs(self.overshoot[index]))
        if self.unsettled[index]:
            return StepFigures(None, seconds, overshoot)
        return StepFigures(seconds, None, overshoot)

    def close(self) -> None:
        if self._step and self._held >= _SHORTEST_HOLD:
            self.unsettled |= np.isinf(self._step.settled_at)
            self.settling = np.fmax(
                self.settling, np.minimum(self._step.settled_at, self._step.end) - self._step.start
            )
            self.overshoot = np.fmax(self.overshoot, self._step.overshoot)
        self._step = None


class _Step:
    def __init__(self, start: float, target: Array, before: Array, least: Array) -> None:
        """`before` has a row for each agent, and so has the `least` step that counts."""
        agents, size = len(before), np.abs(target - before).max(axis=1, keepdims=True)
        self.start, self.end, self._target = start, start, target
        self._direction, self._size = np.sign(target - before), np.where(size > least, size, np.inf)
        self.settled_at = np.full(agents, np.inf)
        self.overshoot = np.zeros(agents)
        self._judged = np.ones(agents, dtype=bool)
        self._approached = np.zeros((agents, len(target)), dtype=bool)

    def stop_judging_settled_agents(self) -> None:
        self._judged &= np.isinf(self.settled_at)

    def add(self, t: Array, y: Array) -> None:
        self.end = t[-1]
        error = (y - self._target) / self._size
        outside = np.abs(error).max(axis=2) > _BAND
        after_last_outside = np.append(t, np.inf)[len(t) - np.argmax(outside[::-1], axis=0)]
        settled_at = np.where(outside.any(axis=0), after_last_outside, np.minimum(self.settled_at, t[0]))
        self.settled_at = np.where(self._judged, settled_at, self.settled_at)
        # An output that starts beyond the target has not overshot it.
        beyond = error * self._direction
        approached = np.logical_or.accumulate(beyond <= 0, axis=0) | self._approached
        self._approached = approached[-1]
        self.overshoot = np.maximum(self.overshoot, (beyond * approached).max(axis=(0, 2)) * self._judged)
