"""Optional dependencies."""

from importlib import import_module
from types import ModuleType

from common.errors import InputError


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"this needs the `{extra}` extra ({module} is missing). "
            f"In coopftc's source folder, run: pip install '.[{extra}]'"
        ) from None
