"""Reads a text file, whichever editor or spreadsheet saved it."""

import codecs
import re
from pathlib import Path

from coordinator import limits

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_UTF8 = re.compile("[\udc80-\udcff]+")
_NOISY_BYTES = 4096
UNDECODED = "\ufffd"


def read_text(path: Path) -> str:
    return decode(read_bytes(path, limits.FILE_BYTES))


def read_bytes(path: Path, most: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(most + 1)
    except OSError as error:
        raise ValueError(f"cannot be read ({error.strerror}); check the path") from None
    if len(content) > most:
        raise ValueError(f"is larger than the limit of {most >> 20} MiB")
    return content


def without_line_noise(content: bytes) -> bytes:
    """A board that boots at another baud rate starts its capture with garbage, which may hold zero bytes."""
    start, rest = content[:_NOISY_BYTES], content[_NOISY_BYTES:]
    noisy = b"\0" in start and _encoding(content) == "utf-8" and b"\0" not in content[len(content) // 2 :]
    return start.replace(b"\0", b"") + rest if noisy else content


def decode(content: bytes) -> str:
    """Text with \\n for every line ending and plain spaces for no-break ones."""
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError:
        text = _NOT_UTF8.sub(_from_code_page, content.decode("utf-8", errors="surrogateescape"))
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise ValueError("is not a text file; save it as plain text in UTF-8")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\xa0", " ").replace("\u202f", " ")


def _from_code_page(run: re.Match[str]) -> str:
    """Windows-1252 text has an accent here and there. Whole words of them are another script, and not guessed."""
    if len(run[0]) > 2:
        return UNDECODED
    return run[0].encode("utf-8", errors="surrogateescape").decode("cp1252", errors="replace")


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:200]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4:
            return encoding
    return "utf-8"
