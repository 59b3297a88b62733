"""A user's control law, in the place of the observer and the controller. While its unit is down, it is not called."""

from collections.abc import Callable, Sequence

import numpy as np

from agents.parts.base import Columns, Context, Equations, Linear, runs
from agents.parts.own.guests import UnitByUnit
from common.arrays import Array
from common.signals import UNSENT
from common.user_code.law import Given, Law, Surroundings
from common.user_code.library import Library
from common.user_code.parts import OwnLaw
from common.wire.messages import Settings, Unit

_SIGNALS = ("y_meas", "last_u", "inbox", "law_state", "law_started", "sent", "u", "message", "stamp")


@runs(OwnLaw)
class Decide(UnitByUnit[OwnLaw]):
    reads, writes = ("y_meas", "inbox"), ("u", "message", "stamp")

    @classmethod
    def prepare(cls, record: OwnLaw, unit: Unit, settings: Settings, library: Library) -> None:
        library.load(record.code, unit.id)

    def __init__(
        self, records: Sequence[OwnLaw], contexts: Sequence[Context], columns: Callable[[str], Columns]
    ) -> None:
        super().__init__(records, contexts, columns)
        library, settings = contexts[0].library, self.settings
        self._call = library.watch.call
        self._at = list(zip(*map(self.slices, _SIGNALS), strict=True))
        named = {
            name: self.slices(name) for name in {name for each in records for name in each.recorded_signals()}
        }
        self._recorded = [
            [named[name][unit] for name in each.recorded_signals()] for unit, each in enumerate(records)
        ]
        self._laws = []
        for record, unit in zip(records, (each.unit for each in contexts), strict=True):
            senders = list(zip(unit.senders, unit.weights, unit.lengths, strict=True))
            around = Surroundings(unit.id, settings.dt, settings.seed, senders)
            self._laws.append(Law(library.load(record.code, unit.id), record, around))

    def outputs(self, row: Array, after: Array) -> None:
        tick, width, patience = self.tick(row), self.settings.message, self.settings.patience

        def decide(unit: int) -> None:
            y, last_u, inbox, state, started, sent, u, message, stamp = self._at[unit]
            if not self.contexts[unit].up:
                after[state], after[started], after[sent], row[stamp] = (
                    row[state],
                    row[started],
                    row[sent],
                    UNSENT,
                )
                return
            remembered = row[state].tolist() if row.item(started.start) else None
            given = Given(
                tick,
                row[y].tolist(),
                row[last_u].tolist(),
                row[inbox].reshape(-1, width).tolist(),
                remembered,
            )
            answer = self._call(self.records[unit].code, patience, self._laws[unit].answer, given)
            row[u], row[message], row[stamp.start] = answer.u, answer.message, tick if answer.send else UNSENT
            after[state], after[started.start], after[sent.start] = (
                answer.state,
                1.0,
                row.item(sent.start) + answer.send,
            )
            for columns, values in zip(self._recorded[unit], answer.record, strict=True):
                row[columns] = values

        self.for_each(tick, decide)


@runs(OwnLaw)
class Remember(Linear[OwnLaw]):
    def update(self) -> Equations:
        """The input as the drive applied it."""
        return {"last_u": {"u": np.eye(self.record.inputs)}}
