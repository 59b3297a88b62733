"""What a serial monitor saves: lines with a time stamp before them, a `;` after them, or `name:value` pairs."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from coordinator.tables.dialect import COMMENT, delimited
from coordinator.tables.headings import Heading, parse_heading
from coordinator.tables.sheet import Sheet, TextRow

STAMP = Heading("stamp", "stamp")
"""Of the first column, if the monitor put the time before each line."""

_HEAD_LINES = 300
_CLOCK = r"(?:\d{4}-\d\d-\d\d[T ])?\d{1,2}:\d\d:\d\d(?:[.,:]\d{1,9})?"
_STAMP = re.compile(rf"^(?:\[ *({_CLOCK}|\d+\.\d+) *\]:?|({_CLOCK}) *-?>) ?", re.MULTILINE)
_TERMINATOR = re.compile(r"(?<=\d) *; *$", re.MULTILINE)
_PAIR = re.compile(
    r"(?<![\w.])([^\W\d]\w{0,40}(?: [^\W\d]\w{0,40})??(?: ?[(\[][^()\[\]]{1,20}[)\]])?) ?[:=][ \t]*"
    r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|-?nan|-?inf|ovf)"
    r"(?: ?((?:[^\W\d]|[%°])[\w/%]{0,10})(?![\w/%]| ?[:=(\[]))?(?![\w.:]|,\d)"
)


def text_sheet(text: str) -> Sheet:
    head = [line for line in text[:200_000].split("\n", _HEAD_LINES)[:_HEAD_LINES] if line.strip()]
    head = [line[:2000] for line in head if not COMMENT.match(line)]

    def is_usual(pattern: re.Pattern[str]) -> bool:
        """Boot messages may fill the first half of a short capture."""
        later = head[len(head) // 2 :]
        return 2 * sum(bool(pattern.search(line)) for line in later) >= len(later) > 0

    stamps = _stamps(text) if is_usual(_STAMP) else {}
    text = _STAMP.sub("", text) if stamps else text
    named = is_usual(_PAIR) and not any(re.match(r"\s*[-+]?[\d.]+\s*[,;\t]", line) for line in head[-3:-1])
    if named:
        sheet = _pairs(text)
    elif is_usual(_TERMINATOR) and all(line.count(";") <= 1 for line in head[len(head) // 2 :]):
        whole, _, last = text.rstrip().rpartition("\n")
        sheet = delimited(_TERMINATOR.sub("", text if last.endswith(";") else whole) + "\n")
    else:
        sheet = delimited(text)
    return _stamped(sheet, stamps) if stamps else sheet


def _stamps(text: str) -> dict[int, str]:
    """By line."""
    found = ((number, _STAMP.match(line)) for number, line in enumerate(text.split("\n"), 1))
    return {number: re.sub(r"(:\d\d:\d\d):", r"\1.", each[1] or each[2]) for number, each in found if each}


def _stamped(sheet: Sheet, stamps: dict[int, str]) -> Sheet:
    def rows() -> Iterator[TextRow]:
        return (
            row._replace(cells=[stamps[row.line], *row.cells]) if not row.is_message else row
            for row in sheet.rows()
            if row.line in stamps
        )

    return replace(sheet, headings=[STAMP, *sheet.headings], rows=rows, is_capture=True)


def _pairs(text: str) -> Sheet:
    """A column for each name that most rows have. If a line holds one pair, a row ends when a name comes again."""

    def lines() -> Iterator[tuple[int, list[tuple[str, str, str]]]]:
        for number, line in enumerate(text.split("\n"), 1):
            if not COMMENT.match(line) and (pairs := _PAIR.findall(line[:2000])):
                yield number, pairs

    head = [pairs for _, pairs in islice(lines(), _HEAD_LINES)]
    later = head[len(head) // 2 :]
    counts = Counter(name for pairs in later for name, _, _ in pairs)
    usual = {name for name, count in counts.items() if 2 * count >= max(counts.values())}
    longest = sorted(head, key=lambda pairs: -sum(name in usual for name, _, _ in pairs))
    units = {name: unit for pairs in longest for name, _, unit in pairs if name in usual}
    columns = {name: index for index, name in enumerate(units)}
    spans_lines = all(len(pairs) < len(columns) for pairs in head)

    def rows() -> Iterator[TextRow]:
        row = None
        for number, pairs in lines():
            known = [(columns[name], value) for name, value, _ in pairs if name in columns]
            if not known:
                continue
            if row is None or not spans_lines or known[0][0] == 0 or row.cells[known[0][0]]:
                yield from [row] if row else []
                row = TextRow(number, [""] * len(columns))
            for index, value in known:
                row.cells[index] = value
        yield from [row] if row else []

    headings = [parse_heading(f"{name} ({unit})" if unit else name) for name, unit in units.items()]
    return Sheet(headings, rows, is_capture=True, is_cut=not text.endswith("\n"))
