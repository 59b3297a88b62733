"""What can be written about an agent, and how `defaults` fills in the rest."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, TypeVar

import numpy as np
from pydantic import PlainValidator

from common.arrays import Array
from coordinator import limits
from coordinator.scenario import ObserverKind
from coordinator.scenario.parsing.own_code.keys import LawKeys, PlantKeys, over_defaults
from coordinator.scenario.parsing.sections.follow import FollowKeys
from coordinator.scenario.parsing.sections.plants import MOTOR_PARAMETERS, ModelSpec, MotorSpec
from coordinator.scenario.parsing.sections.signals import SignalSpec
from coordinator.scenario.parsing.values.matrices import (
    MATRIX,
    NUMBERS,
    Magnitudes,
    Matrix,
    Numbers,
    PositiveNumbers,
)
from coordinator.scenario.parsing.values.numbers import Duration, Seed, number, whole
from coordinator.scenario.parsing.values.spec import Flag, Name, Parsed, Spec, Text, keyword, spec_of

_Spec = TypeVar("_Spec", bound=Spec)
_Level = Annotated[float | Literal["auto"], number(above=0).or_word("auto", "auto")]
_Observer = Annotated[
    ObserverKind | Literal["current"], keyword("paper", "adaptive", "current", "measuring", "none")
]
_SPREAD = number(least=0, most=0.99)
_Spread = Annotated[float, _SPREAD]
_SHARE = number(least=0, most=0.9)
_TOLERANCE = Parsed(  # a datasheet writes ±10%
    lambda value: _SHARE.parse(re.sub(r"^\s*(±|\+/?-)", "", value) if isinstance(value, str) else value),
    {**_SHARE.schema, "pattern": r"^\s*(±|\+/?-|\+)?\s*\.?[0-9]"},
)
_Tolerance = Annotated[float, _TOLERANCE]
_Gain = Annotated[Array, MATRIX.or_word("auto")]
_SENSOR = keyword("speed", "current")

GROUPS = ("motor", "model", "design", "bounds", "tolerance", "follow")
"""An agent's keys that merge with their defaults key by key."""


class DesignSpec(Spec):
    hints: ClassVar[Mapping[str, str]] = dict.fromkeys(["ell", "k_ell", "ki"], "use integral_gain")

    delta: _Level = "auto"
    """The observer's attenuation level δ."""
    alpha: _Level = "auto"
    """The feedback design's α."""
    integral_gain: Annotated[Array | Literal["auto"], MATRIX.or_word("auto", "auto")] = "auto"
    """ℓ, which means ℓ·I; or the matrix K_ell, with a row per input and a column per output."""
    u_peak: PositiveNumbers | None = None
    """The largest input that automatic tuning may ask for on the setpoint's steps."""
    settling_time: Duration | None = None
    """The time in which automatic tuning should settle one agent to 2%."""
    K: _Gain | None = None
    """Your own state feedback, as in u = K x̂. It is kept and certified."""
    L: _Gain | None = None
    """Your own observer gain in continuous time, with a column per sensor. It is kept and certified."""
    tracks: Annotated[Literal["step", "ramp"], keyword("step", "ramp")] | None = None
    """`ramp` leaves no steady lag behind a setpoint that moves. Default: `step`."""

    def document(self) -> dict[str, Any]:
        document = super().document()
        if isinstance(self.integral_gain, np.ndarray) and self.integral_gain.shape == (1,):
            document["integral_gain"] = float(self.integral_gain[0])
        return document


def parse_design(written: Any) -> DesignSpec:
    if isinstance(written, str) and written.strip().lower() == "auto":
        written = dict.fromkeys(["delta", "alpha", "integral_gain", "K", "L"], "auto")
    return DesignSpec.model_validate(written)


DesignKeys = Annotated[
    DesignSpec, PlainValidator(parse_design, json_schema_input_type=DesignSpec | Literal["auto"])
]


class BoundsSpec(Spec):
    """The largest magnitudes that must raise no alarm. Default: those of the agent's own signals and x0."""

    disturbance: Magnitudes | None = None
    noise: Magnitudes | None = None
    x0: Magnitudes | None = None


class ToleranceSpec(Spec):
    """How far the true plant may be off, for `observer: adaptive`. A model has only A and B."""

    hints: ClassVar[Mapping[str, str]] = {"friction": "it counts as a load, so add it to bounds.disturbance"}

    R: _Tolerance | None = None
    """Default: 25%."""
    M: _Tolerance | None = None
    """Default: 10%."""
    J: _Tolerance | None = None
    """Default: 25%."""
    L: _Tolerance | None = None
    """Default: 25%."""
    brush_drop: Annotated[float, number("V", least=0)] | None = None
    """In volts. Default: 5% of u_max, up to 2 V."""
    warming: Annotated[float, number("1/s", least=0, most=1)] | None = None
    """How fast R may change. Default: 2 %/s."""
    A: _Tolerance | None = None
    """A factor on the whole matrix. Default: 10%."""
    B: _Tolerance | None = None
    """Default: 10%."""


class OneTolerance(ToleranceSpec):
    """From one number, which is for the parameters of either kind of plant."""


def _parse_tolerance(written: Any) -> ToleranceSpec:
    if isinstance(written, dict):
        return ToleranceSpec.model_validate(written)
    return OneTolerance.model_validate(dict.fromkeys("RMJLAB", _TOLERANCE.parse(written)))


