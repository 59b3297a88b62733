"""Marks what was typed with a bare comma between digits, which may be a decimal comma.

Whether it matters depends on the shape that the key needs, so the mark travels with the value.
"""

import re
from collections.abc import Sequence
from typing import Any

_DIGITS_COMMA_DIGITS = re.compile(r"(?<![\d.])(\d+),(\d+)(?![\d.])")


class TightText(str):
    """Text from YAML that holds such a comma."""


class TightList(list[Any]):
    """A list from YAML with such a comma between two items. `text` is the list as typed."""

    def __init__(self, items: Sequence[Any], text: str) -> None:
        super().__init__(items)
        self.text = text


def marked_text(text: str) -> str:
    return TightText(text) if _DIGITS_COMMA_DIGITS.search(text) else text


def marked_list(items: list[Any], tight: Sequence[bool]) -> list[Any]:
    """`tight` says of each comma whether it has no space around it."""
    if not any(tight) or not all(isinstance(item, str) for item in items):
        return items
    rest = (("," if bare else ", ") + item for bare, item in zip(tight, items[1:], strict=True))
    text = items[0] + "".join(rest)
    return TightList(items, text) if _DIGITS_COMMA_DIGITS.search(text) else items


def marked_like(original: Any, items: list[Any]) -> list[Any]:
    return TightList(items, original.text) if isinstance(original, TightList) else items


def first_tight_comma(value: Any) -> str | None:
    """Such as '0,5'."""
    if isinstance(value, TightText | TightList):
        found = _DIGITS_COMMA_DIGITS.search(value.text if isinstance(value, TightList) else value)
        return found[0] if found else None
    return next(filter(None, map(first_tight_comma, value)), None) if isinstance(value, list) else None


def with_decimal_commas(value: Any) -> Any:
    """The value as it would be if those commas were decimal."""
    if isinstance(value, TightList):
        return [item.strip() for item in with_decimal_commas(TightText(value.text)).split(",")]
    if isinstance(value, TightText):
        return _DIGITS_COMMA_DIGITS.sub(r"\1.\2", value)
    return [with_decimal_commas(item) for item in value] if isinstance(value, list) else value
