"""Finds the separator, the headings and the rows of data in CSV as loggers and spreadsheets save it."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice, zip_longest
from typing import NamedTuple

from common.wording import counted, quoted
from coordinator import limits
from coordinator.tables.headings import TIME_UNITS, Heading, parse_heading, tidy_unit

NUMERIC = re.compile(r"[-+−]?[.,]?\d[\d.,:']*(?:[eE][-+]?\d+)?|\d{4}-\d\d-\d\d[T ]\d\d:\S+")

# The layout is judged from the start of the file.
_HEAD_ROWS = 500
_HEAD_CHARACTERS = 200_000

_COMMENT = re.compile(r"#(?![A-Z])")  # not #N/A or #DIV/0!, which are a spreadsheet's missing values
_MISSING = re.compile(r"|-?nan|-?inf|n/?a|null|none|#[A-Z/0]+[!?A]", re.IGNORECASE)
_WITH_UNIT = re.compile(r"[-+−]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?\s*((?:[^\W\d]|[%°])\S*)")


class TextRow(NamedTuple):
    line: int
    cells: list[str]

    @property
    def numeric(self) -> list[int]:
        return [index for index, cell in enumerate(self.cells) if NUMERIC.fullmatch(cell)]


class Dialect:
    """`headings` has one entry per column, with empty text if the file has none."""

    def __init__(self, text: str) -> None:
        if text.count("\n") > limits.VALUES:
            raise ValueError(f"has more lines than the limit of {limits.VALUES:,}; thin it out")
        self.separator = _separator(text[:_HEAD_CHARACTERS])
        rest = _rows(text, self.separator)
        head = list(islice(rest, _HEAD_ROWS))
        shapes = Counter((len(row.cells), row.numeric[0]) for row in head if len(row.numeric) > 1)
        width, leading = max(reversed(shapes), key=shapes.__getitem__)
        first = _first_data_row(head, leading)
        self.headings = self._headings(head[:first], leading) or [Heading("", "")] * width
        self._data = chain(head[first:], rest)

    def _headings(self, above: list[TextRow], leading: int) -> list[Heading]:
        rows = [cells for row in above if len(cells := self._heading_cells(row)) > max(leading, 1)]
        if not rows:
            return []
        names, units = rows[-1], [cell.strip("()[]") for cell in rows[-1]]
        if len(rows) > 1 and len(rows[-2]) >= len(units):
            upper = [parse_heading(name) for name in rows[-2]]
            times = [leading, *(index for index in range(len(units)) if upper[index].names_time)]
            if any(units[index].lower() in TIME_UNITS for index in times):
                pairs = zip_longest(upper, units)
                return [heading._replace(unit=heading.unit or tidy_unit(unit)) for heading, unit in pairs]
        return [parse_heading(name) for name in names]

    def _heading_cells(self, row: TextRow) -> list[str]:
        cells = [row.cells[0].lstrip("#% "), *row.cells[1:]]
        if self.separator == " ":
            return re.findall(r"\S+(?: [(\[{]\S+[)\]}])?", " ".join(cells))
        return cells

    def data(self) -> Iterator[TextRow]:
        for row in self._data:
            if _COMMENT.match(row.cells[0]):
                continue
            surplus = len(row.cells) - len(self.headings)
            if surplus > 0 or (surplus < 0 and self.separator == " "):
                sizes = f"has {counted(len(row.cells), 'cell')} for {counted(len(self.headings), 'column')}"
                raise ValueError(f"line {row.line}: {sizes}; look for a stray separator or a decimal comma")
            yield row


def _lines(text: str) -> Iterator[str]:
    for number, line in enumerate(re.finditer(r".*\n?", text), 1):
        if len(line[0].removesuffix("\n")) > limits.LINE_LENGTH:
            raise ValueError(f"line {number}: is longer than the limit of {limits.LINE_LENGTH:,} characters")
        yield line[0]


def _rows(text: str, separator: str) -> Iterator[TextRow]:
    """The rows that hold something, without their empty cells at the end."""
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield TextRow(reader.line_num, cells)
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}; look for a quote that is not closed") from None


def _separator(head: str) -> str:
    """The one that splits the most rows into numbers. Commas may be decimal, so they lose a tie."""

    def score(separator: str) -> tuple[int, int]:
        rows = [row for row in islice(_rows(head, separator), _HEAD_ROWS) if len(row.numeric) > 1]
        stray_commas = sum(cell.endswith(",") for row in rows for cell in row.cells)
        text_cells = sum(len(row.cells) - len(row.numeric) for row in rows)
        return len(rows), -stray_commas - text_cells

    scores = {separator: score(separator) for separator in "\t;|, "}
    most = max(rows for rows, _ in scores.values())
    for separator in "\t;|":
        if 2 * scores[separator][0] > most:
            return separator
    separator = max(", ", key=scores.__getitem__)
    if most == 0 or separator == " ":
        _refuse_rows_with_units(head, most)
    if most == 0:
        raise ValueError("has no rows of numbers; it needs a column of times and a column of values")
    return separator


def _refuse_rows_with_units(head: str, numeric_rows: int) -> None:
    """Units in the cells hide the numbers, or make the space before each unit look like the separator."""
    for separator in "\t;|," if numeric_rows else "\t;|, ":
        rows = [
            (row.line, cells[0])
            for row in islice(_rows(head, separator), _HEAD_ROWS)
            if (cells := list(filter(_unit_in, row.cells))) and len(cells) + len(row.numeric) > 1
        ]
        if rows and len(rows) >= numeric_rows:
            refuse_unit_in_cell(*rows[0])


def _unit_in(cell: str) -> str | None:
    found = None if NUMERIC.fullmatch(cell) else _WITH_UNIT.fullmatch(cell[:200])
    return found[1] if found else None


def refuse_unit_in_cell(line: int, cell: str) -> None:
    if unit := _unit_in(cell):
        remedy = f"keep the bare number, and move the unit to the heading as ({unit})"
        raise ValueError(f"line {line}: the cell {quoted(cell)} has a unit; {remedy}")


def _first_data_row(head: list[TextRow], leading: int) -> int:
    """A row with a number among the times is data, however flawed. A year above the headings is not."""
    first = next(index for index, row in enumerate(head) if leading in row.numeric and len(row.cells) > 1)
    while first > 0 and _is_flawed_data(head[first - 1], head[: first - 1], leading):
        first -= 1
    return first


def _is_flawed_data(row: TextRow, above: list[TextRow], leading: int) -> bool:
    """Taken for the headings, such a row would vanish without a word."""
    if leading in row.numeric or (len(row.cells) > leading and _MISSING.fullmatch(row.cells[leading])):
        return bool(row.numeric) or all(map(_MISSING.fullmatch, row.cells))
    under_headings = bool(above) and len(above[-1].cells) == len(row.cells) and not above[-1].numeric
    return under_headings and len(row.numeric) == len(row.cells) - 1 > 0
