"""Agent ids and names as people read and write them."""

import os
import re
import shlex
import subprocess
import sys
from collections.abc import Iterable
from itertools import groupby

from common.errors import InputError

_MOST_IDS = 100_000


def format_ids(ids: Iterable[int], separator: str = ", ") -> str:
    """1, 2, 5-9"""
    parts: list[str] = []
    for _, group in groupby(enumerate(sorted(ids)), lambda pair: pair[1] - pair[0]):
        run = [str(agent) for _, agent in group]
        parts += [f"{run[0]}-{run[-1]}"] if len(run) > 2 else run
    return separator.join(parts)


def name_agents(ids: Iterable[int]) -> str:
    ids = list(ids)
    return f"agent{'' if len(ids) == 1 else 's'} {format_ids(ids)}"


def parse_ids(text: str) -> tuple[int, ...]:
    """The ids in text like `3`, `1-250` or `1,4-6`, ascending."""
    ids: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,9})\s*(?:-\s*(\d{1,9})\s*)?", part, re.ASCII)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last <= _MOST_IDS:
            raise InputError(f"{text!r} names no agents. Ids start at 1; write 3, 1-250 or 1,4-6.")
        ids.update(range(first, last + 1))
    return tuple(sorted(ids))


def printable(text: str) -> str:
    """Text from users or peers, with nothing left in it that a terminal would obey."""
    return "".join(each if each.isprintable() or each == "\n" else ascii(each)[1:-1] for each in text)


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


def shares(agents: int, parts: int | None) -> list[range]:
    """Ids 1 to `agents` in `parts` runs (default: one each). Runs keep most edges of a ring or grid inside one."""
    parts = min(parts or agents, agents)
    return [range(part * agents // parts + 1, (part + 1) * agents // parts + 1) for part in range(parts)]


def shortened(text: str, width: int) -> str:
    text = printable(text).replace("\n", " ")
    return text if len(text) <= width else f"{text[: width - 1]}…"
