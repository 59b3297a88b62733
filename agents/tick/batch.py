"""The units of one process, laid out in a row and compiled for the faults in force."""

from collections.abc import Sequence

import numpy as np

from agents.parts.base import Context
from agents.tick.layout import Layout
from agents.tick.links import Wiring, outside_senders
from agents.tick.pipeline import Pipeline
from common.signals import INPUTS, RECORDED
from common.wire.messages import WIRE, Conditions, LinkFaults, Settings, Unit

_OVERFLOW = 1e299  # just under what the coordinator sends in place of a signal or a gain that overflowed


class Batch:
    def __init__(self, units: Sequence[Unit], settings: Settings) -> None:
        self.units, self.settings = units, settings
        models = [unit.model for unit in units]
        self.layout = layout = Layout(
            models, heard=len(outside_senders(units)) * models[0].signals()["y_hat"]
        )
        self.wiring = Wiring(layout, units)
        states = [model.state_sizes() for model in models]
        self.state_columns, self.state_sizes = layout.by_unit(states), [sum(each.values()) for each in states]
        self.input_columns = layout.by_unit([INPUTS] * len(units))
        self.recorded_columns = layout.padded(RECORDED, settings.widths)
        self.limits = np.full(layout.heard, _OVERFLOW)
        for name in ("x", "x_hat", "y_hat", "u"):
            self.limits[layout.of_units(name, range(len(units)))] = settings.divergence_limit
        self._compiled: tuple[bytes, Pipeline] | None = None
        self._in_force: tuple[int, Pipeline, dict[int, LinkFaults]] | None = None

    def under(self, conditions: Conditions) -> tuple[Pipeline, dict[int, LinkFaults]]:
        """The tick's steps, and the faulty edges by index."""
        if self._in_force is None or self._in_force[0] != conditions.regime:
            self._in_force = conditions.regime, self._pipeline(conditions), self.wiring.faults(conditions)
        return self._in_force[1:]

    @np.errstate(all="ignore")  # overflow is divergence, which the report names
    def _pipeline(self, conditions: Conditions) -> Pipeline:
        """Compiling a large batch takes as long as a thousand ticks, and most events change no part."""
        key = WIRE.encode((conditions.down, conditions.plants))
        if self._compiled is None or self._compiled[0] != key:
            faults, down = {each.agent: each for each in conditions.plants}, set(conditions.down)
            contexts = [
                Context(unit, sizes, self.settings, unit.id not in down, faults.get(unit.id))
                for unit, sizes in zip(self.units, self.layout.sizes, strict=True)
            ]
            self._compiled = key, Pipeline(self.layout, contexts)
        return self._compiled[1]
