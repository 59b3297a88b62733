"""The records that describe a unit, part by part: all that an agent is told of its design.

The coordinator fills them in, run folders store them, and the file of the same name in agents/parts/ has each
one's equations. Stored runs must stay readable, so a `kind` or a field is never renamed, and a new field has a
default under which the part behaves as it did without it.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from common.arrays import Array
from common.tagged import Tagged

NEVER = -(2.0**52)
"""A tick long before any run."""


class Part(Tagged):
    state: ClassVar[tuple[str, ...]] = ()
    """Those of its signals that it carries from one tick to the next."""

    def signals(self) -> dict[str, int]:
        """The size of each signal that it adds to the unit."""
        raise NotImplementedError

    def initial_state(self, x0: Array) -> dict[str, Array]:
        """What is left out starts at zero."""
        return {}


class PlantPart(Part):
    """From the input u and the disturbance v to the true state x and output y."""

    def initial_state(self, x0: Array) -> dict[str, Array]:
        return {"x": x0}


class SensorsPart(Part):
    """From x, the added fault f and the noise to the reading y_meas."""


class ObserverPart(Part):
    """From u and y_meas to the estimates. ŷ is the message that neighbours get."""


class ControllerPart(Part):
    """From the estimates and the error e to u."""


class DrivePart(Part):
    """From the u that is asked for to the u that is applied."""


class AlarmPart(Part):
    """From the estimates and the readings to alarms. One that also steers the observer is called a supervisor."""


class AggregatorPart(Part):
    """From the unit's own ŷ and those of its neighbours to e."""


@dataclass(frozen=True)
class LinearPlant(PlantPart):
    kind, state = "linear_plant", ("x",)

    Phi: Array
    Gamma_u: Array
    Gamma_v: Array
    C: Array

    def signals(self) -> dict[str, int]:
        return {"x": len(self.Phi), "y": len(self.C), "v": self.Gamma_v.shape[1]}


@dataclass(frozen=True)
class ImperfectMotor(PlantPart):
    """In continuous time, with x = (speed, current)."""

    kind, state = "imperfect_motor", ("x", "counted", "angle")

    A: Array
    B: Array
    D: Array
    friction: float  # over J
    brush_drop: float  # over L
    brakes: bool
    encoder: int  # counts a turn, or 0 for none

    def signals(self) -> dict[str, int]:
        return {"x": 2, "y": 1, "v": self.D.shape[1]} | ({"counted": 1, "angle": 1} if self.encoder else {})

    def initial_state(self, x0: Array) -> dict[str, Array]:
        return {"x": x0, "counted": x0[:1], "angle": np.array([0.5])}


@dataclass(frozen=True)
class LinearSensors(SensorsPart):
    kind, state = "linear_sensors", ("last_meas",)

    C_meas: Array
    F: Array
    F_inverse: Array  # left inverse of F
    counts: bool = False  # the sensors see the plant's `counted` speed in place of the first state
    source: str = "x"  # what C_meas multiplies

    def signals(self) -> dict[str, int]:
        sensors, faults = self.F.shape
        return {"y_meas": sensors, "last_meas": sensors, "noise": sensors, "f": faults, "fault": faults}

    def initial_state(self, x0: Array) -> dict[str, Array]:
        return {"last_meas": (self.C_meas * x0).sum(axis=1)} if self.source == "x" else {}


@dataclass(frozen=True)
class LinearObserver(ObserverPart):
    kind, state = "linear_observer", ("eta",)

    Phi: Array
    Gamma_u: Array
    Gamma_y: Array
    # Each estimate is its matrix times [η; y_meas].
    x_hat: Array
    y_hat: Array
    fault_hat: Array
    load_hat: Array  # no rows unless the observer estimates the disturbance
    Gamma_c: Array | None = None  # for the `correction` of a supervisor

    def signals(self) -> dict[str, int]:
        estimates = {name: len(getattr(self, name)) for name in ("x_hat", "y_hat", "fault_hat", "load_hat")}
        return {"eta": len(self.Phi), **estimates, "load": len(self.load_hat)}


