"""One case, as a worker runs it. The scenario arrives whole, tables included."""

import hashlib
import pickle
import tempfile
import threading
from dataclasses import replace
from pathlib import Path

from common.errors import CoopftcError, DesignError
from common.wire.sockets import Security
from coopftc.cases.outcomes import CaseOutcome, design_metrics, run_metrics
from coopftc.launch.session import Session
from coopftc.progress import Progress, silent
from coopftc.results.summary.summarised import Summarised
from coordinator.design import Design, design_network
from coordinator.scenario import Scenario
from coordinator.store.folder import RunFolder

_UNSEEN_BY_DESIGN = ("link", "sensor", "actuator", "parameter", "crash")
_MOST_DESIGNS = 8
_designs: dict[bytes, Design] = {}
_designing = threading.Lock()


def run_case(scenario: Scenario, progress: Progress = silent) -> CaseOutcome:
    try:
        design = shared_design(scenario)
        with tempfile.TemporaryDirectory(prefix="coopftc-case-") as scratch:
            return _simulate(scenario, design, Path(scratch), progress)
    except DesignError as error:
        return CaseOutcome("refused", str(error))
    except CoopftcError as error:
        return CaseOutcome("failed", str(error))


def shared_design(scenario: Scenario) -> Design:
    """The design, reused from a recent case that differed only in what no design reads."""
    key = _design_key(scenario)
    with _designing:
        _designs[key] = _designs.pop(key) if key in _designs else design_network(scenario)
        if len(_designs) > _MOST_DESIGNS:
            del _designs[next(iter(_designs))]
        return _designs[key]


def _design_key(scenario: Scenario) -> bytes:
    """Everything counts unless it is taken out here, so a new field can cost a reuse but never a result."""
    # The design works out a steady start, from all the events at the first tick.
    steady = any(agent.starts_steady for agent in scenario.agents)
    relevant = replace(
        scenario,
        clock=replace(scenario.clock, seed=0),
        agents=tuple(replace(agent, x0=agent.x0[:0]) for agent in scenario.agents),
        events=tuple(
            event
            for event in scenario.events
            if event.kind not in _UNSEEN_BY_DESIGN or (steady and event.start == 0)
        ),
        document={},
    )
    return hashlib.sha256(pickle.dumps(relevant)).digest()


def _simulate(scenario: Scenario, design: Design, path: Path, progress: Progress) -> CaseOutcome:
    with Session(Security(), progress, own_agents=True) as session:
        session.begin(scenario, path, design)
        session.host_agents()
        outcome = session.serve(None)
    certified = design_metrics(design.document["certificate"])
    if outcome.ending == "done":
        return CaseOutcome("done", "", run_metrics(Summarised(RunFolder(path)).summary) | certified)
    return CaseOutcome("diverged" if outcome.ending == "diverged" else "failed", outcome.reason, certified)
