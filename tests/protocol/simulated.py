"""The real coordinator, agents, codec and recorder on a simulated network that does its worst, from one seed."""

import heapq
import random
from itertools import count

from agents.host import Host
from agents.tick.window import stand_in
from common.errors import RunError
from common.wire.control import Lease, Reply, Request
from common.wire.messages import WIRE, Goodbye
from coordinator.core.desk import Desk
from coordinator.core.node import Node
from coordinator.core.recording import History
from coordinator.core.simulation import Simulation
from coordinator.store.folder import RunFolder
from coordinator.store.recorder import FolderRecorder

COORDINATOR, CLIENT = "coordinator", "client"
CALM_AFTER, HUNG_AFTER = 8.0, 300.0
EVENTS = (
    {"kind": "sensor", "agent": 1, "signal": {"kind": "noise", "std": 1}, "for": 0.2},
    {"kind": "sensor", "agent": "all", "mode": "stuck", "for": 0.1},
    {"kind": "setpoint", "signal": 2},
    {"kind": "link", "from": "all", "to": 2, "loss": 0.5, "delay": 0.03, "jitter": 0.05},
    {"kind": "parameter", "agent": 3, "scale": {"b": 1.1}},
    {"kind": "crash", "agent": 2, "for": 0.07},
    {"kind": "clear"},
)


class SimulatedNetwork:
    def __init__(self, seed, scenario, design, path):
        self.random, self.path = random.Random(seed), path
        self.now, self._order, self._agenda = 0.0, count(), []
        self.hosts, self._frozen_until, self._cut_until = {}, {}, {}
        self.acknowledged, self._injections = {}, set()
        self.highest_tick = 0
        self.node = None
        with FolderRecorder(path, lambda _: None) as recorder:
            recorder.create(scenario, design.models, design.document)
        self._loss = self.random.choice([0, 0.005, 0.03])
        self._groups = self.random.choice([[(1,), (2,), (3,), (4,)], [(1, 3), (2, 4)], [(1,), (2, 3, 4)]])
        self._later(self.random.random(), self._start_coordinator)
        for agents in self._groups:
            self._later(self.random.random(), self._start_host, agents)
        self._later(self.random.uniform(0.5, 1.5), self._mischief)

    def run(self):
        """Until the coordinator has closed; returns its outcome."""
        try:
            while not (self.node and self.node.closed):
                self.now, _, action, arguments = heapq.heappop(self._agenda)
                assert self.now < HUNG_AFTER, "the run hangs"
                action(*arguments)
            return self.node.outcome
        finally:
            self._recorder.__exit__()

    def _later(self, seconds, action, *arguments):
        heapq.heappush(self._agenda, (self.now + seconds, next(self._order), action, arguments))

    def _send(self, sender, receiver, message):
        cut = max(self._cut_until.get(key, 0) for key in (sender, receiver, (sender, receiver)))
        if self.now >= cut and self.random.random() >= self._loss:
            frame = WIRE.encode(message)
            for _ in range(1 + (self.random.random() < 0.05)):
                delay = self.random.uniform(0, 0.02 if self.random.random() < 0.98 else 0.6)
                self._later(delay, self._deliver, sender, receiver, frame)

    def _deliver(self, sender, receiver, frame):
        if (thaw := self._frozen_until.get(receiver, 0)) > self.now:
            self._later(thaw - self.now + 1e-6, self._deliver, sender, receiver, frame)
            return
        message = WIRE.decode(frame)
        if isinstance(message, Reply):
            if message.id in self._injections and not message.code:
                assert (
                    self.acknowledged.setdefault(message.id, message.result["tick"]) == message.result["tick"]
                )
        elif receiver == COORDINATOR and self.node:
            if isinstance(message, Request):
                self._send(COORDINATOR, CLIENT, self._desk.answer(message, self.now))
            else:
                self.node.receive(sender.encode(), message)
            self._turn(COORDINATOR)
        elif host := self.hosts.get(receiver):
            (host.from_coordinator if sender == COORDINATOR else host.from_peer)(message)
            self._turn(receiver)

    def _keep_turning(self, name, process):
        if process is (self.node if name == COORDINATOR else self.hosts.get(name)):
            if self._frozen_until.get(name, 0) <= self.now:
                self._turn(name)
            self._later(0.05, self._keep_turning, name, process)

    def _turn(self, name):
        if name == COORDINATOR:
            self.node.poll(self.now)
            self.highest_tick = self.node.simulation.tick
            assert self.node.dropped_everywhere == 0, "a sound message was taken for malformed"
            for session, message in self.node.outbox:
                self._send(COORDINATOR, session.decode(), message)
            self.node.outbox.clear()
            return
        host = self.hosts[name]
        try:
            host.poll(self.now)
            while host.busy:
                host.poll(self.now)
        except RunError:
            self._end_host(name)
        for message in host.to_coordinator:
            self._send(name, COORDINATOR, message)
        for routes, message in host.to_peers:
            for route in routes:
                self._send(name, route.address, message)
        host.to_coordinator.clear()
        host.to_peers.clear()
        if host.dismissal:
            self._send(name, COORDINATOR, Goodbye())
            self._end_host(name)

    def _start_host(self, agents):
        name = f"tcp://host-{next(self._order)}:1"
        self.hosts[name] = Host(agents, name, 1, 60.0, self.now)
        self._keep_turning(name, self.hosts[name])

    def _end_host(self, name):
        if host := self.hosts.pop(name, None):
            self._later(self.random.uniform(0, 2.5), self._start_host, host.agents)

    def _start_coordinator(self):
        folder, self._recorder = RunFolder(self.path), FolderRecorder(self.path, lambda _: None)
        checkpoint = self._recorder.reopen(folder)
        assert checkpoint.tick == self.highest_tick, "a committed tick was lost"
        simulation = Simulation(folder.scenario, folder.models, self._recorder, stand_in)
        simulation.grants.cores = self.random.choice([1, 64])
        simulation.restore(History(checkpoint.tick, checkpoint.states, folder.journal()))
        self.node = Node(simulation, str(next(self._order)), self.random.choice([None, None, 0.7]), self.now)
        self._desk = Desk(self.node, "")
        self._keep_turning(COORDINATOR, self.node)

    def _ask(self, command, arguments):
        request = Request(
            str(next(self._order)), command, arguments, self.node and Lease(self.node.token, 1e9)
        )
        if command == "inject":
            self._injections.add(request.id)
        self._send(CLIENT, COORDINATOR, request)

    def _mischief(self):
        if self.now > CALM_AFTER:
            self._ask("resume", {})
        elif self.hosts:
            victim, other = (self.random.choice([*self.hosts, COORDINATOR]) for _ in range(2))
            until = self.now + self.random.uniform(0.05, 2.5)
            match self.random.choice(
                ["kill", "freeze", "cut", "cut one way", "inject", "inject", "twin", "pause"]
            ):
                case "kill" if victim != COORDINATOR:
                    self._end_host(victim)
                case "kill" if self.node and not self.node.outcome:
                    self.node = self._recorder.__exit__()
                    self._later(until - self.now, self._start_coordinator)
                case "freeze":
                    self._frozen_until[victim] = until
                case "cut":
                    self._cut_until[victim] = until
                case "cut one way":
                    self._cut_until[victim, other] = until
                case "inject":
                    self._ask("inject", self.random.choice(EVENTS))
                case "twin":
                    self._start_host(self.random.choice(self._groups))
                case "pause":
                    self._ask("pause", {})
                    self._later(0.3, self._ask, "resume", {})
        self._later(self.random.expovariate(2), self._mischief)
