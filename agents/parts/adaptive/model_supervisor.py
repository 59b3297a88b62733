"""The supervisor of any linear plant.

Each mode, which is all the sensors or all but one, has a witness: an observer that uses just those. A witness's
residuals are its innovations, their steps and its estimates of the loads. While its sensors are sound, each stays
within what its causes allow. These are the stated bounds, and the model's error on the recent state and input.

When the witness of the mode in use passes that, the supervisor changes to the mode whose witness has the most room. A
mode whose sensors see too little has no witness, and is chosen last.
"""

from collections.abc import Callable, Sequence

import numpy as np

from agents.parts.adaptive.mending import Jumps, after_jump
from agents.parts.adaptive.watching import Alarms
from agents.parts.base import Block, Columns, Context, runs
from common.arrays import Array, Indices, as_indices
from common.supervisors import ModelSupervisor
from common.wire.messages import Note

_OF_WORST = 1 / 4  # a rejected sensor also agrees once this share of its disagreement is all that is left


@runs(ModelSupervisor)
class SuperviseModel(Block[ModelSupervisor]):
    """Its arrays run through all units: an entry for each sensor, residual, cause, mode or correction."""

    reads, writes = ("y_meas", "watched", "fault_hat"), ("in_use", "fault_hat", "correction")

    def __init__(
        self,
        records: Sequence[ModelSupervisor],
        contexts: Sequence[Context],
        columns: Callable[[str], Columns],
    ) -> None:
        self._alarms, self._hold = Alarms(contexts, columns), contexts[0].settings.alarm_hold
        self._at = {name: columns(name) for name in (*self.reads, *self.writes, *ModelSupervisor.state)}
        self._memory = as_indices(self._at["memory"]).reshape(-1, 8).T
        sizes = np.array(
            [(*each.allowance.shape, each.gates.shape[1], len(each.agreement)) for each in records]
        )
        residuals, causes, corrections, sensors = sizes.T
        kinds = np.repeat(np.tile([0, 1, 2], len(records)), sizes[:, :3].ravel())
        self._residuals, self._causes, self._corrections = (
            as_indices(self._at["watched"])[kinds == kind] for kind in range(3)
        )
        self._first_sensor, self._first_mode = _firsts(sensors), _firsts(sensors + 1)
        self._unit_of_sensor = np.repeat(np.arange(len(records)), sensors)
        self._number = np.arange(sensors.sum()) - self._first_sensor[self._unit_of_sensor] + 1
        self._fading, self._agreement, self._stuck_after = (
            np.concatenate([getattr(each, name) for each in records])
            for name in ("fading", "agreement", "stuck_after")
        )
        self._allowance = np.concatenate([each.allowance.ravel() for each in records])
        self._allowed = np.repeat(np.arange(residuals.sum()), np.repeat(causes, residuals))
        self._allowing = np.concatenate(
            [
                np.tile(first + np.arange(count), rows)
                for first, count, rows in zip(_firsts(causes), causes, residuals, strict=True)
            ]
        )
        modes = np.concatenate([each.mode_of_residual for each in records]).astype(np.int64)
        self._mode_of_residual = modes + np.repeat(self._first_mode, residuals)
        self._unwitnessed = 1.0 * (np.bincount(self._mode_of_residual, minlength=(sensors + 1).sum()) == 0)
        self._gates = np.concatenate([each.gates.T.ravel() for each in records])
        self._first_gate = _firsts(np.repeat(sensors + 1, corrections))
        self._unit_of_correction = np.repeat(np.arange(len(records)), corrections)

    def notes(self, rows: Array) -> list[Note]:
        return self._alarms.notes(rows)

    def outputs(self, row: Array, after: Array) -> None:
        at = self._at
        envelope = np.maximum(row[at["envelope"]], np.abs(row[self._causes]))
        after[at["envelope"]] = self._fading * envelope
        allowed = np.bincount(self._allowed, self._allowance * envelope[self._allowing])
        # Of each mode: the largest share of its allowance that a residual takes.
        scores = self._unwitnessed.copy()
        np.maximum.at(scores, self._mode_of_residual, np.abs(row[self._residuals]) / allowed)

        was_rejected, reading = row[at["was_rejected"]] > 0, row[at["y_meas"]]
        modes = np.add.reduceat(was_rejected * self._number, self._first_sensor)
        for unit in np.flatnonzero(scores[self._first_mode + modes] > 1).tolist():
            others = scores[self._first_mode[unit] + 1 :][: np.count_nonzero(self._unit_of_sensor == unit)]
            if others.min() <= 1:  # or else no one sensor is the cause, and leaving it out would not help
                modes[unit] = others.argmin() + 1

        last_reading, unchanged, has_moved, worst, agreed_for, last_off, offset, origin = row[self._memory]
        unchanged = (unchanged + 1) * (reading == last_reading)
        stuck = (unchanged >= self._stuck_after) & (modes[self._unit_of_sensor] == 0)
        modes[self._unit_of_sensor[stuck]] = self._number[stuck]

        off = row[at["fault_hat"]].copy()  # the observer has put each reading's disagreement here
        worst = np.maximum(worst * was_rejected, np.abs(off))
        near = np.abs(off) <= np.maximum(self._agreement, _OF_WORST * worst)
        step = off - last_off
        jump = np.where(np.abs(step) > np.maximum(self._agreement, np.abs(offset) / 2), step, 0.0)
        jump *= (has_moved > 0) | (offset != 0)  # a stuck sensor has no offset, and has mended once it moves
        jumps = after_jump(Jumps(offset, origin), last_reading, jump, 2 * self._agreement)
        offset, origin = np.where(was_rejected, jumps, (off * ~stuck, last_reading))
        has_moved = was_rejected & ((has_moved > 0) | (unchanged == 0))
        plausible = (scores[self._first_mode] <= 1)[self._unit_of_sensor]
        agreed_for = (agreed_for + 1) * ((near | ((offset == 0) & plausible)) & has_moved)
        returns = (agreed_for >= self._hold) & plausible
        modes[self._unit_of_sensor[returns]] = 0
        rejected = modes[self._unit_of_sensor] == self._number
        after[self._memory] = reading, unchanged, has_moved, worst, agreed_for, off, offset, origin
        after[at["was_rejected"]] = rejected

        row[at["in_use"]], row[at["fault_hat"]] = ~rejected, np.where(rejected, off, 0.0)
        applied = self._gates[self._first_gate + modes[self._unit_of_correction]] > 0
        row[at["correction"]] = np.where(applied, row[self._corrections], 0.0)


def _firsts(sizes: Indices) -> Indices:
    return np.cumsum(sizes) - sizes
