"""The decay rate of the whole sampled loop, which neither theorem speaks for.

Its poles are those of each observer's error and those of each strongly connected component of the graph.
They are found a component at a time: one eigenvalue call on a long chain is ruined by round-off.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from common.arrays import Array
from common.errors import DesignError
from coordinator.design.certificate.coupling import balanced, cycles, is_small_gain
from coordinator.design.linear.continuous import System
from coordinator.design.linear.sampled import decay_per_tick, peak_gain
from coordinator.design.loop import SLOWEST
from coordinator.design.refusal import advised, rounded_up
from coordinator.design.remedies import all_auto, other_integral_gains, remedies
from coordinator.design.unit import UnitDesign
from coordinator.scenario import Agent, Scenario

_EXACT_STATES = 600  # eigenvalues of a larger component are computed only if the bound fails
_MOST_STATES = 4000
_MOST_REDESIGNED = 50  # distinct agents, in search of a remedy


class Decay(NamedTuple):
    per_tick: float
    exact: bool = True  # if not, the true decay is at least this


def network_decay(
    scenario: Scenario, units: Sequence[UnitDesign], A_m: sparse.csr_array, levels: Sequence[Array]
) -> Decay:
    """Raises DesignError unless the loop is shown to be stable."""
    found = [Decay(decay_per_tick(unit.estimator.sampled.Phi)) for unit in dict.fromkeys(units)]
    alone = np.ones(len(units), dtype=bool)
    for members in cycles(A_m):
        alone[members] = False
        own, block = [units[row] for row in members], A_m[members][:, members]
        decay = _component_decay(own, block)
        if decay is None or decay.per_tick < SLOWEST:
            agents, dt = [scenario.agents[row] for row in members], scenario.clock.dt
            found_remedies = _remedies(agents, own, block, dt, [levels[row] for row in members])
            raise DesignError(f"{advised(_cause(agents, decay, dt), found_remedies)}.")
        found.append(decay)
    in_no_cycle = dict.fromkeys(units[row] for row in np.flatnonzero(alone).tolist())
    return min([*found, *(Decay(decay_per_tick(unit.loop.A)) for unit in in_no_cycle)])


def _component_decay(units: list[UnitDesign], A_m: sparse.csr_array) -> Decay | None:
    states = sum(len(unit.loop.A) for unit in units)
    if states > _EXACT_STATES and (bound := _decay_bound(units, A_m)) is not None:
        return Decay(bound, exact=False)
    if states > _MOST_STATES:
        return None
    Phi, Gamma, C = (sparse.block_diag(blocks) for blocks in zip(*(unit.loop for unit in units), strict=True))
    coupling = sparse.kron(balanced(A_m), sparse.eye_array(len(units[0].loop.C)))
    return Decay(decay_per_tick((Phi + Gamma @ coupling @ C).toarray()))


def _decay_bound(units: list[UnitDesign], A_m: sparse.csr_array) -> float | None:
    """A decay that every pole exceeds, by the small-gain theorem on a circle inside the unit circle.

    No pole lies outside |z| = r if no agent's own does and ρ(diag(peak gains on that circle) A_m) < 1. A
    monotone agent's peak is at z = r, so the gains there, which are cheap, show which r is worth trying.
    """
    distinct = {unit: place for place, unit in enumerate(dict.fromkeys(units))}
    places = [distinct[unit] for unit in units]

    def holds(decay: float, gain: Callable[[System, float], float]) -> bool:
        gains: Array = np.array([gain(unit.loop, math.exp(-decay)) for unit in distinct])
        return is_small_gain(gains[places], A_m)

    low, high = SLOWEST, min(decay_per_tick(unit.loop.A) for unit in distinct)
    while high > 1.002 * low:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if holds(middle, _gain_at) else (low, middle)
    tries = [share * low for share in (0.998, 0.5, 0.05) if share * low >= SLOWEST]
    return next((decay for decay in tries if holds(decay, peak_gain)), None)


def _gain_at(loop: System, z: float) -> float:
    response = loop.C @ np.linalg.solve(z * np.eye(len(loop.A)) - loop.A, loop.B)
    return abs(response.item()) if response.size == 1 else float(np.linalg.norm(response, 2))


def _cause(agents: list[Agent], decay: Decay | None, dt: float) -> str:
    names = ", ".join(agent.label for agent in agents[:6])
    if len(agents) > 6:
        names += f" and {len(agents) - 6} more"
    if decay is None:
        cause = (
            "the loop through these agents fails the small-gain test, and is too large to be shown stable "
            f"by its eigenvalues (over {_MOST_STATES} states)"
        )
    else:
        cause = (
            f"the sampled loop through these agents is unstable, with a pole at Re s = "
            f"{-decay.per_tick / dt:+.3g} 1/s. The theorems leave the integral action out"
        )
    return f"{names}: {cause}"


def _remedies(
    agents: list[Agent], units: list[UnitDesign], A_m: sparse.csr_array, dt: float, levels: Sequence[Array]
) -> list[str]:
    def is_stable(changed: list[UnitDesign]) -> bool:
        decay = _component_decay(changed, A_m)
        return decay is not None and decay.per_tick >= SLOWEST

    distinct = set(units)
    kinds = [other_integral_gains(agents), all_auto(agents)] if len(distinct) <= _MOST_REDESIGNED else []
    tried = [f"{words} for these agents" for words in remedies(agents, dt, levels, kinds, is_stable)]
    # With this share, each agent passes on at most 0.9 of what the others say, so the small-gain test holds.
    peak = max(peak_gain(unit.loop, 1.0) for unit in distinct)
    share = rounded_up(100 - 90 / peak, digits=2 + int(math.log10(peak)))
    return [*tried, f"let each of them hear node 0 with at least {share:g}% of its weight"]
