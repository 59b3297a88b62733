"""Answers the control commands: `status`, `inject`, `pause`, `resume`, `speed` and `stop`."""

import math
from collections import OrderedDict

from common.errors import CoopftcError, InputError, RunError
from common.wire.control import Offer, Reply, Request
from common.wire.status import AgentStatus, Answer, EventStatus, LinkStatus, Status
from coordinator.clock.recording import Outcome
from coordinator.faults.conditions import link_faults
from coordinator.faults.formation import lies
from coordinator.journal import Moment
from coordinator.protocol.node import Node
from coordinator.protocol.states import SHOWN_AS
from coordinator.scenario.events import Event
from coordinator.scenario.parsing import read_event

_REMEMBERED = 1024
_LISTED_EVENTS = 100
_SLOWEST, _FASTEST = 1e-6, 1e9


class CommandHandler:
    def __init__(self, node: Node) -> None:
        self._node, self._run = node, node.run
        self._answered: OrderedDict[str, Reply] = OrderedDict()

    def answer(self, request: Request, now: float) -> Offer | Reply:
        if request.command == "status":
            return Reply(request.id, 0, "", dict(self.status()))
        if request.id not in self._answered:
            lease = request.lease
            if lease is None or lease.token != self._node.token or lease.until <= now:
                return Offer(request.id, self._node.token, now)
            try:
                reply = Reply(request.id, 0, "", dict(self._answer(self._obey(request))))
            except CoopftcError as error:
                reply = Reply(request.id, error.exit_code, str(error), {})
                if isinstance(error, RunError):
                    self._node.finish(Outcome("failed", str(error)))
            self._answered[request.id] = reply
            if len(self._answered) > _REMEMBERED:
                self._answered.popitem(last=False)
        return self._answered[request.id]

    def status(self) -> Status:
        node, clock, timeline = self._node, self._run.scenario.clock, self._run.timeline
        return {
            "state": SHOWN_AS[node.state],
            **self._answer(self._run.now),
            "duration": None if clock.ticks is None else clock.seconds(float(clock.ticks)),
            "speed": node.pacer.speed,
            "overruns": node.pacer.overruns,
            "dropped_messages": node.dispatcher.dropped_everywhere,
            "waiting_for": sorted(node.waiting_for),
            "agents": self._agents(),
            "links": self._links(),
            "events": [_listed(each.event, each.agents) for each in timeline.effects[-_LISTED_EVENTS:]],
            "upcoming": [_listed(event, event.agents) for event in timeline.upcoming(_LISTED_EVENTS)],
        }

    def _obey(self, request: Request) -> Moment:
        """Returns when it acts."""
        node, run = self._node, self._run
        if node.outcome is not None:
            raise InputError(f"the run is over ({node.outcome.reason}). Start another.")
        match request.command:
            case "inject":
                return run.acknowledged.get(request.id) or run.inject(
                    request.id, read_event(request.arguments, run.scenario, run.first_free_tick)
                )
            case "pause" | "resume":
                node.set_paused(request.command == "pause")
            case "speed":
                node.set_speed(checked_speed(request.arguments.get("speed")))
            case "stop":
                node.finish(Outcome("stopped", f"stopped on request at t = {run.now['t']:g} s"))
            case _:
                raise InputError("unknown command. Use status, inject, pause, resume, speed or stop.")
        return run.now

    def _answer(self, when: Moment) -> Answer:
        return {
            "name": self._run.scenario.name,
            "folder": self._node.folder,
            "tick": when["tick"],
            "t": when["t"],
        }

    def _agents(self) -> list[AgentStatus]:
        members, situation = self._node.members, self._run.situation
        missing, alarms = members.missing, situation.alarms
        return [
            {
                "id": agent.id,
                "name": agent.name,
                "up": agent.id not in missing and agent.id not in situation.down,
                "pid": None if agent.id in missing else members.by_agent[agent.id].hello.pid,
                "alarm": agent.id in alarms,
                "rejected_sensors": alarms.get(agent.id, []),
                "isolated": agent.id in situation.isolated,
            }
            for agent in self._run.scenario.agents
        ]

    def _links(self) -> list[LinkStatus]:
        """Only those that are faulty, dropped, lied on or trimmed."""
        seconds, situation = self._run.scenario.clock.seconds, self._run.situation
        links: dict[tuple[int, int], LinkStatus] = {
            (sender, receiver): {"from": sender, "to": receiver, "dropped": True}
            for sender, receiver in situation.dropped
            if receiver not in situation.down
        }
        for link in link_faults(self._run.timeline.effects):
            links[link.sender, link.receiver] = {
                "from": link.sender,
                "to": link.receiver,
                "dropped": (link.sender, link.receiver) in situation.dropped,
                "loss": link.loss,
                "delay": seconds(float(link.delay)),
                "jitter": seconds(float(link.jitter)),
                "cut": link.cut,
            }
        lied_on = lies(self._run.timeline.effects)
        for edge in {*lied_on, *situation.trimmed}:
            status = links.setdefault(edge, {"from": edge[0], "to": edge[1], "dropped": False})
            if edge in lied_on:
                status["lie"] = True
            if edge in situation.trimmed:
                status["trimmed"] = True
        return [links[edge] for edge in sorted(links)]


def _listed(event: Event, agents: tuple[int, ...]) -> EventStatus:
    return {"kind": event.kind, "tick": event.start, "agents": list(agents)}


def checked_speed(speed: object) -> float | None:
    if speed is None:
        return None
    if (
        isinstance(speed, int | float)
        and speed is not True
        and (_SLOWEST <= speed <= _FASTEST or speed == math.inf)
    ):
        return float(speed)
    raise InputError(
        f"speed must be a number from {_SLOWEST:g} to {_FASTEST:g}. Use 1 for real time, or inf for no pace."
    )
