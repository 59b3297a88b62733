"""YAML to mappings, lists and text, with the line of every key.

The tree is built from the parser's events, so that the limits hold before anything is expanded. Scalars stay
text: the key decides what they mean, and `name: 1.10` or `seed: 010` lose nothing to YAML's own guesses.
"""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.reader import ReaderError

from common.wording import quoted
from coordinator import limits
from coordinator.scenario.parsing.files.commas import marked_list, marked_text
from coordinator.scenario.parsing.problems import KeyPath

NO_VALUE = "has no value; give one, write null for none, or remove the key"

_NULLS = {"", "~", "null", "Null", "NULL"}
_PLAIN_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")}
_INTEGER = re.compile(r"[-+]?\d+")


class YamlError(ValueError):
    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line


class YamlTree:
    """Raises YamlError where reading cannot go on; `flaws` lists what is wrong short of that."""

    def __init__(self, text: str) -> None:
        self.lines: dict[KeyPath, int] = {}
        self.flaws: list[tuple[KeyPath, str]] = []
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0
        self._events: Iterator[Any] = YAML(typ="safe", pure=True).parse(text)
        try:
            self.root = self._document()
        except ReaderError as error:
            line = text.count("\n", 0, error.position) + 1
            raise YamlError(line, f"the control character {error.character:#x} is not allowed") from None
        except MarkedYAMLError as error:
            raise _syntax_error(error, text) from None
        except YamlError:
            raise
        except (YAMLError, AssertionError, ValueError, OverflowError) as error:  # bad directives and escapes
            raise YamlError(max(self.lines.values(), default=1), f"not valid YAML: {error}") from None

    def _document(self) -> Any:
        root = None
        for event in self._events:
            if isinstance(event, events.NodeEvent) and not _is_null(event):
                if root is not None:
                    raise YamlError(_line(event), "a second document starts here; keep one in a file")
                root = self._node(event, ())
        return root

    def _node(self, event: Any, path: KeyPath) -> Any:
        self.lines.setdefault(path, _line(event))
        if len(path) > limits.NESTING:
            raise YamlError(_line(event), f"nested deeper than the limit of {limits.NESTING} levels")
        if isinstance(event, events.AliasEvent):
            return self._alias(event)
        if event.tag is not None and event.tag not in _PLAIN_TAGS:
            raise YamlError(_line(event), f"the tag {quoted(event.tag)} is not supported; remove it")
        before = self._values
        # A long text may be a whole matrix.
        self._count(1 + len(getattr(event, "value", "")) // 8, event)
        value: Any
        if isinstance(event, events.MappingStartEvent):
            value = self._mapping(path)
        elif isinstance(event, events.SequenceStartEvent):
            value = self._sequence(path)
        else:
            value = None if _is_null(event) else marked_text(event.value)
        if event.anchor is not None:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self._anchors:
            raise YamlError(_line(event), f"*{event.anchor} needs a complete &{event.anchor} above it")
        value, size = self._anchors[event.anchor]
        self._count(size, event)
        return value

    def _count(self, values: int, event: Any) -> None:
        self._values += values
        if self._values > limits.VALUES:
            raise YamlError(_line(event), f"aliases expand past the limit of {limits.VALUES:,} values")

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), events.CollectionEndEvent):
            yield event

    def _sequence(self, path: KeyPath) -> list[Any]:
        items, written = [], []
        for index, event in enumerate(self._children()):
            items.append(self._node(event, (*path, index)))
            written.append(event)
        # [0,15,28] is a list, but in [0,5, 1,5] and [0,05] some commas look decimal.
        pairs = list(pairwise(written))
        split = [pair for pair in pairs if _split_number(*pair)]
        spaced = any(right.start_mark.index > left.end_mark.index + 1 for left, right in pairs)
        for left, right in split:
            if spaced or re.match(r"0\d", right.value):
                joined = f"{left.value},{right.value}"
                remedy = "write a decimal point, or a space after the comma"
                self.flaws.append((path, f"{quoted(joined)} may be one number or two; {remedy}"))
                break
        return marked_list(items, [_touch(*pair) for pair in pairs])

    def _mapping(self, path: KeyPath) -> dict[str, Any]:
        own: dict[str, Any] = {}
        key, previous = "", None
        for key_event in self._children():
            if not isinstance(key_event, events.ScalarEvent):
                raise YamlError(_line(key_event), "a key must be a word; check the brackets and colons")
            value_event = next(self._events)
            if _split_number(previous, key_event) and _is_null(value_event):
                # YAML reads {J: 0,01} as J: 0 and a key 01. Put it together for the key to judge.
                own[key], previous = f"{own[key]},{key_event.value}", key_event
                continue
            key, previous = key_event.value, value_event
            if key in own:
                self.flaws.append(
                    ((*path, key), f"is already set on line {self.lines[*path, key]}; keep one")
                )
            # {seed:1} is a key without a value too, and gets its own advice.
            if _is_plain(value_event) and not value_event.value and ":" not in key:
                self.flaws.append(((*path, key), NO_VALUE))
            self.lines[*path, key] = _line(key_event)
            own[key] = self._node(value_event, (*path, key))
        return self._merged(own, path) if "<<" in own else own

    def _merged(self, own: dict[str, Any], path: KeyPath) -> dict[str, Any]:
        bases = own.pop("<<")
        for base in bases if isinstance(bases, list) else [bases]:
            if not isinstance(base, dict):
                raise YamlError(self.lines[*path, "<<"], "<< takes a mapping, such as *name")
            own = base | own
        return own


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _is_plain(event: Any) -> bool:
    return isinstance(event, events.ScalarEvent) and not event.style


def _is_null(event: Any) -> bool:
    return _is_plain(event) and event.value in _NULLS


def _touch(left: Any, right: Any) -> bool:
    """Whether two scalars have nothing but a comma between them."""
    return (
        _is_plain(left)
        and _is_plain(right)
        and right.start_mark.index == left.end_mark.index + 1
        and right.start_mark.line == left.end_mark.line
    )


def _split_number(left: Any, right: Any) -> bool:
    return _touch(left, right) and _INTEGER.fullmatch(left.value) is not None and right.value[:1].isdigit()


def _syntax_error(error: MarkedYAMLError, text: str) -> YamlError:
    mark = error.problem_mark or error.context_mark
    line = mark.line + 1
    if text[mark.index : mark.index + 1] == "\t":
        return YamlError(line, "YAML does not allow a tab here; use spaces")
    message = f"not valid YAML: {error.problem}"
    if error.context and error.context_mark:
        message += f" ({error.context} from line {error.context_mark.line + 1})"
    return YamlError(line, f"{message}; check the indentation, brackets and quotes")
