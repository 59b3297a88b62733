"""Writes a resolved scenario into a run folder."""

import json
import re
from pathlib import Path
from typing import Any

from coordinator.scenario import Scenario

_STRING_OR_BARE_EXPONENT = re.compile(r'"(?:[^"\\]|\\.)*"|(?<![\d.])(\d)(e[-+]\d+)')


def write_scenario(scenario: Scenario, folder: Path) -> None:
    """Write scenario.yaml with its tables and code. It is YAML's JSON subset, which is quick to read at any size."""
    for name, content in scenario.tables.items():
        (folder / name).write_bytes(content)
    for bundle in scenario.bundles:
        bundle.write(folder)
    sections = ",\n".join(f'  "{key}": {_section(value)}' for key, value in scenario.document.items())
    (folder / "scenario.yaml").write_bytes(f"{{\n{sections}\n}}\n".encode())


def _section(value: Any) -> str:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + ",\n".join(f"    {_one_line(item)}" for item in value) + "\n  ]"
    return _one_line(value)


def _one_line(value: Any) -> str:
    text = json.dumps(value, allow_nan=False, ensure_ascii=False)
    if not text.isprintable():
        text = json.dumps(value)
    # YAML 1.1 readers take 1e-05 for text, and 1.0e-05 for a number.
    return _STRING_OR_BARE_EXPONENT.sub(lambda at: f"{at[1]}.0{at[2]}" if at[1] else at[0], text)
