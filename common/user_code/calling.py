"""What every call of a user's function is held to: finite numbers of the right count, and no hidden state."""

import math
from collections.abc import Callable, Mapping
from typing import Any, Generic, TypeVar

import numpy as np

from common.user_code.blame import CodeError, defined_at
from common.wording import counted, shortened

_Result = TypeVar("_Result")


class ResultError(Exception):
    """What a function returned is not acceptable. The message goes after "it returned"."""


def numbers(value: Any, count: int | None, what: str) -> list[float]:
    """A number or an array of any shape, as a flat list."""
    if type(value) is float or type(value) is np.float64:
        flat = [float(value)]
    else:
        try:
            array = np.asarray(value)
        except (ValueError, TypeError):
            hint = "a list whose entries differ in shape. Make each a plain number, as with x[0]"
            raise ResultError(f"as {what} {hint}") from None
        if array.dtype.kind not in "fiub":
            raise ResultError(
                f"{shortened(repr(array.tolist()), 60)} as {what}, where real numbers are needed"
            )
        flat = array.astype(np.float64).ravel().tolist()
    if count is not None and len(flat) != count:
        raise ResultError(f"{counted(len(flat), 'number')} as {what}, where it needs {count}")
    if not all(map(math.isfinite, flat)):
        raise ResultError(
            f"NaN in {what}. Look for 0/0, a root of a negative number, or the mean of an empty list"
            if any(map(math.isnan, flat))
            else f"an infinity in {what}. Look for a division by zero or an overflow, and write 1e6 for 'never'"
        )
    return flat


def as_arrays(params: Mapping[str, Any]) -> dict[str, Any]:
    """A copy in which each list of numbers is an array."""

    def converted(value: Any) -> Any:
        if not isinstance(value, list):
            return as_arrays(value) if isinstance(value, dict) else value
        return np.array(value, dtype=np.float64) if is_numeric(value) else list(map(converted, value))

    return {name: converted(value) for name, value in params.items()}


def is_numeric(value: Any) -> bool:
    try:
        return np.asarray(value).dtype.kind in "fiu"
    except (ValueError, TypeError):
        return False


class Repeated(Generic[_Result]):
    """Makes each call again after the next one. Whatever that has left behind must not change the answer."""

    def __init__(self, evaluate: Callable[..., _Result], function: Callable[..., Any], remedy: str) -> None:
        self._evaluate, self._function, self._remedy = evaluate, function, remedy
        self._last: tuple[tuple[Any, ...], _Result] | None = None

    def __call__(self, *arguments: Any) -> _Result:
        result = self._evaluate(*arguments)
        (earlier, expected), self._last = self._last or (arguments, result), (arguments, result)
        if self._evaluate(*earlier) != expected:
            raise CodeError(
                f"{defined_at(self._function)}: it gave two answers for the same arguments, so it has hidden state or "
                f"randomness, and the run could not be replayed. {self._remedy}"
            )
        return result

    def differs_by_load(self) -> CodeError:
        return CodeError(
            f"{defined_at(self._function)}: it gives other answers each time that its file is loaded, so the run could "
            "not be replayed. It remembers earlier calls, or its file draws random numbers. "
            f"{self._remedy}. Or seed what the file draws, as in np.random.default_rng(1)"
        )
