"""Standard output and error that never end a command, and lose no character."""

import codecs
import errno
import io
import os
import sys
import unicodedata
from pathlib import Path
from typing import Any, TextIO

from common.errors import InputError
from common.files import remedy_for
from common.wording import printable

_SPELLINGS = {
    "−": "-", "–": "-", "×": "x", "·": "*", "⋅": "*", "±": "+/-", "≤": "<=", "≥": ">=", "→": "->",
    "‖": "||", "∞": "inf", "√": "sqrt", "°": "deg", "\u0302": "_hat", "\u0307": "_dot",
    "ŷ": "y_hat", "ẋ": "x_dot", "ẏ": "y_dot", "λ": "lambda", "Λ": "Lambda", "µ": "u", "…": "...",
    "ℓ": "l", "ᵀ": "^T", "⁺": "^+", "⁻": "^-", "¹": "^1", "²": "^2", "³": "^3",
}  # fmt: skip


class _Outlet(io.RawIOBase):
    """Keeps a failed write for later: neither `| head`, a closed terminal nor a full disk may end a run."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream  # or collecting it would close the file
        self._raw = getattr(stream.buffer, "raw", stream.buffer)
        self._terminal = bool(stream.isatty())
        self.failure: OSError | None = None

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return self._terminal

    def fileno(self) -> int:
        return int(self._raw.fileno())

    def write(self, data: Any) -> int:
        try:
            return int(self._raw.write(data) or 0)
        except OSError as error:
            # Nothing is lost to a reader that has left. Windows reports one with EINVAL.
            if not self._terminal and error.errno not in (errno.EPIPE, errno.EINVAL):
                self.failure = error
            return len(data)


class Streams:
    """Takes the place of sys.stdout and sys.stderr."""

    def __init__(self) -> None:
        # A closed stream's number would go to the next file opened, and libraries would print into that.
        while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
            os.set_inheritable(spare, True)
        os.close(spare)
        codecs.register_error("coopftc", _spell)
        sys.stdout, self._results = _guarded(sys.stdout)
        sys.stderr, _ = _guarded(sys.stderr)

    def check_delivered(self) -> None:
        sys.stdout.flush()
        if error := self._results.failure:
            raise InputError(
                f"the command was carried out, but its output could not be written: {error.strerror}. "
                f"{remedy_for(error)}, or send the output elsewhere."
            )


def print_path(path: Path) -> None:
    """A script gets the name byte for byte, and a terminal nothing that it would obey."""
    print(printable(str(path)) if sys.stdout.isatty() else path)


def _guarded(stream: TextIO | None) -> tuple[TextIO, _Outlet]:
    stream = stream or Path(os.devnull).open("w")  # noqa: SIM115
    outlet = _Outlet(stream)
    return io.TextIOWrapper(
        io.BufferedWriter(outlet), stream.encoding, "coopftc", line_buffering=True
    ), outlet


def _spell(error: UnicodeError) -> tuple[str | bytes, int]:
    """ASCII for a character that the stream's code page lacks."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    spelling: str | bytes
    match unicodedata.name(character, "").split():
        case _ if character in _SPELLINGS:
            spelling = _SPELLINGS[character]
        case ["GREEK", case, "LETTER", letter]:
            spelling = letter.lower() if case == "SMALL" else letter.title()
        case _ if "\udc80" <= character <= "\udcff":  # a byte of a file's name
            spelling = character.encode(errors="surrogateescape")
        case _:
            spelling = ascii(character)[1:-1]
    return spelling, error.start + 1
