"""Calls a plant that follows python-control's convention: `updfcn(t, x, u, params)` and `outfcn(t, x, u, params)`."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from common.user_code.blame import CodeError, returned_at
from common.user_code.calling import Repeated, ResultError, as_arrays, numbers

_REMEDY = "Keep all that it remembers in x, and give it noise through the scenario's `disturbance` or `noise`"


class PlantFunctions:
    """`update` gives the rates of a continuous plant, or the next state of a discrete one."""

    def __init__(self, system: Any, params: Mapping[str, Any], states: int, outputs: int | None) -> None:
        self.params = dict(getattr(system, "params", None) or {}) | as_arrays(params)
        self.updfcn, outfcn = system.updfcn, getattr(system, "outfcn", None) or _whole_state
        self.update = partial(self._evaluate, self.updfcn, states, "the state's update")
        self.outputs = partial(self._evaluate, outfcn, outputs, "the outputs")
        self.repeated_update = Repeated(self.update, self.updfcn, _REMEDY)
        self.repeated_outputs = Repeated(self.outputs, outfcn, _REMEDY)

    def _evaluate(
        self, function: Callable[..., Any], count: int | None, what: str, t: float, x: Any, u: Any
    ) -> list[float]:
        try:
            return numbers(function(t, np.array(x), np.array(u), self.params), count, what)
        except KeyError as error:
            error.add_note(f"Its `params` are: {', '.join(map(str, self.params)) or 'none'}")
            raise
        except ResultError as error:
            place = returned_at(function, t, np.array(x), np.array(u), self.params)
            raise CodeError(f"{place}: it returned {error}") from None


def _whole_state(t: float, x: Any, u: Any, params: Any) -> Any:
    return x
