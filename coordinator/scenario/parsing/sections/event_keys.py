"""What can be written in each kind of event."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, get_args

from pydantic import Field, PlainValidator

from coordinator import limits
from coordinator.scenario.events import FaultKind
from coordinator.scenario.parsing.own_code.keys import Params
from coordinator.scenario.parsing.sections.follow import FollowKeys
from coordinator.scenario.parsing.sections.plants import MOTOR_PARAMETERS, MotorSpec
from coordinator.scenario.parsing.sections.signals import SignalSpec
from coordinator.scenario.parsing.values.matrices import Matrix
from coordinator.scenario.parsing.values.numbers import Duration, Factor, Seconds, Share, factor, whole
from coordinator.scenario.parsing.values.selections import Selection
from coordinator.scenario.parsing.values.spec import Flag, Parsed, Spec, by_kind, keyword, kinds_of, spec_of

_Channel = Annotated[int, whole(1, limits.DIMENSION)]
_AboveZero = Annotated[float, factor(above=0)]
_FromZero = Annotated[float, factor(least=0)]
_Mode = Annotated[str, keyword("stuck", "scale", "dropout")]
_TIME_HINTS = {"time": "use 'at'", "t": "use 'at'", "duration": "use 'for'", "until": "use 'for'"}


class EventKeys(Spec):
    hints: ClassVar[Mapping[str, str]] = _TIME_HINTS

    kind: str
    at: Seconds | None = None
    """It acts from the first tick with t ≥ at. Default: 0 in a scenario, and at once when injected."""


class LastingKeys(EventKeys):
    lasts: Duration | None = Field(None, alias="for")
    """Seconds. Default: to the end."""


class _OnAgents(LastingKeys):
    agent: Selection
    """An id, a list, a range such as 1-250, `every 10` or `all`."""


class SensorSpec(_OnAgents):
    hints: ClassVar[Mapping[str, str]] = _TIME_HINTS | {"value": "use 'signal'"}

    kind: Literal["sensor"]
    signal: SignalSpec | None = None
    """Added to the reading."""
    mode: _Mode | None = None
    """The reading keeps its last value, is multiplied by `factor`, or is zero."""
    factor: Factor | None = None
    channel: _Channel | None = None
    """Which of the sensors that can fail, from 1. Default: all, but on a motor the speed sensor."""


class DisturbanceSpec(_OnAgents):
    hints: ClassVar[Mapping[str, str]] = SensorSpec.hints

    kind: Literal["disturbance"]
    signal: SignalSpec
    """Added to the agent's own disturbance."""


class SetpointSpec(LastingKeys):
    hints: ClassVar[Mapping[str, str]] = {
        **SensorSpec.hints,
        "agent": "all agents share the setpoint; a follow event moves one",
    }

    kind: Literal["setpoint"]
    signal: SignalSpec
    """Replaces the setpoint."""


class ActuatorSpec(_OnAgents):
    hints: ClassVar[Mapping[str, str]] = _TIME_HINTS | dict.fromkeys(
        ["signal", "value", "loss", "factor"], "give effectiveness, the share of the input that remains"
    )

    kind: Literal["actuator"]
    effectiveness: Annotated[float, factor(least=0, most=1)]
    """The share of the input that still reaches the plant."""
    channel: _Channel | None = None
    """Which input, from 1. Default: all."""


# The model divides by J and L.
_MOTOR_FACTORS = {name: _AboveZero if name in ("J", "L") else _FromZero for name in MOTOR_PARAMETERS}
FactorsSpec = spec_of("FactorsSpec", _MOTOR_FACTORS | dict.fromkeys("ABD", Factor))
_Factors = Annotated[Spec, PlainValidator(FactorsSpec.model_validate, json_schema_input_type=FactorsSpec)]


class NewValuesSpec(MotorSpec):
    A: Matrix | None = None
    B: Matrix | None = None
    D: Matrix | None = None


class ParameterSpec(_OnAgents):
    kind: Literal["parameter"]
    scale: _Factors | None = None
    """Factors on the true plant's parameters. The design keeps the old ones."""
    values: NewValuesSpec | None = Field(None, alias="set")
    """New values of the true plant's parameters."""
    over: Seconds | None = None
    """Seconds that the change takes, as when a winding warms. Default: 0, which is sudden."""


def _parse_own_factors(written: Any) -> dict[str, float]:
    if not isinstance(written, dict):
        raise ValueError("expected names and factors, as in {mass: 1.2}")
    return {name: factor().parse(value) for name, value in written.items()}


class OwnParameterSpec(ParameterSpec):
    """For an own `plant`, whose `params` have names of their own."""

    scale: Annotated[dict[str, float], Parsed(_parse_own_factors, {"type": "object"})] | None = None  # type: ignore[assignment]
    values: Params | None = Field(None, alias="set")  # type: ignore[assignment]


class LinkSpec(LastingKeys):
    hints: ClassVar[Mapping[str, str]] = _TIME_HINTS | {"agent": "name a link's ends with 'from' and 'to'"}

    kind: Literal["link"]
    sender: Selection = Field("all", alias="from")
    """The senders; 0 is the coordinator."""
    to: Selection = "all"
    loss: Share | None = None
    """The probability that a tick's value is lost."""
    delay: Seconds | None = None
    jitter: Seconds | None = None
    """The most seconds of random extra delay."""
    cut: Flag | None = None


class FollowSpec(_OnAgents, FollowKeys):
    """Changes the agents' ratio or offset. What is left out stays."""

    hints: ClassVar[Mapping[str, str]] = _TIME_HINTS | dict.fromkeys(
        ["signal", "value"], "give ratio or offset"
    )

    kind: Literal["follow"]


class LieSpec(_OnAgents):
    hints: ClassVar[Mapping[str, str]] = {**SensorSpec.hints, "from": "the liar is named by 'agent'"}

    kind: Literal["lie"]
    to: Selection = "all"
    """Which of those that hear it are lied to."""
    signal: SignalSpec | None = None
    """Added to what the agent sends."""
    mode: _Mode | None = None
    """What it sends keeps its last value, is multiplied by `factor`, or is zero."""
    factor: Factor | None = None


class CrashSpec(_OnAgents):
    kind: Literal["crash"]


class ClearSpec(EventKeys):
    """Ends earlier events on some agents or links; with neither named, on all of them."""

    kind: Literal["clear"]
    agent: Selection | None = None
    sender: Selection | None = Field(None, alias="from")
    to: Selection | None = None
    only: Annotated[FaultKind, keyword(*get_args(FaultKind))] | None = None
    """End events of this kind alone."""


_WithKind = (
    SensorSpec
    | DisturbanceSpec
    | SetpointSpec
    | ActuatorSpec
    | ParameterSpec
    | LinkSpec
    | FollowSpec
    | LieSpec
    | CrashSpec
    | ClearSpec
)
_KINDS: dict[str, type[EventKeys]] = kinds_of(_WithKind)


def parse_event(written: Any, *, own_plants: bool = False) -> EventKeys:
    return by_kind(written, _KINDS | {"parameter": OwnParameterSpec} if own_plants else _KINDS)


EventSpec = Annotated[
    EventKeys, PlainValidator(parse_event, json_schema_input_type=_WithKind | OwnParameterSpec)
]
