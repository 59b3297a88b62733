"""What a column's heading says: its name, its unit, and whether it holds the time."""

import re
from typing import NamedTuple

TIME_UNITS = {"s", "sec", "seconds", "ms", "msec", "milliseconds", "us", "µs", "μs", "ns", "min", "h"}

_BRACKETED = re.compile(r"(.*?)\s*(?:[(（]((?:[^()]|\([^()]*\))+)[)）]|\[([^][]+)\]|\{(.+)\})([^][(){}（]*)")
_AFTER_A_WORD = re.compile(r"(.*?)\s+(?:/|in)\s+(\S+)")
_WORD_START = r"(?:^|[\W_]|(?<=[a-z])(?=[A-Z]))"
_TIME_SUFFIX = re.compile(rf"{_WORD_START}(?i:([muµn]s|[mu]sec|(?:milli|micro)(?:s|seconds)|min|minutes))$")
_UNIT_WORD = re.compile(
    rf"{_WORD_START}((?i:k?rpm|rps|deg(?=[/_]s))(?:[/_]s)?|m?Nm|Ncm|mA|mV|k?Hz)(?![^\W_]|/[^\W\d])"
)
_NO_UNIT = re.compile(r"[-–tkn]|\d\d?")  # y (-), y(t) and x[2]
_MULTIPLIER = re.compile(r"[x×*/]\s*10|10\s*[x×^]|1e[-+]?\d|1,?000", re.IGNORECASE)
_TIME_NAME = re.compile(
    r"(?:t|(?i:(?:elapsed|run|sim|sample)?(?:time(?:stamp)?)|datetime|elapsed|zeit|temp[os]|tiempo|tijd))"
    r"(?i:[muµn]?s(?:ec)?|min|(?:milli|micro)?seconds)?|(?i:millis|micros|(?:milli|micro)?seconds)"
)
_COUNTER_NAME = re.compile(r"|idx|index|row|unnamed: 0", re.IGNORECASE)


class Heading(NamedTuple):
    text: str
    name: str  # without its unit
    unit: str | None = None  # as written, understood or not

    @property
    def time_unit(self) -> str | None:
        """A suffix counts for times alone: speed_min is not in minutes."""
        if found := _TIME_SUFFIX.search(self.text[:200]):
            suffix = found[1].lower()
            return self.unit or {"millis": "ms", "micros": "us"}.get(suffix, suffix)
        return self.unit

    @property
    def names_time(self) -> bool:
        """T may be a torque or a temperature, so it needs a unit of time."""
        name = re.sub(r"[\W_]", "", self.name[:200])
        return bool(_TIME_NAME.fullmatch(name.lower() if self.time_unit in TIME_UNITS else name))

    @property
    def names_counter(self) -> bool:
        return bool(_COUNTER_NAME.fullmatch(self.text))


def tidy_unit(unit: str | None) -> str | None:
    """MS and DEG/S are capitalised headings, not megasiemens."""
    unit = (unit or "").strip()
    if not unit or _NO_UNIT.fullmatch(unit):
        return None
    return unit.lower() if unit.lower() in TIME_UNITS or unit.endswith("/S") else unit


def parse_heading(text: str) -> Heading:
    short, name, unit = text[:200], text, None
    if found := _BRACKETED.fullmatch(short):
        name, unit = found[1] + found[5], tidy_unit(found[2] or found[3] or found[4])
    elif found := _AFTER_A_WORD.fullmatch(short):
        name, unit = found[1], tidy_unit(found[2])
    if unit is None and (found := _UNIT_WORD.search(short)):
        unit = found[1].replace("_", "/").lower() if found[1].isupper() else found[1].replace("_", "/")
    if unit and _MULTIPLIER.search(name[:200]):
        unit = short  # "rpm x1000" may mean either direction, so it must not pass for rpm
    return Heading(text, name, unit)
