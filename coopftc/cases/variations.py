"""What one key takes in a sweep: every value of a list or range, or draws from a distribution."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from typing import Any

import numpy as np

from common import draws
from common.errors import InputError
from common.options import option
from common.wording import quoted, suggestion
from coopftc.cases.values import as_text, split_list
from coordinator.scenario.parsing import parse_value
from coordinator.scenario.parsing.values.numbers import NUMERAL, parse_number

MOST_CASES = 100_000

_RANGE = re.compile(rf"({NUMERAL})\s*\.\.\s*({NUMERAL})(?:\s*:\s*({NUMERAL}))?\s*([^\d\s.:].*)?")
_CALL = re.compile(r"([A-Za-z]+)\((.*?)\)\s*(|(?:[^\W\d]|[%°]|1/)[^,]*)")
_GRIDS = {"linspace": "first, last, count", "geomspace": "first, last, count"}
_DISTRIBUTIONS = {
    "uniform": "low, high",
    "loguniform": "low, high",
    "normal": "mean, deviation",
    "integers": "low, high",
    "choice": "a, b, ...",
}


@dataclass(frozen=True)
class Variation:
    """`values` holds a grid's values or, if the key is `drawn`, one value for each sample."""

    key: str
    values: tuple[str, ...]
    drawn: bool = False

    @property
    def is_seed(self) -> bool:
        return self.key.lower().rpartition(".")[2] == "seed"


def read_variation(key: str, written: str | Iterable[Any], samples: int | None, seed: int) -> Variation:
    """Text is read as on the command line. Anything else lists the values."""
    try:
        if not isinstance(written, str):
            return _grid(key, _python_values(written))
        call = _CALL.fullmatch(written.strip())
        if call and call[1].lower() in _DISTRIBUTIONS:
            if samples is None:
                raise ValueError(f"is drawn at random. Say how many times with {option('samples')}")
            name, stream = call[1].lower(), _Stream(seed, f"sweep/{key}", samples)
            if name == "choice":
                values = [f"{each} {call[3]}".strip() for each in _listed(call[2])]
                return Variation(key, tuple(values[at] for at in stream.below(len(values))), drawn=True)
            numbers = _draw(name, stream, *_arguments(name, call[2]))
            return Variation(key, tuple(_with_unit(numbers, call[3])), drawn=True)
        return _grid(key, _listed(written))
    except (ValueError, InputError) as error:
        raise InputError(f"{option('vary')} {key}: {str(error).removesuffix('.')}.") from None


def _grid(key: str, values: list[str]) -> Variation:
    if not values:
        raise ValueError("has no values. Give at least one")
    value, count = Counter(values).most_common(1)[0]
    if count > 1:
        raise ValueError(
            f"lists {quoted(value)} twice. Keep one; commas part values, so write 0.5 and not 0,5"
        )
    return Variation(key, tuple(values))


def _python_values(written: Any) -> list[str]:
    if isinstance(written, Mapping | set | frozenset) or not np.iterable(written):
        raise ValueError(f"expected a list of values, or text such as '0..1:0.25', not {quoted(written)}")
    values = list(islice(written, MOST_CASES + 1))
    _check_count(len(values))
    return [as_text(value) for value in values]


def _listed(text: str) -> list[str]:
    values: list[str] = []
    for item in split_list(text):
        values += _expanded(item)
        _check_count(len(values))
    return values


def _expanded(item: str) -> list[str]:
    if not item:
        raise ValueError("has an empty value. Remove the extra comma, or write null")
    if found := _RANGE.fullmatch(item):
        return _with_unit(_stepped(found[1], found[2], found[3]), found[4] or "")
    if call := _CALL.fullmatch(item):
        name = call[1].lower()
        if name in _DISTRIBUTIONS:
            raise ValueError(f"{name}(...) cannot be part of a list. Give it alone")
        if name not in _GRIDS:
            raise ValueError(f"{name}(...) is not known; {suggestion(name, _GRIDS | _DISTRIBUTIONS)}")
        return _with_unit(_spaced(name, *_arguments(name, call[2])), call[3])
    if re.match(rf"{NUMERAL}\s*(:\d|[^\d./\\]*\.\.\s*[-+\d])", item):
        raise ValueError(f"{quoted(item)} is not a range. Write FIRST..LAST:STEP UNIT, as in 0..50:10 ms")
    parse_value(item)
    return [item]


