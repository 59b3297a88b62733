"""A user's plant in Python. Its inputs are held for a tick, and its outputs are read before the new input acts."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any

import numpy as np

from agents.parts.base import Columns, Context, runs
from agents.parts.own.guests import Connect, UnitByUnit
from common.arrays import Array
from common.user_code.blame import CodeError, defined_at
from common.user_code.library import Library
from common.user_code.parts import PythonPlant
from common.user_code.python_plant import PlantFunctions
from common.wire.messages import Settings, Unit

_INTEGRATION = "agents.parts.own.integration"  # it needs SciPy, which no other agent should have to load


@runs(PythonPlant)
class Simulate(UnitByUnit[PythonPlant]):
    reads, writes = ("x", "held"), ("sensed",)

    @classmethod
    def prepare(cls, record: PythonPlant, unit: Unit, settings: Settings, library: Library) -> None:
        library.load(record.code, unit.id)
        if not record.steps:
            import_module(_INTEGRATION)

    def __init__(
        self, records: Sequence[PythonPlant], contexts: Sequence[Context], columns: Callable[[str], Columns]
    ) -> None:
        super().__init__(records, contexts, columns)
        library = contexts[0].library
        self._call = library.watch.call
        self._x, self._held, self._sensed = map(self.slices, ("x", "held", "sensed"))
        self._plants = [
            PlantFunctions(
                library.load(each.code, context.unit.id),
                each.params,
                each.states,
                len(each.ports.first_outputs),
            )
            for each, context in zip(records, contexts, strict=True)
        ]

    def outputs(self, row: Array, after: Array) -> None:
        tick, dt, patience = self.tick(row), self.settings.dt, self.settings.patience

        def read(unit: int) -> None:
            x, held, outputs = (
                row[self._x[unit]].tolist(),
                row[self._held[unit]].tolist(),
                self._plants[unit].repeated_outputs,
            )
            row[self._sensed[unit]] = self._call(
                self.records[unit].code, patience, outputs, tick * dt, x, held
            )

        self.for_each(tick, read)

    def update(self, row: Array, after: Array) -> None:
        tick, patience = self.tick(row), self.settings.patience

        def move(unit: int) -> None:
            record, x, u = self.records[unit], row[self._x[unit]].copy(), after[self._held[unit]].copy()
            step = self._iterate if record.steps else self._integrate
            after[self._x[unit]] = self._call(
                record.code, patience, step, self._plants[unit], record, tick, x, u
            )

        self.for_each(tick, move)

    def _iterate(self, plant: PlantFunctions, record: PythonPlant, tick: float, x: Any, u: Array) -> Any:
        for step in range(record.steps):
            x = plant.repeated_update((tick + step / record.steps) * self.settings.dt, x, u)
        return x

    def _integrate(
        self, plant: PlantFunctions, record: PythonPlant, tick: float, x: Array, u: Array
    ) -> Array:
        integration, updfcn, params, dt = (
            import_module(_INTEGRATION),
            plant.updfcn,
            plant.params,
            self.settings.dt,
        )
        t, found = tick * dt, None
        slope = np.array(plant.repeated_update(t, x, u))

        def rates(t: float, x: Array) -> Array:
            return (
                np.asarray(updfcn(t, x.copy(), u.copy(), params)).astype(float, casting="same_kind").ravel()
            )

        with suppress(Exception):
            found = integration.integrated(rates, t, x, slope, dt, record)
        if found is None:  # once more with every call checked, which names the line if one is at fault
            found = integration.lsoda(lambda t, x: plant.update(t, x, u), t, x, dt, record)
        if found is None:
            raise CodeError(
                f"{defined_at(updfcn)}: it cannot be integrated through this tick to an accuracy of "
                f"{record.accuracy:g}. Either its state escapes, as when the loop loses it, or it switches "
                f"without end, as sign(speed) does at "
                "rest. Smooth such a switch, as in tanh(speed / 0.001). For a large jump in the rates, as with PWM, "
                "raise `accuracy` to 1e-6"
            )
        return np.asarray(found)


runs(PythonPlant)(Connect)
