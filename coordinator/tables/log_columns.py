"""The columns of a measured log. What cannot be read is skipped and counted."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from common.arrays import Array
from common.options import option
from common.wording import quoted
from coordinator import limits
from coordinator.tables.dialect import refuse_unit_in_cell
from coordinator.tables.numerals import clock_seconds, decimal_mark, plain
from coordinator.tables.sheet import NUMERIC, Sheet

_ONLY_PLAIN = re.compile(r"[-+.0-9eE]*")
_ODD_MINUS = re.compile(r"\([\d.,]+\)|[\d.,]+-")


class LogColumns(NamedTuple):
    values: Array  # a row for each column, with NaN for a missing cell
    skipped_lines: list[int]  # those without data, between or after the rows
    garbled: list[int]  # the rows that stand for such of them as were meant to be data
    has_clock_times: bool


def log_columns(sheet: Sheet, indices: Sequence[int], timed: bool, decimal: str | None) -> LogColumns:
    """If `timed`, the first of the columns may hold times of day."""
    rows: list[list[str]] = []
    lines: list[int] = []
    skipped, garbled, width = [], [], len(sheet.headings)
    for row in sheet.rows():
        cells = row.cells
        if row.flaw or (len(cells) < width and sheet.is_capture) or not _has_number(cells, indices):
            skipped.append(row.line)
            if row.is_message or not rows:
                continue
            garbled.append(len(rows))
            cells = []  # it keeps its place, for a log that has no times
        rows.append([cells[index] if index < len(cells) else "" for index in indices])
        lines.append(row.line)
        if len(rows) * len(indices) > limits.LOG_VALUES:
            raise ValueError(f"passes the limit of {limits.LOG_VALUES:,} numbers in a log; cut it into parts")
    if sheet.is_cut and sheet.is_capture and rows and lines[-1] not in skipped[-1:]:
        skipped.append(lines.pop())  # its last number may lack digits
        rows.pop()
    if not rows:
        raise ValueError("has no numbers in those columns; check that you named the right ones")

    columns = list(zip(*rows, strict=True))
    has_clock_times = timed and ":" in columns[0][len(rows) // 2] + columns[0][0]
    mark = decimal or decimal_mark(columns[has_clock_times:], lines, sheet.separator, option("decimal"))
    values = [_floats(column, mark, lines) for column in columns[has_clock_times:]]
    if has_clock_times:
        seconds = [clock_seconds(cell) for cell in columns[0]]
        first = next((each for each in seconds if each is not None), 0)
        values.insert(0, np.array([np.nan if each is None else float(each - first) for each in seconds]))
    return LogColumns(np.array(values), skipped, garbled, has_clock_times)


def _has_number(cells: list[str], indices: Sequence[int]) -> bool:
    for index in indices:  # noqa: SIM110 - a generator would double the time of a long log
        if index < len(cells) and NUMERIC.fullmatch(cells[index]):
            return True
    return False


def _floats(cells: Sequence[str], mark: str, lines: list[int]) -> Array:
    values = None
    if mark == "point" and _ONLY_PLAIN.fullmatch("".join(cells)):
        with suppress(ValueError):
            values = np.array([float(cell or "nan") for cell in cells])
    if values is None:
        values = np.array([float(text or "nan") for text in plain(cells, mark)])
        odd = [row for row in np.flatnonzero(np.isnan(values)).tolist() if _ODD_MINUS.fullmatch(cells[row])]
        if len(odd) > 2:  # skipping them would leave out every negative value
            cause = f"{quoted(cells[odd[0]])} is not a number"
            raise ValueError(
                f"line {lines[odd[0]]}: {cause}; save negative numbers with a minus sign before them"
            )
    values[~(np.abs(values) <= limits.MAGNITUDE)] = np.nan
    if np.isnan(values).mean() > 0.5:
        refuse_unit_in_cell(lines[len(lines) // 2], cells[len(lines) // 2])
    return values
