"""Each agent's own target through a run: the setpoint, with the ratio and the offset of that time."""

from collections.abc import Iterable

import numpy as np

from common.arrays import Indices
from coordinator.faults.formation import follows
from coordinator.faults.timeline import changes
from coordinator.scenario import Scenario
from coordinator.scenario.events import Event
from coordinator.scenario.follow import Follow


class Formation:
    def __init__(self, scenario: Scenario, events: Iterable[Event]) -> None:
        self._shape = len(scenario.agents), scenario.outputs
        self._places = {0: follows(scenario.agents, ())}
        self._places |= {
            tick: follows(scenario.agents, effects) for tick, effects in changes(events, "follow")
        }
        self.exists = any(self._places.values())

    def at(self, ticks: Indices) -> Follow:
        """Its ratios and offsets broadcast to (ticks, agents, outputs)."""
        places = list(self._places.values())
        used, which = np.unique(
            np.searchsorted(list(self._places), ticks, side="right") - 1, return_inverse=True
        )
        ratio, offset = np.ones((len(used), *self._shape)), np.zeros((len(used), *self._shape))
        for row, index in enumerate(used.tolist()):
            for agent, place in places[index].items():
                ratio[row, agent - 1], offset[row, agent - 1] = place
        return Follow(ratio, offset) if len(used) == 1 else Follow(ratio[which], offset[which])
