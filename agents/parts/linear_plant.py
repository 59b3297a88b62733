"""The true plant, stepped exactly with its inputs held for a tick.

x⁺ = Phi x + Gamma_u · effectiveness · u + Gamma_v v        y = C x
"""

import numpy as np

from agents.parts.base import Equations, Linear, runs
from common.parts import LinearPlant


@runs(LinearPlant)
class Move(Linear[LinearPlant]):
    def outputs(self) -> Equations:
        sizes = self.context.sizes
        return {"y": {"x": self.record.C}, "load": {"v": np.eye(sizes["load"], sizes["v"])}}

    def update(self) -> Equations:
        plant, faults = self.record, self.context.faults
        Gamma_u = plant.Gamma_u * faults.effectiveness if faults else plant.Gamma_u
        return {"x": {"x": plant.Phi, "u": Gamma_u, "v": plant.Gamma_v}}