_Tolerances = Annotated[
    ToleranceSpec, PlainValidator(_parse_tolerance, json_schema_input_type=ToleranceSpec | _Tolerance)
]


def _parse_sensors(written: Any) -> tuple[str, ...]:
    names = [
        _SENSOR.parse(each)
        for each in (written if isinstance(written, list | tuple) else str(written).split(","))
    ]
    if names == ["current", "speed"]:
        raise ValueError("the speed comes first, here as in `noise` and `channel`; write [speed, current]")
    if names not in (["speed"], ["speed", "current"]):
        raise ValueError("must be [speed] or [speed, current]")
    return tuple(names)


_Sensors = Annotated[
    tuple[str, ...], Parsed(_parse_sensors, {"enum": ["speed", ["speed"], ["speed", "current"]]})
]


SpreadSpec = spec_of(
    "SpreadSpec",
    dict.fromkeys([*MOTOR_PARAMETERS, "A", "B"], _Spread),
    "Each member's parameter is the written one times a factor drawn from 1 ± this.",
)


def _parse_spread(written: Any) -> Spec | float:
    return SpreadSpec.model_validate(written) if isinstance(written, dict) else float(_SPREAD.parse(written))


_Spreads = Annotated[Spec | float, PlainValidator(_parse_spread, json_schema_input_type=SpreadSpec | _Spread)]


class AgentDefaults(Spec):
    hints: ClassVar[Mapping[str, str]] = {
        "id": "ids are 1, 2, ... in the order of the list",
        **dict.fromkeys([name.lower() for name in MOTOR_PARAMETERS], "it goes under 'motor' or 'model'"),
        **dict.fromkeys(["settling_time", "tracks"], "it goes under 'design'"),
        **dict.fromkeys(["ratio", "offset"], "it goes under 'follow'"),
        **dict.fromkeys(["friction", "brush_drop"], "it goes under 'motor'"),
    }

    file: Text | None = None
    """A YAML file with more of this agent's keys, as `coopftc fit` writes. Keys that are written here win."""
    motor: MotorSpec | None = None
    model: ModelSpec | None = None
    plant: PlantKeys | None = None
    law: LawKeys | None = None
    D: Matrix | None = None
    """How the disturbance enters. Default: a load torque in N·m for a motor, and B for a model."""
    observer: _Observer = "paper"
    """`adaptive` uses each sensor until it fails; `current` and `measuring` trust some; `none` tolerates no fault."""
    sensors: _Sensors | None = None
    """What a motor measures under `observer: adaptive`. Default: [speed]."""
    tolerance: _Tolerances | None = None
    """How far the true plant may be off under `observer: adaptive`: one share for all, or by name."""
    encoder: Annotated[int, whole(0, 2**32)] | None = None
    """A motor's counts a turn. Its speed reading is then the counts of one tick. Default: 0, for none."""
    brakes: Flag | None = None
    """False for a drive whose current cannot reverse, so that its motor can only coast down. Default: true."""
    start: Annotated[Literal["steady", "x0"], keyword("steady", "x0")] | None = None
    """`steady` begins in equilibrium at the first setpoint. Default: `x0`."""
    x0: Annotated[tuple[float, ...] | Literal["random"], NUMBERS.or_word("random", "random")] | None = None
    """The initial state, or `random` for U[-1, 1]. Default: zeros."""
    disturbance: SignalSpec | None = None
    noise: SignalSpec | None = None
    """Added to every sensor, as in {kind: noise, std: 0.01}."""
    u_max: PositiveNumbers | None = None
    """Saturation, with anti-windup: one limit, or one per input."""
    u_min: Numbers | None = None
    """The lower limit. Default: -u_max."""
    design: DesignKeys | None = None
    """Replaces keys of the scenario's `design` for this agent."""
    bounds: BoundsSpec | None = None
    follow: FollowKeys | None = None
    trim: Annotated[int, whole(0, limits.AGENTS)] | None = None
    """It ignores up to so many neighbours above its own value, and as many below, to resist liars. Default: 0."""


class AgentSpec(AgentDefaults):
    name: Name | None = None
    count: Annotated[int, whole(1, limits.AGENTS)] = 1
    """Makes this entry a family of so many agents."""
    spread: _Spreads | None = None
    """The relative spread of a family's parameters: one for all, or by name."""
    seed: Seed | None = None
    """Seeds the spread. Default: clock.seed."""


def layered(own: _Spec, base: Spec | None) -> _Spec:
    """`own`, with the keys it does not set taken from `base`."""
    inherited = base.model_fields_set - own.model_fields_set if base else set()
    return own.model_copy(update={key: getattr(base, key) for key in inherited})


def with_defaults(own: AgentSpec, defaults: AgentDefaults) -> AgentSpec:
    """Groups of parameters merge key by key; a signal or matrix is replaced whole."""
    update: dict[str, Spec | None] = {
        key: layered(getattr(own, key), getattr(defaults, key))
        for key in GROUPS
        if getattr(own, key) is not None
    }
    update |= {
        key: over_defaults(getattr(own, key), getattr(defaults, key))
        for key in ("plant", "law")
        if getattr(own, key)
    }
    if own.model and defaults.model and own.model.is_other_form(defaults.model):
        update["model"] = own.model
    if own.motor or own.model:
        update = {"motor": None, "model": None, **update}
    return layered(own, defaults).model_copy(update=update)
