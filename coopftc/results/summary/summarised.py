"""A snapshot with its summary, which takes one pass over the trace."""

import numpy as np

from common.arrays import Array
from coopftc.results.blocks import Block
from coopftc.results.snapshot import Snapshot
from coopftc.results.summary.detection import Detection
from coopftc.results.summary.inputs import InputWatch
from coopftc.results.summary.keys import AgentSummary, ErrorFigures, Summary, TraceFigures
from coopftc.results.summary.messages import messages_sent
from coopftc.results.summary.neighbours import Synchronisation, trimmed
from coopftc.results.summary.steps import StepFigures, StepJudge, finite_or_none
from coopftc.results.summary.warnings import remarks
from coopftc.results.targets import Formation
from coordinator.faults.timeline import setpoints
from coordinator.journal import last_end
from coordinator.scenario import Scenario
from coordinator.scenario.events import Event
from coordinator.scenario.signals import Table
from coordinator.store.folder import RunFolder

_UNFINISHED = "the run is still going, or its coordinator was killed"
_CUT_SHORT = "its last ticks did not reach the disk, as after a power cut"
_ERRORS = {
    "tracking_error": ("y", "target"),
    "tracking_error_hat": ("y_hat", "target"),
    "output_estimate_error": ("y", "y_hat"),
    "fault_estimate_error": ("fault", "fault_hat"),
}
_OF_CURRENT = "current_fault_estimate_error"


class Summarised(Snapshot):
    @np.errstate(all="ignore")  # a diverged run's figures may overflow, and are then null
    def __init__(self, folder: RunFolder) -> None:
        super().__init__(folder)
        scenario, end = self.scenario, last_end(self.journal)
        figures = _Figures(scenario, self.events, self.formation)
        for block in self.blocks():
            figures.add(block)
        figures.close()
        detection = Detection(self.events, self.journal, scenario.clock)
        agents: list[AgentSummary] = []
        neighbours = trimmed(self.journal)
        for (index, agent), sent in zip(
            enumerate(scenario.agents), messages_sent(self, figures.sent), strict=True
        ):
            of_trace, of_alarms = figures.of(index), detection.of(agent.id)
            agents.append(
                {
                    "id": agent.id,
                    "name": agent.name,
                    **of_trace,
                    **of_alarms,
                    "messages_sent": sent,
                    "trimmed": neighbours[agent.id],
                }
            )
        self.summary: Summary = {
            "version": 1,
            "name": scenario.name,
            "ending": end["ending"] if end else "unfinished",
            "reason": end["reason"] if end else _CUT_SHORT if self.cut_short else _UNFINISHED,
            "ticks": self.ticks,
            "duration": scenario.clock.seconds(self.ticks),
            "overruns": sum(each["overruns"] for each in self.journal if each["type"] == "end"),
            "synchronisation_error": figures.synchronisation.figures(),
            "agents": agents,
            "remarks": remarks(self, agents, figures.inputs),
        }


class _Figures:
    def __init__(self, scenario: Scenario, events: list[Event], formation: Formation) -> None:
        agents, outputs = len(scenario.agents), scenario.outputs
        event_times = [scenario.clock.seconds(each.start) for each in events]
        self._formation, self.synchronisation = formation, Synchronisation()
        from_start = np.array([bool(agent.own_plant or agent.follow) for agent in scenario.agents])
        self._judges = {name: StepJudge(from_start, outputs, event_times) for name in ("y", "y_hat")}
        self._squares = {name: np.zeros(agents) for name in (*_ERRORS, _OF_CURRENT)}
        self._counts = {name: np.zeros(agents) for name in self._squares}
        self._final = {name: np.full(agents, np.nan) for name in self._squares}
        self._measures_current = np.array(
            ["current" in agent.plant.sensor_names for agent in scenario.agents]
        )
        self.inputs = InputWatch(scenario.agents)
        self.sent = [0.0] * agents
        self._has_setpoint = scenario.has_setpoint
        signals = setpoints(scenario.setpoint, events)
        self._setpoint_ticks = list(signals)
        self._is_table = np.array([isinstance(signal, Table) for signal, _ in signals.values()])

    def add(self, block: Block) -> None:
        block, places = {"target": block["setpoint"]} | block, self._formation.at(block["tick"])
        self.synchronisation.add(places.setpoint(block["y"]) if self._formation.exists else block["y"])
        # The flat stretches of a measured log are no steps.
        stepless = self._is_table[np.searchsorted(self._setpoint_ticks, block["tick"], side="right") - 1]
        for name, judge in self._judges.items() if self._has_setpoint else ():
            # An own law has no estimate while its agent is down.
            outputs = np.where(np.isnan(block[name]), block["y"], block[name])
            outputs = places.setpoint(outputs) if self._formation.exists else outputs
            judge.add(block["t"], block["setpoint"][:, 0], outputs, stepless)
        for name, channels in self._errors(block).items():
            error = np.fmax.reduce(channels, axis=2)  # of the worst channel
            self._squares[name] += np.nansum(np.square(error), axis=0)
            self._counts[name] += np.count_nonzero(~np.isnan(error), axis=0)
            self._final[name] = error[-1]
        self.inputs.add(block["u"], block["up"])
        self.sent = block["sent"][-1, :, 0].tolist() if "sent" in block else self.sent

    def _errors(self, block: Block) -> dict[str, Array]:
        """A motor's second fault is in amperes, so it does not compete with the first."""
        errors = {name: np.abs(block[true] - block[other]) for name, (true, other) in _ERRORS.items()}
        faults = errors["fault_estimate_error"]
        is_current = self._measures_current[:, None] & (np.arange(faults.shape[2]) == 1)
        errors[_OF_CURRENT] = np.where(is_current, faults, np.nan)
        faults[:, is_current] = np.nan
        return errors

    def close(self) -> None:
        for judge in self._judges.values():
            judge.close()

    def of(self, index: int) -> TraceFigures:
        true, estimated = (judge.of(index) for judge in self._judges.values())
        if not self._counts["output_estimate_error"][index]:  # an own law need have no estimate
            estimated = StepFigures(None, None, None)

        def error(name: str) -> ErrorFigures:
            rms = np.sqrt(self._squares[name][index] / self._counts[name][index])
            return {"final": finite_or_none(self._final[name][index]), "rms": finite_or_none(rms)}

        return {
            "settling_time": true.settling_time,
            "settling_exceeds": true.settling_exceeds,
            "overshoot_percent": true.overshoot_percent,
            "settling_time_hat": estimated.settling_time,
            "settling_exceeds_hat": estimated.settling_exceeds,
            "overshoot_percent_hat": estimated.overshoot_percent,
            "tracking_error": error("tracking_error"),
            "tracking_error_hat": error("tracking_error_hat"),
            "output_estimate_error": error("output_estimate_error"),
            "fault_estimate_error": error("fault_estimate_error"),
            "current_fault_estimate_error": error(_OF_CURRENT),
            "peak_input": finite_or_none(np.fmax.reduce(self.inputs.peaks[index])),
        }
