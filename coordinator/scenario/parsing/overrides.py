"""Changes to a document by dotted key, as `--set` and sweeps make them."""

import copy
import re
from typing import Any

from common.errors import InputError
from common.wording import counted, printable, quoted
from coordinator.scenario.parsing.files.commas import marked_like
from coordinator.scenario.parsing.files.yaml_tree import NO_VALUE, YamlError, YamlTree
from coordinator.scenario.parsing.own_code.keys import long_form
from coordinator.scenario.parsing.problems import KeyPath, Place
from coordinator.scenario.parsing.values.numbers import NUMERAL
from coordinator.scenario.parsing.values.spec import matching_key


def parse_value(text: str) -> Any:
    """One YAML value as typed on a command line: `0.3`, `auto`, `[1, 2]`, `{kind: sine, omega: 2}`."""
    if not text.strip():
        raise InputError(f"a key {NO_VALUE}")
    try:
        tree = YamlTree(text)
    except YamlError as error:
        raise InputError(printable(f"{quoted(text)}: {error}", lines=False)) from None
    for path, flaw in tree.flaws:
        raise InputError(printable(": ".join([quoted(text), *map(str, path[-1:]), flaw]), lines=False))
    return _typed(tree.root)


def _typed(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _typed(item) for key, item in value.items()}
    if isinstance(value, list):
        return marked_like(value, [_typed(item) for item in value])
    if value is None:
        return None
    if re.fullmatch(r"[-+]?\d{1,30}", value):
        return int(value)
    if re.fullmatch(NUMERAL, value):
        return float(value)
    return {"true": True, "false": False}.get(value.lower(), value)


def override(node: Any, keys: list[str], value: Any, place: Place) -> list[KeyPath]:
    """Set the value below `node`, adding mappings on the way, and return the paths that were set."""
    changed = []
    for key in _selected(node, keys[0], place):
        if len(keys) == 1:
            node[key] = copy.deepcopy(value)
            changed.append((place / key).path)
            continue
        old = node.get(key) if isinstance(node, dict) else node[key]
        if key in ("plant", "law") and old is not None and not isinstance(old, dict):
            node[key] = long_form(old)
        elif not isinstance(old, dict | list):
            node[key] = [] if keys[1] == "*" or keys[1].isdigit() else {}
            changed.append((place / key).path)
        changed += override(node[key], keys[1:], value, place / key)
    return changed


def _selected(node: dict[str, Any] | list[Any], key: str, place: Place) -> list[Any]:
    if isinstance(node, dict):
        return [matching_key(key, node) or key]
    if key == "*" and node:
        return list(range(len(node)))
    if re.fullmatch(r"\d{1,9}", key) and int(key) < len(node):
        return [int(key)]
    remedy = f"use 0 to {len(node) - 1}, or * for all" if node else "set the whole list"
    place.report(f"an override asks for {quoted(key)} in a list of {counted(len(node), 'item')}; {remedy}")
    return []
