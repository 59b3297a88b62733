"""Simulated time, and connections that do their worst."""

import heapq
from collections import Counter, deque
from dataclasses import dataclass, field
from itertools import count

from common.wire.codec import MalformedError
from common.wire.messages import WIRE

COORDINATOR = "coordinator"
PACKET = 1500


class Agenda:
    def __init__(self):
        self.now, self._order, self._due = 0.0, count(), []

    def later(self, seconds, action, *arguments):
        heapq.heappush(self._due, (self.now + seconds, next(self._order), action, arguments))

    def step(self):
        self.now, _, action, arguments = heapq.heappop(self._due)
        action(*arguments)


@dataclass(eq=False)
class Pipe:
    """One direction of a connection."""

    sender: str
    receiver: str
    dead: bool = False  # it swallows everything, and neither end is told
    last_arrival: float = 0.0
    queue: deque = field(default_factory=deque)  # of [bytes left to send, frame]


class Links:
    """With a `rate` in bytes a second, all connections share one link, a packet at a time."""

    def __init__(self, agenda, random, deliver, *, latency, loss=0.0, disorder=False, rate=None):
        self._agenda, self._random, self._deliver = agenda, random, deliver
        self._latency, self._loss, self._disorder, self._rate = latency, loss, disorder, rate
        self.pipes, self._busy = {}, deque()
        self.blocks = []  # functions of (sender, receiver, message)
        self.corruption = 0.0
        self.counts, self.bytes = Counter(), Counter()

    def block(self, matches, seconds=None):
        self.blocks.append(matches)
        if seconds is not None:
            self._agenda.later(seconds, self.blocks.remove, matches)

    def close(self, sender, receiver):
        """What is on its way is lost, and the next message opens a new pipe."""
        if pipe := self.pipes.pop((sender, receiver), None):
            self.counts["dead connection renewed"] += pipe.dead
            pipe.dead = True

    def send(self, sender, receiver, message):
        pipe = self.pipes.get((sender, receiver)) or self.pipes.setdefault(
            (sender, receiver), Pipe(sender, receiver)
        )
        if self._random.random() < self._loss or any(each(sender, receiver, message) for each in self.blocks):
            return
        frame = WIRE.encode(message)
        self.bytes[type(message).__name__] += len(frame)
        if self._random.random() < self.corruption:
            frame = self._corrupted(frame)
        if self._rate is None:
            self._travel(pipe, frame)
            return
        pipe.queue.append([len(frame), frame])
        if len(pipe.queue) == 1:
            self._busy.append(pipe)
            if len(self._busy) == 1:
                self._start_packet()

    def _start_packet(self):
        self._agenda.later(min(PACKET, self._busy[0].queue[0][0]) / self._rate, self._end_packet)

    def _end_packet(self):
        pipe = self._busy.popleft()
        pipe.queue[0][0] -= PACKET
        if pipe.dead:
            pipe.queue.clear()
        elif pipe.queue[0][0] <= 0:
            self._travel(pipe, pipe.queue.popleft()[1])
        if pipe.queue:
            self._busy.append(pipe)
        if self._busy:
            self._start_packet()

    def _travel(self, pipe, frame):
        random, now = self._random, self._agenda.now
        for _ in range(1 + (self._disorder and random.random() < 0.05)):
            delay = random.uniform(
                0, self._latency * (30 if self._disorder and random.random() < 0.02 else 1)
            )
            if not self._disorder:
                delay = max(delay, pipe.last_arrival - now + 1e-9)
            pipe.last_arrival = now + delay
            self._agenda.later(delay, self._arrive, pipe, frame)

    def _arrive(self, pipe, frame):
        if not pipe.dead:
            self._deliver(pipe.sender, pipe.receiver, frame)

    def _corrupted(self, frame):
        """Damage that leaves a frame well formed is for TCP's checksum and CURVE to catch, so none is made."""
        at, noise = self._random.randrange(len(frame)), self._random.randbytes(self._random.randint(1, 9))
        damaged = frame[:at] + noise + self._random.choice([b"", frame[at:], frame[at + len(noise) :]])
        try:
            WIRE.decode(damaged)
        except MalformedError:
            return damaged
        return frame[:at]
