"""How each agent combines what it hears, and what the certificate says of moving leaders and liars."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from common.arrays import Array
from common.naming import name_agents
from common.parts import Lead, Trim, WeightedMean
from coordinator.certificate import Certificate
from coordinator.clock.units import alarm_hold
from coordinator.design.certificate.coupling import cycles
from coordinator.design.certificate.liars import liar_figures, liar_warnings
from coordinator.design.certificate.moving import Following, moving_warning
from coordinator.design.loop import mean_lag
from coordinator.design.targets import Targets
from coordinator.design.unit import UnitDesign
from coordinator.scenario import Scenario

_OFF = 0.02  # of the largest level: a neighbour that is nearer is never named
_LIFETIMES = 4.0  # of the network's slowest mode, for which an honest neighbour may stay off
_MOST_PATIENCE = 5  # times the least, or a liar in a slow network would never be named
_NOT_WITH_TRIM = (
    "With `trim`, the weights keep changing. The decay rate, the stable ranges and the test without dropped neighbours "
    "are for the network with nothing trimmed, and the error behind a sine or a table is an estimate."
)
_NOT_WITH_SLOPES = (
    "With `tracks: ramp`, the bounds on |ŷ| hold while the setpoint is still. A cycle of agents that is cut off from "
    "node 0 goes on at its last slope."
)
_IN_FORMATION = (
    "With `follow`, the bounds on |ŷ| are for the outputs with their ratios and offsets taken out."
)


def aggregators(
    scenario: Scenario,
    units: Sequence[UnitDesign],
    levels: Sequence[Array],
    A_m: sparse.csr_array,
    whole: Scenario,
    decay: float,
) -> list[WeightedMean]:
    """`whole` also has the agents with their own laws. `decay` is the network's, in a tick."""
    slowest = max(unit.response.settling_time for unit in units)
    least = max(alarm_hold(scenario.clock), scenario.clock.tick_at(2 * slowest))
    patience = min(max(least, round(_LIFETIMES / decay)), _MOST_PATIENCE * least)
    leads = _leads(scenario, units, A_m, [agent.design.tracks_ramp for agent in scenario.agents])
    return [
        WeightedMean(
            scenario.outputs,
            lead,
            Trim(
                agent.trim,
                len(whole.graph.incoming[agent.id]),
                patience,
                _OFF * float(np.abs(own).max() or 1),
            )
            if agent.trim
            else None,
        )
        for agent, lead, own in zip(scenario.agents, leads, levels, strict=True)
    ]


def _leads(
    scenario: Scenario, units: Sequence[UnitDesign], A_m: sparse.csr_array, leading: Sequence[bool]
) -> Sequence[Lead | None]:
    if not any(leading):
        return [None] * len(units)
    looped = {row for members in cycles(A_m) for row in members.tolist()}
    lags = {unit: mean_lag(unit.loop, scenario.clock.dt) for unit in set(units)}
    return [Lead(lags[unit] * leading[row], row not in looped) for row, unit in enumerate(units)]


def certify_formation(
    certificate: Certificate,
    scenario: Scenario,
    targets: Targets,
    units: Sequence[UnitDesign],
    coupling: tuple[sparse.csr_array, Array],
) -> None:
    """Adds to a certificate. What an own law sends is not known, so a network with one gets none of this."""
    (A_m, pinning), entries, trims = (
        coupling,
        certificate["agents"],
        [agent.trim for agent in scenario.agents],
    )
    l1_gains = np.array([each["l1_gain"] for each in entries])
    certificate["liars"] = liar_figures(scenario.graph, trims, l1_gains, pinning)
    certificate["warnings"] = warnings = liar_warnings(
        certificate["liars"], scenario.agents, float(l1_gains.max())
    )
    certificate["not_covered"] += [_NOT_WITH_TRIM] * any(trims) + [_NOT_WITH_SLOPES] * scenario.sends_slopes
    certificate["not_covered"] += [_IN_FORMATION] * any(agent.follow for agent in scenario.agents)

    if not targets.moves:
        return

    following = Following(scenario, targets, units, np.array([each["lag"] for each in entries]))
    if following.cut_off:
        warnings.append(
            f"{name_agents(following.cut_off)}: cut off from node 0 to the end, and so from the moving setpoint. "
            "Give the cut a `for`, or add an edge"
        )
    leading = [agent.design.tracks_ramp for agent in scenario.agents]
    found = following.errors(_leads(scenario, units, A_m, leading))
    for row, entry in enumerate(entries):
        errors = [each.errors[row] for each in found]
        entry["setpoint_error"] = max(errors, key=lambda each: np.abs(each).max()).tolist()
        if (steady := found[-1].steady) is not None:
            of_load = np.array(entry["steady_error"])
            outward = np.where((found[-1].kind == "sine") & (of_load < 0), -1, 1)
            entry["steady_error"] = (of_load + outward * steady[row]).tolist()
    if large := [at for at, each in enumerate(found) if following.is_large(each)]:
        worst = max(large, key=lambda at: np.abs(found[at].errors).max())
        led = (
            None
            if all(leading)
            else following.errors(_leads(scenario, units, A_m, [True] * len(units)))[worst]
        )
        warnings.append(moving_warning(found[worst], led))
