"""Each agent's peak input and the limits that it reached, from a trace that streams past."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from common.arrays import Array
from coordinator.scenario import Agent


class InputWatch:
    """Its arrays are (agents, inputs)."""

    def __init__(self, agents: Sequence[Agent]) -> None:
        self._agents = agents
        shape = len(agents), max(agent.plant.B.shape[1] for agent in agents)
        self.peaks = np.full(shape, np.nan)
        self._limits = np.full((2, *shape), np.nan)  # the lower, then the upper
        for index, agent in enumerate(agents):
            self._limits[:, index, : agent.plant.B.shape[1]] = agent.input_range
        self._reached, self._ends_there = np.zeros((2, 2, *shape), dtype=bool)
        self._last = np.zeros(shape)

    def add(self, u: Array, up: NDArray[np.bool_]) -> None:
        self.peaks = np.fmax(self.peaks, np.abs(u).max(axis=0))
        # Every agent starts from an input of zero, which is not yet running into a limit of zero.
        idle = (u == 0) & (np.concatenate([self._last[None], u[:-1]]) == 0)
        at_limit = np.stack([u <= self._limits[0], u >= self._limits[1]]) & up[:, :, None]
        self._reached |= (at_limit & ~idle).any(axis=1)
        self._ends_there, self._last = at_limit[:, -1], u[-1]

    def limits_reached(self, index: int) -> list[tuple[int, str]]:
        """Each input, from 1, with the key of a limit that it reached."""
        keys = "u_max" if self._agents[index].u_min is None else "u_min", "u_max"
        reached = np.argwhere(self._reached[:, index] | self._ends_there[:, index]).tolist()
        return sorted({(channel + 1, keys[side]) for side, channel in reached})
