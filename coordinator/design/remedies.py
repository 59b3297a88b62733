"""Advice that is known to work, because the design is repeated with each change before it is offered."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from common.arrays import Array
from coordinator.design.refusal import Change, Refusal, given_keys
from coordinator.design.unit import UnitDesign, design_key, design_unit
from coordinator.scenario import Agent

_MOST_OFFERED = 2


def remedies(
    agents: Sequence[Agent],
    dt: float,
    levels: Sequence[Array],  # of each agent
    kinds: Iterable[Sequence[Change]],
    is_cured: Callable[[list[UnitDesign]], bool] = lambda units: True,
) -> list[str]:
    """In words, the first change of each kind after which all these agents have a design that `is_cured`."""

    def works(change: Change) -> bool:
        changed, step = [_changed(agent, change) for agent in agents], change.get("clock.dt", dt)
        keys = list(map(design_key, changed, levels))
        distinct = {key: (agent, step, own) for key, agent, own in zip(keys, changed, levels, strict=True)}
        try:
            with warnings.catch_warnings(action="ignore"):
                units = {key: design_unit(*arguments) for key, arguments in distinct.items()}
                return is_cured([units[key] for key in keys])
        except (Refusal, np.linalg.LinAlgError):
            return False

    found = (next(filter(works, kind), None) for kind in kinds)
    return [_in_words(change, agents[0]) for change in islice(filter(None, found), _MOST_OFFERED)]


def other_integral_gains(agents: Sequence[Agent]) -> list[Change]:
    """The opposite one and lower ones, if the agents are all given the same."""
    gain, *others = (agent.design.integral_gain for agent in agents)
    if gain is None or not all(other is not None and np.array_equal(gain, other) for other in others):
        return []
    return [{"integral_gain": gain / divisor} for divisor in (-1, 2, 10)]


def all_auto(agents: Sequence[Agent]) -> list[Change]:
    given = given_keys(*(agent.design for agent in agents))
    own_gains = [key for key in given if key in "KL"]
    # A published K and L should be the last to go.
    choices = ([key for key in given if key not in own_gains] if own_gains else [], given)
    return [dict.fromkeys(keys) for keys in choices if keys]


def longer_settling(agent: Agent) -> list[Change]:
    wanted = agent.design.settling_time
    return [{"settling_time": factor * wanted} for factor in (2, 4, 16)] if wanted else []


def shorter_steps(dt: float) -> list[Change]:
    """Each divides dt, so every time in the scenario stays a whole number of ticks."""
    return [{"clock.dt": dt / divisor} for divisor in (10, 100) if dt / divisor >= 1e-9]


def _changed(agent: Agent, change: Change) -> Agent:
    request = {key: value for key, value in change.items() if hasattr(agent.design, key)}
    drive = {key: change[key] for key in ("u_max", "u_min") if key in change}
    return replace(agent, design=replace(agent.design, **request), **drive)


def _in_words(change: Change, agent: Agent) -> str:
    if agent.origin:
        change = {
            **change,
            **{key: change[key] + agent.origin.u for key in ("u_max", "u_min") if key in change},
        }
    if all(value is None for value in change.values()):
        return f"set {' and '.join(f'`{key}`' for key in change)} to `auto`"
    return "set " + " and ".join(f"`{key}` to {_written(value)}" for key, value in change.items())


def _written(value: float | Array) -> str:
    array = np.asarray(value)
    return f"{array.item() + 0.0:.12g}" if array.size == 1 else f"[{', '.join(map(_written, array))}]"
