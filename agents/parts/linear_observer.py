"""The state-and-fault observer of Theorem 1, sampled. It reads u and y_meas, and never x, f or v.

    η⁺ = Phi η + Gamma_u u + Gamma_y y_meas + Gamma_c correction

x̂, ŷ, f̂ and the load's estimate are each a matrix times [η; y_meas]. The paper's observer, the one that measures
and the baseline differ only in these matrices, which coordinator/design/observers/ works out. Only the adaptive
observer has a correction, which its supervisor makes from the sensors that are in use.
"""

from agents.parts.base import Equations, Linear, runs
from common.parts import LinearObserver


@runs(LinearObserver)
class Estimate(Linear[LinearObserver]):
    def outputs(self) -> Equations:
        order = len(self.record.Phi)
        readouts = {name: getattr(self.record, name) for name in ("x_hat", "y_hat", "fault_hat", "load_hat")}
        return {
            name: {"eta": matrix[:, :order], "y_meas": matrix[:, order:]} for name, matrix in readouts.items()
        }

    def update(self) -> Equations:
        observer = self.record
        terms = {"eta": observer.Phi, "u": observer.Gamma_u, "y_meas": observer.Gamma_y}
        return {"eta": terms if observer.Gamma_c is None else {**terms, "correction": observer.Gamma_c}}
