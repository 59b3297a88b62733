"""What all supervisors share: the linear functions of the estimates that they watch, and their alarms."""

from collections.abc import Callable, Sequence

import numpy as np

from agents.parts.base import Columns, Context, Equations, Linear, Record, runs
from agents.parts.elementwise import Elementwise
from common.arrays import Array
from common.supervisors import ModelSupervisor, MotorSupervisor, SpeedSupervisor
from common.wire.messages import Note


@runs(ModelSupervisor)
@runs(MotorSupervisor)
@runs(SpeedSupervisor)
class Read(Linear[ModelSupervisor | MotorSupervisor | SpeedSupervisor]):
    def outputs(self) -> Equations:
        sizes = self.context.sizes
        eta, y_meas, u = np.hsplit(self.record.readout, np.cumsum([sizes["eta"], sizes["y_meas"]]))
        return {"watched": {"eta": eta, "y_meas": y_meas, "u": u}}


class Alarms:
    """A sensor's alarm is up while it is rejected."""

    def __init__(self, contexts: Sequence[Context], columns: Callable[[str], Columns]) -> None:
        self._tick, self._rejected = columns("tick"), columns("was_rejected")
        self._sensors = [(each.unit.id, at + 1) for each in contexts for at in range(each.sizes["in_use"])]

    def notes(self, rows: Array) -> list[Note]:
        rejected, ticks, notes = rows[:, self._rejected] > 0, rows[:, self._tick], []
        for row, sensor in np.argwhere(rejected[1:] != rejected[:-1]).tolist():
            agent, channel = self._sensors[sensor]
            tick, was_up = int(ticks[row, 0]), rejected[row, sensor]
            notes.append(Note(tick, "alarm_cleared" if was_up else "alarm", agent, channel=channel))
        return notes


class Supervisor(Elementwise[Record]):
    """A motor's."""

    reads, writes = ("u", "y_meas", "watched"), ("in_use", "fault_hat", "correction")
    remembers = ("was_rejected", "memory")

    def __init__(
        self, records: Sequence[Record], contexts: Sequence[Context], columns: Callable[[str], Columns]
    ) -> None:
        super().__init__(records, contexts, columns)
        self._alarms = Alarms(contexts, columns)

    def notes(self, rows: Array) -> list[Note]:
        return self._alarms.notes(rows)
