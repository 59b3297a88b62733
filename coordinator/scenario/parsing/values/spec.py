"""The base of every written section: keys in any letter case, and errors in the user's terms."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import islice
from typing import Annotated, Any, ClassVar, TypeVar, get_args

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError, create_model, model_validator
from pydantic_core import CoreSchema, ErrorDetails, core_schema

from common.wording import nearest, quoted, suggestion
from coordinator import limits
from coordinator.scenario.parsing.problems import Place
from coordinator.tables.text import UNDECODED

_Choice = TypeVar("_Choice")
_MOST_KEYS = 100  # a mapping with more has enough unknown ones to report


@dataclass(frozen=True, eq=False)
class Parsed:
    """An annotation: `parse` reads the value, and `schema` describes it to editors."""

    parse: Callable[[Any], Any]
    schema: Mapping[str, Any]
    name: str | None = None  # under which the schema is defined once, if many keys share it

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(self.parse, ref=self.name)

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: Any) -> dict[str, Any]:
        return dict(self.schema)

    def or_word(self, word: str, meaning: Any = None) -> "Parsed":
        """The same type, which also takes a keyword such as `auto`."""

        def parse(value: Any) -> Any:
            if isinstance(value, str) and value.strip().lower() == word:
                return meaning
            if isinstance(value, str) and nearest(value, [word]):
                raise ValueError(f"{quoted(value)} is not known; did you mean '{word}'?")
            return self.parse(value)

        return Parsed(parse, {"anyOf": [self.schema, {"const": word}]})


@dataclass(frozen=True)
class _Refused:
    """Stands in for the value of a key that is not accepted, and carries the reason to the error."""

    reason: str
    meant: str | None = None


def matching_key(written: str, keys: Collection[str]) -> str | None:
    """The key that differs at most in letter case. Friction b is never taken for the matrix B."""
    if written in keys:
        return written
    folded = written.strip().lower()
    return None if folded == "b" else next((key for key in keys if key.lower() == folded), None)


class Spec(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True, defer_build=True)

    hints: ClassVar[Mapping[str, str]] = {}
    """What to say about keys that people try, in lower case."""

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, written: Any) -> Any:
        return cls.with_known_keys(written) if isinstance(written, dict) else written

    @classmethod
    def with_known_keys(cls, written: dict[str, Any]) -> dict[str, Any]:
        keys = _written_keys(cls)
        known: dict[str, Any] = {}
        for key, value in islice(written.items(), _MOST_KEYS):
            match = matching_key(key, keys) or (key.swapcase() if key.swapcase() in keys else None)
            if isinstance(value, _Refused):
                known[key] = value
            elif match is None:
                known[key] = cls._unknown(key)
            elif match != key and (match in written or match in known):
                known[key] = _Refused(f"repeats the key '{match}'; keep one")
            else:
                known[match] = value
        return known

    @classmethod
    @lru_cache(maxsize=64)
    def _unknown(cls, key: str) -> _Refused:
        keys = _written_keys(cls)
        advice = "put a space after the colon" if ":" in key else cls.hints.get(key.lower())
        return _Refused(f"unknown key; {advice or suggestion(key, keys)}", nearest(key, keys))

    def document(self) -> dict[str, Any]:
        """The written form, in SI and with defaults filled in."""
        values = ((key, getattr(self, name)) for key, name in _written_keys(type(self)).items())
        return {key: written_form(value) for key, value in values if value is not None}


def spec_of(name: str, types: Mapping[str, Any], doc: str | None = None) -> type[Spec]:
    """A Spec of optional keys whose names are listed elsewhere."""
    fields: dict[str, Any] = {key: (each | None, None) for key, each in types.items()}
    return create_model(name, __base__=Spec, __doc__=doc, **fields)


@cache
def _written_keys(spec: type[Spec]) -> dict[str, str]:
    return {field.alias or name: name for name, field in spec.model_fields.items()}


def written_form(value: Any) -> Any:
    if isinstance(value, Spec):
        return value.document()
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [written_form(item) for item in value]
    return float(value) if isinstance(value, float) else value


def validated(parse: Callable[[Any], _Choice], written: Any, place: Place) -> _Choice | None:
    """What `parse` makes of the value, or None with every problem reported."""
    try:
        return parse(written)
    except ValidationError as failure:
        errors = failure.errors(include_url=False)
        refused = [error for error in errors if isinstance(error["input"], _Refused)]
        misspelt = {(*error["loc"][:-1], error["input"].meant) for error in refused}
        for error in errors:
            if not (error["type"] == "missing" and error["loc"] in misspelt):
                place.problems.add((*place.path, *error["loc"]), _explained(error))
    except ValueError as failure:
        place.report(str(failure))
    return None


def _explained(error: ErrorDetails) -> str:
    if isinstance(error["input"], _Refused):
        return error["input"].reason
    return {
        "value_error": error["msg"].removeprefix("Value error, "),
        "missing": "is missing; add it",
        "model_type": f"expected keys and values, as in {{key: value}}, not {quoted(error['input'])}",
    }.get(error["type"], error["msg"])


def _choose(value: Any, words: Collection[str]) -> str:
    word = str(value).strip().lower()
    if word not in words or value is None:
        raise ValueError(f"{quoted(value)} is not known; {suggestion(word, words)}")
    return word


def keyword(*words: str) -> Parsed:
    return Parsed(lambda value: _choose(value, words), {"enum": list(words)})


def kinds_of(union: Any) -> dict[str, Any]:
    """The Specs of a union, by the words that their `kind` takes."""
    return {kind: spec for spec in get_args(union) for kind in get_args(spec.model_fields["kind"].annotation)}


def by_kind(written: Any, kinds: Mapping[str, type[_Choice]], default: str | None = None) -> _Choice:
    """Validate a mapping as the Spec that its `kind` names."""
    if not isinstance(written, dict):
        raise ValueError(f"expected keys and values, as in {{kind: ...}}, not {quoted(written)}")
    key = matching_key("kind", written) or "kind"
    try:
        kind = _choose(written.get(key, default), kinds)
    except ValueError as error:
        reason = str(error) if key in written else f"is missing; choose from {', '.join(kinds)}"
        details: Any = {"type": "value_error", "loc": (key,), "input": None, "ctx": {"error": reason}}
        raise ValidationError.from_exception_data("kind", [details]) from None
    spec: Any = kinds[kind]
    chosen: _Choice = spec.model_validate(written | {key: kind})
    return chosen


def _parse_flag(value: Any) -> bool:
    word = _choose(value, ("true", "false", "yes", "no", "on", "off", "1", "0"))
    return word in ("true", "yes", "on", "1")


def _parse_text(value: Any) -> str:
    if not isinstance(value, str | int | float) or not str(value).strip():
        raise ValueError(f"expected text, not {quoted(value)}")
    return str(value).strip()


def _parse_name(value: Any) -> str:
    name = _parse_text(value)
    if len(name) > limits.NAME_LENGTH:
        raise ValueError(f"is longer than the limit of {limits.NAME_LENGTH} characters")
    if any(ord(char) < 32 or 127 <= ord(char) < 160 or 0xD800 <= ord(char) < 0xE000 for char in name):
        raise ValueError(f"{quoted(name)} holds a control character; remove it")
    if UNDECODED in name:
        raise ValueError("is in a code page that the file does not name; save the file as UTF-8")
    return name


Flag = Annotated[bool, Parsed(_parse_flag, {"type": "boolean"})]
Text = Annotated[str, Parsed(_parse_text, {"type": ["string", "number"]})]
Name = Annotated[str, Parsed(_parse_name, {"type": ["string", "number"]})]
