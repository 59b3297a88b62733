"""Loading and designing a scenario."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from common.errors import InputError
from coopftc.bundled import scenario_path
from coopftc.progress import Progress, silent
from coordinator.scenario import Scenario as Scenario
from coordinator.scenario.parsing import load_scenario

if TYPE_CHECKING:
    from coordinator.design import Design

ScenarioSource: TypeAlias = Scenario | Mapping[str, Any] | str | Path


def load(source: ScenarioSource, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario: a file, a bundled name, or a mapping with a file's keys.

    `overrides` replaces values by dotted key, as in `{"clock.duration": 5, "agents.0.motor.R": 1.2}`.
    Raises InputError, listing all that is wrong.
    """
    if not isinstance(source, Scenario):
        return load_scenario(source if isinstance(source, Mapping) else scenario_path(source), overrides)
    if overrides:
        raise InputError(
            "a loaded scenario takes no overrides. Pass its file, name or mapping to load() again."
        )
    return source


def design(scenario: ScenarioSource, *, progress: Progress = silent) -> dict[str, Any]:
    """Every agent's gains and the network's certificate, as gains.json has them. Raises DesignError."""
    return designed(load(scenario), progress).document


def designed(scenario: Scenario, progress: Progress) -> "Design":
    progress("designing", 0, len(scenario.agents))
    from coordinator.design import design_network  # cvxpy takes a second to load

    return design_network(scenario, lambda done, total: progress("designing", done, total))
