"""Runs an agent's adaptive observer over a log, in the very tick that a run uses.

The unit's plant does nothing. The logged input enters as its disturbance, and the readings as its sensors' faults.
"""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from agents.parts.base import Equations, Linear, runs
from agents.tick.window import stand_in
from common.arrays import Array
from common.errors import DesignError, InputError
from common.parts import ControllerPart, LinearPlant, LinearSensors, UnitModel, WeightedMean
from common.wire.messages import Conditions, Grant, Settings, Unit, UnitState
from coopftc.measurements.alignment import Stretch, aligned, steady_gain
from coopftc.measurements.documents import LoggedAlarm
from coopftc.measurements.log import Log
from coordinator.clock.units import alarm_hold
from coordinator.design.adaptive.design import Adaptive
from coordinator.design.refusal import Refusal, advised
from coordinator.design.unit import design_unit
from coordinator.scenario import Agent
from coordinator.scenario.clock import Clock
from coordinator.scenario.parsing import load_scenario
from coordinator.scenario.signals import Constant, Noise

_WINDOW = 2000
_SENSORS = ("speed", "current")


@dataclass(frozen=True)
class LoggedInput(ControllerPart):
    kind = "logged_input"

    def signals(self) -> dict[str, int]:
        return {"u": 1}


@runs(LoggedInput)
class Pass(Linear[LoggedInput]):
    def outputs(self) -> Equations:
        return {"u": {"v": np.eye(1)}}


class Supervision:
    """It judges as many of the agent's sensors as `most_sensors` allows."""

    def __init__(
        self,
        log: Log,
        keys: Mapping[str, Any],
        most_sensors: int,
        progress: Callable[[int], None] | None = None,
    ) -> None:
        agent, dead_band = _without_dead_band(_agent(keys, log.dt, most_sensors))
        self.agent = agent
        self.sensors = list(_SENSORS[: len(agent.plant.C_meas)])
        self.stretches, self.delay = aligned(log, agent.plant, dead_band)
        self._adaptive, self._progress, self._done = _designed(agent, log), progress, 0
        count, nothing = len(self.sensors), np.zeros((1, 1))
        self._model = UnitModel(
            LinearPlant(nothing, nothing, nothing, nothing),
            LinearSensors(np.zeros((count, 1)), np.eye(count), np.eye(count)),
            self._adaptive.observer,
            LoggedInput(),
            None,
            self._adaptive.supervisor,
            WeightedMean(1),
        )
        hold = alarm_hold(Clock(log.dt, None))
        settings = Settings(log.dt, 0, hold, hold, 1, 1e290, (1,), ("y_hat",))
        self._run = stand_in([Unit(1, self._model, (0,), (1.0,))], settings, ticks=len(log.speed.t))
        self.alarms: list[LoggedAlarm] = []
        self.estimates = [self._follow(each) for each in self.stretches]

    def _follow(self, stretch: Stretch) -> Array:
        """The estimated speed. The observer starts anew, since a gap may have hidden anything."""
        model = replace(self._model, start={"eta": self._first_estimates(stretch.readings[0, 0])})
        state = UnitState(model.initial_state(np.zeros(1)), np.array([[0.0, -1.0, 0.0]]))
        inputs = np.column_stack([stretch.u, stretch.readings, 0 * stretch.readings])
        estimates, sound = np.zeros(len(inputs)), Conditions(0, (), (), ())
        raised: dict[int, LoggedAlarm] = {}
        for start in range(0, len(inputs), _WINDOW):
            stop = start + len(own := inputs[start : start + _WINDOW])
            report = self._run(Grant("", 0, start, stop, (state,), sound, own, own[:, :1], (), (), (), False))
            (state,), estimates[start:stop] = report.states, report.samples.ravel()
            for note in report.notes:
                t = float(f"{stretch.t[note.tick]:.12g}")
                if note.kind == "alarm":
                    speeds = float(stretch.readings[note.tick, 0]), float(estimates[note.tick])
                    sensor = self.sensors[note.channel - 1]
                    raised[note.channel] = LoggedAlarm(
                        t=t, sensor=sensor, until=None, reading=speeds[0], estimate=speeds[1]
                    )
                    self.alarms.append(raised[note.channel])
                elif note.kind == "alarm_cleared":
                    raised.pop(note.channel)["until"] = t
            self._done += stop - start
            if self._progress:
                self._progress(self._done)
        if stretch is not self.stretches[-1]:
            for alarm in raised.values():
                alarm["until"] = float(stretch.t[-1])
        return estimates

    def _first_estimates(self, speed: float) -> Array:
        """As if the model had been held at this speed for long."""
        plant, observer = self.agent.plant, self._adaptive.settled
        x = np.linalg.lstsq(plant.A, -plant.B)[0]
        u = speed / steady_gain(plant)
        forcing = (observer.Gamma_u + observer.Gamma_y @ plant.C_meas @ x) * u
        return np.asarray(
            np.linalg.lstsq(np.eye(len(observer.Phi)) - observer.Phi, forcing, rcond=1e-15)[0].ravel()
        )


def _agent(keys: Mapping[str, Any], dt: float, most_sensors: int) -> Agent:
    written = {
        "clock": {"dt": dt},
        "setpoint": 0,
        "graph": "star",
        "agents": [{**keys, "observer": "adaptive"}],
    }
    agent = load_scenario(written, run_code=False).agents[0]
    plant, noise = agent.plant, agent.noise
    if plant.motor is None and not plant.B.shape[1] == len(plant.C_meas) == 1:
        raise InputError(
            "the agent's model must have one input, and the speed as its one sensor. Give it those."
        )
    if len(plant.C_meas) <= most_sensors:
        return agent
    return replace(
        agent,
        plant=replace(plant, C_meas=plant.C, F=np.eye(1)),
        noise=Noise(noise.offset[:1], noise.std[:1]) if isinstance(noise, Noise) else noise,
        bounds=replace(agent.bounds, noise=agent.bounds.noise[:1]),
    )


def _without_dead_band(agent: Agent) -> tuple[Agent, float]:
    """A model's constant disturbance is known, so the drive can make up for it and the load's bound need not."""
    plant, load = agent.plant, agent.disturbance
    if plant.motor or not isinstance(load, Constant) or not np.array_equal(plant.D, plant.B):
        return agent, 0.0
    rest = agent.bounds.disturbance - np.abs(load.value)
    if not (agent.bounds.states_load and rest.min() > 0):
        return agent, 0.0
    return replace(agent, bounds=replace(agent.bounds, disturbance=rest)), -load.value.item()


def _designed(agent: Agent, log: Log) -> Adaptive:
    """For the speeds that the log has, or for less if a fault made them more than the input can hold."""
    level = 0.9 * float(np.quantile(np.abs(log.speed.values), 0.95)) or 1.0
    for share in (1.0, 0.7, 0.4, 0.1):
        try:
            with warnings.catch_warnings(action="ignore"):
                adaptive = design_unit(agent, log.dt, np.array([[0.0], [share * level]])).adaptive
        except Refusal as refusal:
            cause = advised(str(refusal), [refusal.remedy or "check its values, and the log's units"])
        else:
            assert adaptive is not None
            return adaptive
    raise DesignError(f"the agent has no observer for the rows of {log.name}, {log.dt:g} s apart: {cause}.")
