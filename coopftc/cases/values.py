"""A case's values. Each is kept as the text that `--set` takes, so that its command repeats it exactly."""

import json
from typing import Any

from common.errors import InputError
from common.wording import quoted
from coordinator.scenario.parsing import parse_value
from coordinator.scenario.parsing.files.plain import PlainCopier
from coordinator.scenario.parsing.problems import Place, Problems
from coordinator.scenario.parsing.values.numbers import parse_number


def as_text(value: Any) -> str:
    """The text that `parse_value` reads as this value."""
    place = Place(Problems())
    plain = PlainCopier(place).copy(value)
    place.problems.raise_if_any()
    if isinstance(plain, str) and plain.isprintable() and _reads_as_itself(plain):
        return plain
    try:
        return json.dumps(plain, ensure_ascii=False)
    except TypeError:
        raise InputError(
            f"{quoted(value)} cannot stand in a scenario. Give numbers, text or lists."
        ) from None


def _reads_as_itself(text: str) -> bool:
    try:
        return bool(parse_value(text) == text)
    except InputError:
        return False


def as_cell(text: str) -> int | float | str:
    """A number in SI, or else text."""
    if text.isascii() and text.removeprefix("-").isdigit() and len(text) <= 30:
        return int(text)  # a seed can have more digits than a float
    try:
        return float(parse_number(text))
    except ValueError:
        return str(parse_value(text)) if text[0] in "\"'" else text


def split_list(text: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
    items, start, depth, quote, escaped = [], 0, 0, "", False
    for index, char in enumerate(text):
        if quote:
            quote = "" if char == quote and not escaped else quote
            escaped = quote == '"' and char == "\\" and not escaped
        elif char in "\"'" and not text[index - 1 : index].isalnum():
            quote = char
        elif char == "," and depth == 0:
            items.append(text[start:index].strip())
            start = index + 1
        else:
            depth += (char in "([{") - (char in ")]}")
    return [*items, text[start:].strip()]
