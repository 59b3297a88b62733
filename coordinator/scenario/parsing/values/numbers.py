"""Numbers, written bare or quoted, with or without a unit."""

import re
import unicodedata
from decimal import Decimal
from typing import Annotated, Any

from common.wording import quoted
from coordinator import limits
from coordinator.scenario.parsing.values import units
from coordinator.scenario.parsing.values.spec import Parsed

NUMERAL = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,4})?"
NUMBER_SCHEMA = {"type": ["number", "string"], "pattern": r"^\s*[-+]?\.?[0-9]"}

_NUMBER_AND_UNIT = re.compile(rf"({NUMERAL})\s*((?:[^\W\d]|[%°(/]|(?<=\s)1/).*)?")
_POWER_OF_TEN = re.compile(r"(-?[\d.]+)\s*[x×*·]\s*10\s*(?:\^|\*\*|(?=-))[({]?([-+]?\d+)")
_ARITHMETIC = re.compile(rf"\(?{NUMERAL}\s*(?:[*^]|[-+/x×·]\s*[-(]*(?:[\d.]|pi\b))|[-+*/x×]$")


class Measured(float):
    """A number in SI that remembers the unit it was written in, until it is known what it drives."""

    unit: str
    signed: bool


def parse_number(value: Any) -> float:
    if isinstance(value, str):
        number = _from_text(value.strip().replace("−", "-"))
    elif isinstance(value, int | float) and not isinstance(value, bool):
        number = float(value)
    else:
        raise ValueError(f"expected a number, not {quoted(value)}")
    if not abs(number) <= limits.MAGNITUDE:
        raise ValueError(f"{quoted(value)} is not a finite number within ±{limits.MAGNITUDE:g}")
    return number


def refuse_power_of_ten(text: str) -> None:
    if found := _POWER_OF_TEN.search(unicodedata.normalize("NFKC", text[:200]).replace("−", "-")):
        raise ValueError(f"{quoted(text)} is arithmetic, which is not evaluated; write {found[1]}e{found[2]}")


def _from_text(text: str) -> float:
    if _ARITHMETIC.match(text[:200]):
        refuse_power_of_ten(text)
        raise ValueError(
            f"{quoted(text)} is arithmetic, which is not evaluated; write the result as one number"
        )
    found = _NUMBER_AND_UNIT.fullmatch(text) if len(text) <= 200 else None
    if found is None:
        raise ValueError(f"{quoted(text)} {_why_not_a_number(text[:200])}")
    numeral, unit = found.groups()
    number = float(numeral)
    if number == 0 and Decimal(numeral) != 0:
        raise ValueError(f"{quoted(text)} is too small to tell from zero; write 0 or a larger number")
    if unit is None:
        return number
    measured = Measured(Decimal(numeral) * units.si_factor(unit))
    measured.unit, measured.signed = unit, numeral[0] in "+-"
    return measured


def _why_not_a_number(text: str) -> str:
    if re.match(r"[-+]?[\d.]*,\d", text):
        return "has a comma, which is ambiguous; write a decimal point and no thousands separator"
    if re.fullmatch(r"[-+]?\.?(nan|inf|infinity)", text, re.IGNORECASE):
        return "is not a finite number"
    return "is not a number; write one such as 0.5, 1e-3 or 1.16 mH"


def check_unit(number: float, unit: str) -> None:
    if isinstance(number, Measured) and not units.converts(number.unit, unit):
        raise ValueError(f"the unit {quoted(number.unit)} does not fit here; give {units.described(unit)}")


def check_factor(number: float) -> float:
    """+10% is a tenth as a factor, but is nearly always meant as a change."""
    if isinstance(number, Measured) and number.signed and number.unit.lower() in ("%", "percent"):
        change = f"for a change by that much, write {100 + 100 * number:.12g}% or {1 + number:.12g}"
        raise ValueError(f"is a factor, so {100 * number:+.12g}% is ambiguous; {change}")
    return number


def factor(**ends: float) -> Parsed:
    """A number that multiplies something, within the range that `number` takes."""
    plain = number("1", **ends)

    def parse(value: Any) -> Any:
        check_factor(parse_number(value))
        return plain.parse(value)

    return Parsed(parse, plain.schema)


def number(
    unit: str = "1", *, above: float | None = None, least: float | None = None, most: float | None = None
) -> Parsed:
    """A number in `unit`, or in any unit that converts to it, within a range."""

    def parse(value: Any) -> float:
        parsed = parse_number(value)
        check_unit(parsed, unit)
        if above is not None and parsed <= above:
            raise ValueError(f"must be greater than {above:g}, not {quoted(value)}")
        if least is not None and parsed < least:
            raise ValueError(f"must be at least {least:g}, not {quoted(value)}")
        if most is not None and parsed > most:
            is_share = most <= 1 < parsed <= 100 * most and not isinstance(parsed, Measured)
            remedy = f"; for a percentage, write {parsed:g}%" if is_share else ""
            raise ValueError(f"must be at most {most:g}, not {quoted(value)}{remedy}")
        return float(parsed)

    ends = {"exclusiveMinimum": above, "minimum": least, "maximum": most}
    return Parsed(parse, {**NUMBER_SCHEMA, **{key: end for key, end in ends.items() if end is not None}})


def whole(least: int, most: int) -> Parsed:
    def parse(value: Any) -> int:
        text = str(value).strip()
        exact = Decimal(text) if re.fullmatch(NUMERAL, text[:200]) and len(text) <= 200 else None
        if exact is None or exact != exact.to_integral_value() or not least <= exact <= most:
            raise ValueError(f"must be a whole number from {least:,} to {most:,}, not {quoted(value)}")
        return int(exact)

    return Parsed(parse, {**NUMBER_SCHEMA, "type": ["integer", "string"], "minimum": least, "maximum": most})


Factor = Annotated[float, factor()]
Positive = Annotated[float, number(above=0)]
Share = Annotated[float, number(least=0, most=1)]
Seconds = Annotated[float, number("s", least=0, most=limits.SECONDS)]
Duration = Annotated[float, number("s", above=0, most=limits.SECONDS)]
Seed = Annotated[int, whole(0, 2**64 - 1)]
