"""What a seed does to a run. Each choice has a generator of its own, so that none follows from another."""

import errno
import os
from random import Random

from tests.protocol.simulated.disk import Killed
from tests.protocol.simulated.links import COORDINATOR

TICKS = 60
GROUPINGS = (((1,), (2,), (3,), (4,)), ((1, 3), (2, 4)), ((1,), (2, 3, 4)))
CHOICES = {
    "graph": ("cyclic", "path"),
    "policy": ("continue", "wait", "abort"),
    "loss": (0, 0.005, 0.03),
    "groups": GROUPINGS,
    "window": (3, 10, 25, 60),
    "disorder": (False, True),
    "rate": (None, 125_000),
    "deadline": (0.2, 1),  # at 0.2 s, a long window's messages outlast it on the slow link
    "paced": (False, True),
    "script": ("none", "events", "events", "divergence"),
    "mood": (0.05, 0.15, 0.3),  # the chance of each mischief
}
EVENTS = (
    {"kind": "sensor", "agent": 1, "signal": {"kind": "noise", "std": 1}, "for": 0.2},
    {"kind": "sensor", "agent": "all", "mode": "stuck", "for": 0.1},
    {"kind": "setpoint", "signal": 2},
    {"kind": "link", "from": "all", "to": 2, "loss": 0.5, "delay": 0.03, "jitter": 0.05},
    {"kind": "parameter", "agent": 3, "scale": {"b": 1.1}},
    {"kind": "crash", "agent": 2, "for": 0.07},
    {"kind": "lie", "agent": 1, "mode": "stuck", "for": 0.2},
    {"kind": "follow", "agent": 3, "ratio": 2},
    {"kind": "clear", "agent": [1, 2, 3]},
)
KINDS = ("Hello", "Welcome", "Beat", "Grant", "Estimates", "Report", "Dismissal")
HARMLESS = {"inject", "pause", "change_speed", "stop", "start_a_twin"}


def choices(seed):
    return {name: Random(f"{seed}/{name}").choice(options) for name, options in CHOICES.items()}


def script(seed, kind):
    random = Random(f"{seed}/scripted")
    events = [{"at": random.randrange(TICKS) / 100, **each} for each in random.sample(EVENTS, 4)]
    blow_up = {"at": random.randrange(20, 50) / 100, "kind": "parameter", "agent": 4, "scale": {"A": -200}}
    return {"none": [], "events": events, "divergence": [*events, blow_up]}[kind]


class Mischief:
    """Each public method is one mischief. It strikes a little after the run has passed a drawn tick."""

    def __init__(self, seed, world, mood):
        self._world, self._links, self._random = world, world.links, Random(f"{seed}/mischief")
        self.chosen = [name for name in self.names() if Random(f"{seed}/{name}").random() < mood]
        strikes = [
            name for name in self.chosen for _ in range(self._random.randint(1, 4 if name == "inject" else 2))
        ]
        self._strikes = sorted((self._random.randrange(-5, TICKS - 10), name) for name in strikes)
        world.after_turn = self._strike

    @classmethod
    def names(cls):
        return [name for name in vars(cls) if not name.startswith("_") and name != "names"]

    def _strike(self):
        while self._strikes and self._strikes[0][0] <= self._world.node.run.tick:
            self._world.soon(0.1, self._do, self._strikes.pop(0)[1])

    def _do(self, name):
        world = self._world
        if world.node and world.hosts and not world.node.outcome:
            world.seen[name] += 1
            getattr(self, name)()
        else:
            self._strikes.insert(0, (0, name))

    def _host(self):
        return self._random.choice(list(self._world.hosts))

    def _anyone(self):
        return self._random.choice([*self._world.hosts, COORDINATOR])

    def _a_while(self):
        return self._random.uniform(0.05, 2.5) * self._world.unit

    def kill_an_agent(self):
        self._world.end_host(self._host())

    def regroup(self):
        self._world.groups = self._random.choice([each for each in GROUPINGS if each != self._world.groups])
        for name, host in list(self._world.hosts.items()):
            if host.agents not in self._world.groups:
                self._world.end_host(name)

    def start_a_twin(self):
        self._world.start_host(self._random.choice(self._world.groups))

    def freeze(self):
        self._world.freeze(self._anyone(), 2.5)

    def kill_the_coordinator(self):
        self._world.end_coordinator()

    def kill_during_a_request(self):
        world, node = self._world, self._world.node
        self.inject()
        world.soon(0.08, lambda: world.node is node and world.end_coordinator())

    def kill_in_mid_commit(self):
        self._fail_a_write(Killed())

    def fail_the_disk(self):
        code = self._random.choice([errno.ENOSPC, errno.EIO])
        self._fail_a_write(OSError(code, os.strerror(code)))

    def _fail_a_write(self, failure):
        recorder = self._world.recorder
        recorder.target, recorder.failure = self._random.choice(["trace", "journal", "checkpoint"]), failure

    def cut_the_power(self):
        self._world.end_coordinator(power_cut=True)

    def cut_off_briefly(self):
        victim = self._anyone()
        self._links.block(lambda sender, receiver, _: victim in (sender, receiver), self._a_while())

    def cut_one_way_briefly(self):
        link = (self._anyone(), self._anyone())
        self._links.block(lambda sender, receiver, _: (sender, receiver) == link, self._a_while())

    # The lasting troubles stay with a process until it has been replaced.

    def partition_for_good(self):
        side = {self._host(), self._host()}
        self._links.block(lambda sender, receiver, _: (sender in side) != (receiver in side))

    def block_one_way_for_good(self):
        victim, end, scope = self._host(), self._random.randrange(2), self._random.choice([True, False])
        self._links.block(lambda *link: link[end] == victim and (link[1 - end] == COORDINATOR) == scope)

    def lose_one_kind_for_good(self):
        victim, kind = self._host(), self._random.choice(KINDS)
        self._links.block(lambda *link: victim in link[:2] and type(link[2]).__name__ == kind)

    def kill_a_connection_without_notice(self):
        host = self._host()
        pipes = [pipe for link, pipe in self._links.pipes.items() if host in link]
        for pipe in self._random.sample(pipes, min(2, len(pipes))):
            pipe.dead = True

    def corrupt_frames(self):
        self._links.corruption = 0.02

    def inject(self):
        self._world.ask("inject", self._random.choice(EVENTS), self._random.choice([0.3, 5, 10]))

    def change_speed(self):
        self._world.ask("speed", {"speed": self._random.choice([None, 0.5 / self._world.unit, 100.0])})

    def pause(self):
        self._world.ask("pause", {}, then=lambda _: self._world.soon(3, self._resume))

    def _resume(self):
        self._world.ask(
            "resume", {}, then=lambda call: (call.reply and not call.reply.code) or self._resume()
        )

    def stop(self):
        if self._world.node.run.tick > TICKS / 3:
            self._world.ask("stop", {})
