"""The inner feedback of Theorem 2, and the distributed integral action.

    ξ[k] = ξ[k − 1] + dt · e[k − 1]        u[k] = K x̂[k] − K_ell ξ[k]

ξ is formed as late as this because e waits on the neighbours.
"""

import numpy as np

from agents.parts.base import Equations, Linear, runs
from common.arrays import Array
from common.parts import IntegralController


@runs(IntegralController)
class Control(Linear[IntegralController]):
    def outputs(self) -> Equations:
        if not self.context.up:
            return {"u": {}}
        K, K_ell = self.record.K, self.record.K_ell
        return {"u": {"x_hat": K, "last_xi": -K_ell, "last_e": -K_ell * self.context.settings.dt}}

    def update(self) -> Equations:
        K, K_ell_inverse = self.record.K, self.record.K_ell_inverse
        if not self.context.up:
            # Keep ξ where u = 0, so that the unit restarts without a jump.
            return {"last_xi": {"x_hat": K_ell_inverse @ K}}
        identity = np.eye(len(K_ell_inverse))
        xi: dict[str, Array] = {"last_xi": identity, "last_e": self.context.settings.dt * identity}
        if "excess" in self.context.sizes:
            xi["excess"] = K_ell_inverse  # anti-windup: take back the part of u that the drive cut off
        return {"last_xi": xi}
