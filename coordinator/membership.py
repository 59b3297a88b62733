"""Which process speaks for which agents, and which have fallen silent."""

from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass

from common.errors import InputError
from common.naming import name_agents
from common.wire.address import Address
from common.wire.codec import MalformedError, require
from common.wire.messages import Hello, Unit

_MOST_CLAIMS = 1024
_SECONDS_TO_COMPILE_A_PRODUCT = 2e-5  # generous: a process with thousands of agents is busy, not lost
_SECONDS_TO_LOAD_FAST = 60.0  # it takes under one, but a hundred processes may share a core
_BEATS_TO_PROVE_LIFE = 3  # hellos sent just before a death may still be on their way
_FEWEST_REPEATS = 3


@dataclass(eq=False)
class Member:
    """A process, and what may be on the way between it and the coordinator.

    A connection keeps its order. So once a hello returns the receipt of a welcome or a grant, that message has
    either arrived or been lost, and so has any report that the hello speaks of.
    """

    session: bytes
    ticket: str
    hello: Hello  # its latest
    heard_at: float
    deadline: float
    ready: bool = False  # it holds its welcome
    contested: bool = False  # another process wants its agents
    beat_at: float = 0.0  # when it was last sent a beat
    dispatched: int = 0  # welcomes and grants
    arrives_by: float = 0.0  # the last of those, on the slowest link
    transfer: float = 0.0  # how long its report may take on that link
    reporting: bool = False
    repeats: int = 0  # of the message that it lacks, or whose report we lack
    repeating_since: float = 0.0

    @property
    def agents(self) -> tuple[int, ...]:
        return self.hello.agents

    @property
    def receipt(self) -> str:
        return f"{self.ticket}/{self.dispatched}"

    @property
    def allowed_silence(self) -> float:
        loading = self.hello.may_compile and not (self.ready or self.contested)
        return self.deadline + _SECONDS_TO_LOAD_FAST * loading + (self.transfer if self.reporting else 0.0)

    @property
    def excused_until(self) -> float:
        """Until then a slow link would explain its silence."""
        return self.heard_at + (self.transfer if self.reporting else 0.0)

    def dispatch(self, transfer: float, now: float) -> None:
        self.dispatched += 1
        self.arrives_by = max(self.arrives_by, now) + transfer
        self.transfer = max(self.transfer, transfer)

    def delivered(self) -> None:
        self.arrives_by = self.transfer = 0.0
        self.repeats = 0

    def should_repeat(self, now: float) -> bool:
        """Whether what its last hello shows to be missing is lost, and not merely slow."""
        confirmed = self.hello.receipt == self.receipt
        if self.reporting or not (confirmed or now > self.arrives_by + self.deadline / 2):
            return False
        if not self.repeats:
            self.repeating_since = now
        self.repeats, self.arrives_by = self.repeats + 1, 0.0
        return True

    def repeats_in_vain(self, now: float) -> bool:
        return self.repeats > _FEWEST_REPEATS and now - self.repeating_since > 2 * self.deadline


class Membership:
    def __init__(self, units: Sequence[Unit], token: str, deadline: float) -> None:
        self._size, self._token, self._deadline = len(units), token, deadline
        self._grace = [_SECONDS_TO_COMPILE_A_PRODUCT * unit.model.work_per_tick() for unit in units]
        self.heartbeat = min(0.25, deadline / 8)
        self.by_session: dict[bytes, Member] = {}
        self.by_agent: dict[int, Member] = {}
        self._admissions = 0
        self._claimed_at: OrderedDict[bytes, float] = OrderedDict()

    @property
    def ready(self) -> list[Member]:
        return [member for member in self.by_session.values() if member.ready]

    @property
    def missing(self) -> frozenset[int]:
        return frozenset(range(1, self._size + 1)).difference(*(member.agents for member in self.ready))

    def hear(self, session: bytes, hello: Hello, now: float) -> Member | None:
        """The sender as a member, or None while its claim is undecided. Raises InputError to refuse it."""
        if member := self.by_session.get(session):
            require(
                (hello.agents, hello.address) == (member.agents, member.hello.address), "a member changed"
            )
            member.hello, member.heard_at, member.reporting = hello, now, hello.reporting
            return member
        self._check(hello)
        if incumbents := {self.by_agent[agent] for agent in hello.agents if agent in self.by_agent}:
            self._contest(session, hello, incumbents, now)
            return None
        self._admissions += 1
        self._claimed_at.pop(session, None)
        deadline = self._deadline + sum(self._grace[agent - 1] for agent in hello.agents)
        member = self.by_session[session] = Member(
            session, f"{self._token}/{self._admissions}", hello, now, deadline
        )
        self.by_agent.update(dict.fromkeys(hello.agents, member))
        return member

    def remove(self, member: Member) -> None:
        del self.by_session[member.session]
        for agent in member.agents:
            del self.by_agent[agent]

    def silent(self, now: float) -> list[Member]:
        return [each for each in self.by_session.values() if now - each.heard_at > each.allowed_silence]

    def _check(self, hello: Hello) -> None:
        require(bool(hello.agents) and list(hello.agents) == sorted(set(hello.agents)), "unordered ids")
        try:
            Address.parse(hello.address)
        except InputError:
            raise MalformedError("not an address") from None
        if unknown := [agent for agent in hello.agents if not 1 <= agent <= self._size]:
            raise InputError(
                f"{name_agents(unknown)}: not in this scenario, which has {name_agents(range(1, self._size + 1))}. "
                "Pass one of those as --id."
            )

    def _contest(self, session: bytes, hello: Hello, incumbents: set[Member], now: float) -> None:
        """A restart and a duplicate look alike, until the holder of the id speaks again or runs out of time."""
        claimed_at = self._claimed_at.setdefault(session, now)
        if len(self._claimed_at) > _MOST_CLAIMS:
            self._claimed_at.popitem(last=False)
        for holder in incumbents:
            holder.contested = True
            if holder.heard_at > claimed_at + _BEATS_TO_PROVE_LIFE * self.heartbeat:
                taken = set(holder.agents) & set(hello.agents)
                raise InputError(
                    f"{name_agents(taken)}: already running as process {holder.hello.pid} at "
                    f"{holder.hello.address}. Stop that process first, or pass another --id."
                )
