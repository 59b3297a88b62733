"""Spreadsheets. Each sheet is written out as CSV, and so may have the same titles, units and comments."""

import csv
import io
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, time, timedelta

from python_calamine import CalamineError, CalamineWorkbook

from coordinator.tables.dialect import delimited
from coordinator.tables.sheet import Sheet


def workbook_sheets(content: bytes, room: int) -> list[Sheet]:
    """Those with rows of numbers."""
    sheets, refusal = [], ValueError("has no sheet with rows of numbers")
    for name, text in _texts(content, room):
        try:
            sheets.append(replace(delimited(text), name=name, is_capture=False))
        except ValueError as error:
            refusal = refusal if "no rows of numbers" in str(error) else error
    if not sheets:
        raise refusal
    return sheets


def _texts(content: bytes, room: int) -> Iterator[tuple[str, str]]:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for name in book.sheet_names:
            sheet, text = book.get_sheet_by_name(name), io.StringIO()
            if (room := room - (sheet.total_height + 1) * (sheet.total_width + 1)) < 0:
                raise ValueError("has too many cells; save the columns that you need as CSV")
            rows = sheet.to_python(skip_empty_area=False)
            margin = sheet.start[1] if sheet.start else 0
            writer = csv.writer(text, delimiter="\t", lineterminator="\n")
            writer.writerows(map(_text, row[margin:]) for row in rows)
            yield name, text.getvalue()
    except CalamineError as error:
        raise ValueError(f"is not a readable workbook ({error}); save it again as .xlsx or CSV") from None


def _text(cell: object) -> str:
    if isinstance(cell, datetime | time):
        return cell.isoformat(timespec="microseconds")
    if isinstance(cell, timedelta):
        return repr(cell.total_seconds())
    return (
        repr(float(cell)).removesuffix(".0") if isinstance(cell, int | float) else " ".join(str(cell).split())
    )
