"""What every kind of file is read into: headings, and rows of cells that are still text."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from common.wording import quoted
from coordinator.tables.headings import TIME_UNITS, Heading

NUMERIC = re.compile(r"[-+−]?[.,]?\d[\d.,:']*(?:[eE][-+]?\d+)?|\d{4}-\d\d-\d\d[T ]\d\d:\S+")
MISSING = re.compile(r"|-?nan|-?inf|ovf|n/?a|null|none|#[A-Z/0]+[!?A]", re.IGNORECASE)


class TextRow(NamedTuple):
    line: int
    cells: list[str]
    flaw: str = ""  # why its cells cannot be matched to the columns

    @property
    def numeric(self) -> list[int]:
        return [index for index, cell in enumerate(self.cells) if NUMERIC.fullmatch(cell)]

    @property
    def is_message(self) -> bool:
        """Words, and no number where the first column has its own."""
        first = self.cells[0]
        return not (NUMERIC.fullmatch(first) or MISSING.fullmatch(first)) and 2 * len(self.numeric) < len(
            self.cells
        )


@dataclass(frozen=True)
class Sheet:
    headings: list[Heading]  # one for each column, with empty text if it has none
    rows: Callable[[], Iterable[TextRow]]
    separator: str = ","
    is_capture: bool = False  # printed by a program, so that it may hold messages and begin or end anywhere
    is_cut: bool = False  # its last line has no end
    name: str = ""  # among the sheets of its file

    def index(self, name: str) -> int | None:
        """Of the column with this heading, with or without its unit."""
        texts = [heading.text for heading in self.headings]
        for wanted, forms in (
            (name, texts),
            (folded(name), [folded(text) for text in texts]),
            (folded(name), [folded(heading.name) for heading in self.headings]),
        ):
            if forms.count(wanted) > 1:
                raise ValueError(f"several columns are headed {quoted(name)}; give a column's number")
            if wanted in forms:
                return forms.index(wanted)
        return None

    def headed_as_time(self) -> list[int]:
        first = self.headings[0]
        if first.names_time or first.time_unit in TIME_UNITS:
            return [0]
        return [index for index, each in enumerate(self.headings) if each.names_time]


def folded(heading: str) -> str:
    return "".join(heading.casefold().split())
