"""The control handler: answers `status`, `inject`, `pause`, `resume`, `speed` and `stop`."""

import math
from collections import OrderedDict
from typing import Any

from common.errors import CoopftcError, InputError, RunError
from common.wire.control import Offer, Reply, Request
from coordinator.clock.recording import Outcome
from coordinator.faults.conditions import link_faults
from coordinator.protocol.node import Node
from coordinator.scenario.events import Event

_REMEMBERED = 1024
_LISTED_EVENTS = 100
_SLOWEST, _FASTEST = 1e-6, 1e9


class CommandHandler:
    def __init__(self, node: Node, folder: str) -> None:
        self._node, self._folder = node, folder
        self._answered: OrderedDict[str, Reply] = OrderedDict()

    def answer(self, request: Request, now: float) -> Offer | Reply:
        if request.command == "status":
            return Reply(request.id, 0, "", self.status())
        if request.id not in self._answered:
            lease = request.lease
            if lease is None or lease.token != self._node.token or lease.until <= now:
                return Offer(request.id, self._node.token, now)
            try:
                reply = Reply(request.id, 0, "", self._obey(request) | self._run())
            except CoopftcError as error:
                reply = Reply(request.id, error.exit_code, str(error), {})
                if isinstance(error, RunError):
                    self._node.finish(Outcome("failed", str(error)))
            self._answered[request.id] = reply
            if len(self._answered) > _REMEMBERED:
                self._answered.popitem(last=False)
        return self._answered[request.id]

    def status(self) -> dict[str, Any]:
        node, simulation = self._node, self._node.simulation
        clock, effects = simulation.scenario.clock, simulation.timeline.effects
        return {
            "state": node.state,
            **self._run(),
            **self._now(),
            "duration": None if clock.ticks is None else clock.seconds(float(clock.ticks)),
            "speed": node.pacer.speed,
            "overruns": node.pacer.overruns,
            "dropped_messages": node.dropped_everywhere,
            "waiting_for": [] if node.outcome else sorted(node.waiting_for),
            "agents": self._agents(),
            "links": self._links(),
            "events": [_listed(effect.event, effect.agents) for effect in effects[-_LISTED_EVENTS:]],
            "upcoming": [
                _listed(event, event.agents) for event in simulation.timeline.upcoming(_LISTED_EVENTS)
            ],
        }

    def _obey(self, request: Request) -> dict[str, Any]:
        node, simulation = self._node, self._node.simulation
        if node.outcome is not None:
            raise InputError(f"the run is over ({node.outcome.reason}). Start another.")
        match request.command:
            case "inject":
                each = simulation.inject(request.id, request.arguments)
                return {"tick": each["tick"], "t": each["t"]}
            case "pause" | "resume":
                if node.paused != (request.command == "pause"):
                    simulation.log(request.command)
                    node.hold()
            case "speed":
                node.set_speed(checked_speed(request.arguments.get("speed")))
            case "stop":
                node.finish(Outcome("stopped", f"stopped on request at t = {simulation.seconds:g} s"))
            case _:
                raise InputError("unknown command. Use status, inject, pause, resume, speed or stop.")
        return self._now()

    def _run(self) -> dict[str, Any]:
        return {"name": self._node.simulation.scenario.name, "folder": self._folder}

    def _now(self) -> dict[str, Any]:
        return {"tick": self._node.simulation.tick, "t": self._node.simulation.seconds}

    def _agents(self) -> list[dict[str, Any]]:
        members, simulation = self._node.members, self._node.simulation
        situation, missing = simulation.situation, members.missing
        return [
            {
                "id": agent.id,
                "name": agent.name,
                "up": agent.id not in missing and agent.id not in situation.down,
                "pid": None if agent.id in missing else members.by_agent[agent.id].hello.pid,
                "alarm": agent.id in situation.alarms,
                "isolated": agent.id in situation.isolated,
            }
            for agent in simulation.scenario.agents
        ]

    def _links(self) -> list[dict[str, Any]]:
        """Only those that are faulty or dropped."""
        simulation = self._node.simulation
        seconds, dropped = simulation.scenario.clock.seconds, simulation.situation.dropped
        links: dict[tuple[int, int], dict[str, Any]] = {
            edge: {} for edge in dropped if edge[1] not in simulation.situation.down
        }
        for link in link_faults(simulation.timeline.effects):
            timing = {"delay": seconds(float(link.delay)), "jitter": seconds(float(link.jitter))}
            links[link.sender, link.receiver] = {"loss": link.loss, **timing, "cut": link.cut}
        return [
            {"from": edge[0], "to": edge[1], "dropped": edge in dropped, **links[edge]}
            for edge in sorted(links)
        ]


def _listed(event: Event, agents: tuple[int, ...]) -> dict[str, Any]:
    return {"kind": event.kind, "tick": event.start, "agents": list(agents)}


def checked_speed(speed: object) -> float | None:
    if speed is None:
        return None
    if speed == math.inf:
        return math.inf
    if isinstance(speed, bool) or not isinstance(speed, int | float) or not _SLOWEST <= speed <= _FASTEST:
        raise InputError(
            f"speed must be a number from {_SLOWEST:g} to {_FASTEST:g}. Use 1 for real time, or inf for no pace."
        )
    return float(speed)
