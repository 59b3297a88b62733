"""The model errors that the whole network survives.

An error changes an agent's gain from z to ŷ. Each agent is given a limit on that gain's peak, such that the
small-gain theorem holds with all of them at their limits. So every agent may be anywhere in its own range.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from common.arrays import Array
from coordinator.certificate import ModelError
from coordinator.design.certificate.coupling import cycles, loop_gain
from coordinator.design.drift import TruePlants
from coordinator.design.linear.sampled import are_stable, peak_gain, peaks_within
from coordinator.design.loop import UNIT_GAIN
from coordinator.design.unit import UnitDesign
from coordinator.scenario import Scenario

# The logarithms of the factors that are tried first, each way.
_STEPS = np.log(2) * np.array([0, 1e-4, 0.04, 0.15, 0.3, 0.5, 0.75, 1])
_WAYS = np.array([-1.0, 1.0])


class _Allowance(NamedTuple):
    peak: float  # the most that the agent may amplify its reference; infinite if it is on no cycle
    with_drops: bool


def model_errors(
    scenario: Scenario, units: Sequence[UnitDesign], A_m: sparse.csr_array
) -> list[ModelError | None]:
    """For each agent whose observer measures."""
    measuring = [agent.observer == "measuring" for agent in scenario.agents]
    if not any(measuring):
        return [None] * len(units)
    figures = cache(partial(_model_error, dt=scenario.clock.dt))
    each = zip(measuring, units, _allowances(units, A_m), strict=True)
    return [figures(unit, allowance) if measures else None for measures, unit, allowance in each]


def _allowances(units: Sequence[UnitDesign], A_m: sparse.csr_array) -> list[_Allowance]:
    """Agents that amplify nothing are stable under any weights. A cycle with one that does needs its own."""

    @cache
    def peak(unit: UnitDesign) -> float:
        return 1.0 if unit.response.l1_gain <= UNIT_GAIN else peak_gain(unit.loop, 1.0)

    limits, with_drops = np.full(len(units), np.inf), True
    for members in cycles(A_m):
        peaks = np.array([peak(units[row]) for row in members])
        if peaks.max() <= UNIT_GAIN:
            limits[members] = UNIT_GAIN
        else:
            radius, with_drops = loop_gain(peaks, A_m[members][:, members]), False
            limits[members] = peaks / radius if radius < 1 else 0.0
    return [_Allowance(limit, with_drops) for limit in limits.tolist()]


def _model_error(unit: UnitDesign, allowance: _Allowance, dt: float) -> ModelError:
    names = "AB" if unit.plant.motor is None else "R"
    ranges = {name: [1.0, 1.0] for name in names}
    # If the errors take the plant beyond floating point, nothing is shown.
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        if allowance.peak > 0:
            ranges = {name: _range(unit, name, allowance, dt) for name in names}
    return {"stable": ranges, "with_drops": allowance.with_drops, "tolerant": unit.tolerant}


def _range(unit: UnitDesign, name: str, allowance: _Allowance, dt: float) -> list[float]:
    def holds(logarithms: Array) -> NDArray[np.bool_]:
        true = TruePlants.of(unit.plant, [{name: factor} for factor in np.exp(logarithms)], dt)
        loops = true.loops(unit.estimator.sampled, unit.gains, dt)
        good = are_stable(loops.A)
        if math.isfinite(allowance.peak):
            good[good] = peaks_within(loops._replace(A=loops.A[good]), allowance.peak)
        elif allowance.with_drops:
            # With no neighbour left, ξ stands still. A peak of 1 implies that this loop is stable.
            good &= are_stable(loops.A[:, : -len(loops.C), : -len(loops.C)])
        return good

    tried = holds(np.outer(_WAYS, _STEPS[1:]).ravel()).reshape(2, -1)
    last = np.logical_and.accumulate(tried, axis=1).sum(axis=1)
    low, high = _STEPS[last], _STEPS[np.minimum(last + 1, len(_STEPS) - 1)]
    while (unsettled := np.flatnonzero((low > 0) & (high > 1.02 * low))).size:
        middle = np.sqrt(low * high)[unsettled]
        good = holds(_WAYS[unsettled] * middle)
        low[unsettled[good]], high[unsettled[~good]] = middle[good], middle[~good]
    return [_rounded_inward(factor) for factor in np.exp(_WAYS * low).tolist()]


def _rounded_inward(factor: float) -> float:
    """To two digits of the distance from 1, so that the factor as printed lies in the range."""
    scale: int = 10 ** (1 - math.floor(math.log10(max(abs(factor - 1), 1e-5))))
    return (scale + math.trunc((factor - 1) * scale)) / scale
