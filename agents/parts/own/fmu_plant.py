"""An FMU as the plant. Its inputs are held for a tick, and its outputs are those at the end of the tick before."""

from collections.abc import Callable, Mapping, Sequence

from agents.parts.base import Columns, Context, runs
from agents.parts.own.guests import Connect, UnitByUnit
from agents.parts.own.running_fmu import RunningFmu
from common.arrays import Array
from common.user_code.library import Library
from common.user_code.parts import FmuPlant
from common.wire.messages import Settings, Unit


@runs(FmuPlant)
class CoSimulate(UnitByUnit[FmuPlant]):
    @classmethod
    def prepare(cls, record: FmuPlant, unit: Unit, settings: Settings, library: Library) -> None:
        if unit.id not in library.kept:
            library.keep(unit.id, RunningFmu(record, settings, library))

    def __init__(
        self, records: Sequence[FmuPlant], contexts: Sequence[Context], columns: Callable[[str], Columns]
    ) -> None:
        super().__init__(records, contexts, columns)
        self._held, self._sensed, self._history = map(self.slices, ("held", "sensed", "history"))
        self._fmus: list[RunningFmu] = [each.library.kept[each.unit.id] for each in contexts]
        self._latest = 0.0  # tick

    def begin(self, row: Array, saved: Mapping[int, bytes]) -> None:
        super().begin(row, saved)
        self._latest = tick = self.tick(row)

        def go(unit: int) -> None:
            history = int(row[self._history[unit]].item())
            self._fmus[unit].go_to(int(tick), history, saved[self.contexts[unit].unit.id])

        self.for_each(tick, go)

    def catch_up(self, ticks: int) -> bool:
        behind: list[bool] = []
        self.for_each(self._latest, lambda unit: behind.append(self._fmus[unit].catch_up(ticks)))
        return any(behind)

    def update(self, row: Array, after: Array) -> None:
        def step(unit: int) -> None:
            fmu = self._fmus[unit]
            after[self._sensed[unit]] = fmu.step(after[self._held[unit]].tolist(), self.records[unit].params)
            after[self._history[unit]] = fmu.history

        self._latest = self.tick(row)
        self.for_each(self._latest, step)

    def saved(self) -> dict[int, bytes]:
        states: dict[int, bytes] = {}
        self.for_each(
            self._latest, lambda unit: states.update({self.contexts[unit].unit.id: self._fmus[unit].saved()})
        )
        return states


runs(FmuPlant)(Connect)
