"""The units of one process, laid out in a row and compiled for the faults in force."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from agents.parts.base import CODE, Context, Guest, Receive
from agents.tick.fast.choice import repays
from agents.tick.layout import Layout
from agents.tick.pipeline import Pipeline
from agents.tick.program import Program
from agents.tick.wiring import Wiring, outside_senders
from common.arrays import Array
from common.errors import InputError
from common.signals import INPUTS
from common.user_code.blame import CodeError
from common.user_code.library import Library
from common.wire.messages import WIRE, Conditions, LinkFaults, Settings, Unit

if TYPE_CHECKING:
    from agents.tick.fast.program import Compiler

_OVERFLOW = 1e299  # just under what the coordinator sends in place of a signal or a gain that overflowed


class Batch:
    def __init__(
        self, units: Sequence[Unit], settings: Settings, library: Library | None = None, ticks: int = 0
    ) -> None:
        """It is to run so many ticks. Raises InputError if a unit needs code that the library cannot load."""
        self.units, self.settings, self._library = units, settings, library or Library()
        models = [unit.model for unit in units]
        self.has_guests = any([self._prepare(unit) for unit in units])  # noqa: C419 - all must be prepared
        width = settings.message_length(models[0].signals()["y"])
        self.layout = layout = Layout(models, heard=len(outside_senders(units)) * width)
        self.wiring = Wiring(layout, units, settings)
        states = [model.state_sizes() for model in models]
        self.state_columns, self.state_sizes = layout.by_unit(states), [sum(each.values()) for each in states]
        self.input_columns = layout.by_unit([INPUTS] * len(units))
        self.recorded_columns = layout.padded(settings.recorded, settings.widths)
        self.limits = np.full(layout.heard, _OVERFLOW)
        for name in ("x", "x_hat", "y_hat", "u"):
            self.limits[layout.of_units(name, range(len(units)))] = settings.divergence_limit
        self._compiled: tuple[bytes, Pipeline] | None = None
        self._in_force: tuple[int, Pipeline, dict[int, LinkFaults]] | None = None
        self._compiler: Compiler | None = None
        if repays(units, ticks):
            from agents.tick.fast import program

            self._compiler = program.Compiler()

    def warm_up(self) -> None:
        """Make the machine code now, when nobody waits for a window yet."""
        if self._compiler:
            self._compiler.prepare(self._pipeline(Conditions(0, (), (), ())))

    def program(
        self, pipeline: Pipeline, receivers: Sequence[Receive], memory: Array, rows: Array
    ) -> Program:
        return (self._compiler or Program)(pipeline, receivers, memory, rows)

    def under(self, conditions: Conditions) -> tuple[Pipeline, dict[int, LinkFaults]]:
        """The tick's steps, and the faulty edges by index."""
        if self._in_force is None or self._in_force[0] != conditions.regime:
            self._in_force = conditions.regime, self._pipeline(conditions), self.wiring.faults(conditions)
        return self._in_force[1:]

    def _prepare(self, unit: Unit) -> bool:
        """Whether it has any of a user's code."""
        guests = [
            (code, part) for part in unit.model.parts for code in CODE[type(part)] if issubclass(code, Guest)
        ]
        for code, part in guests:
            try:
                code.prepare(part, unit, self.settings, self._library)
            except (InputError, CodeError) as error:
                raise InputError(f"agent {unit.id}: {str(error).rstrip('.')}.") from None
        return bool(guests)

    @np.errstate(all="ignore")  # overflow is divergence, which the report names
    def _pipeline(self, conditions: Conditions) -> Pipeline:
        """Compiling a large batch takes as long as a thousand ticks, and most events change no part."""
        key = WIRE.encode((conditions.down, conditions.plants))
        if self._compiled is None or self._compiled[0] != key:
            faults, down = {each.agent: each for each in conditions.plants}, set(conditions.down)
            contexts = [
                Context(unit, sizes, self.settings, unit.id not in down, faults.get(unit.id), self._library)
                for unit, sizes in zip(self.units, self.layout.sizes, strict=True)
            ]
            self._compiled = key, Pipeline(self.layout, contexts)
        return self._compiled[1]
