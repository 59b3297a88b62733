"""events.jsonl: one JSON object a line, append-only."""

import json
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Annotated, Any, get_args

from pydantic import Field, TypeAdapter

from common.errors import InputError
from coordinator.journal import EventEntry, InjectionEntry, JournalEntry, is_committed


def encode_entry(each: JournalEntry) -> bytes:
    return json.dumps(each, allow_nan=False).encode() + b"\n"


def _is_whole(line: bytes) -> bool:
    """An editor may have taken only the last line ending."""
    try:
        json.loads(line)
    except (ValueError, RecursionError):
        return False
    return True


class JournalReader:
    """Reads on from where it stopped, so it can also follow a run that is still being written."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._offset = self._line = 0

    def entries(self, committed_tick: int, *, live: bool = False) -> Iterator[JournalEntry]:
        """Leaves out a torn last line, and what an uncommitted window wrote: if `live`, only for now."""
        try:
            with self._path.open("rb") as file:
                file.seek(self._offset)
                for line in file:
                    if not line.endswith(b"\n") and not _is_whole(line):
                        return
                    each = self._parse(line) if line.strip() else None
                    uncommitted = each is not None and not is_committed(each, committed_tick)
                    if uncommitted and live:
                        return
                    self._offset, self._line = self._offset + len(line), self._line + 1
                    if each is not None and not uncommitted:
                        yield each
        except OSError as error:
            raise InputError(
                f"cannot read {self._path}: {error.strerror}. Copy the whole run folder."
            ) from None

    def _parse(self, line: bytes) -> JournalEntry:
        try:
            each: JournalEntry = json.loads(line)
            _shape().validate_python(each, strict=True)
        except (ValueError, RecursionError):
            raise InputError(
                f"{self._path}, line {self._line + 1}: not a journal entry. Restore the file as the run wrote it."
            ) from None
        return each


@cache
def _shape() -> TypeAdapter[Any]:
    """With its tags named, pydantic tries one member of the union and not all."""
    events = (EventEntry, InjectionEntry)
    by_type: Any = Annotated[EventEntry | InjectionEntry, Field(discriminator="source")]
    for kind in get_args(JournalEntry):
        by_type = by_type if kind in events else by_type | kind
    return TypeAdapter(Annotated[by_type, Field(discriminator="type")])
