"""Collects everything that is wrong with an input, to report it all at once."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from common.errors import InputError
from common.wording import printable

KeyPath: TypeAlias = tuple[str | int, ...]

_MOST_LISTED = 50


class Problems:
    """`locate` says where a key was written: its file and line, or nothing."""

    def __init__(self, locate: Callable[[KeyPath], tuple[str, int | None]] = lambda _: ("", None)) -> None:
        self.locate = locate
        self.reports = 0
        self.explained: set[KeyPath] = set()  # keys on which a further message would mislead
        self._found: dict[tuple[KeyPath, str], None] = {}  # an ordered set: a family repeats its problems

    def add(self, path: KeyPath, message: str) -> None:
        self.reports += 1
        if path not in self.explained:
            self._found[path, message] = None
        if len(self._found) > _MOST_LISTED:
            self.raise_if_any()

    def raise_if_any(self) -> None:
        if not self._found:
            return
        located = [(*self.locate(path), path, message) for path, message in self._found]
        located.sort(key=lambda problem: problem[1] or 0)
        lines = [_sentence(*problem) for problem in located[:_MOST_LISTED]]
        if len(lines) == 1:
            raise InputError(lines[0])
        heading = f"The first {len(lines)}" if len(located) > len(lines) else str(len(lines))
        raise InputError("\n  ".join([f"{heading} problems:", *lines]))


def _sentence(source: str, line: int | None, path: KeyPath, message: str) -> str:
    where = source if line is None else f"{source}, line {line}"
    key = ".".join(str(part)[:60] for part in path)
    return printable(": ".join(part for part in (where, key, message) if part), lines=False)


@dataclass(frozen=True)
class Place:
    """A key in the input. `place / "motor"` is the key below it."""

    problems: Problems
    path: KeyPath = ()

    def __truediv__(self, key: str | int) -> "Place":
        return Place(self.problems, (*self.path, key))

    def report(self, message: str) -> None:
        self.problems.add(self.path, message)
