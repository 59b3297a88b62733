"""Runs a user's Python file as a module, from the very bytes that were hashed."""

import builtins
import pickle
import sys
from itertools import count
from types import ModuleType
from typing import Any

from common.user_code.blame import CodeError
from common.user_code.bundle import PICKLED, Bundle
from common.wording import suggestion

_numbers = count(1)
_loading: set[str] = set()


class Modules:
    """Those of one bundle. They import one another by their plain names, which nothing else in the process sees.

    So a user's agents.py hides nothing of ours, and no run finds what an earlier one left in a module.
    """

    def __init__(self, bundle: Bundle) -> None:
        self._bundle = bundle
        self._modules: dict[str, ModuleType] = {}

    def get(self, attribute: str) -> Any:
        file, content = next(iter(self._bundle.files.items()))
        if file == PICKLED:
            return pickle.loads(content)
        if any(name.startswith(self._prefix) for name in _loading):
            raise CodeError(
                f'{file} starts coopftc when it is imported. Put that under `if __name__ == "__main__":`'
            )
        module = self._module(file)
        if not hasattr(module, attribute):
            own = [
                name
                for name, each in vars(module).items()
                if name[0] != "_" and not isinstance(each, ModuleType)
            ]
            raise CodeError(
                f"{file} has no '{attribute}'; {suggestion(attribute, own) if own else 'define it'}"
            )
        return getattr(module, attribute)

    def close(self) -> None:
        for module in self._modules.values():
            sys.modules.pop(module.__name__, None)

    @property
    def _prefix(self) -> str:
        return f"user_code_{self._bundle.sha256[:12]}_"

    def _module(self, file: str) -> ModuleType:
        if file not in self._modules:
            module = self._modules[file] = ModuleType(f"{self._prefix}{next(_numbers)}")
            module.__file__ = str(self._bundle.folder / file)
            vars(module)["__builtins__"] = vars(builtins) | {"__import__": self._import}
            sys.modules[module.__name__] = module  # dataclasses look themselves up there
            _loading.add(module.__name__)
            try:
                exec(
                    compile(self._bundle.files[file], module.__file__, "exec", dont_inherit=True),
                    vars(module),
                )
            except BaseException:
                del self._modules[file], sys.modules[module.__name__]
                raise
            finally:
                _loading.remove(module.__name__)
        return self._modules[file]

    def _import(self, name: str, *arguments: Any, **keywords: Any) -> ModuleType:
        if f"{name}.py" in self._bundle.files:
            return self._module(f"{name}.py")
        return builtins.__import__(name, *arguments, **keywords)
