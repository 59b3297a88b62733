"""Lists of numbers and matrices, in YAML's form or MATLAB's."""

import re
from collections.abc import Sequence
from typing import Annotated, Any, TypeAlias

import numpy as np

from common.arrays import Array
from common.wording import counted, quoted
from coordinator import limits
from coordinator.scenario.parsing.files.commas import first_tight_comma, with_decimal_commas
from coordinator.scenario.parsing.problems import Place
from coordinator.scenario.parsing.values.numbers import (
    NUMBER_SCHEMA,
    NUMERAL,
    check_unit,
    parse_number,
    refuse_power_of_ten,
)
from coordinator.scenario.parsing.values.spec import Parsed

_Numbers: TypeAlias = tuple[float, ...]

_TWO_NUMBERS = re.compile(rf"\s*{NUMERAL}\s+[-+]?[\d.]+(?![\d.]*/)")
_LIST = {"type": ["number", "string", "array"], "pattern": r"^\s*(\[|[-+]?\.?[0-9])", "items": NUMBER_SCHEMA}
_ROWS = _LIST | {"items": _LIST}


class _TwoReadings(np.ndarray[Any, np.dtype[np.float64]]):
    """A matrix that has another shape if its commas are decimal. `shaped` settles which is meant."""

    other: Array | None = None
    doubt = ""


def _is_matlab(value: Any) -> bool:
    if not isinstance(value, str):
        return False
    return value.lstrip().startswith("[") or ";" in value or _TWO_NUMBERS.match(value[:200]) is not None


def _from_matlab(text: str) -> list[Any]:
    """Rows of text; a single row comes back flat."""
    if len(text) > limits.YAML_BYTES:
        raise ValueError(f"is longer than the limit of {limits.YAML_BYTES >> 20} MiB; use a table")
    body = text.strip().removesuffix(";").rstrip()
    transposed = body.endswith("]'")
    body = body.removesuffix("'") if transposed else body
    if body.startswith("[") and body.endswith("]"):
        body = body[1:-1]
    body = re.sub(r"\]\s*(?:,\s*)?\[", ";", re.sub(r"\.\.\.[ \t]*\n?", " ", body)).strip("[] \n")
    rows = []
    for row in filter(None, (row.strip(" \t,") for row in re.split(r"[;\n]", body))):
        refuse_power_of_ten(row)
        cells = [cell.strip() for cell in row.split(",")] if "," in row else row.split()
        if "," in row and any(" " in cell or re.match(r"0\d", cell) for cell in cells):
            raise ValueError(f"the commas in {quoted(row)} may be decimal commas; write decimal points")
        rows.append(cells)
    if transposed and len({len(row) for row in rows}) == 1:
        rows = [list(column) for column in zip(*rows, strict=True)]
    return rows[0] if len(rows) == 1 else rows


def _rows(value: Any) -> tuple[list[_Numbers], bool]:
    """The rows, and whether they were written flat, one number each."""
    if isinstance(value, list) and all(isinstance(item, str | int | float) for item in value):
        # Without quotes, YAML reads [1 2; 3 4] as a list of one text, and splits it at any commas.
        value = ", ".join(map(str, value)) if any(map(_is_matlab, value)) else value
    if _is_matlab(value):
        value = _from_matlab(value)
    items = value if isinstance(value, list) else [value]
    rows = [tuple(map(parse_number, _cells(item))) for item in items]
    if not rows or not rows[0]:
        raise ValueError("is empty; give at least one number")
    for index, row in enumerate(rows):
        if len(row) != len(rows[0]):
            sizes = f"row {index + 1} has {counted(len(row), 'number')} and row 1 has {len(rows[0])}"
            raise ValueError(f"{sizes}; make them equal")
    return rows, not any(isinstance(item, list) for item in items)


def _cells(row: Any) -> list[Any]:
    if isinstance(row, list) and len(row) == 1 and _is_matlab(row[0]):
        return _from_matlab(row[0])
    return row if isinstance(row, list) else [row]


def parse_numbers(value: Any) -> _Numbers:
    """A number, a flat list, a row or a column."""
    rows, _ = _rows(value)
    if len(rows) > 1 and len(rows[0]) > 1:
        raise ValueError(f"expected a number or a list of numbers, not a {len(rows)}×{len(rows[0])} matrix")
    return tuple(number for row in rows for number in row)


def _other_reading(value: Any) -> Array | None:
    """The numbers if bare commas between digits are decimal, where that is possible."""
    if first_tight_comma(value) is None:
        return None
    try:
        return _array(*_rows(with_decimal_commas(value)))
    except ValueError:
        return None


def _array(rows: list[_Numbers], flat: bool) -> Array:
    matrix = np.array(rows, dtype=np.float64)
    return matrix[:, 0] if flat else matrix


