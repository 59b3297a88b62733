"""What can be written about an agent, and how `defaults` fills in the rest."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, TypeVar

import numpy as np
from pydantic import PlainValidator

from common.arrays import Array
from coordinator import limits
from coordinator.scenario import ObserverKind
from coordinator.scenario.parsing.sections.plants import MOTOR_PARAMETERS, ModelSpec, MotorSpec
from coordinator.scenario.parsing.sections.signals import SignalSpec
from coordinator.scenario.parsing.values.matrices import MATRIX, NUMBERS, Magnitudes, Matrix, PositiveNumbers
from coordinator.scenario.parsing.values.numbers import Seed, number, whole
from coordinator.scenario.parsing.values.spec import Name, Spec, keyword, spec_of

_Spec = TypeVar("_Spec", bound=Spec)
_Level = Annotated[float | Literal["auto"], number(above=0).or_word("auto", "auto")]
_Observer = Annotated[ObserverKind | Literal["current"], keyword("paper", "current", "measuring", "none")]
_SPREAD = number(least=0, most=0.99)
_Spread = Annotated[float, _SPREAD]


class DesignSpec(Spec):
    hints: ClassVar[Mapping[str, str]] = dict.fromkeys(["l", "ell", "k_ell", "ki"], "use integral_gain")

    delta: _Level = "auto"
    """The observer's attenuation level δ."""
    alpha: _Level = "auto"
    """The feedback design's α."""
    integral_gain: Annotated[Array | Literal["auto"], MATRIX.or_word("auto", "auto")] = "auto"
    """ℓ, which means ℓ·I; or the matrix K_ell, with a row per input and a column per output."""
    u_peak: PositiveNumbers | None = None
    """The largest input that automatic tuning may ask for on the setpoint's steps."""

    def document(self) -> dict[str, Any]:
        document = super().document()
        if isinstance(self.integral_gain, np.ndarray) and self.integral_gain.shape == (1,):
            document["integral_gain"] = float(self.integral_gain[0])
        return document


def parse_design(written: Any) -> DesignSpec:
    if isinstance(written, str) and written.strip().lower() == "auto":
        written = dict.fromkeys(["delta", "alpha", "integral_gain"], "auto")
    return DesignSpec.model_validate(written)


DesignKeys = Annotated[
    DesignSpec, PlainValidator(parse_design, json_schema_input_type=DesignSpec | Literal["auto"])
]


class BoundsSpec(Spec):
    """The largest magnitudes that must raise no alarm. Default: those of the agent's own signals and x0."""

    disturbance: Magnitudes | None = None
    noise: Magnitudes | None = None
    x0: Magnitudes | None = None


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
    }

    motor: MotorSpec | None = None
    model: ModelSpec | None = None
    D: Matrix | None = None
    """How the disturbance enters. Default: a load torque in N·m for a motor, and B for a model."""
    observer: _Observer = "paper"
    """`current` (motors) and `measuring` (models) use trusted sensors; `none` tolerates no fault."""
    x0: Annotated[tuple[float, ...] | Literal["random"], NUMBERS.or_word("random", "random")] | None = None
    """The initial state, or `random` for U[-1, 1]. Default: zeros."""
    disturbance: SignalSpec | None = None
    noise: SignalSpec | None = None
    """Added to every sensor, as in {kind: noise, std: 0.01}."""
    u_max: PositiveNumbers | None = None
    """Saturation, with anti-windup: one limit, or one per input."""
    design: DesignKeys | None = None
    """Replaces keys of the scenario's `design` for this agent."""
    bounds: BoundsSpec | None = None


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
        for key in ("motor", "model", "design", "bounds")
        if getattr(own, key) is not None
    }
    if own.motor or own.model:
        update = {"motor": None, "model": None, **update}
    return layered(own, defaults).model_copy(update=update)
