"""The design of a whole network, and its document: gains.json."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from common.arrays import Array
from common.parts import IntegralController, Saturation, ThresholdAlarm, UnitModel, WeightedMean
from common.user_code.parts import Inbox, OwnLaw
from coordinator.certificate import (
    AdaptiveFigures,
    AgentCertificate,
    AgentGains,
    Certificate,
    DesignDocument,
    ModelError,
)
from coordinator.design.certificate.agent import alarm_figures, steady_figures
from coordinator.design.certificate.cautions import cautions
from coordinator.design.certificate.coupling import weights
from coordinator.design.certificate.cuts import critical_agents
from coordinator.design.certificate.delay import any_delay_test
from coordinator.design.certificate.iss import iss_constants
from coordinator.design.certificate.modes import adaptive_figures
from coordinator.design.certificate.ranges import model_errors
from coordinator.design.certificate.stability import network_decay
from coordinator.design.demand import Disturbances, stated_disturbances
from coordinator.design.each_agent import Shared, design_each
from coordinator.design.formation import aggregators, certify_formation
from coordinator.design.loop import mean_lag
from coordinator.design.origin import in_deviations
from coordinator.design.own_code import designed_part, own_code, with_own_plant
from coordinator.design.refusal import TUNED_KEYS
from coordinator.design.steady_start import with_steady_starts
from coordinator.design.targets import Targets
from coordinator.design.theorems import gamma
from coordinator.design.unit import UnitDesign
from coordinator.scenario import Agent, Scenario

NOT_COVERED = (
    "Saturation: every figure is for the linear loop. Loads, x0, neighbours that ring and steps that come "
    "before the last has settled can all take more than the peak input.",
    "Model error, drift and actuator faults, but for the stable ranges and the adaptive observer's tolerances.",
    "What happens between ticks.",
    "An agent while it is down. It restarts from wherever it coasted to, which can break the bound on |ŷ|.",
    "What noise, loads and x0 add to that bound, unless the observer is the paper's.",
    "Tracking without a path from node 0, or with an offset in `noise`.",
    "Faults on a trusted sensor, and on any sensor of an agent with `observer: none`.",
)
_NOT_LINEAR = (
    "Friction, brush drop, an encoder's counts and a drive that cannot brake, except in the adaptive alarms."
)
_NOT_ADAPTIVE = (
    "Under `adaptive`: the moment of a change of sensors, a plant between the corners of its tolerances, and two "
    "faults at once. A slow fault that meets a change of load, or a weak actuator, may be blamed on a sound sensor."
)


@dataclass(frozen=True)
class Design:
    models: tuple[UnitModel, ...]  # in agent order
    document: DesignDocument


def design_network(scenario: Scenario, progress: Callable[[int, int], None] | None = None) -> Design:
    """Design every agent and certify the network, or raise DesignError.

    `progress` is told how many agents are done, and how many there are.
    """
    part, dt = designed_part(scenario), scenario.clock.dt
    if part.agents:
        design = _design_built_in(
            replace(part, agents=tuple(map(in_deviations, part.agents))), scenario, progress
        )
    else:
        nothing: Certificate = {"dt": dt, "critical_agents": [], "agents": [], "not_covered": []}
        design = Design((), {"version": 1, "agents": [], "certificate": nothing})
    if not scenario.code:
        return design
    design.document["certificate"]["own_code"] = own_code(scenario)
    width, designed = (
        1 + max(scenario.outputs, *(each.law.message for each in scenario.agents if each.law), 0),
        iter(design.models),
    )
    models = (
        with_own_plant(
            agent,
            _law_model(agent, agent.law, scenario, width)
            if agent.law
            else replace(next(designed), drive=_drive(agent)),
        )
        for agent in scenario.agents
    )
    return replace(design, models=tuple(models))


def _design_built_in(
    scenario: Scenario, whole: Scenario, progress: Callable[[int, int], None] | None
) -> Design:
    targets = Targets(whole)
    agents, levels = zip(*map(targets.prepared, scenario.agents), strict=True)
    scenario = replace(scenario, agents=agents)
    dt, (A_m, pinning) = scenario.clock.dt, weights(scenario.graph)
    shares = design_each(agents, dt, levels, progress)
    units = [shared.unit for shared in shares]
    decay = network_decay(scenario, units, A_m, levels)
    models = list(
        map(_model, agents, shares, aggregators(scenario, units, levels, A_m, whole, decay.per_tick))
    )
    models = list(with_steady_starts(scenario, models, units, targets))
    robustness = model_errors(scenario, units, A_m), adaptive_figures(scenario.agents, units, A_m)
    loads = stated_disturbances(whole)
    parts = scenario.agents, shares, *robustness, [loads[agent.id - 1] for agent in scenario.agents], levels
    entries = [_certificate_entry(*each) for each in zip(*parts, strict=True)]
    l1_gains = np.array([entry["l1_gain"] for entry in entries])
    certificate: Certificate = {
        "dt": dt,
        "loop": {
            "decay_rate": decay.per_tick / dt,
            "spectral_radius": math.exp(-decay.per_tick),
            "exact": decay.exact,
        },
        "any_delay": any_delay_test(
            l1_gains, A_m, pinning, scenario.clock.seconds(scenario.network.stale_after)
        ),
        "iss": iss_constants(units, A_m, dt),
        "critical_agents": critical_agents(whole.graph),
        "agents": entries,
        "not_covered": _not_covered(scenario.agents),
    }
    if len(agents) == len(whole.agents):
        certify_formation(certificate, scenario, targets, units, (A_m, pinning))
    gains = list(map(_gains_entry, scenario.agents, units))
    return Design(tuple(models), {"version": 1, "agents": gains, "certificate": certificate})


def _not_covered(agents: Sequence[Agent]) -> list[str]:
    imperfect = [_NOT_LINEAR] if any(not agent.plant.is_linear for agent in agents) else []
    adaptive = [_NOT_ADAPTIVE] if any(agent.observer == "adaptive" for agent in agents) else []
    return [*NOT_COVERED, *imperfect, *adaptive]


def _model(agent: Agent, shared: Shared, aggregator: WeightedMean) -> UnitModel:
    unit = shared.unit
    K, K_ell = unit.gains
    return UnitModel(
        plant=unit.sampled if agent.plant.is_linear else agent.plant.part(unit.dt),
        sensors=unit.plant.sensors,
        observer=unit.adaptive.observer if unit.adaptive else unit.estimator.sampled,
        controller=IntegralController(K, K_ell, np.linalg.pinv(K_ell).astype(np.float64)),
        drive=_drive(agent),
        alarm=unit.adaptive.supervisor if unit.adaptive else _threshold(agent, shared),
        aggregator=aggregator,
    )


def _law_model(agent: Agent, law: OwnLaw, scenario: Scenario, width: int) -> UnitModel:
    plant, inbox = agent.plant, Inbox(len(scenario.graph.incoming[agent.id]), width)
    return UnitModel(plant.part(scenario.clock.dt), plant.sensors, None, law, _drive(agent), None, inbox)


def _drive(agent: Agent) -> Saturation | None:
    if agent.u_max is None and agent.u_min is None:
        return None
    return Saturation(np.nan_to_num(agent.input_range[1]), agent.u_min)


def _threshold(agent: Agent, shared: Shared) -> ThresholdAlarm | None:
    if shared.alarm is None:
        return None
    noise = agent.bounds.noise + agent.plant.resolution(shared.unit.dt)
    return shared.alarm.threshold(replace(agent.bounds, noise=noise))


def _gains_entry(agent: Agent, unit: UnitDesign) -> AgentGains:
    proved = unit.observer_proof.P is not None and unit.feedback_proof.P is not None
    return {
        "id": agent.id,
        "K": unit.gains.K.tolist(),
        "L": unit.estimator.L.tolist(),
        "K_ell": unit.gains.K_ell.tolist(),
        "delta": unit.delta,
        "alpha": unit.alpha,
        "gamma": gamma(unit.gains.K, unit.delta, unit.alpha) if proved else None,
    }


def _certificate_entry(
    agent: Agent,
    shared: Shared,
    model_error: ModelError | None,
    adaptive: AdaptiveFigures | None,
    disturbances: Disturbances,
    levels: Array,
) -> AgentCertificate:
    figures: AgentCertificate = {
        "id": agent.id,
        "name": agent.name,
        "observer": agent.observer,
        "auto": [key for key in TUNED_KEYS if getattr(agent.design, key) is None],
        "given": [key for key in "KL" if getattr(agent.design, key) is not None],
        **shared.figures,
        "model_error": model_error,
        **steady_figures(agent, shared.unit, disturbances),
        "alarm": alarm_figures(_threshold(agent, shared)),
        "adaptive": adaptive,
        "lag": mean_lag(shared.unit.loop, shared.unit.dt).tolist(),
        "setpoint_error": None,
        "cautions": [],
    }
    figures["cautions"] = cautions(agent, shared.unit, figures, levels, disturbances, shared.for_tolerance)
    return figures