def _doubt(value: Any) -> str:
    typed = str(first_tight_comma(value))[:60]
    return (
        f"'{typed}' may be one number or two; write {typed.replace(',', '.')} or {typed.replace(',', ', ')}"
    )


def parse_channels(value: Any) -> _Numbers:
    """One number for each channel. A single one serves them all, so [0,5] always fits both ways."""
    numbers, other = parse_numbers(value), _other_reading(value)
    if other is not None and other.size == 1 and any(numbers):
        raise ValueError(_doubt(value))
    return numbers


def _parse_rows(value: Any) -> list[_Numbers]:
    """A row for each time, with a number for each channel."""
    rows, other = _rows(value)[0], _other_reading(value)
    if other is not None and other.size == len(rows) and len(rows[0]) > 1:
        raise ValueError(_doubt(value))
    return rows


def parse_grid(value: Any) -> Array:
    """A matrix of any size whose commas all separate numbers, as in a graph's."""
    if isinstance(value, list) and all(isinstance(row, list) for row in value):
        value = [[int(cell) if isinstance(cell, bool) else cell for cell in row] for row in value]
    return np.array(_rows(value)[0], dtype=np.float64) if value != [] else np.zeros((0, 0))


def parse_matrix(value: Any) -> Array:
    """A 2-D array, or a 1-D one if it was written flat and `shaped` has yet to place it."""
    rows, flat = _rows(value)
    if max(len(rows), len(rows[0])) > limits.DIMENSION:
        raise ValueError(f"has more rows or columns than the limit of {limits.DIMENSION}")
    for row in rows:
        for entry in row:
            check_unit(entry, "1")
    matrix, other = _array(rows, flat), _other_reading(value)
    if other is None:
        return matrix
    doubtful = matrix.view(_TwoReadings)
    doubtful.other, doubtful.doubt = other, _doubt(value)
    return doubtful


def _placed(matrix: Array, rows: int | None, columns: int | None) -> Array | None:
    for candidate in [matrix] if matrix.ndim == 2 else [matrix[:, None], matrix[None, :]]:
        if rows in (None, candidate.shape[0]) and columns in (None, candidate.shape[1]):
            return np.asarray(candidate)
    return None


def shaped(matrix: Array, rows: int | None, columns: int | None, why: str, place: Place) -> Array | None:
    """The matrix with the rows and columns asked for; None leaves that size free."""
    if (
        isinstance(matrix, _TwoReadings)
        and matrix.other is not None
        and _placed(matrix.other, rows, columns) is not None
    ):
        place.report(matrix.doubt)
        return None
    if (placed := _placed(matrix, rows, columns)) is not None:
        return placed
    found = "×".join(map(str, matrix.shape)) if matrix.ndim == 2 else f"a list of {len(matrix)}"
    sizes = [counted(size, noun) for size, noun in ((rows, "row"), (columns, "column")) if size]
    place.report(f"is {found}, but needs {' and '.join(sizes)} ({why})")
    return None


def fits(given: int, channels: int, noun: str, place: Place, owner: str = "") -> bool:
    """Whether there is one value for all channels, or one for each."""
    if given not in (1, channels):
        remedy = "give one" if channels == 1 else f"give {channels}, or one for all"
        place.report(f"has {given} values for {counted(channels, noun)}{owner and ' of ' + owner}; {remedy}")
    return given in (1, channels)


def per_channel(numbers: Sequence[float], channels: int, noun: str, place: Place) -> Array:
    return np.full(channels, numbers if fits(len(numbers), channels, noun, place) else np.nan, np.float64)


def _signed(*, zero_allowed: bool) -> Parsed:
    def parse(value: Any) -> _Numbers:
        numbers = parse_channels(value)
        if min(numbers) < 0 or (min(numbers) == 0 and not zero_allowed):
            raise ValueError(
                f"must be {'at least' if zero_allowed else 'greater than'} 0, not {min(numbers):g}"
            )
        return numbers

    return Parsed(parse, _LIST, "Magnitudes" if zero_allowed else "PositiveNumbers")


NUMBERS = Parsed(parse_numbers, _LIST, "Numbers")
MATRIX = Parsed(parse_matrix, _ROWS, "Matrix")

Numbers = Annotated[_Numbers, NUMBERS]
Channels = Annotated[_Numbers, Parsed(parse_channels, _LIST, "Channels")]
Magnitudes = Annotated[_Numbers, _signed(zero_allowed=True)]
PositiveNumbers = Annotated[_Numbers, _signed(zero_allowed=False)]
Rows = Annotated[list[_Numbers], Parsed(_parse_rows, _ROWS, "Rows")]
Matrix = Annotated[Array, MATRIX]
Grid = Annotated[Array, Parsed(parse_grid, _ROWS, "Grid")]
