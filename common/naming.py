"""Agent ids as people read and write them."""

import re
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
    ids = set(ids)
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


def shares(agents: int, parts: int | None) -> list[range]:
    """Ids 1 to `agents` in `parts` runs (default: one each). Runs keep most edges of a ring or grid inside one."""
    parts = min(parts or agents, agents)
    return [range(part * agents // parts + 1, (part + 1) * agents // parts + 1) for part in range(parts)]
