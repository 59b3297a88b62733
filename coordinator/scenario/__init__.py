"""A whole scenario, checked and resolved."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from common.arrays import Array
from common.user_code.bundle import Bundle, CodeName
from common.user_code.parts import OwnLaw, OwnPlant
from coordinator.scenario.clock import Clock
from coordinator.scenario.events import Event
from coordinator.scenario.follow import Follow
from coordinator.scenario.graph import Graph
from coordinator.scenario.plant import Plant
from coordinator.scenario.signals import Signal

ObserverKind = Literal["paper", "measuring", "adaptive", "none", "law"]
LossPolicy = Literal["continue", "wait", "abort"]


@dataclass(frozen=True, eq=False)
class DesignRequest:
    """What the user fixed. None is `auto`, or for `u_peak` and `settling_time`, no wish."""

    delta: float | None = None
    alpha: float | None = None
    integral_gain: Array | None = None  # K_ell, (inputs, outputs)
    u_peak: Array | None = None  # one per input
    settling_time: float | None = None
    K: Array | None = None  # (inputs, states)
    L: Array | None = None  # (the observer's states, sensors)
    tracks_ramp: bool = False

    @property
    def has_own_gains(self) -> bool:
        return self.K is not None or self.L is not None


@dataclass(frozen=True, eq=False)
class Bounds:
    """The largest magnitudes, per channel, that must raise no alarm."""

    disturbance: Array
    noise: Array
    x0: Array
    states_load: bool = True  # false if an adaptive agent states none, and so must allow for more


class OperatingPoint(NamedTuple):
    """Where a user's plant was linearised."""

    x: list[float]
    u: list[float]
    at_rest: bool
    y: Sequence[float] = ()  # all its outputs there
    rates: Sequence[float] | None = None  # of its state there; None if the model is the user's
    first_u: Sequence[float] | None = None  # that holds the plant itself at its first output


class Motion(NamedTuple):
    """The largest changes of a target's slope. A row for each: the seconds that it takes, and the change."""

    seconds: Array
    changes: Array
    leads: bool  # the agent is told the slope, and adds its own lag times that


class Origin(NamedTuple):
    """The state, input and readings that a design counts as zero."""

    x: Array
    u: Array
    y_meas: Array
    y: Array


@dataclass(frozen=True, eq=False)
class Agent:
    id: int
    name: str | None
    plant: Plant  # beside an `own_plant`, only what the design assumes
    observer: ObserverKind  # a motor's `current` is `measuring`
    x0: Array
    disturbance: Signal
    noise: Signal  # on every sensor
    u_max: Array | None  # one per input
    design: DesignRequest
    bounds: Bounds
    u_min: Array | None = None  # None: −u_max
    tolerance: Mapping[str, float] = field(default_factory=dict)  # of the true plant, under `adaptive`
    starts_steady: bool = False
    own_plant: OwnPlant | None = None  # like `law`, it is whole only if the scenario has its `bundles`
    linearised: OperatingPoint | None = None
    origin: Origin | None = None  # set by the design, with the limits counted from it
    law: OwnLaw | None = None  # `observer` is then "law"
    follow: Follow | None = None
    trim: int = 0
    motion: Motion | None = None  # set by the design, for a plant whose input does not depend on the level

    @property
    def code(self) -> list[CodeName]:
        return [part.code for part in (self.own_plant, self.law) if part]

    @property
    def input_range(self) -> tuple[Array, Array]:
        """The least and the greatest value of each input, which may be infinite."""
        high = np.full(self.plant.B.shape[1], np.inf) if self.u_max is None else self.u_max
        return -high if self.u_min is None else self.u_min, high

    @property
    def label(self) -> str:
        return f"agent {self.id}" if self.name is None else f"agent {self.id} ({self.name})"


@dataclass(frozen=True)
class NetworkSettings:
    """`stale_after` is in ticks; the others are seconds of wall time."""

    stale_after: int  # silence after which a receiver drops a neighbour
    deadline: float = 3.0  # silence after which an agent's process is lost
    join_timeout: float = 600.0  # the longest the clock waits for missing agents
    coordinator_timeout: float = 30.0  # silence after which an agent gives its coordinator up

    @property
    def call_limit(self) -> float:
        """For a user's code. An endless loop is then named before its process is taken for lost."""
        return self.deadline / 2


@dataclass(frozen=True, eq=False)
class Scenario:
    """A checked scenario in SI units and ticks, as `coopftc.load` returns it.

    Attributes
    ----------
    name : str
    clock : Clock
        Its `dt`, and its length in `ticks`.
    agents : tuple of Agent
        Agent i is `agents[i - 1]`.
    document : mapping
        The written form, with defaults filled in and random choices made. It loads as the same scenario.
    tables : mapping of str to bytes
        The files that `document` names.

    Examples
    --------
    >>> coopftc.load("paper-star")
    <Scenario 'paper-star': 4 agents, 4 edges, 1 events, dt = 0.001 s>
    """

    name: str
    clock: Clock
    setpoint: Signal
    graph: Graph
    agents: tuple[Agent, ...]  # agent i is agents[i - 1]
    events: tuple[Event, ...]
    network: NetworkSettings
    on_agent_loss: LossPolicy = "continue"
    divergence_limit: float = 1e9  # a state, estimate or input beyond it ends the run
    document: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, bytes] = field(default_factory=dict)
    has_setpoint: bool = True  # own laws need none
    bundles: tuple[Bundle, ...] = ()  # of its code; none if it was read without running that

    def __repr__(self) -> str:
        sizes = f"{len(self.agents)} agents, {len(self.graph.edges)} edges, {len(self.events)} events"
        return f"<Scenario {self.name!r}: {sizes}, dt = {self.clock.dt:g} s>"

    @property
    def code(self) -> list[CodeName]:
        """The plants and laws of the user's that it names."""
        return list(dict.fromkeys(name for agent in self.agents for name in agent.code))

    @property
    def sends_slopes(self) -> bool:
        """If any agent tracks a ramp, all pass on the setpoint's slope."""
        return any(agent.design.tracks_ramp for agent in self.agents)

    @property
    def outputs(self) -> int:
        """The number of tracked outputs, which all agents share."""
        return int(self.agents[0].plant.C.shape[0])
