"""The inner feedback of Theorem 2, and the distributed integral action.

    ξ[k] = ξ[k − 1] + dt · e[k − 1]        u[k] = K x̂[k] − K_ell ξ[k]

ξ is formed as late as this because e waits on the neighbours. A plant that does not rest at zero adds an offset to u.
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
        K_ell = self.record.K_ell
        return {"u": {**self._feedback, "last_xi": -K_ell, "last_e": -K_ell * self.context.settings.dt}}

    def update(self) -> Equations:
        K_ell_inverse = self.record.K_ell_inverse
        kept = {name: {name: matrix} for name, matrix in self._feedback.items() if name == "u_offset"}
        if not self.context.up:
            # Keep ξ where u = 0, so that the unit restarts without a jump.
            return {
                "last_xi": {name: K_ell_inverse @ matrix for name, matrix in self._feedback.items()},
                **kept,
            }
        identity = np.eye(len(K_ell_inverse))
        xi: dict[str, Array] = {"last_xi": identity, "last_e": self.context.settings.dt * identity}
        if "excess" in self.context.sizes:
            xi["excess"] = K_ell_inverse  # anti-windup: take back the part of u that the drive cut off
        return {"last_xi": xi, **kept}

    @property
    def _feedback(self) -> dict[str, Array]:
        K = self.record.K
        return {"x_hat": K} if self.record.offset is None else {"x_hat": K, "u_offset": np.eye(len(K))}
