"""Watches an open window for ŷ that does not arrive, has it sent again, and finds whom to blame if that fails."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from common.naming import name_agents
from common.wire.codec import transfer_seconds
from common.wire.messages import BEATS_TO_RECONNECT, Resend, Route, WindowProgress
from coordinator.clock.open_window import OpenWindow
from coordinator.membership import Member

_WITNESSES = 3


@dataclass(frozen=True)
class Verdict:
    member: Member
    reason: str
    remedy: str


@dataclass
class _Gap:
    """A receiver has heard `heard` ticks from a sender that has sent more."""

    heard: int
    since: float
    age: float = 0.0  # as of the receiver's last hello, so that a silent receiver is not taken for a deaf one
    transfer: float = 0.0  # how long the missing values may take on a slow link
    resent_at_age: float = 0.0
    renewed_at_age: float = 0.0

    def outlasts(self, seconds: float) -> bool:
        return self.age > seconds + self.transfer


class Watchdog:
    def __init__(self, window: OpenWindow, heartbeat: float, deadline: float, now: float) -> None:
        self.window, self._heartbeat, self._deadline = window, heartbeat, deadline
        self._moved_at = now
        self._progress: dict[Member, WindowProgress] = {}
        self._gaps: dict[tuple[Member, Member], _Gap] = {}  # by sender and receiver
        # What the probes have shown since a link became blocked.
        self._can_send: set[str] = set()
        self._can_receive: set[str] = set()

    def observe(self, receiver: Member, by_agent: Mapping[int, Member], now: float) -> None:
        """Take in a member's latest hello."""
        window, progress = self.window, receiver.hello.progress
        sources = window.grants[receiver].sources
        if progress.epoch != window.epoch or len(progress.heard) != len(sources):
            return
        if progress != self._progress.get(receiver):
            self._progress[receiver], self._moved_at = progress, now
        for heard, agents in zip(progress.heard, sources, strict=True):
            sender = by_agent[agents[0]]
            missing = self._progress.get(sender, WindowProgress()).sent - heard
            gap = self._gaps.pop((sender, receiver), None)
            if missing > 0:
                gap = self._gaps[sender, receiver] = gap if gap and gap.heard == heard else _Gap(heard, now)
                gap.age = now - gap.since
                size = 8 * missing * len(agents) * window.setpoint.shape[1]
                gap.transfer = min(window.transfer, transfer_seconds(size) * window.connections)
        if not self._blocked():
            self._can_send, self._can_receive = set(), set()
        elif receiver.hello.probes:
            self._can_send.update(receiver.hello.probes)
            self._can_receive.add(receiver.ticket)

    def resends(self, sender: Member) -> Iterator[Resend]:
        for (origin, receiver), gap in self._gaps.items():
            if origin is sender and gap.outlasts(gap.resent_at_age + self._heartbeat / 2):
                renew = gap.outlasts(gap.renewed_at_age + BEATS_TO_RECONNECT * self._heartbeat)
                gap.resent_at_age = gap.age
                gap.renewed_at_age = gap.age if renew else gap.renewed_at_age
                yield Resend(receiver.ticket, gap.heard, renew)

    def probes(self, member: Member) -> tuple[Route, ...]:
        """A blocked link does not show which end is at fault. So each end is tried against a few witnesses."""
        if not (blocked := self._blocked()):
            return ()
        senders, receivers = (set(ends) for ends in zip(*blocked, strict=True))
        suspects = senders | receivers
        witnesses = sorted(self.window.grants, key=lambda each: (each in suspects, each.agents))[:_WITNESSES]
        targets = (set(witnesses) if member in senders else set()) | (
            receivers if member in witnesses else set()
        )
        ordered = sorted(targets - {member}, key=lambda each: each.agents)
        return tuple(Route(each.ticket, each.hello.address, ()) for each in ordered)

    def verdict(self, now: float) -> Verdict | None:
        """The process to dismiss, once the window has stood still for too long."""
        window = self.window
        if any(gap.age > 2 * (self._deadline + gap.transfer) for gap in self._gaps.values()):
            return self._blame_an_end()
        limit = 4 * self._deadline + 2 * window.transfer
        if now - self._moved_at <= limit or any(
            now - max(each.arrives_by, each.excused_until if each.reporting else 0.0) <= limit
            for each in window.grants
        ):
            return None
        waiting = (each for each in window.grants if each not in window.reported)
        slowest = min(waiting, key=lambda each: self._progress.get(each, WindowProgress()).sent, default=None)
        reason = f"its window has not moved for {limit:.3g} s, though it has all that it needs"
        return None if slowest is None else Verdict(slowest, reason, "Start it again")

    def _blocked(self) -> list[tuple[Member, Member]]:
        return [link for link, gap in self._gaps.items() if gap.outlasts(self._deadline)]

    def _blame_an_end(self) -> Verdict:
        """An end that no probe has cleared, and among those the one with the most blocked links."""
        unreached: dict[Member, list[Member]] = defaultdict(list)
        unheard: dict[Member, list[Member]] = defaultdict(list)
        for sender, receiver in self._blocked():
            unreached[sender].append(receiver)
            unheard[receiver].append(sender)
        mute = {each: (each.ticket not in self._can_send, len(unreached[each])) for each in unreached}
        deaf = {each: (each.ticket not in self._can_receive, len(unheard[each])) for each in unheard}
        sender, receiver = max(mute, key=mute.__getitem__), max(deaf, key=deaf.__getitem__)
        if mute[sender] > deaf[receiver]:
            reason = (
                f"it cannot reach {_names(unreached[sender])}, as at {unreached[sender][0].hello.address}"
            )
            return Verdict(
                sender, reason, "Let its machine connect to its neighbours: check its firewall and routes"
            )
        senders = _names(unheard[receiver])
        remedy = "Give it a --bind and an --advertise that its neighbours can reach"
        if mute[sender] == deaf[receiver]:
            remedy += f". If it has those, the fault may be at the other end: check the firewall of {senders}"
        return Verdict(receiver, f"{senders} cannot reach it at {receiver.hello.address}", remedy)


def _names(members: list[Member]) -> str:
    return name_agents(agent for member in members for agent in member.agents)
