"""A run in memory, for networks too large to write out many times."""

from collections import defaultdict
from functools import partial

import numpy as np

import coopftc
from agents.tick.window import stand_in
from coordinator.clock.committed_run import CommittedRun
from coordinator.clock.outside import History
from coordinator.design import design_network


class Simulation:
    """It may take the design of another scenario, as a run does whose setpoint is changed live."""

    def __init__(self, written, design=None):
        scenario = coopftc.load(written)
        self.design = design or design_network(scenario)
        self.alarms, self._outputs = defaultdict(list), []
        run = CommittedRun(scenario, self.design.models, self, partial(stand_in, ticks=scenario.clock.ticks))
        run.replay(History(scenario.clock.ticks, None, [], [], []))
        self._y = sum(run.grants.settings.widths[:2])
        everyone = frozenset(agent.id for agent in scenario.agents)
        while run.tick < run.end:
            assert run.commit(run.open(run.next_ticks(run.grants.longest), [], everyone)) is None
        self.y = np.concatenate(self._outputs)
        """The first true output, by tick and agent."""

    def log(self, entry):
        pass

    def commit(self, commit):
        self._outputs.append(commit.samples[:, :, self._y].copy())
        for entry in commit.entries:
            if entry["type"] in ("alarm", "alarm_cleared"):
                sign = 1 if entry["type"] == "alarm" else -1
                self.alarms[entry["agent"]].append((entry["tick"], sign * entry["channel"]))
