"""Loading and designing a scenario."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from common.errors import InputError
from coopftc.bundled import scenario_path
from coopftc.progress import Progress, silent
from coordinator.certificate import DesignDocument
from coordinator.scenario import Scenario as Scenario
from coordinator.scenario.parsing import load_scenario

if TYPE_CHECKING:
    from coordinator.design import Design

ScenarioSource: TypeAlias = Scenario | Mapping[str, Any] | str | Path


def load(
    source: ScenarioSource, overrides: Mapping[str, Any] | None = None, *, run_code: bool = True
) -> Scenario:
    """Read and check a scenario.

    Parameters
    ----------
    source : str, Path, mapping or Scenario
        A YAML or JSON file, the name of a bundled scenario, or a mapping with a file's keys.
    overrides : mapping, optional
        Values that replace the source's, by dotted key, as in `{"agents.0.motor.R": 1.2}`.
    run_code : bool, default True
        Load and try the plants and laws that it names. False runs none, as opening a run folder never does.

    Returns
    -------
    Scenario

    Raises
    ------
    InputError
        With a list of all that is wrong.

    Examples
    --------
    >>> coopftc.load("paper-cyclic", {"clock.duration": 5}).clock.ticks
    5000
    """
    if not isinstance(overrides, Mapping | None):
        raise InputError("`overrides` must be a mapping. Write it like {'clock.duration': 5}.")
    if not isinstance(source, Scenario):
        return load_scenario(
            source if isinstance(source, Mapping) else scenario_path(source), overrides, run_code=run_code
        )
    if overrides:
        raise InputError(
            "a loaded scenario takes no overrides. Pass its file, name or mapping to load() again."
        )
    return source


def design(scenario: ScenarioSource, *, progress: Progress = silent) -> DesignDocument:
    """Design every agent's gains and certify the network, without running it.

    Each agent applies u = K x̂ − K_ell ξ, where x̂ comes from an observer with the gain L, and ξ integrates the gap
    between the agent's ŷ and the weighted mean of what it hears.

    Parameters
    ----------
    scenario : Scenario, mapping, str or Path
        Anything that `load` takes.
    progress : callable, optional
        Called as `progress(activity, done, total)` while the work goes on. `total` may be None.

    Returns
    -------
    DesignDocument
        The gains under `agents`, and the `certificate`, as gains.json holds them.

    Raises
    ------
    DesignError
        If no verified design exists. The message names the agent and a remedy.

    Examples
    --------
    >>> coopftc.design("paper-star")["agents"][0]["delta"]
    0.3
    """
    return designed(load(scenario), progress).document


def designed(scenario: Scenario, progress: Progress) -> "Design":
    if scenario.code and not scenario.bundles:
        raise InputError(
            "this scenario was read without running its code, as a run folder's always is. If you trust that code, "
            "pass the folder's scenario.yaml."
        )
    progress("designing", 0, len(scenario.agents))
    from coordinator.design import design_network  # cvxpy takes a second to load

    return design_network(scenario, lambda done, total: progress("designing", done, total))
