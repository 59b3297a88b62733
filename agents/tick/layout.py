"""Where each signal of each unit lies in the row that holds one tick.

    │ state │ this tick's signals │ inputs │ ŷ heard from other processes │ tick │ 0 │

Each signal is laid out for all units before the next begins, and in the order of the parts. So what one step
writes is usually one slice.
"""

from collections.abc import Iterable, Sequence
from itertools import accumulate

import numpy as np

from common.arrays import Indices
from common.parts import Part, UnitModel
from common.signals import INPUTS


class Layout:
    def __init__(self, models: Sequence[UnitModel], heard: int) -> None:
        self.sizes = [model.signals() for model in models]
        self._starts: dict[str, list[int]] = {}
        end = 0
        for name in dict.fromkeys([*_signal_order(models), *(name for unit in self.sizes for name in unit)]):
            self._starts[name] = list(accumulate((unit.get(name, 0) for unit in self.sizes), initial=end))
            end = self._starts[name][-1]
        self.heard = end
        self.tick = end + heard
        self.zero = self.tick + 1
        self.width = self.zero + 1

    def columns(self, name: str, unit: int) -> range:
        """Empty for a signal that the unit lacks."""
        starts = self._starts.get(name)
        return range(0) if starts is None else range(starts[unit], starts[unit + 1])

    def of_units(self, name: str, units: Iterable[int]) -> Indices:
        if name == "tick":
            return np.array([self.tick])
        return np.array([column for unit in units for column in self.columns(name, unit)], dtype=np.int64)

    def by_unit(self, names: Iterable[Iterable[str]]) -> Indices:
        """The columns of each unit's named signals, unit after unit."""
        return np.array(
            [at for unit, own in enumerate(names) for name in own for at in self.columns(name, unit)]
        )

    def padded(self, names: Sequence[str], widths: Sequence[int]) -> Indices:
        """(units, Σ widths) columns; a signal narrower than its width is filled up with zeros."""
        table = np.full((len(self.sizes), sum(widths)), self.zero)
        for name, first in zip(names, accumulate(widths, initial=0), strict=False):
            for unit, sizes in enumerate(self.sizes):
                table[unit, first : first + sizes.get(name, 0)] = self.columns(name, unit)
        return table

    def owners(self) -> Indices:
        """The unit of each column before `heard`."""
        units = np.arange(len(self.sizes))
        return np.concatenate([np.repeat(units, np.diff(starts)) for starts in self._starts.values()])


def _signal_order(models: Sequence[UnitModel]) -> list[str]:
    by_role = zip(*(vars(model).values() for model in models), strict=True)
    parts = {type(part): part for role in by_role for part in role if isinstance(part, Part)}.values()
    state = [name for part in parts for name in part.state]
    others = [name for part in parts for name in part.signals() if name not in INPUTS]
    return list(dict.fromkeys([*state, *others, *INPUTS]))
