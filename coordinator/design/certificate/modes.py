"""The adaptive observer's part of the certificate: the loop with each set of sensors in use, over the tolerances.

The network is shown stable by the small-gain theorem. So each agent may be at any corner of its own tolerances, and
any number of them may be in the mode at once while the others use all their sensors.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import sparse

from coordinator.certificate import AdaptiveFigures, ModeFigures
from coordinator.design.adaptive.design import Adaptive
from coordinator.design.certificate.coupling import cycles, is_small_gain
from coordinator.design.linear.continuous import System
from coordinator.design.linear.rank import lasting_modes
from coordinator.design.linear.sampled import are_stable, peak_gain, peaks_within
from coordinator.design.loop import UNIT_GAIN
from coordinator.design.unit import UnitDesign
from coordinator.scenario import Agent

_PEAKS = (UNIT_GAIN, 1.002, 1.01, 1.03, 1.06, 1.1, 1.17, 1.25, 1.4, 1.6, 2.0, 3.0, 5.0, 10.0)


def adaptive_figures(
    agents: Sequence[Agent], units: Sequence[UnitDesign], A_m: sparse.csr_array
) -> list[AdaptiveFigures | None]:
    modes = max((len(unit.adaptive.modes) for unit in units if unit.adaptive), default=0)
    peak, alone = cache(_peak), cache(_alone)
    in_network = np.ones((len(units), modes), dtype=bool)
    for members in cycles(A_m) if modes else []:
        sound = np.array([peak(units[row], 0) for row in members])
        for mode in range(modes):
            # An agent that this mode makes unstable is told so itself, and is not held against the others.
            peaks = np.nan_to_num([peak(units[row], mode) for row in members], posinf=0.0)
            in_network[members, mode] = is_small_gain(np.maximum(sound, peaks), A_m[members][:, members])
    figures: list[AdaptiveFigures | None] = []
    for agent, unit, shown in zip(agents, units, in_network.tolist(), strict=True):
        if (adaptive := unit.adaptive) is None:
            figures.append(None)
            continue
        own = [alone(unit, adaptive, mode).copy() for mode in range(len(adaptive.modes))]
        for entry, holds in zip(own, shown, strict=False):
            entry["network_stable"] &= holds
        figures.append(
            {"tolerance": dict(agent.tolerance), "load_bound": adaptive.load_bound.tolist(), "modes": own}
        )
    return figures


def _loops(unit: UnitDesign, adaptive: Adaptive, mode: int) -> System:
    return adaptive.true.loops(adaptive.modes[mode].observer, unit.gains, unit.dt)


def _peak(unit: UnitDesign, mode: int) -> float:
    """A bound on the gain from z to ŷ."""
    if unit.adaptive is None:
        return peak_gain(unit.loop, 1.0)
    loops = _loops(unit, unit.adaptive, mode if mode < len(unit.adaptive.modes) else 0)
    if not are_stable(loops.A).all():
        return math.inf
    within = next((limit for limit in _PEAKS if peaks_within(loops, limit).all()), None)
    return within or max(peak_gain(loops._replace(A=A), 1.0) for A in loops.A)


def _alone(unit: UnitDesign, adaptive: Adaptive, mode: int) -> ModeFigures:
    loops, feedback = _loops(unit, adaptive, mode), adaptive.modes[mode].feedback
    stable = bool(are_stable(loops.A).all()) and (feedback or not lasting_modes(unit.plant.A))
    smallest = adaptive.smallest_fault[mode - 1] if mode else math.inf
    figures: ModeFigures = {
        "without": unit.plant.sensor_names[mode - 1] if mode else None,
        "feedback": feedback,
        "stable": stable,
        "network_stable": stable,
        "smallest_fault": smallest if math.isfinite(smallest) else None,
        "error_per_setpoint": None,
        "error_of_load": None,
        "learnt_error": None,
    }
    if stable:
        C, outputs, order = unit.plant.C, len(unit.plant.C), len(loops.B)
        loads = np.eye(order, adaptive.true.Phi.shape[1]) @ adaptive.true.Gamma_v
        causes = np.concatenate([np.broadcast_to(loops.B, (len(loads), order, outputs)), loads], axis=2)
        y = C @ np.linalg.solve(np.eye(order) - loops.A, causes)[:, : C.shape[1]]
        per_setpoint = np.abs(y[..., :outputs] - np.eye(outputs)).sum(axis=2).max()
        of_load = (np.abs(y[..., outputs:]) @ adaptive.load_bound).max()
        if mode == 1 and adaptive.inferred_errors:
            figures["learnt_error"], of_drop = adaptive.inferred_errors
            of_load += of_drop
        reach = (np.abs(unit.sampled.C @ unit.sampled.Gamma_v) @ adaptive.load_bound).max()
        figures["error_per_setpoint"] = float(per_setpoint) if per_setpoint > 1e-7 else 0.0  # else round-off
        figures["error_of_load"] = float(of_load) if of_load > 1e-4 * reach else 0.0
    return figures
