"""Cuts a window into one grant per process."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from common.arrays import Array, Indices
from common.cores import usable_cores
from common.parts import UnitModel
from common.user_code.parts import OwnPlant
from common.wire.codec import transfer_seconds
from common.wire.messages import Conditions, Grant, Report, Settings, Unit, UnitState
from coordinator.clock.open_window import OpenWindow
from coordinator.clock.routing import Routing, plan_routing
from coordinator.clock.units import settings_of, units_of
from coordinator.faults.conditions import conditions_of, for_agents
from coordinator.faults.stimuli import Stimuli
from coordinator.faults.timeline import Timeline
from coordinator.membership import Member
from coordinator.scenario import Scenario

StandIn: TypeAlias = Callable[[Sequence[Unit], Settings], Callable[[Grant], Report]]
"""Lets the plants of absent agents coast, with the agents' own code, which this package may not import."""

# A longer window is cheaper per tick, and makes an unpaced run slower to answer an injection.
_AGENT_TICKS_IN_A_WINDOW, _SHORTEST_DEFAULT, _LONGEST_DEFAULT = 16_000, 200, 4000
_LONGEST_WITH_CODE = 400  # a user's code is slow, and its failure is known only once the window ends
_MOST_VALUES_IN_A_WINDOW = 3_000_000  # bounds memory and message size in a large network
_BYTES_AROUND_A_UNIT = 600  # field names and faults


@dataclass(frozen=True)
class _Share:
    """The part of a grant that holds until faults or members change."""

    agents: tuple[int, ...]
    conditions: Conditions
    columns: Indices
    hears_node_0: bool
    routing: Routing


class Grants:
    def __init__(self, scenario: Scenario, models: Sequence[UnitModel], stand_in: StandIn) -> None:
        self._scenario, self._stand_in = scenario, stand_in
        self.settings = settings_of(scenario, models)
        self.units = units_of(scenario, models)
        self._own_plants = {
            each.id: plant for each in self.units if isinstance(plant := each.model.plant, OwnPlant)
        }
        self._stimuli = Stimuli(scenario, models)
        per_tick = max(
            sum(sum(model.signals().values()) for model in models),
            len(models) * sum(self.settings.widths),
        )
        per_tick += len(scenario.graph.edges) * (
            2 * self.settings.message or self.settings.message_length(scenario.outputs)
        )
        usual = min(max(_AGENT_TICKS_IN_A_WINDOW // len(models), _SHORTEST_DEFAULT), _LONGEST_DEFAULT)
        usual = min(usual, _LONGEST_WITH_CODE) if scenario.code else usual
        self.longest = max(1, min(scenario.clock.window or usual, _MOST_VALUES_IN_A_WINDOW // per_tick))
        self.welcome_transfer = self._transfer(
            sum(map(UnitModel.work_per_tick, models)) + 2 * len(scenario.graph.edges)
        )
        self.cores = len(usable_cores())
        self._planned_for: tuple[int, list[Member]] | None = None
        self._shares: dict[Member, _Share] = {}
        self._absent: tuple[_Share, Callable[[Grant], Report]] | None = None

    def open(
        self,
        epoch: int,
        ticks: range,
        states: Sequence[UnitState],
        timeline: Timeline,
        members: list[Member],
        missing: frozenset[int],
    ) -> OpenWindow:
        if self._planned_for != (timeline.regime, members):
            self._plan(timeline, members, missing)
        inputs, setpoint = self._stimuli.sample(ticks.start, ticks.stop)
        window = OpenWindow(epoch, ticks, setpoint, self.settings, states)
        routes = [route for share in self._shares.values() for route in share.routing.routes]
        window.connections = len(members) + len(routes)
        window.transfer = self._transfer(
            inputs.size
            + window.samples.size
            + len(ticks)
            * self._scenario.outputs
            * sum(len(each.conditions.lies) for each in self._shares.values())
            + setpoint.size * (len(members) + sum(len(route.agents) for route in routes))
            + 2 * sum(state.vector.size + state.packets.size + len(state.saved) // 8 for state in states)
        )
        for member, share in self._shares.items():
            window.grants[member] = self._grant(member.ticket, window, share, inputs)
        if self._absent:
            share, coast = self._absent
            window.take(share.agents, coast(self._grant("", window, share, inputs)))
        return window

    def _transfer(self, values: int) -> float:
        """Seconds for messages with so many numbers, if all processes share one slow link.

        It is 0 where they are too few to be taken for silence, which spares announcing them.
        """
        seconds = transfer_seconds(8 * values + _BYTES_AROUND_A_UNIT * len(self.units))
        return seconds if seconds > min(1.0, self._scenario.network.deadline / 2) else 0.0

    def _plan(self, timeline: Timeline, members: list[Member], missing: frozenset[int]) -> None:
        self._planned_for = (timeline.regime, members)
        self._stimuli.follow(timeline)
        conditions = conditions_of(self._scenario, timeline, self._own_plants)
        routing = plan_routing(self._scenario.graph, members, timeline.down, self.cores)
        self._shares = {each: self._share(each.agents, conditions, routing[each]) for each in members}
        self._absent = None
        if absent := tuple(sorted(missing)):
            coast = self._stand_in([self.units[agent - 1] for agent in absent], self.settings)
            self._absent = (self._share(absent, conditions, Routing()), coast)

    def _share(self, agents: tuple[int, ...], conditions: Conditions, routing: Routing) -> _Share:
        senders = {sender for agent in agents for sender in self.units[agent - 1].senders}
        own = for_agents(conditions, agents, senders)
        return _Share(agents, own, self._stimuli.columns(agents), 0 in senders, routing)

    def _grant(self, ticket: str, window: OpenWindow, share: _Share, inputs: Array) -> Grant:
        return Grant(
            ticket=ticket,
            epoch=window.epoch,
            start=window.ticks.start,
            stop=window.ticks.stop,
            states=tuple(window.states[agent - 1] for agent in share.agents),
            conditions=share.conditions,
            inputs=inputs.take(share.columns, axis=1),
            setpoint=window.setpoint if share.hears_node_0 else None,
            routes=tuple(share.routing.routes),
            sources=tuple(share.routing.sources),
            leaders=tuple(share.routing.leaders),
            large=window.transfer > 0,
            lies=self._stimuli.added_by(share.conditions.lies, window.ticks.start, window.ticks.stop),
        )
