"""What can be written under `plant` and `law`."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import PlainValidator

from common.wording import quoted
from coordinator import limits
from coordinator.scenario.parsing.values.matrices import Numbers, parse_matrix
from coordinator.scenario.parsing.values.numbers import NUMERAL, number, parse_number, whole
from coordinator.scenario.parsing.values.spec import Parsed, Spec, Text

_Count = Annotated[int, whole(1, limits.DIMENSION)]
_FORM = "write FILE.py:NAME, as in rig.py:pump"


def parse_param(value: Any) -> Any:
    """A number in SI, alone or with a space and a unit; true or false; any other text; or collections of those."""
    if isinstance(value, dict):
        return {key: parse_param(each) for key, each in value.items()}
    if _is_matrix(value):
        matrix = parse_matrix(value)
        return (matrix[0] if matrix.ndim == 2 and len(matrix) == 1 else matrix).tolist()
    if isinstance(value, list):
        return list(map(parse_param, value))
    if value is None or isinstance(value, bool) or (isinstance(value, int) and abs(value) < 2**53):
        return value
    if isinstance(value, str):
        text = value.strip()
        if re.fullmatch(r"[-+]?\d{1,15}", text):
            return int(text)
        if not re.match(rf"{NUMERAL}(?:%?$|[\s,*/^])", text[:200].replace("−", "-")):
            return {"true": True, "false": False}.get(text.lower(), value)
        # The scenario's own keys take Hz for turns a second, but code would multiply by 2π once more.
        value = re.sub(r"\b(k?)Hz$", lambda found: f"{'m' * len(found[1])}s^-1", text)
    return float(parse_number(value))


def _is_matrix(value: Any) -> bool:
    """As MATLAB writes one. Without quotes, YAML reads it as a list of one text."""
    text = f"[{value[0]}]" if isinstance(value, list) and len(value) == 1 else value
    return isinstance(text, str) and bool(
        re.fullmatch(rf"\[\s*{NUMERAL}(?:[\s,;]+{NUMERAL})+[\s;]*\]", text[:10_000])
    )


def _parse_params(written: Any) -> dict[str, Any]:
    if not isinstance(written, dict):
        raise ValueError(f"expected names and values, as in {{mass: 0.2}}, not {quoted(written)}")
    params = {}
    for name, value in written.items():
        try:
            params[name] = parse_param(value)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    return params


def _parse_python(written: Any) -> Any:
    if not isinstance(written, str):
        if written is None or isinstance(written, int | float | list | dict):
            raise ValueError(f"{quoted(written)} names no code; {_FORM}")
        return written  # an object, from the API
    file, _, name = written.strip().replace("::", ":").rpartition(":")
    if not (file.strip().lower().endswith((".py", ".pickle")) and name.strip().isidentifier()):
        raise ValueError(f"{quoted(written)} names no code; {_FORM}")
    return f"{file.strip()}:{name.strip()}"


def _parse_names(written: Any) -> tuple[str, ...]:
    names = written if isinstance(written, list) else [written]
    if not 0 < len(names) <= limits.DIMENSION or not all(
        isinstance(each, str) and each.strip() for each in names
    ):
        raise ValueError(f"expected a name, or a list of 1 to {limits.DIMENSION} names")
    return tuple(each.strip() for each in names)


Params = Annotated[dict[str, Any], Parsed(_parse_params, {"type": "object"})]
_Python = Annotated[
    Any, Parsed(_parse_python, {"type": "string", "pattern": r"\.(py|pickle)\s*::?\s*\w+\s*$"})
]
_Names = Annotated[
    tuple[str, ...], Parsed(_parse_names, {"type": ["string", "array"], "items": {"type": "string"}})
]


class CodeSpec(Spec):
    python: _Python | None = None
    """FILE.py:NAME, with the file relative to the scenario."""
    params: Params | None = None
    """Values that the code is given by name."""
    files: _Names | None = None
    """Data files beside the code that it reads. The run folder keeps them too."""
    sha256: Text | None = None
    """If given, code with another hash is refused."""


class LawSpec(CodeSpec):
    """Your own control law, in the place of the observer and the controller."""

    hints: ClassVar[Mapping[str, str]] = {"state": "a law starts with an empty state, and returns its own"}


class FoundSpec(Spec):
    """What a run folder notes of a plant, so that it can be read without running the code."""

    states: Annotated[int, whole(0, limits.DIMENSION)]
    inputs: _Count
    outputs: _Count
    params: Params


class PointSpec(Spec):
    x: Numbers | None = None
    """Default: x0."""
    u: Numbers | None = None
    """The control inputs. Default: zeros."""


class PlantSpec(CodeSpec):
    """The true plant, in Python or as an FMU. `motor` or `model` is then only what the design assumes."""

    hints: ClassVar[Mapping[str, str]] = {"x0": "it is a key of the agent, beside 'plant'"}

    fmu: Text | None = None
    """An FMI 2 or 3 co-simulation file, relative to the scenario."""
    inputs: _Names | None = None
    """An FMU's control inputs, and then any disturbances. Default: all its inputs."""
    outputs: _Names | None = None
    """An FMU's sensors, with the tracked ones first. Default: all its outputs."""
    controls: _Count | None = None
    """How many of the inputs are control inputs. Default: as in `motor` or `model`, or else `tracked`."""
    tracked: _Count | None = None
    """How many of the outputs follow the setpoint. Default: as in `motor` or `model`, or else in the setpoint."""
    accuracy: Annotated[float, number(least=1e-13, most=0.01)] | None = None
    """The relative error that a continuous Python plant may make in a tick. Default: 1e-9."""
    max_step: Annotated[float, number("s", above=0)] | None = None
    """The longest step of its integration, for pulses that are shorter than a tick."""
    linearise_at: PointSpec | None = None
    """Where a Python plant is linearised, by default at rest on the setpoint. Or where the given `model` holds."""
    found: FoundSpec | None = None


def long_form(written: Any) -> dict[str, Any]:
    is_fmu = isinstance(written, str) and written.strip().lower().endswith(".fmu")
    return written if isinstance(written, dict) else {"fmu" if is_fmu else "python": written}


def _parse_plant(written: Any) -> PlantSpec:
    return PlantSpec.model_validate(long_form(written))


def _parse_law(written: Any) -> LawSpec:
    return LawSpec.model_validate(long_form(written))


PlantKeys = Annotated[PlantSpec, PlainValidator(_parse_plant, json_schema_input_type=PlantSpec | str)]
LawKeys = Annotated[LawSpec, PlainValidator(_parse_law, json_schema_input_type=LawSpec | str)]

_Code = TypeVar("_Code", bound=CodeSpec)


def over_defaults(own: _Code, base: _Code | None) -> _Code:
    """Keys and `params` merge one by one, unless the agent names other code."""
    if base is None or _named(own) not in ((None, None), _named(base)):
        return own
    inherited = {key: getattr(base, key) for key in base.model_fields_set - own.model_fields_set}
    return own.model_copy(update=inherited | {"params": (base.params or {}) | (own.params or {})})


def _named(spec: CodeSpec) -> tuple[object, object]:
    return spec.python if isinstance(spec.python, str | None) else id(spec.python), getattr(spec, "fmu", None)