def _stepped(first_text: str, last_text: str, step_text: str | None) -> list[int | float]:
    """In decimal arithmetic, so that 0..0.3:0.1 ends at 0.3."""
    first, last, step = (_decimal(text) for text in (first_text, last_text, step_text or "1"))
    if step_text is None and (first != int(first) or last != int(last)):
        raise ValueError(f"{first_text}..{last_text} needs a step. Write it as in 0..0.5:0.1")
    if step == 0 or (last - first) / step < 0:
        raise ValueError(f"steps of {step} never lead from {first} to {last}. Correct the step")
    count = int((last - first) / step) + 1
    _check_count(count)
    return [_plain(first + index * step) for index in range(count)]


def _spaced(name: str, first: Decimal, last: Decimal, count: Decimal) -> list[int | float]:
    if count != int(count) or count < 2:
        raise ValueError(f"the count in {name}({_GRIDS[name]}) is a whole number of 2 or more. Correct it")
    _check_count(int(count))
    if name == "linspace":
        return [_plain(first + (last - first) * index / (count - 1)) for index in range(int(count))]
    if first * last <= 0:
        raise ValueError("geomspace cannot reach or cross zero. Give two ends of one sign")
    inner = np.geomspace(float(first), float(last), int(count))[1:-1]
    return [_plain(first), *(_plain(Decimal(f"{value:.12g}")) for value in inner), _plain(last)]


@dataclass(frozen=True)
class _Stream:
    """A key's draws depend on the seed and on its name, so adding a key or more samples changes none."""

    seed: int
    name: str
    count: int

    def uniform(self, convert: Callable[[float], Any]) -> list[Any]:
        return [convert(share) for share in draws.uniform(self.seed, self.name, 0, self.count).tolist()]

    def below(self, limit: int) -> list[int]:
        return self.uniform(lambda share: min(int(share * limit), limit - 1))

    def normal(self) -> list[float]:
        return [float(each) for each in draws.normal(self.seed, self.name, 0, self.count)]


def _draw(name: str, stream: _Stream, first: Decimal, second: Decimal) -> Iterable[int | float]:
    a, b = float(first), float(second)
    if name == "normal":
        if b <= 0:
            raise ValueError("the deviation in normal(mean, deviation) must be above 0. Correct it")
        return [a + b * each for each in stream.normal()]
    if first >= second:
        raise ValueError(f"{name}(low, high) needs low below high. Correct them")
    if name == "uniform":
        return stream.uniform(lambda share: a + (b - a) * share)
    if name == "loguniform":
        if a <= 0:
            raise ValueError("loguniform(low, high) needs low above 0. Correct it, or use uniform")
        return stream.uniform(lambda share: math.exp(math.log(a) + math.log(b / a) * share))
    if first != int(first) or second != int(second):
        raise ValueError(
            "integers(low, high) takes whole numbers. Use a smaller unit, as in integers(0, 50) ms"
        )
    return [int(first) + each for each in stream.below(int(second) - int(first) + 1)]


def _arguments(name: str, text: str) -> list[Decimal]:
    form, items = (_GRIDS | _DISTRIBUTIONS)[name], split_list(text)
    if len(items) != form.count(",") + 1 or not all(re.fullmatch(NUMERAL, item) for item in items):
        raise ValueError(f"write {name}({form}) with bare numbers, and any unit after the bracket")
    return [_decimal(item) for item in items]


def _decimal(numeral: str) -> Decimal:
    parse_number(numeral)  # refuses what a scenario could not hold
    return Decimal(numeral)


def _plain(number: Decimal) -> int | float:
    return int(number) if number == int(number) and abs(number) < 2**64 else float(number)


def _with_unit(numbers: Iterable[int | float], unit: str) -> list[str]:
    parse_number(f"1 {unit}")
    return [f"{number!r} {unit}".strip() for number in numbers]


def _check_count(count: int) -> None:
    if count > MOST_CASES:
        raise ValueError(f"has more values than the limit of {MOST_CASES:,} cases. Use fewer")
