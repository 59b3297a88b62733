"""Each agent's own design, made once for all that are alike, and on all cores if they are many."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from common.arrays import Array
from common.errors import DesignError
from common.spreading import in_order
from coordinator.certificate import UnitFigures
from coordinator.design.alarms import AlarmGains
from coordinator.design.certificate.agent import unit_figures
from coordinator.design.own_code import linearisation
from coordinator.design.refusal import Refusal, advised
from coordinator.design.remedies import (
    all_auto,
    longer_settling,
    other_integral_gains,
    remedies,
    shorter_steps,
)
from coordinator.design.unit import UnitDesign, design_key, design_unit
from coordinator.scenario import Agent

_MOST_ADVISED = 8  # distinct motors for which a caution's remedy is sought, since that repeats their design


@dataclass(frozen=True)
class Shared:
    """What is computed once for all the agents with one design key."""

    unit: UnitDesign
    alarm: AlarmGains | None
    figures: UnitFigures
    for_tolerance: list[str]  # the changes that make a fragile motor tolerant


def design_each(
    agents: Sequence[Agent], dt: float, levels: Sequence[Array], progress: Callable[[int, int], None] | None
) -> list[Shared]:
    keys = list(map(design_key, agents, levels))
    jobs: dict[object, tuple[Agent, float, Array]] = {}
    for key, agent, own in zip(keys, agents, levels, strict=True):
        jobs.setdefault(key, (agent, dt, own))
    by_key: dict[object, Shared] = {}
    fragile = 0
    with closing(in_order(_design, list(jobs.values()))) as designs:
        for done, key in enumerate(keys, 1):
            if key not in by_key:
                by_key[key] = shared = next(designs)
                if shared.unit.tolerant is False and (fragile := fragile + 1) <= _MOST_ADVISED:
                    by_key[key] = replace(shared, for_tolerance=_for_tolerance(*jobs[key]))
            if progress is not None:
                progress(done, len(keys))
    return [by_key[key] for key in keys]


def _design(agent: Agent, dt: float, levels: Array) -> Shared:
    try:
        # Searches and solvers meet overflow and ill-conditioning on their way. What they return is checked.
        with warnings.catch_warnings(action="ignore"):
            unit = design_unit(agent, dt, levels)
            alarm = None if agent.observer in ("none", "adaptive") else AlarmGains.of(unit, levels)
            return Shared(unit, alarm, unit_figures(unit, levels), [])
    except Refusal as refusal:
        raise _refused(agent, refusal, dt, levels) from None
    except np.linalg.LinAlgError as error:
        cause = f"its matrices span too many orders of magnitude to compute with ({error})"
        raise _refused(agent, Refusal(cause), dt, levels) from None


def _for_tolerance(agent: Agent, dt: float, levels: Array) -> list[str]:
    kinds = [all_auto([agent]), longer_settling(agent)]
    return remedies([agent], dt, [levels], kinds, lambda new: bool(new[0].tolerant))


def _refused(agent: Agent, refusal: Refusal, dt: float, levels: Array) -> DesignError:
    kinds = [refusal.to_try or other_integral_gains([agent]), all_auto([agent])]
    found = [refusal.remedy] if refusal.remedy else remedies([agent], dt, [levels], kinds)
    found = found or remedies([agent], dt, [levels], [shorter_steps(dt)])
    unhelped = "other `design` values and a shorter dt did not help, so check the plant's values and units"
    return DesignError(
        f"{agent.label}: {advised(str(refusal), found or [unhelped])}.{linearisation(agent, levels)}"
    )
