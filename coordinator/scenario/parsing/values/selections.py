"""Sets of nodes: `3`, `[1, 4]`, `1-250`, `1,3,5-8`, `every 10` or `all`."""

import re
from typing import Annotated, Any

from common.wording import quoted
from coordinator.scenario.parsing.problems import Place
from coordinator.scenario.parsing.values.spec import Parsed

_RANGE = re.compile(r"(\d{1,9})(?:\.0)?(?:\s*[-–]\s*(\d{1,9}))?")
_EVERY = re.compile(r"every ([1-9]\d{0,8})")


def _parse(value: Any) -> int | str:
    """The selection as one id or as tidy text."""
    items = value if isinstance(value, list) else [value]
    text = ",".join(map(str, items)).strip().lower()
    if text == "all" or _EVERY.fullmatch(text):
        return text
    parts = []
    for part in text.removeprefix("[").removesuffix("]").split(","):
        found = _RANGE.fullmatch(part.strip())
        if found is None or (found[2] and int(found[2]) < int(found[1])):
            shown = quoted(value if value is None else part.strip())
            raise ValueError(f"{shown} is not an id, a list of ids, a rising range such as 1-4, or all")
        parts.append("-".join(str(int(end)) for end in found.groups() if end))
    return int(parts[0]) if len(parts) == 1 and parts[0].isdigit() else ",".join(parts)


def selected(selection: int | str, first: int, last: int, place: Place) -> tuple[int, ...]:
    """The ids in order, which must lie from `first` to `last`; none if they do not."""
    text = str(selection)
    if text == "all":
        return tuple(range(first, last + 1))
    if every := _EVERY.fullmatch(text):
        return tuple(range(1, last + 1, int(every[1])))
    ids: list[int] = []
    for ends in sorted([int(end) for end in part.split("-")] for part in text.split(",")):
        if ends[0] < first or ends[-1] > last:
            missing = ends[0] if ends[0] < first else ends[-1]
            agents = "the only agent is 1" if last == 1 else f"the agents are 1 to {last}"
            place.report(f"there is no agent {missing}; {agents}")
            return ()
        ids += range(max(ends[0], ids[-1] + 1) if ids else ends[0], ends[-1] + 1)
    return tuple(ids)


_SCHEMA = {"type": ["integer", "string", "array"], "items": {"type": ["integer", "string"]}}
Selection = Annotated[int | str, Parsed(_parse, _SCHEMA, "Selection")]
