"""Copies a document into plain mappings, lists and scalars, within the limits."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

from coordinator import limits
from coordinator.scenario.parsing.files.commas import marked_like
from coordinator.scenario.parsing.files.objects import written_form
from coordinator.scenario.parsing.problems import KeyPath, Place

_CODE_KEYS = (("plant",), ("law",), ("python",))


class PlainCopier:
    """The copy shares nothing, so an override changes neither the caller's data nor an alias's other uses."""

    def __init__(self, root: Place) -> None:
        self.values = 0
        self._problems = root.problems

    def copy(self, value: Any, path: KeyPath = ()) -> Any:
        self.values += 1
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, int) and abs(value) > limits.MAGNITUDE:
            return np.inf  # Python refuses to print a very long integer
        if value is None or isinstance(value, str | float | int):
            return value
        if path[-1:] in _CODE_KEYS and (callable(value) or hasattr(value, "updfcn")):
            return value
        self._check_limits(value, path)
        if hasattr(value, "toarray"):  # a sparse matrix, as networkx gives
            return self.copy(value.toarray(), path)
        if isinstance(value, Mapping):
            return {str(key): self.copy(item, (*path, str(key))) for key, item in value.items()}
        if isinstance(value, list | tuple | range):
            return marked_like(value, [self.copy(item, (*path, index)) for index, item in enumerate(value)])
        if (written := self._written_form(value, path)) is not None:
            return self.copy(written, path)
        if hasattr(value, "__array__") and not hasattr(value, "units"):
            return self.copy(np.asarray(value).tolist(), path)
        return str(value) if isinstance(value, PurePath) or hasattr(value, "units") else value

    def _check_limits(self, value: Any, path: KeyPath) -> None:
        size = len(value) if isinstance(value, Mapping | list | tuple | range) else getattr(value, "size", 0)
        if len(path) > limits.NESTING:
            self._problems.add(path[:2], f"is nested deeper than the limit of {limits.NESTING} levels")
        elif isinstance(size, int) and self.values + size > limits.VALUES:
            self._problems.add(path[:2], f"passes the limit of {limits.VALUES:,} values in a scenario")
        else:
            return
        self._problems.raise_if_any()

    def _written_form(self, value: Any, path: KeyPath) -> dict[str, Any] | None:
        """Of another library's system or graph."""
        try:
            return written_form(value)
        except ValueError as error:
            self._problems.add(path, str(error))
            self._problems.raise_if_any()
            raise


def count_values(value: Any) -> int:
    if isinstance(value, dict):
        return 1 + sum(map(count_values, value.values()))
    return 1 + sum(map(count_values, value)) if isinstance(value, list) else 1
