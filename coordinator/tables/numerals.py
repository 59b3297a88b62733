"""From cells to numbers and times. What is ambiguous is refused."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from common.wording import quoted

_CLOCK_TIME = re.compile(r"(\d{1,6}):([0-5]\d):([0-5]\d(?:[.,]\d{1,12})?)")
NUMERALS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+)(?:[{point}]\d*)?|[{point}]\d+)"
        r"(?:[eE][-+]?\d{1,3})?"
    )
    for mark, point, group in (("point", ".", ","), ("comma", ",", "."))
}
_PLAIN = {"comma": str.maketrans(",−", ".-", ".' "), "point": str.maketrans("−", "-", ",' ")}


def plain(cells: Sequence[str], mark: str) -> list[str | None]:
    """Each as Python writes it, or None if it is no number."""
    fits, table = NUMERALS[mark].fullmatch, _PLAIN[mark]
    return [cell.translate(table) if fits(cell.replace("−", "-")) else None for cell in cells]


def decimal_mark(columns: Sequence[Sequence[str]], lines: Sequence[int], separator: str, key: str) -> str:
    """A number that reads only one way decides. Only its own column can show a mark to be for thousands."""
    settled = [next(filter(None, map(_only_mark, column)), None) for column in columns]
    mark = next(filter(None, settled), None)
    # Semicolons come from locales where 1.234 may well be a thousand and more.
    doubtful = {"point": ",", "comma": ".", None: ",." if separator == ";" else ","}[mark]
    for column in (column for column, own in zip(columns, settled, strict=True) if own is None):
        for line, cell in zip(lines, column, strict=True):
            if not cell.isdigit() and any(each in cell for each in doubtful) and plain([cell], "point")[0]:
                cause = f"{quoted(cell)} is ambiguous, as its mark may be for thousands"
                raise ValueError(f"line {line}: {cause}; set {key} to comma or point")
    return mark or "point"


def _only_mark(cell: str) -> str | None:
    if cell.isdigit():
        return None
    marks = [mark for mark, numeral in NUMERALS.items() if numeral.fullmatch(cell.replace("−", "-"))]
    return marks[0] if len(marks) == 1 else None


def clock_seconds(cell: str) -> Decimal | None:
    """Of h:mm:ss, or of an ISO 8601 date and time."""
    if found := _CLOCK_TIME.fullmatch(cell):
        return 3600 * int(found[1]) + 60 * int(found[2]) + Decimal(found[3].replace(",", "."))
    try:
        moment = datetime.fromisoformat(cell)
        since = moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.fromtimestamp(0, UTC)
    except (ValueError, OverflowError):
        return None
    return Decimal(since // timedelta(microseconds=1)) / 10**6
