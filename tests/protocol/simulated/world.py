"""The processes of a run, and a user who starts again whatever ends too early."""

from itertools import count
from random import Random

from agents.host import Host
from agents.tick.window import stand_in
from common.errors import RunError
from common.wire.codec import MalformedError
from common.wire.control import Call, Request
from common.wire.messages import WIRE, Goodbye
from coordinator.clock.committed_run import CommittedRun
from coordinator.process import receive
from coordinator.protocol.commands import CommandHandler
from coordinator.protocol.node import Node
from coordinator.protocol.states import SHOWN_AS
from coordinator.store.folder import RunFolder
from coordinator.store.recorder import FolderRecorder
from tests.protocol.simulated.disk import FailingRecorder, Killed
from tests.protocol.simulated.links import COORDINATOR, Agenda, Links


class World:
    """Its times are counted in `unit`s, the scenario's deadline."""

    def __init__(self, seed, scenario, design, path, groups, *, speed=None, **link_options):
        self.scenario, self._models, self.path = scenario, design.models, path
        self.unit, self.groups, self._speed = scenario.network.deadline, groups, speed
        self.agenda, self.random = Agenda(), Random(f"{seed}/processes")
        self.links = Links(
            self.agenda, Random(f"{seed}/links"), self._deliver, latency=self.unit / 50, **link_options
        )
        self.seen = self.links.counts
        self.node, self.recorder, self.hosts, self.calls = None, None, {}, {}
        self.outcomes, self.dismissals = [], []
        self.restarts = True
        self.after_turn = lambda: None
        self._names, self._frozen, self._addresses = count(), {}, {}
        self._kept_tick, self._kept_pace, self._window, self._opened_at = 0, None, None, 0.0
        self._disk = Random(f"{seed}/disk")
        with FolderRecorder(path, lambda _: None) as recorder:
            recorder.create(scenario, design.models, design.document)
        self.soon(1, self._start_coordinator)
        for agents in groups:
            self.soon(1, self._supervise, agents)

    def soon(self, units, action, *arguments):
        self.agenda.later(self.random.uniform(0, units * self.unit), action, *arguments)

    def run(self, until=None, longest=1000):
        """By default, until the run has ended for good; returns how."""
        until = until or (
            lambda: self.outcomes and self.outcomes[-1].ending in ("done", "diverged", "stopped")
        )
        try:
            while not until():
                self.agenda.step()
                assert self.agenda.now < longest * self.unit, "the run hangs"
        finally:
            if self.recorder:
                self.recorder.__exit__()
        return self.outcomes[-1] if self.outcomes else None

    def host_of(self, agent):
        return next((name for name, host in self.hosts.items() if agent in host.agents), None)

    def start_host(self, agents):
        name = f"tcp://host-{next(self._names)}:1"
        self.hosts[name] = Host(agents, name, 1, 20 * self.unit, self.agenda.now)
        self._keep_turning(name, self.hosts[name])

    def end_host(self, name):
        if (host := self.hosts.pop(name, None)) and self.restarts:
            self.soon(2.5, self._supervise, host.agents)

    def end_coordinator(self, power_cut=False):
        self.recorder.__exit__()
        self._kept_tick = self.node.run.tick
        # A kill in the middle of a journal's line may or may not leave it whole.
        self._kept_pace = None if self.recorder.target else self._pace()
        if power_cut:
            self.recorder.lose_power()
            self._kept_tick = None
        self.node = None
        self._frozen.pop(COORDINATOR, None)
        self.soon(2.5, self._start_coordinator)

    def freeze(self, name, units):
        if name not in self._frozen:
            self._frozen[name] = []
            self.soon(units, self._thaw, name)

    def ask(self, command, arguments, units=5, then=lambda call: None):
        name = f"client-{next(self._names)}"
        call = self.calls[name] = Call(Request(name, command, arguments), units * self.unit, self.agenda.now)
        call.command, call.tokens = command, set()
        self._keep_asking(name, call, then)

    def _keep_asking(self, name, call, then):
        if call.reply or self.agenda.now >= call.deadline:
            self.seen["client gave up"] += not call.reply
            self.seen["client retried across a restart"] += bool(call.reply) and len(call.tokens) > 1
            then(call)
        else:
            self._client_turn(name)
            self.agenda.later(self.unit / 8, self._keep_asking, name, call, then)

    def _client_turn(self, name):
        call = self.calls[name]
        if not call.reply and self.agenda.now < call.deadline and (request := call.poll(self.agenda.now)):
            call.tokens |= {call.lease.token} if call.lease else set()
            self.links.send(name, COORDINATOR, request)

    def _supervise(self, agents):
        for group in self.groups:
            if set(group) & set(agents):
                holders = {self.host_of(agent) for agent in group} - {None}
                if not holders:
                    self.start_host(group)

    def _start_coordinator(self):
        folder, self.recorder = RunFolder(self.path), FailingRecorder(self.path, self._disk)
        folder.scenario, folder.models = (
            self.scenario,
            self._models,
        )  # reading them again would only cost time
        checkpoint = self.recorder.reopen(folder)
        assert self._kept_tick in (None, checkpoint.tick), "a committed tick was lost"
        self.seen["states worked out again"] += checkpoint.tick > 0 and not checkpoint.states
        simulation = CommittedRun(self.scenario, self._models, self.recorder, stand_in)
        simulation.grants.cores = self.random.choice([1, 64])
        simulation.resume(folder.history(checkpoint))
        self.node = Node(simulation, "", str(next(self._names)), self._speed, self.agenda.now)
        assert self._kept_pace in (None, self._pace()), "the pace was forgotten"
        self._handler = _PunctualHandler(self)
        self._keep_turning(COORDINATOR, self.node)

    def _pace(self):
        """A pause outlasts the run's end, where the state no longer shows it."""
        node = self.node
        paused = node.run.situation.paused if node.outcome else SHOWN_AS[node.state] == "paused"
        return paused, node.pacer.speed

    def _thaw(self, name):
        for sender, frame in self._frozen.pop(name, ()):
            self._deliver(sender, name, frame)

    def _deliver(self, sender, receiver, frame):
        if receiver in self._frozen:
            self._frozen[receiver].append((sender, frame))
        elif receiver == COORDINATOR:
            if self.node:
                self._coordinator_turn(sender, frame)
        else:
            try:
                message = WIRE.decode(frame)
            except MalformedError:
                self.seen["corrupt frame dropped"] += 1
                return
            if host := self.hosts.get(receiver):
                (host.from_coordinator if sender == COORDINATOR else host.from_peer)(message)
                self._host_turn(receiver)
            elif (call := self.calls.get(receiver)) and self.agenda.now < call.deadline:
                call.hear(message, self.agenda.now)
                self._client_turn(receiver)

    def _keep_turning(self, name, process):
        if process is (self.node if name == COORDINATOR else self.hosts.get(name)):
            if name not in self._frozen:
                self._coordinator_turn() if name == COORDINATOR else self._host_turn(name)
            self.agenda.later(min(0.25, self.unit / 8) * 1.01, self._keep_turning, name, process)

    def _coordinator_turn(self, sender=None, frame=None):
        node, now = self.node, self.agenda.now
        try:
            if frame is not None:
                receive(node, self._handler, sender.encode(), [frame], now)
            node.poll(now)
        except Killed:
            self.seen[f"killed while writing the {self.recorder.target}"] += 1
            self.end_coordinator()
            return
        assert self.links.corruption or not node.dispatcher.dropped_everywhere, (
            "a sound message was taken for malformed"
        )
        if (window := node.run.window) is not self._window:
            self._window, self._opened_at = window, now
        assert not window or now - self._opened_at < 60 * self.unit + 10 * window.transfer, (
            "a window never ends"
        )
        for session, message in node.dispatcher.outbox:
            self.links.send(COORDINATOR, session.decode(), message)
        node.dispatcher.outbox.clear()
        self.after_turn()
        if node.closed:
            self.outcomes.append(node.outcome)
            self.seen[f"ended as {node.outcome.ending}"] += 1
            self.end_coordinator()
            for name in list(self.hosts):
                self.end_host(name)

    def _host_turn(self, name):
        """What `agents.process` does with its sockets."""
        host, links = self.hosts[name], self.links
        try:
            host.poll(self.agenda.now)
            while host.busy:
                host.poll(self.agenda.now)
        except RunError:
            self.seen["agent gave its coordinator up"] += 1
            self.end_host(name)
        if host.to_reconnect:
            host.to_reconnect = False
            links.close(name, COORDINATOR)
            links.close(COORDINATOR, name)
        while host.to_disconnect:
            links.close(name, self._addresses.get(host.to_disconnect.pop()))
        for routes, message in host.to_peers:
            for route in routes:
                self._addresses[route.ticket] = route.address
                links.send(name, route.address, message)
        for message in host.to_coordinator:
            links.send(name, COORDINATOR, message)
        host.to_coordinator.clear()
        host.to_peers.clear()
        if host.dismissal:
            self.dismissals.append(host.dismissal.reason)
            links.send(name, COORDINATOR, Goodbye())
            self.end_host(name)


class _PunctualHandler(CommandHandler):
    def __init__(self, world):
        super().__init__(world.node)
        self._world = world

    def _obey(self, request):
        assert self._world.agenda.now < self._world.calls[request.id].deadline, (
            "obeyed after its client gave up"
        )
        return super()._obey(request)
