"""Gathers the files of the code that a scenario names."""

import ast
import re
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path, PurePosixPath
from types import SimpleNamespace
from typing import Any, Self

import numpy as np

from common.options import option
from common.user_code.blame import described, is_the_users
from common.user_code.bundle import PICKLED, Bundle, CodeName, read_file
from common.user_code.fmu_process import Fmu
from common.user_code.library import Library
from coordinator.scenario.parsing.own_code.keys import CodeSpec

_PLANT_ATTRIBUTES = ("updfcn", "outfcn", "nstates", "ninputs", "noutputs", "dt", "params")


class Shelf:
    """With no `folder`, it takes a scenario's word for its code, and neither reads nor runs any."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self.patience = 1.0  # seconds for one call
        self._named: dict[object, Bundle] = {}
        # Code is tried in two libraries, since it must behave alike each time that it is loaded.
        self.library, self.second_library = Library(), Library()
        self.tried: dict[object, Any] = {}  # for those who try it, so that they need do so only once

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with ExitStack() as libraries:
            libraries.push(self.library)
            libraries.push(self.second_library)

    @property
    def runs_code(self) -> bool:
        return self._folder is not None

    @property
    def bundles(self) -> tuple[Bundle, ...]:
        return tuple({(tuple(each.files), each.sha256): each for each in self._named.values()}.values())

    @np.errstate(all="ignore")
    def call(self, code: CodeName, function: Callable[..., Any], *arguments: Any) -> Any:
        """Raises CodeError."""
        return self.library.watch.call(code, self.patience, function, *arguments)

    def ask(self, fmu: Fmu, method: str, *arguments: Any) -> Any:
        return fmu.ask(method, *arguments, seconds=self.patience)

    def name(self, spec: CodeSpec, fmu: str | None = None) -> CodeName:
        """Raises ValueError."""
        if fmu or isinstance(spec.python, str):
            file, attribute = (fmu, "") if fmu else str(spec.python).rsplit(":", 1)
            path = PurePosixPath(file.replace("\\", "/"))
            if self._folder is None:
                if spec.sha256 is None:
                    raise ValueError(
                        f"names code that a run did not store, which is read only with {option('trust_code', True)}"
                    )
                return CodeName((path.name, *(spec.files or ())), attribute, spec.sha256)
            if (key := (path, spec.files)) not in self._named:
                self._named[key] = _read(self._folder / path, spec.files or ())
            bundle = self._named[key]
        elif self._folder is None:
            raise ValueError(f"is code, which is read only with {option('trust_code', True)}")
        else:
            if id(spec.python) not in self._named:
                self._named[id(spec.python)] = Bundle({PICKLED: _pickled(spec.python)}, Path())
            bundle, attribute = self._named[id(spec.python)], _label(spec.python)
        if spec.sha256 not in (None, bundle.sha256):
            raise ValueError(
                f"its hash is {bundle.sha256}, which is not `sha256`; restore the code, or remove that key"
            )
        self.library.add(bundle)
        self.second_library.add(bundle)
        return bundle.name(attribute)


def stored_keys(code: CodeName, params: dict[str, Any] | None) -> dict[str, Any]:
    """Those that name the run folder's copy."""
    file = f"{code.stored_folder}/{code.files[0]}"
    keys: dict[str, Any] = {"python": f"{file}:{code.attribute}"} if code.attribute else {"fmu": file}
    return (
        keys
        | {"params": params or {}, "sha256": code.sha256}
        | ({"files": [*code.files[1:]]} if code.files[1:] else {})
    )


def _read(path: Path, data: tuple[str, ...]) -> Bundle:
    """With the modules beside it that it imports, and those that they do."""
    names = [path.name, *data]
    try:
        for name in names:
            imported = _imports(read_file(path.parent, name)) if name.endswith(".py") else ()
            names += [each for each in imported if each not in names and (path.parent / each).is_file()]
        return Bundle.read(path.parent, [path.name, *sorted({*names} - {path.name})])
    except OSError as error:
        remedy = "; a path starts at the scenario's folder" * isinstance(error, FileNotFoundError)
        raise ValueError(f"cannot read {error.filename}: {error.strerror}{remedy}") from None


def _imports(source: bytes) -> set[str]:
    files: set[str] = set()
    with suppress(SyntaxError, ValueError, RecursionError):  # loading it will say where
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                files.update(f"{each.name}.py" for each in node.names)
            elif isinstance(node, ast.ImportFrom):
                files.add(f"{node.module}.py")
    return files


def _label(given: Any) -> str:
    names = (
        getattr(given, "name", None),
        getattr(getattr(given, "updfcn", given), "__name__", None),
        type(given).__name__,
    )
    return next(
        (each for each in names if isinstance(each, str) and re.fullmatch(r"[A-Za-z_]\w*", each, re.ASCII)),
        "unnamed",
    )


def _pickled(given: Any) -> bytes:
    """With all that it uses from modules that are not installed, since no other process could import those."""
    import cloudpickle

    if hasattr(given, "updfcn") and not isinstance(given, type):  # so that no agent need load python-control
        given = SimpleNamespace(**{name: getattr(given, name, None) for name in _PLANT_ATTRIBUTES})
    by_value = cloudpickle.list_registry_pickle_by_value()
    own = [
        module
        for name, module in list(sys.modules.items())
        if (file := str(getattr(module, "__dict__", {}).get("__file__"))).endswith(".py")
        and is_the_users(file)
        and module.__name__ == name
        and name not in by_value
    ]
    try:
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        return bytes(cloudpickle.dumps(given))
    except Exception as error:
        raise ValueError(
            f"the run folder cannot keep a copy of this object ({described(error)}); put it into a file, and name that"
        ) from None
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
