"""summary.json: each agent's figures, from one pass over the trace."""

import math
from typing import Any

import numpy as np

from common.arrays import Array
from coopftc.results.blocks import Block
from coopftc.results.detection import alarms_by_agent
from coopftc.results.remarks import remarks
from coopftc.results.snapshot import Snapshot
from coopftc.results.steps import StepJudge
from coordinator.model.events import Event, SetpointEvent
from coordinator.model.signals import Table
from coordinator.store.folder import RunFolder

_ERRORS = {
    "tracking_error": ("y", "setpoint"),
    "tracking_error_hat": ("y_hat", "setpoint"),
    "output_estimate_error": ("y", "y_hat"),
    "fault_estimate_error": ("fault", "fault_hat"),
}


def acted_events(folder: RunFolder) -> list[Event]:
    """The scripted events, then the live ones, that began before the last committed tick."""
    return Snapshot(folder).events()


@np.errstate(all="ignore")  # a diverged run's figures may overflow, and are then null
def summarise(folder: RunFolder) -> dict[str, Any]:
    run = Snapshot(folder)
    scenario, clock, ticks = run.scenario, run.scenario.clock, run.ticks
    events, journal, end = run.events(), run.journal, run.ending() or {}
    figures = _Figures(
        len(scenario.agents), scenario.outputs, [clock.seconds(float(each.start)) for each in events]
    )
    setpoints = [scenario.setpoint, *(each.signal for each in events if isinstance(each, SetpointEvent))]
    if any(isinstance(signal, Table) for signal in setpoints):
        figures.judges_steps = False  # the flat stretches of a measured log are no steps
    for block in run.blocks():
        figures.add(block)
    figures.close()
    alarms = alarms_by_agent(events, journal, clock)
    agents = [
        {"id": agent.id, "name": agent.name, **figures.of(agent.id - 1), "alarms": alarms[agent.id]}
        for agent in scenario.agents
    ]
    return {
        "version": 1,
        "name": scenario.name,
        "ending": end.get("ending", "unfinished"),
        "reason": end.get("reason", "the run is still going, or its coordinator was killed"),
        "ticks": ticks,
        "duration": clock.seconds(float(ticks)),
        "overruns": sum(each["overruns"] for each in journal if each["type"] == "end"),
        "agents": agents,
        "remarks": remarks(scenario, events, journal, agents),
    }


class _Figures:
    def __init__(self, agents: int, outputs: int, event_times: list[float]) -> None:
        self._judges = {name: StepJudge(agents, outputs, event_times) for name in ("y", "y_hat")}
        self._squares = {name: np.zeros(agents) for name in _ERRORS}
        self._final = {name: np.full(agents, np.nan) for name in _ERRORS}
        self._peak_input = np.full(agents, np.nan)
        self._rows = 0
        self.judges_steps = True

    def add(self, block: Block) -> None:
        self._rows += len(block["t"])
        for name, judge in self._judges.items() if self.judges_steps else ():
            judge.add(block["t"], block["setpoint"][:, 0], block[name])
        for name, (true, other) in _ERRORS.items():
            error = _largest_channel(block[true] - block[other])
            self._squares[name] += np.square(error).sum(axis=0)
            self._final[name] = error[-1]
        self._peak_input = np.fmax(self._peak_input, _largest_channel(block["u"]).max(axis=0))

    def close(self) -> None:
        for judge in self._judges.values():
            judge.close()

    def of(self, index: int) -> dict[str, Any]:
        figures: dict[str, Any] = {}
        for suffix, judge in zip(("", "_hat"), self._judges.values(), strict=True):
            seconds, unsettled = _number(round(judge.settling[index], 12)), judge.unsettled[index]
            figures[f"settling_time{suffix}"] = None if unsettled else seconds
            figures[f"settling_exceeds{suffix}"] = seconds if unsettled else None
            figures[f"overshoot_percent{suffix}"] = _number(100 * abs(judge.overshoot[index]))
        for name in _ERRORS:
            rms = np.sqrt(self._squares[name][index] / self._rows)
            figures[name] = {"final": _number(self._final[name][index]), "rms": _number(rms)}
        return figures | {"peak_input": _number(self._peak_input[index])}


def _largest_channel(values: Array) -> Array:
    largest: Array = np.fmax.reduce(np.abs(values), axis=2)
    return largest


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
