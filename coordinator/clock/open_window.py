"""A window that is granted and not yet committed. Dropping it is all that a rollback takes."""

from collections.abc import Sequence

import numpy as np

from common.arrays import Array
from common.signals import recorded_ticks
from common.wire.codec import require
from common.wire.messages import Grant, Note, Report, Settings, UnitState
from coordinator.membership import Member


class OpenWindow:
    def __init__(
        self, epoch: int, ticks: range, setpoint: Array, settings: Settings, states: Sequence[UnitState]
    ) -> None:
        self.epoch, self.ticks, self.setpoint = epoch, ticks, setpoint
        self.recorded = recorded_ticks(ticks.start, ticks.stop, settings.record_every)
        self.samples = np.empty((len(self.recorded), len(states), sum(settings.widths)))
        self.states = list(states)  # replaced as reports arrive
        self.notes: list[Note] = []
        self.grants: dict[Member, Grant] = {}
        self.reported: set[Member] = set()
        self.transfer = 0.0  # seconds that its messages take on the slowest link; 0 if too few to matter
        self.connections = 0  # that may share that link

    @property
    def complete(self) -> bool:
        return len(self.reported) == len(self.grants)

    def accept(self, member: Member, report: Report) -> None:
        """Take a process's report, whole or not at all."""
        if report.epoch != self.epoch or member not in self.grants or member in self.reported:
            return
        agents, (rows, _, channels) = member.agents, self.samples.shape
        require(report.samples.shape == (rows, len(agents), channels), "wrong samples")
        require(len(report.states) == len(agents), "wrong states")
        for agent, state in zip(agents, report.states, strict=True):
            _check_state(state, self.states[agent - 1], self.ticks.stop)
        own = set(agents)
        for note in report.notes:
            require(note.agent in own and note.tick in self.ticks, "wrong note")
        self.reported.add(member)
        self.take(agents, report)

    def take(self, agents: Sequence[int], report: Report) -> None:
        self.samples[:, np.array(agents) - 1] = report.samples
        self.notes += report.notes
        for agent, state in zip(agents, report.states, strict=True):
            self.states[agent - 1] = state


def _check_state(new: UnitState, old: UnitState, stop: int) -> None:
    """The state goes back out in the next grant, so a wrong one would stall the run."""
    require(
        new.vector.shape == old.vector.shape and new.packets.shape[1:] == old.packets.shape[1:], "wrong state"
    )
    held: dict[float, float] = {}
    for edge, arrival in new.packets[::-1, :2].tolist():
        held[edge] = arrival
    edges = range(int(old.packets[:, 0].max(initial=-1)), -1, -1)
    require(list(held) == list(edges) and max(held.values(), default=-1) < stop, "wrong packets")
