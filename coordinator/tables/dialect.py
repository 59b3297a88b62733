"""Finds the separator, the headings and the rows of data in CSV as loggers and spreadsheets save it."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, takewhile, zip_longest

from common.wording import counted, quoted
from coordinator import limits
from coordinator.tables.headings import TIME_UNITS, Heading, parse_heading, tidy_unit
from coordinator.tables.sheet import MISSING, NUMERIC, Sheet, TextRow

# The layout is judged from the start of the file.
_HEAD_ROWS = 500
_HEAD_CHARACTERS = 200_000

COMMENT = re.compile(r"#(?![A-Z])|%|//")  # not #N/A or #DIV/0!, which are a spreadsheet's missing values
_BOOT = re.compile(r"[: ]0x[0-9a-fA-F]")
_MESSAGE = re.compile(r":\s*\d|\S+ \S+ \S+ \S|[.!]$|\ufffd")
_WITH_UNIT = re.compile(r"[-+−]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?\s*((?:[^\W\d]|[%°])\S*)")


def delimited(text: str) -> Sheet:
    separator = _separator(text[:_HEAD_CHARACTERS])
    numeric = [row for row in _head_rows(text, separator) if len(row.numeric) > 1]
    shapes = Counter((len(row.cells), row.numeric[0]) for row in numeric)
    width, leading = max(reversed(shapes), key=shapes.__getitem__, default=(1, 0))
    last = numeric[-1].line if numeric else 2 * _HEAD_ROWS
    head = list(takewhile(lambda row: row.line <= last, _rows(text, separator)))
    first = _first_data_row(head, leading, width)
    headings = _headings(head[:first], leading, width, separator)
    width = len(headings) or width

    def rows() -> Iterator[TextRow]:
        for row in islice(_rows(text, separator), first, None):
            if _is_comment(row):
                continue
            surplus = len(row.cells) - width
            if surplus > 0 or (surplus < 0 and separator == " "):
                sizes = f"has {counted(len(row.cells), 'cell')} for {counted(width, 'column')}"
                yield row._replace(flaw=f"{sizes}; look for a stray separator or a decimal comma")
            else:
                yield row

    is_cut = not text.rstrip(" \t").endswith("\n")
    return Sheet(headings or [Heading("", "")] * width, rows, separator, not headings, is_cut)


def _is_comment(row: TextRow) -> bool:
    return COMMENT.match(row.cells[0]) is not None


def _headings(above: list[TextRow], leading: int, width: int, separator: str) -> list[Heading]:
    rows: list[list[str]] = []
    for row in above:
        cells = _heading_cells(row, separator)
        if len(cells) <= max(leading, min(width - 1, 1)):
            continue
        misfits = len(cells) < width or (separator == " " and len(cells) > width)
        names_time = any(parse_heading(cell).names_time for cell in cells)
        if _is_comment(row):
            after_headings = rows and not names_time and parse_heading(rows[-1][leading]).names_time
            is_remark = misfits or NUMERIC.fullmatch(cells[0]) or (after_headings and not _are_units(cells))
        else:
            is_remark = misfits and not names_time and (separator == " " or any(map(_MESSAGE.search, cells)))
        rows += [] if is_remark or any(map(_BOOT.search, cells)) else [cells]
    if not rows:
        return []
    names, units = rows[-1], [cell.strip("()[]") for cell in rows[-1]]
    if len(rows) > 1 and len(rows[-2]) >= len(units):
        upper = [parse_heading(name) for name in rows[-2]]
        times = [leading, *(index for index in range(len(units)) if upper[index].names_time)]
        if _are_units([units[index] for index in times]):
            pairs = zip_longest(upper, units)
            return [heading._replace(unit=heading.unit or tidy_unit(unit)) for heading, unit in pairs]
    return [parse_heading(name) for name in names]


def _are_units(cells: list[str]) -> bool:
    return any(cell.strip("()[]").lower() in TIME_UNITS for cell in cells)


def _heading_cells(row: TextRow, separator: str) -> list[str]:
    cells = [row.cells[0].lstrip("#%/ "), *row.cells[1:]]
    return re.findall(r"\S+(?: [(\[{]\S+[)\]}])?", " ".join(cells)) if separator == " " else cells


def _lines(text: str) -> Iterator[str]:
    for number, found in enumerate(re.finditer(r".*\n?", text), 1):
        if len(line := found[0]) > limits.LINE_LENGTH + line.endswith("\n"):
            raise ValueError(f"line {number}: is longer than the limit of {limits.LINE_LENGTH:,} characters")
        # A lone quote in a comment or in a board's garbage would swallow the rows after it.
        stray = '"' in line and line.count('"') % 2 and (COMMENT.match(line) or "\ufffd" in line)
        yield line.replace('"', "") if stray else line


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


def _head_rows(head: str, separator: str) -> Iterator[TextRow]:
    return islice((row for row in _rows(head, separator) if not _is_comment(row)), _HEAD_ROWS)


def _separator(head: str) -> str:
    """The one that splits the most rows into numbers. Commas may be decimal, so they lose a tie."""

    def score(separator: str) -> tuple[int, int]:
        rows = [row for row in _head_rows(head, separator) if len(row.numeric) > 1]
        rows = [row for row in rows if not any(cell.endswith(",") for cell in row.cells)]  # not its separator
        text_cells = sum(len(row.cells) - len(row.numeric) for row in rows)
        return len(rows), -text_cells

    scores = {separator: score(separator) for separator in "\t;|, "}
    most = max(rows for rows, _ in scores.values())
    for separator in "\t;|":
        if 2 * scores[separator][0] > most:
            return separator
    separator = max(", ", key=scores.__getitem__)
    if most == 0 and sum(row.numeric == [0] == [len(row.cells) - 1] for row in _head_rows(head, "\t")) > 2:
        return "\t"  # one column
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
            for row in _head_rows(head, separator)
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


def _first_data_row(head: list[TextRow], leading: int, width: int) -> int:
    """A row with a number among the times is data, however flawed. A year above the headings is not."""
    first = next(
        index
        for index, row in enumerate(head)
        if leading in row.numeric and len(row.cells) >= min(width, 2) and not _is_comment(row)
    )
    while first > 0 and _is_flawed_data(head[first - 1], head[: first - 1], leading):
        first -= 1
    return first


def _is_flawed_data(row: TextRow, above: list[TextRow], leading: int) -> bool:
    """Taken for the headings, such a row would vanish without a word."""
    if _is_comment(row):
        return False
    if leading in row.numeric or (len(row.cells) > leading and MISSING.fullmatch(row.cells[leading])):
        return bool(row.numeric) or all(map(MISSING.fullmatch, row.cells))
    under_headings = bool(above) and len(above[-1].cells) == len(row.cells) and not above[-1].numeric
    return under_headings and len(row.numeric) == len(row.cells) - 1 > 0
