"""Pieces of messages that quote what a user or a peer wrote."""

import difflib
import os
import shlex
import subprocess
import sys
from collections.abc import Iterable, Mapping


def printable(text: object, *, lines: bool = True) -> str:
    """Text with nothing left in it that a terminal would obey; without `lines`, not even a line break."""
    kept = "\n" if lines else ""
    return "".join(each if each.isprintable() or each == kept else ascii(each)[1:-1] for each in str(text))


def shortened(text: str, width: int) -> str:
    text = printable(text).replace("\n", " ")
    return text if len(text) <= width else f"{text[: width - 1]}…"


def quoted(value: object) -> str:
    """A user's value, short enough for a message."""
    if value is None:
        return "an empty value"
    if isinstance(value, Mapping | list):
        return "a list" if isinstance(value, list) else "a mapping"
    return f"'{shortened(str(value), 60)}'"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def nearest(word: object, names: Iterable[str]) -> str | None:
    by_lower = {name.lower(): name for name in names}
    matches = difflib.get_close_matches(str(word)[:60].lower(), by_lower, n=1)
    return by_lower[matches[0]] if matches else None


def suggestion(word: object, names: Iterable[str]) -> str:
    names = list(names)
    match = nearest(word, names)
    return f"did you mean '{match}'?" if match else f"choose from {', '.join(names[:30])}"


def command_line(words: Iterable[str]) -> str:
    """A command that can be pasted into a shell, whatever its words hold."""
    if sys.platform == "win32":
        return subprocess.list2cmdline(words)
    return " ".join(shlex.quote(word) if word.isprintable() else _in_bytes(word) for word in words)


def _in_bytes(word: str) -> str:
    spelt = (
        chr(byte) if 32 <= byte < 127 and chr(byte) not in "'\\" else f"\\x{byte:02x}"
        for byte in os.fsencode(word)
    )
    return f"$'{''.join(spelt)}'"


def at_point(**vectors: Iterable[float]) -> str:
    """As in "x = [1, 0] and u = [2]"."""
    return " and ".join(
        f"{name} = [{', '.join(f'{each:.4g}' for each in values)}]" for name, values in vectors.items()
    )
