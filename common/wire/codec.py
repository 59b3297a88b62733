"""Dataclasses to msgpack frames and back, checked against their type hints.

A frame is `[PROTOCOL, kind, {field: value}]`. This module stays free of NumPy, so control commands start fast.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import msgpack

from common.tagged import Tagged

PROTOCOL = 6
MAX_FRAME = 64 * 2**20
_MAX_ITEMS = 2**20
_MAX_DEPTH = 16
_MAX_INTEGER = 2**53
_SLOWEST_BYTES_PER_SECOND = 62_500  # half of 1 Mbit/s, which leaves room for framing and other traffic

Reader = Callable[[Any], Any]


class MalformedError(Exception):
    """A message that must be dropped and counted."""


class UnknownError(MalformedError):
    """A kind or a field that a later release may have added."""


class VersionError(MalformedError):
    def __init__(self, version: int) -> None:
        self.version = version
        older = "that side" if version < PROTOCOL else "this side"
        super().__init__(
            f"speaks protocol {version}, not {PROTOCOL}. "
            f"Install the same coopftc on both sides: {older} has the older one."
        )


def require(condition: bool, what: str) -> None:
    if not condition:
        raise MalformedError(what)


def transfer_seconds(size: int) -> float:
    """How long so many bytes may take on the slowest link that a run must bear."""
    return size / _SLOWEST_BYTES_PER_SECOND


class Codec:
    """Encodes and decodes the given kinds. `readers` and `write` extend it to further field types."""

    def __init__(
        self,
        kinds: Iterable[type],
        readers: Mapping[Any, Reader] | None = None,
        write: Callable[[Any], Any] = vars,
        version: int = PROTOCOL,
        largest: int = MAX_FRAME,
    ) -> None:
        self._version, self._largest = version, largest
        self._known: dict[Any, Reader] = {**_SCALARS, **(readers or {})}
        self._kinds = {kind.__name__: self._reader(kind) for kind in kinds}
        self._write = write

    def encode(self, message: object) -> bytes:
        parts = (self._version, type(message).__name__, message)
        # A reason may quote a path that is not valid Unicode.
        frame: bytes = msgpack.packb(parts, default=self._write, unicode_errors="backslashreplace")
        return frame

    def decode(self, frame: bytes) -> Any:
        if len(frame) > self._largest:
            raise MalformedError("frame too large")
        try:
            parts = msgpack.unpackb(frame, max_array_len=_MAX_ITEMS, max_map_len=_MAX_ITEMS, max_ext_len=0)
        except (ValueError, TypeError, msgpack.UnpackException) as error:
            raise MalformedError("not msgpack") from error
        if type(parts) is not list or len(parts) != 3 or type(parts[0]) is not int:
            raise MalformedError("not a frame")
        version, kind, body = parts
        if version != self._version:
            raise VersionError(version)
        if type(kind) is not str or kind not in self._kinds:
            raise MalformedError("unknown kind")
        return self._kinds[kind](body)

    def _reader(self, hint: Any) -> Reader:
        if hint in self._known:
            return self._known[hint]
        if is_dataclass(hint):
            return self._record(hint)
        if isinstance(hint, type) and issubclass(hint, Tagged):
            return self._tagged(hint)
        if get_origin(hint) is Literal:
            return _scalar(str, get_args(hint).__contains__)
        if get_origin(hint) is dict:
            return _mapping(self._reader(get_args(hint)[1]))
        if get_origin(hint) is tuple:
            return _sequence(self._reader(get_args(hint)[0]))
        if get_origin(hint) in (Union, UnionType):
            (present,) = set(get_args(hint)) - {NoneType}
            read = self._reader(present)
            return lambda value: None if value is None else read(value)
        raise TypeError(f"no wire form for {hint}")

    def _record(self, kind: Any) -> Reader:
        hints = get_type_hints(kind)
        readers = {each.name: self._reader(hints[each.name]) for each in fields(kind)}
        required = {each.name for each in fields(kind) if each.default is each.default_factory is MISSING}

        def read(value: Any) -> Any:
            if type(value) is dict and value.keys() == readers.keys():
                return kind(*[reader(value[name]) for name, reader in readers.items()])
            require(type(value) is dict and value.keys() >= required, "a field is missing")
            for name in value.keys() - readers.keys():
                raise UnknownError(f"the field {name!r:.40} of {kind.__name__} is not known")
            return kind(**{name: readers[name](item) for name, item in value.items()})

        return read

    def _tagged(self, role: type[Tagged]) -> Reader:
        @cache
        def reader_of(tag: str) -> Reader:
            for kind in role.__subclasses__():
                if getattr(kind, "kind", None) == tag:
                    return self._record(kind)
            raise UnknownError(f"the kind {tag!r:.40} is not known")

        def read(value: Any) -> Any:
            require(type(value) is dict and type(value.get("kind")) is str, "no kind")
            return reader_of(value.pop("kind"))(value)

        return read


def _mapping(item: Reader) -> Reader:
    def read(value: Any) -> Any:
        require(type(value) is dict, "not a mapping")
        return {key: item(each) for key, each in value.items()}

    return read


def _sequence(item: Reader) -> Reader:
    def read(value: Any) -> Any:
        require(type(value) is list, "not a list")
        return tuple(map(item, value))

    return read


def _scalar(kind: type, valid: Callable[[Any], bool] = lambda _: True) -> Reader:
    def read(value: Any) -> Any:
        if type(value) is kind and valid(value):
            return value
        raise MalformedError(f"not a valid {kind.__name__}")

    return read


def _is_json(value: Any, depth: int = 0) -> bool:
    if depth > _MAX_DEPTH:
        return False
    if type(value) is dict:
        return all(type(key) is str and _is_json(item, depth + 1) for key, item in value.items())
    if type(value) is list:
        return all(_is_json(item, depth + 1) for item in value)
    return math.isfinite(value) if type(value) is float else type(value) in (str, int, bool, NoneType)


_SCALARS: dict[Any, Reader] = {
    bool: _scalar(bool),
    str: _scalar(str),
    bytes: _scalar(bytes),
    int: _scalar(int, range(-_MAX_INTEGER, _MAX_INTEGER).__contains__),
    float: _scalar(float, math.isfinite),
    dict[str, Any]: _scalar(dict, _is_json),
}
