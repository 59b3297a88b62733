"""coopftc brings three more top-level packages, whose plain names a user's own files may also have."""

import sys
from importlib.util import find_spec
from pathlib import Path


def check_not_shadowed(name: str) -> None:
    spec = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
    if spec is None or spec.origin is None:
        return
    found = Path(spec.origin)
    if found.resolve() != (Path(__file__).resolve().parents[1] / name / "__init__.py").resolve():
        found = found.parent if found.stem == "__init__" else found
        raise ImportError(
            f"{found} hides the package `{name}`, which is part of coopftc. "
            f"Rename it, to my_{found.name} for example, or move it out of {found.parent}."
        )
