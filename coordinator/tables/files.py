"""The sheets of a file of any kind, and which of them has a column."""

import re
from collections.abc import Sequence
from pathlib import Path

from common.wording import quoted, suggestion
from coordinator import limits
from coordinator.tables.captures import text_sheet
from coordinator.tables.sheet import Sheet, folded
from coordinator.tables.text import decode, read_bytes, without_line_noise

_ZIP, _OLD_EXCEL = b"PK\3\4", b"\xd0\xcf\x11\xe0"


def read_sheets(path: Path, most_bytes: int, room: int) -> list[Sheet]:
    """The kind is judged by the content, since many loggers call their text .xls or .mat."""
    try:
        special = path.exists() and not path.is_file()
    except OSError as error:
        raise ValueError(f"cannot be read ({error.strerror}); check the path") from None
    if special:
        raise ValueError("is not a regular file; name a CSV file")
    content = read_bytes(path, most_bytes)
    if content.startswith((_ZIP, _OLD_EXCEL)):
        from coordinator.tables.workbooks import workbook_sheets

        return workbook_sheets(content, 2 * room)
    is_binary = b"\0" in content[:200] and path.suffix.lower() == ".mat"
    if is_binary or content.startswith((b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file")):
        from coordinator.tables.matlab import mat_sheets

        return mat_sheets(path, 2 * room)
    return text_sheets(without_line_noise(content))


def text_sheets(content: bytes) -> list[Sheet]:
    text = decode(content)
    if text.count("\n") > limits.VALUES:
        raise ValueError(f"has more lines than the limit of {limits.VALUES:,}; thin it out")
    return [text_sheet(text)]


def find_column(sheets: Sequence[Sheet], name: str) -> tuple[Sheet, int]:
    """By heading, or by number in the first sheet. `SHEET:COLUMN` picks the sheet."""
    found = [(sheet, index) for sheet in sheets if (index := sheet.index(name)) is not None]
    if len(found) > 1:
        choices = ", ".join(f"{sheet.name}:{name}" for sheet, _ in found[:10])
        raise ValueError(f"has {quoted(name)} in several places; write one of {choices}")
    if found:
        return found[0]
    prefix, _, rest = name.rpartition(":")
    if named := [sheet for sheet in sheets if prefix and folded(sheet.name) == folded(prefix)]:
        return find_column(named, rest)
    width = len(sheets[0].headings)
    if re.fullmatch(r"\d{1,9}", name) and 1 <= int(name) <= width:
        return sheets[0], int(name) - 1
    texts = dict.fromkeys(heading.text for sheet in sheets for heading in sheet.headings if heading.text)
    by_name = texts.keys() - {"stamp"} and not name.isdigit()
    advice = suggestion(name, texts) if by_name else f"its columns are 1 to {width}"
    raise ValueError(f"has no column {quoted(name)}; {advice}")
