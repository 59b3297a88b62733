"""Units that wait to be checked until it is known what their numbers drive."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from common.wording import quoted
from coordinator.scenario.parsing.problems import Place
from coordinator.scenario.parsing.values import units
from coordinator.scenario.parsing.values.numbers import Measured

AS_THEY_STAND = "'unit: 1' to take the numbers as they stand"


class WrittenUnit(NamedTuple):
    text: str
    source: Literal["number", "slope", "heading", "table"] = "number"


class Wanted(NamedTuple):
    """A unit to convert to, with the reason where that would surprise."""

    unit: str
    reason: str = ""


def units_of(*lists: Iterable[float]) -> frozenset[WrittenUnit]:
    return frozenset(
        WrittenUnit(number.unit) for numbers in lists for number in numbers if isinstance(number, Measured)
    )


def check_units(written: Iterable[WrittenUnit], wanted: Wanted | str | None, place: Place) -> None:
    """With nothing wanted, any unit will do."""
    if wanted is None:
        return
    wanted = Wanted(wanted) if isinstance(wanted, str) else wanted
    for each in sorted(written):
        if not units.converts(f"{each.text}*s" if each.source == "slope" else each.text, wanted.unit):
            place.report(_misfit(each, wanted))


def _misfit(written: WrittenUnit, wanted: Wanted) -> str:
    origin = " comes from the column's heading and" if written.source == "heading" else ""
    reason = wanted.reason and f", as {wanted.reason}"
    cause = f"the unit {quoted(written.text)}{origin} does not fit here{reason}"
    if written.source == "slope" and wanted.unit != "1":
        unit = written.text if units.converts(written.text, wanted.unit) else wanted.unit
        return f"{cause}; a slope is a change per second, so write {unit}/s"
    remedy = f"give {units.described(wanted.unit)}"
    if written.source in ("heading", "table"):
        remedy += f", or set {AS_THEY_STAND}"
    return f"{cause}; {remedy}"
