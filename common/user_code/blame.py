"""Says where in a user's code something went wrong."""

import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from types import FrameType
from typing import Any

from common.wording import shortened

_ROOT = Path(__file__).parents[2]
_NOT_THE_USERS = (
    *(str(Path(sysconfig.get_path(name), "_"))[:-1] for name in ("stdlib", "purelib", "platlib")),
    *(str(_ROOT / name / "_")[:-1] for name in ("agents", "common", "coopftc", "coordinator")),
    "<frozen",
)
_LONGEST = 400
_HINTS = {
    FileNotFoundError: "Code runs from a copy, so list its data under `files`, and find them from __file__",
    ModuleNotFoundError: "Install it, or put it beside the code as a single file; a folder is not copied",
}


class CodeError(Exception):
    """A user's code has failed. The message has the place and the cause, but not the agent or the time."""


def is_the_users(file: str) -> bool:
    return not file.startswith(_NOT_THE_USERS)


def raised_at(error: BaseException) -> str | None:
    """The user's last line on the way to the error."""
    if isinstance(error, SyntaxError) and error.filename and error.filename.endswith(".py"):
        return _place(error.filename, error.lineno or 1, "<module>")
    return innermost(reversed(list(traceback.walk_tb(error.__traceback__))))


def innermost(frames: Iterable[tuple[FrameType, int]]) -> str | None:
    """The first of these lines that is the user's."""
    for frame, line in frames:
        if is_the_users(file := frame.f_code.co_filename) and file.endswith((".py", ">")):
            return _place(file, line, frame.f_code.co_name)
    return None


def described(error: BaseException) -> str:
    text = error.msg if isinstance(error, SyntaxError) else str(error)
    cause = shortened(f"{type(error).__name__}: {text}" if text else type(error).__name__, _LONGEST)
    hints = [hint for kind, hint in _HINTS.items() if isinstance(error, kind)]
    return ". ".join([cause.rstrip("."), *hints, *getattr(error, "__notes__", ())])


def defined_at(function: Callable[..., Any]) -> str:
    inner = getattr(function, "func", function)  # of a partial
    code = getattr(inner, "__code__", None) or getattr(type(inner).__call__, "__code__", None)
    return (
        shortened(repr(function), 60)
        if code is None
        else _place(code.co_filename, code.co_firstlineno, code.co_name)
    )


def returned_at(function: Callable[..., Any], *arguments: Any) -> str:
    """The line from which the function returns. It is pure, so it can be called again to find out."""
    places = [defined_at(function)]

    def note(frame: FrameType, event: str, _: object) -> None:
        if event == "return" and is_the_users(frame.f_code.co_filename):
            places[0] = _place(frame.f_code.co_filename, frame.f_lineno, frame.f_code.co_name)

    former = sys.getprofile()
    sys.setprofile(note)
    try:
        with suppress(Exception):
            function(*arguments)
    finally:
        sys.setprofile(former)
    return places[0]


def _place(file: str, line: int, function: str) -> str:
    name = (
        "an object's file or cell" if file == "<dynamic-code>" else Path(file).name
    )  # as cloudpickle calls it
    return f"{name}, line {line}" + ("" if function.startswith("<") else f", in {function}")
