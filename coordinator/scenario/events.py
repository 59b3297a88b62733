"""Events. A scripted one and a live one are the same object."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from common.arrays import Array
from coordinator.scenario.plant import Plant
from coordinator.scenario.signals import Signal

# Each stair ends a window, and has its agents compile their tick again.
_FEWEST_STAIRS, _MOST_STAIRS, _TICKS_PER_STAIR = 20, 200, 20


@dataclass(frozen=True, kw_only=True, eq=False)
class Event:
    """Acts on ticks [start, stop). `document` is its written form, which reads back to the same event."""

    start: int
    stop: int | None
    document: Mapping[str, Any]
    agents: tuple[int, ...] = ()
    edges: tuple[tuple[int, int], ...] = ()  # (sender, receiver)

    @property
    def kind(self) -> str:
        return str(self.document["kind"])


@dataclass(frozen=True, kw_only=True, eq=False)
class SensorEvent(Event):
    """The reading becomes factor · reading + signal, or keeps its last value if stuck."""

    signal: Signal | None = None
    factor: float = 1.0
    stuck: bool = False
    channel: int | None = None  # a column of F, from 0; None: all


@dataclass(frozen=True, kw_only=True, eq=False)
class DisturbanceEvent(Event):
    signal: Signal


@dataclass(frozen=True, kw_only=True, eq=False)
class SetpointEvent(Event):
    """Replaces the setpoint; the latest to start wins."""

    signal: Signal


@dataclass(frozen=True, kw_only=True, eq=False)
class ActuatorEvent(Event):
    effectiveness: float  # the share of u that reaches the plant
    channel: int | None = None  # an input, from 0; None: all


@dataclass(frozen=True, kw_only=True, eq=False)
class ParameterEvent(Event):
    """See `Plant.drifted`. A change that takes `over` ticks is made in equal stairs."""

    scale: Mapping[str, float]
    values: Mapping[str, float | Array]
    over: int = 0

    @property
    def _stairs(self) -> int:
        return min(self.over, _MOST_STAIRS, max(_FEWEST_STAIRS, self.over // _TICKS_PER_STAIR))

    def progress(self, tick: int) -> float:
        """The share of the change that is made by this tick."""
        return 1.0 if tick >= self.start + self.over else self._stair(tick) / self._stairs

    def next_stair(self, tick: int) -> int | None:
        if tick >= self.start + self.over:
            return None
        return self.start - (-(self._stair(tick) + 1) * self.over // self._stairs)

    def _stair(self, tick: int) -> int:
        return (tick - self.start) * self._stairs // self.over

    def applied_to(self, plant: Plant, progress: float) -> Plant:
        old = {name: getattr(plant if name in "ABD" else plant.motor, name) for name in self.values}
        return plant.drifted(*self._so_far(old, progress))

    @np.errstate(all="ignore")
    def applied_to_params(self, params: Mapping[str, Any], progress: float) -> dict[str, Any]:
        """Those of a user's plant. Drifts may overflow, which must not make a message that nobody accepts."""
        scale, values = self._so_far({name: np.asarray(params[name]) for name in self.values}, progress)
        new = {
            name: np.multiply(values.get(name, params[name]), scale.get(name, 1.0))
            for name in {*scale, *values}
        }
        return {**params, **{name: np.nan_to_num(value).tolist() for name, value in new.items()}}

    def _so_far(
        self, old: Mapping[str, Any], progress: float
    ) -> tuple[Mapping[str, float], Mapping[str, float | Array]]:
        if progress == 1:
            return self.scale, self.values
        return (
            {name: 1 + progress * (factor - 1) for name, factor in self.scale.items()},
            {name: old[name] + progress * (value - old[name]) for name, value in self.values.items()},
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class LinkEvent(Event):
    """None leaves a property as earlier events set it. Delay and jitter are in ticks."""

    loss: float | None = None
    delay: int | None = None
    jitter: int | None = None
    cut: bool | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class FollowEvent(Event):
    """None leaves a value as it was."""

    ratio: Array | None
    offset: Array | None


@dataclass(frozen=True, kw_only=True, eq=False)
class LieEvent(Event):
    """On its edges, factor · ŷ + signal is sent, or the last value if stuck. The latest to start wins."""

    signal: Signal | None
    factor: float
    stuck: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class CrashEvent(Event):
    """The agents fall silent and their plants coast, while their processes live on."""


def channel_slice(channel: int | None) -> slice:
    return slice(None) if channel is None else slice(channel, channel + 1)


FaultKind = Literal[
    "sensor", "disturbance", "setpoint", "actuator", "parameter", "link", "crash", "follow", "lie"
]


@dataclass(frozen=True, kw_only=True, eq=False)
class ClearEvent(Event):
    """Ends what earlier events do to its agents and edges. A setpoint event ends only if `only` names it."""

    only: FaultKind | None = None
