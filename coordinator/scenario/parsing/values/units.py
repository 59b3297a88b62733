"""Units as datasheets spell them. Pint takes half a second to load, so it waits for the first unit."""

import re
import unicodedata
from decimal import Decimal
from functools import cache, lru_cache
from typing import Any

from common.wording import quoted

SPEED = "rad/s"
TORQUE = "N*m"

_SUPERSCRIPTS = re.compile("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")
# In order. Left to itself Pint reads Nm as a yarn count, and both 1 Hz and 60 min⁻¹ as 1 rad/s.
_SPELLINGS = [
    (r"\*\*", "^"),
    (r"−", "-"),
    (r"(?<=[^\W\d])\s*[-.·⋅×]\s*(?=[^\W\d])|[·⋅]", "*"),
    (r"(?<=[a-z])(?=[23]\b)", "^"),
    (r"°", "deg"),
    (r"%", "percent"),
    (r"(?i:\b(k?)rpm\b)", lambda found: found[0].lower()),
    (r"(?i:ohms?)\b", "ohm"),
    (r"(?i:\b(?:secs?|seconds?|rad|deg)\b)", lambda found: found[0].lower()),
    (r"\bmin\^-1|(?:^|\b[1Ur]|\btr)/min\b", "rpm"),
    (r"/\s*(?:1000\s*rpm\b|\(1000\s*rpm\))", "/krpm"),
    (r"\b(k?)Hz\b", r"\1rps"),
    (r"\brevs?\b", "turn"),
    (r"\b([kcmμu]?N)m\b", r"(\1*m)"),
    (r"\b([kcmμu]?N)ms\b", r"(\1*m*s)"),
    (r"\bNcm\b", "(N*cm)"),
    (r"\b(m?V)s\b", r"(\1*s)"),
    (r"\b(k?g)([cm]?m)\^2", r"(\1*\2^2)"),
    (r"\b(k?g)[* ]?cm\b(?!\s*\^)", r"(\1f*cm)"),
    (r"\b(oz|lb)[* ]?(in|ft)\b(?!\^)", r"(\1f*\2)"),
    (r"/\s*rad\s*/\s*s(?:ec)?\b", "/(rad/s)"),
]
_LOGGED = (SPEED, TORQUE, "A", "V", "W", "N", "Pa", "m", "m/s", "m/s^2", "rad/s^2", "1")
# Pint evaluates arithmetic, so only names, products and one-digit powers reach it.
_SAFE = re.compile(r"(?:1(?=/))?(?:[^\W\d]|[ */()]|\^-?\d(?![\s)]*\^))+")


@cache
def load_units() -> Any:
    """Pint's registry."""
    import pint

    # In decimal arithmetic 1.16 mH is the same float as 0.00116.
    return pint.UnitRegistry(non_int_type=Decimal)


@lru_cache(maxsize=256)
def _in_base_units(unit: str) -> tuple[Decimal, Any]:
    unknown = ValueError(f"{quoted(unit)} is not a known unit; write one such as mH, g*cm^2, mNm/A or rpm")
    if len(unit) > 40:
        raise unknown
    text = unicodedata.normalize("NFKC", _SUPERSCRIPTS.sub(r"^\g<0>", unit.strip()))
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)  # type: ignore[call-overload]
    if text != "1" and not _SAFE.fullmatch(text):
        raise unknown
    registry = load_units()
    try:
        zero, one = (registry.Quantity(Decimal(size), text).to_base_units() for size in (0, 1))
    except Exception:  # Pint's parser lets many kinds through, from TokenError to AssertionError
        raise unknown from None
    if zero.magnitude != 0:
        raise ValueError(f"{quoted(unit)} is not a multiple of an SI unit; give the value in SI")
    if abs(Decimal(one.magnitude).adjusted()) > 50:
        raise unknown
    return Decimal(one.magnitude), one.dimensionality


def si_factor(unit: str) -> Decimal:
    """The size of the unit in SI."""
    return _in_base_units(unit)[0]


def converts(unit: str, target: str) -> bool:
    """Whether `unit` is known and measures the same thing as `target`."""
    try:
        return bool(_in_base_units(unit)[1] == _in_base_units(target)[1])
    except ValueError:
        return False


def described(target: str) -> str:
    return "a plain number" if target == "1" else f"{target}, or a unit that converts to it"


def is_clear(word: str) -> bool:
    """Whether a word in a heading is surely a unit. To Pint, rms is a length, and min is never a minimum."""
    try:
        factor = si_factor(word)
    except ValueError:
        return False
    return factor == 1 or (abs(factor.adjusted()) <= 6 and any(converts(word, each) for each in _LOGGED))
