"""The columns of a `table` signal: exact numbers, with every cell filled."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from common.wording import counted, quoted
from coordinator import limits
from coordinator.tables.dialect import refuse_unit_in_cell
from coordinator.tables.files import find_column
from coordinator.tables.numerals import clock_seconds, decimal_mark, plain
from coordinator.tables.sheet import NUMERIC, Sheet, TextRow


def time_column(sheet: Sheet, name: str | None, taken: Sequence[int], key: str) -> int:
    """The named one, or else the first, unless another one is headed as the time and it is not."""
    if name:
        return find_column([sheet], name)[1]
    found = [index for index in sheet.headed_as_time() if index == 0 or index not in taken]
    if len(found) > 1:
        choices = ", ".join(sheet.headings[index].text for index in found[:30])
        raise ValueError(f"has several columns that may be the time; set {key} to one of {choices}")
    return found[0] if found else 0


class TableColumns:
    """The chosen columns, each named by heading or by number from 1. It reads at most `room` numbers.

    With `spacing`, the rows are that far apart and no column is the time.
    """

    def __init__(
        self,
        sheets: Sequence[Sheet],
        time: str | None,
        columns: Sequence[str] | None,
        decimal: str | None,
        spacing: Decimal | None,
        room: int,
    ) -> None:
        found = [find_column(sheets, name) for name in columns or ()]
        self._sheet = sheet = found[0][0] if found else sheets[0]
        if any(other is not sheet for other, _ in found):
            raise ValueError("has those columns in different sheets; take all channels from one")
        indices = [index for _, index in found]
        timed = [] if spacing else [time_column(sheet, time, indices, "time")]
        indices = indices or [self._only_other(timed)]
        self._lines: list[int] = []
        cells = self._cells([*timed, *indices], room)

        self.has_clock_times = bool(timed) and ":" in cells[0][0]
        numbers = cells[self.has_clock_times :]
        self._mark = decimal or decimal_mark(numbers, self._lines, sheet.separator, "decimal")
        if spacing:
            self.times, self.time_unit = [row * spacing for row in range(len(self._lines))], None
        else:
            self.times = self._clock_times(cells[0]) if self.has_clock_times else self._numbers(cells[0])
            self.time_unit = sheet.headings[timed[0]].time_unit
        self.columns = [self._numbers(column) for column in cells[len(timed) :]]
        self.column_headings = [sheet.headings[index] for index in indices]
        self._check_times_rise(cells[0])

    def _only_other(self, timed: list[int]) -> int:
        headings = self._sheet.headings
        others = [index for index in range(len(headings)) if index not in timed]
        if not others:
            raise ValueError("has one column; add a column of times, or set dt to the time between its rows")
        if len(headings) == 3 and timed and headings[0].names_counter and headings[timed[0]].names_time:
            others.remove(0)
        if len(others) != 1:
            choices = ", ".join(each.text for each in headings[:30] if each.text) or f"1 to {len(headings)}"
            raise ValueError(f"has {counted(len(headings), 'column')}; set column to one of {choices}")
        return others[0]

    def _cells(self, indices: list[int], room: int) -> list[list[str]]:
        columns: list[list[str]] = [[] for _ in indices]
        for line, cells, flaw in self._whole_rows(indices):
            if flaw:
                raise ValueError(f"line {line}: {flaw}")
            for column, index in zip(columns, indices, strict=True):
                if index >= len(cells) or not cells[index]:
                    raise ValueError(
                        f"line {line}: column {index + 1} is empty; fill it in or delete the row"
                    )
                column.append(cells[index])
            self._lines.append(line)
            if len(self._lines) * len(indices) > room:
                raise ValueError(
                    f"passes the limit of {limits.VALUES:,} numbers in all tables, times included; thin it out"
                )
        if not self._lines:
            raise ValueError("has only comments; it needs a column of times and a column of values")
        return columns

    def _whole_rows(self, indices: list[int]) -> Iterator[TextRow]:
        """Without a capture's messages, and a first or last line that is cut."""
        sheet, held, count = self._sheet, None, 0

        def is_broken(row: TextRow) -> bool:
            return bool(row.flaw) or not set(indices) <= set(row.numeric)

        for row in sheet.rows():
            if sheet.is_capture and row.is_message and is_broken(row):
                continue
            if held and not (count == 1 and sheet.is_capture and _stops_early(held, sheet)):
                yield held
            held, count = row, count + 1
        if held and not (
            count > 1 and (sheet.is_capture or sheet.is_cut) and is_broken(held) and _stops_early(held, sheet)
        ):
            yield held

    def _numbers(self, cells: list[str]) -> list[Decimal]:
        numbers = []
        for line, cell, text in zip(self._lines, cells, plain(cells, self._mark), strict=True):
            if text is None:
                refuse_unit_in_cell(line, cell)
                what = (
                    f"a number with a decimal {self._mark}" if NUMERIC.fullmatch(cell) else "a finite number"
                )
                raise ValueError(f"line {line}: {quoted(cell)} is not {what}; correct it or delete the row")
            numbers.append(Decimal(text))
        return numbers

    def _clock_times(self, cells: list[str]) -> list[Decimal]:
        """Seconds since the first row."""
        seconds = []
        for line, cell in zip(self._lines, cells, strict=True):
            if (second := clock_seconds(cell)) is None:
                forms = "a number, h:mm:ss or an ISO 8601 date and time"
                raise ValueError(f"line {line}: the time {quoted(cell)} is not {forms}")
            seconds.append(second)
        return [second - seconds[0] for second in seconds]

    def _check_times_rise(self, cells: list[str]) -> None:
        """Two rows at one time are a step."""
        times, spaced = self.times, "if no column holds the time, set dt to the time between rows"
        for row in range(1, len(times)):
            if times[row] < times[row - 1]:
                order = f"the time {quoted(cells[row])} comes before {quoted(cells[row - 1])}"
                raise ValueError(f"line {self._lines[row]}: {order}; sort the rows or, {spaced}")
            if row > 1 and times[row] == times[row - 2]:
                thrice = f"the time {quoted(cells[row])} is on three rows, and a step takes two"
                raise ValueError(f"line {self._lines[row]}: {thrice}; give finer times or, {spaced}")


def _stops_early(row: TextRow, sheet: Sheet) -> bool:
    return sum(bool(cell.strip("+-.")) for cell in row.cells) < len(sheet.headings)
