"""Whether the extra `fast` is there, and whether the user wants it."""

import os
import re
from functools import cache
from importlib.util import find_spec

from common.errors import InputError

FAST_VARIABLE = "COOPFTC_FAST"
_OLDEST_LLVMLITE = (0, 45)  # Numba may have brought an older one


@cache
def fast_is_installed() -> bool:
    if find_spec("llvmlite") is None:
        return False
    from llvmlite import __version__  # the large library is in llvmlite.binding

    return tuple(map(int, re.findall(r"\d+", __version__)[:2])) >= _OLDEST_LLVMLITE


def may_compile() -> bool:
    return fast_wish() is not False and fast_is_installed()


def fast_wish() -> bool | None:
    """None leaves the choice to each process."""
    wish = os.environ.get(FAST_VARIABLE, "")
    if wish not in ("", "0", "1"):
        raise InputError(
            f"{FAST_VARIABLE} is {wish!r}. Set it to 1 to compile always, or 0 never, or unset it."
        )
    if wish == "1" and not fast_is_installed():
        raise InputError(
            f"{FAST_VARIABLE}=1 needs the extra `fast`. "
            "Unset it, or in coopftc's source folder run: pip install '.[fast]'"
        )
    return wish == "1" if wish else None
