"""A scenario file's contents, and the line that each key is on."""

import json
from functools import cached_property
from pathlib import Path
from typing import Any

from common.errors import InputError
from common.wording import printable
from coordinator import limits
from coordinator.scenario.parsing.files.yaml_tree import YamlError, YamlTree
from coordinator.scenario.parsing.problems import KeyPath
from coordinator.tables.text import read_text


class SourceFile:
    """JSON takes a fast path, and is read as YAML only if an error needs a line number."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.flaws: list[tuple[KeyPath, str]] = []
        try:
            self._text = read_text(path)
            self.root = self._parse()
        except YamlError as error:
            raise InputError(printable(f"{path}, line {error.line}: {error}", lines=False)) from None
        except ValueError as error:
            raise InputError(printable(f"{path}: {error}", lines=False)) from None

    def _parse(self) -> Any:
        if sum(map(self._text.count, ",[{")) > 2 * limits.VALUES:
            raise ValueError(f"passes the limit of {limits.VALUES:,} values in a scenario")
        try:
            return json.loads(self._text, object_pairs_hook=_without_duplicates, parse_float=str)
        except (ValueError, RecursionError) as error:
            if isinstance(error, json.JSONDecodeError) and self._text.startswith(("//", "/*"), error.pos):
                raise YamlError(error.lineno, "JSON has no // or /* comments; remove it, or use #") from None
            if len(self._text) > limits.YAML_BYTES:
                limit = f"is larger than the limit of {limits.YAML_BYTES >> 20} MiB for YAML"
                raise ValueError(f"{limit}, and is not JSON ({error}); use families or tables") from None
        self.flaws = self._tree.flaws
        return self._tree.root

    @cached_property
    def _tree(self) -> YamlTree:
        is_json = self._text.lstrip().startswith("{")
        return YamlTree(self._text.replace("\t", " ") if is_json else self._text)

    @cached_property
    def _lines(self) -> dict[KeyPath, int]:
        try:
            lines = self._tree.lines if len(self._text) <= limits.YAML_BYTES else {}
        except YamlError:
            return {}
        return {_folded(path): line for path, line in lines.items()} | lines

    def line_of(self, path: KeyPath) -> int | None:
        """The line of the key, or of the nearest one above it that was written."""
        for length in range(len(path), -1, -1):
            if line := self._lines.get(path[:length]) or self._lines.get(_folded(path[:length])):
                return line
        return None


def _folded(path: KeyPath) -> KeyPath:
    return tuple(key.lower() if isinstance(key, str) else key for key in path)


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        raise ValueError("a key is repeated")
    return mapping