@dataclass(frozen=True)
class IntegralController(ControllerPart):
    kind, state = "integral_controller", ("last_xi", "u_offset")

    K: Array
    K_ell: Array
    K_ell_inverse: Array  # pseudo-inverse, for anti-windup and a bumpless restart
    offset: Array | None = None  # added to u

    def signals(self) -> dict[str, int]:
        sizes = {"u": len(self.K), "last_xi": self.K_ell.shape[1]}
        return sizes if self.offset is None else sizes | {"u_offset": len(self.K)}

    def initial_state(self, x0: Array) -> dict[str, Array]:
        return {} if self.offset is None else {"u_offset": self.offset}


@dataclass(frozen=True)
class Saturation(DrivePart):
    kind = "saturation"

    u_max: Array  # one limit per input
    u_min: Array | None = None  # None: −u_max

    def signals(self) -> dict[str, int]:
        return {"excess": len(self.u_max)}


@dataclass(frozen=True)
class ThresholdAlarm(AlarmPart):
    kind, state = "threshold_alarm", ("last_exceeded",)

    steady: Array  # one per fault channel
    transient: Array
    decay: float

    def signals(self) -> dict[str, int]:
        return {"last_exceeded": 1}

    def initial_state(self, x0: Array) -> dict[str, Array]:
        return {"last_exceeded": np.array([NEVER])}


@dataclass(frozen=True)
class Lead:
    """For a unit that passes on the setpoint's slope."""

    lag: Array  # of its loop, in seconds. It aims that much ahead, or has zeros if it does not.
    relays_acceleration: bool  # on a cycle, that could go round for ever


@dataclass(frozen=True)
class Trim:
    most: int  # neighbours above its own value, and as many below
    edges: int
    # A neighbour is named once it has been trimmed for so many ticks, while at least so far off.
    patience: int
    least: float


@dataclass(frozen=True)
class WeightedMean(AggregatorPart):
    kind, state = "weighted_mean", ("last_e", "rates", "trimmed_for", "named")

    outputs: int
    lead: Lead | None = None
    trim: Trim | None = None

    def signals(self) -> dict[str, int]:
        return {
            "last_e": self.outputs,
            **({"rates": 2 * self.outputs, "message": 3 * self.outputs} if self.lead else {}),
            **(dict.fromkeys(("trimmed_for", "named"), self.trim.edges) if self.trim else {}),
        }


@dataclass(frozen=True)
class UnitModel:
    """A unit's parts, in the order in which a tick passes through them."""

    plant: PlantPart
    sensors: SensorsPart
    observer: ObserverPart | None
    controller: ControllerPart
    drive: DrivePart | None
    alarm: AlarmPart | None
    aggregator: AggregatorPart
    # In place of x0 and zeros: some states by name, and as `heard` what it holds from its neighbours.
    start: dict[str, Array] | None = None

    @property
    def parts(self) -> list[Part]:
        return [part for part in vars(self).values() if isinstance(part, Part)]

    def signals(self) -> dict[str, int]:
        return {name: size for part in self.parts for name, size in part.signals().items()}

    def state_sizes(self) -> dict[str, int]:
        """In the order in which the unit's state vector holds them."""
        sizes = self.signals()
        return {name: sizes[name] for part in self.parts for name in part.state if name in sizes}

    def initial_state(self, x0: Array) -> Array:
        start = self.start or {}
        own = (part.initial_state(start.get("x", x0)) for part in self.parts)
        given = {name: value for states in (*own, start) for name, value in states.items()}
        return np.concatenate([given.get(name, np.zeros(size)) for name, size in self.state_sizes().items()])

    def work_per_tick(self) -> int:
        """About how many products a tick takes."""
        return sum(np.size(value) for part in self.parts for value in vars(part).values())
