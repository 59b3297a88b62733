"""The samples of `table` signals, from files or written inline."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path, PurePosixPath
from typing import Annotated, Any, Literal

import numpy as np

from common.arrays import Array
from common.wording import quoted
from coordinator import limits
from coordinator.scenario.parsing.problems import Place
from coordinator.scenario.parsing.values import units
from coordinator.scenario.parsing.values.matrices import Numbers, Rows
from coordinator.scenario.parsing.values.numbers import Duration, Factor, Measured, check_unit, number
from coordinator.scenario.parsing.values.spec import Parsed, Spec, Text, keyword, validated
from coordinator.scenario.parsing.values.written_units import AS_THEY_STAND, WrittenUnit, units_of
from coordinator.tables.columns import TableColumns
from coordinator.tables.files import read_sheets, text_sheets
from coordinator.tables.headings import Heading
from coordinator.tables.sheet import Sheet


def _parse_columns(value: Any) -> tuple[str, ...]:
    columns = value if isinstance(value, list) else [value]
    if not 0 < len(columns) <= limits.DIMENSION or not all(isinstance(each, str | int) for each in columns):
        raise ValueError(f"expected a column's heading or number, or a list of 1 to {limits.DIMENSION}")
    return tuple(map(str, columns))


_COLUMN = {"type": ["string", "integer"]}
_COLUMNS = Parsed(_parse_columns, {"anyOf": [_COLUMN, {"type": "array", "items": _COLUMN}]})


class TableKeys(Spec):
    kind: Literal["table"]
    file: Text | None = None
    """A text, .xlsx or .mat file, relative to the scenario."""
    time: Text | None = None
    """The time column's heading, or its number from 1. Default: the one headed as time, or the first."""
    dt: Duration | None = None
    """The time between rows, for a file without a time column."""
    column: Annotated[tuple[str, ...], _COLUMNS] | None = None
    """The value column's heading or number, or a list with one per channel."""
    decimal: Annotated[str, keyword("point", "comma")] | None = None
    """The file's decimal mark, where its numbers leave that open."""
    times: Numbers | None = None
    """With `values`, samples written here in place of a file."""
    values: Rows | None = None
    time_unit: Text | None = None
    """Default: the unit in the time column's heading, or seconds."""
    unit: Text | None = None
    """Default: the unit in the column's heading, or SI. With 1 the numbers are taken as they stand."""
    scale: Factor = 1.0
    """Multiplies the values."""
    start: Annotated[float | Literal["first"], number("s").or_word("first", "first")] = 0.0
    """The table's time, in seconds, at which the signal starts; or `first` for its first row."""


@dataclass(frozen=True)
class Samples:
    """In seconds and SI. `units` are those the values were written in."""

    times: Array
    values: Array
    units: frozenset[WrittenUnit]
    stored: dict[str, Any] | None = None  # the keys that read the run folder's copy of its file

    def inline(self) -> dict[str, Any]:
        values = self.values[:, 0] if self.values.shape[1] == 1 else self.values
        return {"kind": "table", "times": self.times.tolist(), "values": values.tolist()}


