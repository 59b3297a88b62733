"""Takes a window's memory through its steps in machine code, and through those without a kernel in Python."""

import ctypes
from collections.abc import Callable, Sequence

import numpy as np

from agents.parts.base import Compilable, Receive
from agents.tick.fast.machine_code import STEP, driver, kernel_address
from agents.tick.pipeline import Pipeline
from agents.tick.program import Program
from common.arrays import Array
from common.wire.codec import require


class _Step:
    def __init__(self, function: Callable[..., None]) -> None:
        self.function = function
        self.kernel = kernel = function.kernel() if isinstance(function, Compilable) else None
        self.entries = [0] * len(STEP)
        if kernel is not None:
            # The machine code knows these by their addresses alone, so they must be kept.
            self._tables = [
                np.ascontiguousarray(kernel.numbers, np.float64),
                np.ascontiguousarray(kernel.given, np.int64),
                np.ascontiguousarray(kernel.written, np.int64),
            ]
            formula, may_give_up, lines = (
                kernel.formula,
                kernel.otherwise is not None,
                kernel.written.shape[-2],
            )
            columns = formula.numbers, formula.given, len(formula.results) - may_give_up
            require(
                [each.shape[-2:] for each in self._tables] == [(lines, each) for each in columns],
                "wrong sizes",
            )
            self.entries = [kernel_address(formula, may_give_up), lines]
            for table in self._tables:
                self.entries += [table.ctypes.data, table.strides[0] if table.ndim == 3 else 0]

    def stays_within(self, ticks: int, width: int, size: int) -> bool:
        """Machine code checks no index."""
        for table in self._tables[1:] if self.kernel else ():
            starts = width * (np.arange(ticks) if table.ndim == 3 else np.array([0, ticks - 1]))
            low, high = table.min(axis=(-2, -1)) + starts, table.max(axis=(-2, -1)) + starts
            if low.min() < 0 or high.max() >= size:
                return False
        return True


class Compiler:
    """Makes each window's program. It keeps the steps of the last pipeline, which most windows share."""

    def __init__(self) -> None:
        self._pipeline: Pipeline | None = None
        self._steps: list[_Step] = []

    def prepare(self, pipeline: Pipeline) -> None:
        if pipeline is not self._pipeline:
            self._pipeline, self._steps = pipeline, list(map(_Step, pipeline.steps))
            driver()

    def __call__(
        self, pipeline: Pipeline, receivers: Sequence[Receive], memory: Array, rows: Array
    ) -> Program:
        self.prepare(pipeline)
        # The pipeline's places come from the layout, but a receiver's come from a grant.
        receiving, (ticks, width) = list(map(_Step, receivers)), rows[:-1].shape
        require(all(each.stays_within(ticks, width, len(memory)) for each in receiving), "wrong packets")
        return _CompiledProgram(pipeline, receivers, memory, rows, [*self._steps, *receiving])


class _CompiledProgram(Program):
    """Steps are counted through all ticks, and a tick's receivers come last."""

    def __init__(
        self, pipeline: Pipeline, receivers: Sequence[Receive], memory: Array, rows: Array, steps: list[_Step]
    ) -> None:
        super().__init__(pipeline, receivers, memory, rows)
        self._steps = steps
        self._table, self._line = np.array([step.entries for step in self._steps], np.int64), ctypes.c_int64()
        self._arguments = memory.ctypes.data, rows.shape[1], self._table.ctypes.data, len(self._steps)
        self._driver, self._cursor = driver(), ctypes.addressof(self._line)
        self._starts_run = not rows[0, pipeline.tick]

    def run(self, first: int, last: int, *, ahead: bool) -> None:
        if self._starts_run and not first:  # no kernel knows tick 0
            super().run(0, first := min(1, last), ahead=ahead and not last)
            if not last:
                return
        count, receivers = len(self._steps), len(self._receivers)
        self._run_steps(max(0, first * count - receivers), last * count - receivers)
        if ahead:
            self._run_steps(last * count, last * count + len(self._pipeline.to_message))

    def _run_steps(self, first: int, last: int) -> None:
        self._line.value = 0
        while (first := self._driver(*self._arguments, first, last, self._cursor)) < last:
            tick, at = divmod(first, len(self._steps))
            step, row, after = self._steps[at], self._rows[tick], self._rows[tick + 1]
            if step.kernel and step.kernel.otherwise:
                step.kernel.otherwise(self._line.value, row, after)
                self._line.value += 1
                continue
            if at < len(self._pipeline.steps):
                step.function(row, after)
            else:
                step.function(tick, self._memory, after)
            first += 1
