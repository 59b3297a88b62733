"""Where a key's values lie along an axis."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axis import Axis

from common.arrays import Array
from common.wording import printable
from coopftc.cases.table import CaseRow
from coopftc.cases.values import as_cell
from coopftc.cases.variations import Variation
from coordinator.scenario.parsing.values.numbers import parse_number
from coordinator.scenario.parsing.values.units import si_factor

_MOST_TICKS = 11
_LABEL_LENGTH = 18


@dataclass(frozen=True)
class Scale:
    """`levels` are the key's distinct values, in the unit they were written in, and `index` each row's level."""

    title: str
    levels: Array
    labels: Sequence[str]
    numeric: bool
    index: np.typing.NDArray[np.intp]

    @classmethod
    def of(cls, variation: Variation, rows: Sequence[CaseRow]) -> "Scale":
        written = {as_cell(text): text for text in variation.values}
        cells = list(written)
        title, factor = printable(variation.key), 1.0
        if numeric := not any(isinstance(cell, str) for cell in cells):
            cells.sort()
            units = {getattr(parse_number(text), "unit", "") for text in variation.values}
            if len(units) == 1 and (unit := units.pop()):
                title, factor = f"{title} ({unit})", float(si_factor(unit))
        levels = np.array(cells, dtype=float) / factor if numeric else np.arange(float(len(cells)))
        labels = (
            [f"{level:.4g}" for level in levels]
            if numeric
            else [abridged(each if isinstance(each, str) else written[each]) for each in cells]
        )
        places = {cell: place for place, cell in enumerate(cells)}
        return cls(title, levels, labels, numeric, np.array([places[row[variation.key]] for row in rows]))

    @property
    def logarithmic(self) -> bool:
        """Whether the values are spread more evenly in ratio than in difference."""
        low, high = self.levels[0], self.levels[-1]
        if not (self.numeric and low > 0 and high >= 20 * low and len(self.levels) > 2):
            return False
        return bool(np.median(self.levels) < low + (high - low) / 4)

    def label(self, axis: Axis) -> None:
        axis.set_label_text(self.title, parse_math=False)

    def tick_each_level(self, axis: Axis) -> None:
        """For levels drawn at 0, 1, 2, …"""
        places = range(0, len(self.labels), -(-len(self.labels) // _MOST_TICKS))
        labels = [self.labels[place] for place in places]
        axis.set_ticks(places, labels, parse_math=False)
        if axis.axis_name == "x" and len(labels) * max(map(len, labels)) > 48:  # type: ignore[attr-defined]
            for text in axis.get_ticklabels():
                text.set(rotation=35, horizontalalignment="right", rotation_mode="anchor")


def abridged(text: str, length: int = _LABEL_LENGTH) -> str:
    text = printable(text)
    return text if len(text) <= length else f"{text[: length // 2]}…{text[1 - length // 2 :]}"
