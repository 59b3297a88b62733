"""Takes a window's memory through its steps, in Python.

A tick runs the pipeline's steps, and then the receivers. Those wait until the next tick begins, since only then need
the neighbours' messages be there.
"""

from collections.abc import Sequence

from agents.parts.base import Receive
from agents.tick.pipeline import Pipeline
from common.arrays import Array


class Program:
    def __init__(self, pipeline: Pipeline, receivers: Sequence[Receive], memory: Array, rows: Array) -> None:
        self._pipeline, self._receivers, self._memory, self._rows = pipeline, receivers, memory, rows

    def run(self, first: int, last: int, *, ahead: bool) -> None:
        """The ticks before `last`. If `ahead`, also that tick's steps as far as ŷ, which are later run again."""
        rows, memory, receivers, steps = self._rows, self._memory, self._receivers, self._pipeline.steps
        row = rows[first]
        for tick in range(first, last):
            if tick:
                for receive in receivers:
                    receive(tick - 1, memory, row)
            after = rows[tick + 1]
            for step in steps:
                step(row, after)
            row = after
        if ahead:
            for step in self._pipeline.to_message:
                step(row, rows[last + 1])