class Tables:
    """Reads tables from a folder or, with none, only from `stored`. Keeps a plain copy of each one read."""

    def __init__(self, folder: Path | None, stored: Mapping[str, bytes] | None = None) -> None:
        self.copies: dict[str, bytes] = dict(stored or {})
        self._folder = folder
        self._from_files: dict[str, Samples | None] = {}
        self._room = limits.VALUES

    def samples(self, keys: TableKeys, place: Place) -> Samples | None:
        given = {
            key
            for key in ("file", "time", "dt", "column", "decimal", "times", "values")
            if getattr(keys, key)
        }
        if given == {"times", "values"}:
            return validated(_inline, keys, place)
        if "file" not in given or given & {"times", "values"}:
            place.report("a table takes either file (with time and column), or times and values")
            return None
        if keys.dt and (keys.time or keys.time_unit):
            (place / "dt").report("is for a file without a time column; remove it, or time and time_unit")
            return None
        request = repr(keys.document())
        if request not in self._from_files:
            self._from_files[request] = validated(self._from_file, keys, place / "file")
        return self._from_files[request]

    def _from_file(self, keys: TableKeys) -> Samples:
        name = str(keys.file).replace("\\", "/")
        try:
            spacing = Decimal(repr(keys.dt)) if keys.dt else None
            sheet = TableColumns(
                self._sheets(name), keys.time, keys.column, keys.decimal, spacing, self._room
            )
            self._room -= len(sheet.times) * (1 + len(sheet.columns))
            written_units = [keys.unit or _heading_unit(heading) for heading in sheet.column_headings]
            time_unit = "s" if sheet.has_clock_times else keys.time_unit or sheet.time_unit
            times, values = _in_si(keys, sheet.times, time_unit, sheet.columns, written_units)
        except ValueError as error:
            raise ValueError(f"{name}{', ' if str(error).startswith('line ') else ': '}{error}") from None
        return Samples(times, values, _to_check(keys, written_units), self._keep(name, times, values))

    def _sheets(self, name: str) -> list[Sheet]:
        if self._folder is None:
            if name not in self.copies:
                raise ValueError("a live event cannot name a file; send the table's times and values")
            return text_sheets(self.copies[name])
        return read_sheets(self._folder / name, limits.FILE_BYTES, self._room)

    def _keep(self, name: str, times: Array, values: Array) -> dict[str, Any]:
        """Store the samples in SI, and return the keys that read them with nothing left to detect."""
        columns = [f"value_{channel + 1}" for channel in range(values.shape[1])]
        rows = (",".join(map(repr, row)) for row in np.column_stack([times, values]).tolist())
        content = "\n".join([",".join(["t", *columns]), *rows, ""]).encode()
        copy = next((copy for copy, kept in self.copies.items() if kept == content), None)
        if copy is None:
            stem = re.sub(r"[^A-Za-z0-9_-]+", "_", re.sub(r"^table-\d+-", "", PurePosixPath(name).stem))
            copy = f"table-{len(self.copies) + 1}-{stem[:40]}.csv"
            self.copies[copy] = content
        return {"kind": "table", "file": copy, "time": "t", "column": columns, "decimal": "point"}


def _heading_unit(heading: Heading) -> str | None:
    if heading.unit is None or units.is_clear(heading.unit):
        return heading.unit
    remedy = f"set unit, as in 'unit: rpm' (with scale for a multiplier), or {AS_THEY_STAND}"
    raise ValueError(f"the unit in the heading {quoted(heading.text)} is not understood; {remedy}")


def _to_check(keys: TableKeys, column_units: list[str | None]) -> frozenset[WrittenUnit]:
    return frozenset(
        WrittenUnit(unit, "table" if keys.unit else "heading")
        for unit in column_units
        if unit and unit != "1"
    )


def _inline(keys: TableKeys) -> Samples:
    times, rows = keys.times or (), keys.values or []
    own_units = units_of(*rows)
    for time in times:
        check_unit(time, "s")
    if (keys.unit and own_units) or (keys.time_unit and any(isinstance(time, Measured) for time in times)):
        raise ValueError("has units both on its numbers and in unit or time_unit; keep one")
    columns = [[Decimal(repr(value)) for value in column] for column in zip(*rows, strict=True)]
    exact_times = [Decimal(repr(time)) for time in times]
    seconds, values = _in_si(keys, exact_times, keys.time_unit, columns, [keys.unit] * len(columns))
    return Samples(seconds, values, own_units | _to_check(keys, [keys.unit]))


def _in_si(
    keys: TableKeys,
    times: list[Decimal],
    time_unit: str | None,
    columns: list[list[Decimal]],
    column_units: list[str | None],
) -> tuple[Array, Array]:
    """Decimal arithmetic makes 9 ms the same float as 0.009 s, and keeps the digits of a long timestamp."""
    second = Decimal(1)
    if time_unit is not None and time_unit != "s":
        if not units.converts(time_unit, "s"):
            raise ValueError(f"{quoted(time_unit)} is not a unit of time; set time_unit, such as s or ms")
        second = units.si_factor(time_unit)
    start = times[0] * second if keys.start == "first" else Decimal(repr(keys.start))
    seconds = np.array([float(time * second - start) for time in times])
    if keys.start not in (0, "first") and seconds[-1] <= 0:
        cause = f"start is {float(start):.15g} s, but the table ends at {float(times[-1] * second):.15g} s"
        raise ValueError(f"{cause}; start earlier, or for milliseconds write 'start: {float(start):.15g} ms'")
    factors = [Decimal(repr(keys.scale)) * (units.si_factor(unit) if unit else 1) for unit in column_units]
    values = np.array(
        [[float(cell * by) for cell in cells] for cells, by in zip(columns, factors, strict=True)]
    )
    if not max(np.abs(values).max(), np.abs(seconds).max()) <= limits.MAGNITUDE:
        raise ValueError(f"holds a number beyond ±{limits.MAGNITUDE:g}")
    if len(np.unique(seconds)) < len(set(times)):
        raise ValueError("has times too close to tell apart; set 'start: first' to count from its first row")
    return seconds, values.T
