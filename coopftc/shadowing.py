"""coopftc brings three more top-level packages, whose plain names a user's own files may also have."""

import pkgutil
import sys
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[1]


def unshadow() -> None:
    """Load the whole of each package that a user's module hides, and leave its name to the user.

    Python finds a loaded `agents.host` without looking at `agents`, so our imports work from then on.
    """
    hidden = [name for name in ("common", "agents", "coordinator") if _is_hidden(name)]
    theirs = {name: sys.modules.pop(name) for name in hidden if name in sys.modules}
    try:
        for name in hidden:
            spec = PathFinder.find_spec(name, [str(_ROOT)])
            assert spec is not None
            sys.modules[name] = module_from_spec(spec)
        for name in hidden:
            for each in pkgutil.walk_packages(sys.modules[name].__path__, f"{name}."):
                if not each.name.endswith("_worker"):  # a process of its own, which may need an extra
                    import_module(each.name)
    finally:
        for name in hidden:
            sys.modules.pop(name, None)
        sys.modules.update(theirs)


def _is_hidden(name: str) -> bool:
    spec = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
    ours = _ROOT / name / "__init__.py"
    return spec is None or spec.origin is None or Path(spec.origin).resolve() != ours.resolve()
