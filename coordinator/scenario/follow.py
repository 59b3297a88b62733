"""An agent's place in a formation."""

from typing import NamedTuple

import numpy as np

from common.arrays import Array


class Follow(NamedTuple):
    """Its target is ratio · setpoint + offset. Each has an entry for every output."""

    ratio: Array
    offset: Array

    @classmethod
    def plain(cls, outputs: int) -> "Follow":
        return cls(np.ones(outputs), np.zeros(outputs))

    def target(self, setpoint: Array) -> Array:
        return self.ratio * setpoint + self.offset

    def setpoint(self, output: Array) -> Array:
        """For which that output would be on target."""
        return (output - self.offset) / self.ratio
