"""Columns of exact numbers from a CSV file. What is ambiguous is refused."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from common.wording import counted, quoted, suggestion
from coordinator import limits
from coordinator.tables.dialect import NUMERIC, Dialect, refuse_unit_in_cell
from coordinator.tables.headings import TIME_UNITS

_CLOCK_TIME = re.compile(r"(\d{1,6}):([0-5]\d):([0-5]\d(?:[.,]\d{1,12})?)")
_NUMERALS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+)(?:[{point}]\d*)?|[{point}]\d+)"
        r"(?:[eE][-+]?\d{1,3})?"
    )
    for mark, point, group in (("point", ".", ","), ("comma", ",", "."))
}


class TableColumns:
    """The chosen columns, each named by heading or by number from 1. It reads at most `room` numbers."""

    def __init__(
        self, text: str, time: str | None, columns: Sequence[str] | None, decimal: str | None, room: int
    ) -> None:
        self._dialect = Dialect(text)
        self._headings = self._dialect.headings
        indices = [self._index(name, "column") for name in columns or ()]
        time_index = self._index(time, "time") if time else self._time_index(indices)
        indices = indices or [self._only_other(time_index)]
        self._lines: list[int] = []
        time_cells, *cells = self._cells([time_index, *indices], room)

        self.has_clock_times = ":" in time_cells[0]
        self._mark = decimal or self._decimal_mark(cells if self.has_clock_times else [time_cells, *cells])
        self.times = self._clock_times(time_cells) if self.has_clock_times else self._numbers(time_cells)
        self.columns = [self._numbers(column) for column in cells]
        self.time_unit = self._headings[time_index].time_unit
        self.column_headings = [self._headings[index] for index in indices]
        self._check_times_rise(time_cells)

    def _time_index(self, taken: list[int]) -> int:
        """The first column, unless another one is headed as the time and it is not."""
        if self._headings[0].names_time or self._headings[0].time_unit in TIME_UNITS:
            return 0
        found = [index for index, each in enumerate(self._headings) if each.names_time and index not in taken]
        if len(found) > 1:
            choices = ", ".join(self._headings[index].text for index in found[:30])
            raise ValueError(f"has several columns that may be the time; set time to one of {choices}")
        return found[0] if found else 0

    def _only_other(self, time_index: int) -> int:
        width = len(self._headings)
        others = [index for index in range(width) if index != time_index]
        if width == 3 and self._headings[0].names_counter and self._headings[time_index].names_time:
            others.remove(0)
        if len(others) != 1:
            choices = ", ".join(each.text for each in self._headings[:30] if each.text) or f"1 to {width}"
            raise ValueError(f"has {counted(width, 'column')}; set column to one of {choices}")
        return others[0]

    def _index(self, name: str, key: str) -> int:
        texts = [heading.text for heading in self._headings]
        for wanted, forms in (
            (name, texts),
            (_folded(name), [_folded(text) for text in texts]),
            (_folded(name), [_folded(heading.name) for heading in self._headings]),
        ):
            if forms.count(wanted) > 1:
                raise ValueError(f"several columns are headed {quoted(name)}; set {key} to a column's number")
            if wanted in forms:
                return forms.index(wanted)
        if re.fullmatch(r"\d{1,9}", name) and 1 <= int(name) <= len(texts):
            return int(name) - 1
        named = any(texts) and not name.isdigit()
        advice = suggestion(name, filter(None, texts)) if named else f"its columns are 1 to {len(texts)}"
        raise ValueError(f"has no column {quoted(name)}; {advice}")

    def _cells(self, indices: list[int], room: int) -> list[list[str]]:
        columns: list[list[str]] = [[] for _ in indices]
        for line, cells in self._dialect.data():
            for column, index in zip(columns, indices, strict=True):
                if index >= len(cells) or not cells[index]:
                    raise ValueError(
                        f"line {line}: column {index + 1} is empty; fill it in or delete the row"
                    )
                column.append(cells[index].replace("−", "-"))
            self._lines.append(line)
            if len(self._lines) * len(indices) > room:
                raise ValueError(
                    f"passes the limit of {limits.VALUES:,} numbers in all tables, times included; thin it out"
                )
        if not self._lines:
            raise ValueError("has only comments; it needs a column of times and a column of values")
        return columns

    def _decimal_mark(self, columns: list[list[str]]) -> str:
        """A number that reads only one way decides. Only its own column can show a mark to be for thousands."""
        settled = [next(filter(None, map(_only_mark, column)), None) for column in columns]
        mark = next(filter(None, settled), None)
        # Semicolons come from locales where 1.234 may well be a thousand and more.
        doubtful = {"point": ",", "comma": ".", None: ",." if self._dialect.separator == ";" else ","}[mark]
        for column in (column for column, own in zip(columns, settled, strict=True) if own is None):
            for line, cell in zip(self._lines, column, strict=True):
                if any(each in cell for each in doubtful) and _NUMERALS["point"].fullmatch(cell):
                    cause = f"{quoted(cell)} is ambiguous, as its mark may be for thousands"
                    raise ValueError(f"line {line}: {cause}; set decimal to comma or point")
        return mark or "point"

    def _numbers(self, cells: list[str]) -> list[Decimal]:
        numeral = _NUMERALS[self._mark]
        plain = str.maketrans(",", ".", ".' ") if self._mark == "comma" else str.maketrans("", "", ",' ")
        for line, cell in zip(self._lines, cells, strict=True):
            if not numeral.fullmatch(cell):
                refuse_unit_in_cell(line, cell)
                what = (
                    f"a number with a decimal {self._mark}" if NUMERIC.fullmatch(cell) else "a finite number"
                )
                raise ValueError(f"line {line}: {quoted(cell)} is not {what}; correct it or delete the row")
        return [Decimal(cell.translate(plain)) for cell in cells]

    def _clock_times(self, cells: list[str]) -> list[Decimal]:
        """Seconds since the first row."""
        seconds = []
        for line, cell in zip(self._lines, cells, strict=True):
            try:
                seconds.append(_clock_seconds(cell))
            except (ValueError, OverflowError):
                forms = "a number, h:mm:ss or an ISO 8601 date and time"
                raise ValueError(f"line {line}: the time {quoted(cell)} is not {forms}") from None
        return [second - seconds[0] for second in seconds]

    def _check_times_rise(self, cells: list[str]) -> None:
        for row in range(1, len(cells)):
            if self.times[row] <= self.times[row - 1]:
                order = f"the time {quoted(cells[row])} does not come after {quoted(cells[row - 1])}"
                raise ValueError(f"line {self._lines[row]}: {order}; sort the rows and drop repeated times")


def _only_mark(cell: str) -> str | None:
    if cell.isdigit():
        return None
    marks = [mark for mark, numeral in _NUMERALS.items() if numeral.fullmatch(cell)]
    return marks[0] if len(marks) == 1 else None


def _folded(heading: str) -> str:
    return "".join(heading.casefold().split())


def _clock_seconds(cell: str) -> Decimal:
    if found := _CLOCK_TIME.fullmatch(cell):
        return 3600 * int(found[1]) + 60 * int(found[2]) + Decimal(found[3].replace(",", "."))
    moment = datetime.fromisoformat(cell)
    since = moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.fromtimestamp(0, UTC)
    return Decimal(since // timedelta(microseconds=1)) / 10**6
