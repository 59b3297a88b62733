"""How far the agents were from one another, and whom they would not listen to."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from common.arrays import Array
from common.naming import name_agents
from coopftc.results.snapshot import Snapshot
from coopftc.results.summary.keys import AgentSummary, SynchronisationFigures, Trimmed
from coopftc.results.summary.steps import finite_or_none
from coordinator.journal import JournalEntry
from coordinator.scenario.events import LieEvent

_MOST_NAMED = 8


class Synchronisation:
    def __init__(self) -> None:
        self._final = self._peak = np.nan
        self._squares, self._count = 0.0, 0

    def add(self, outputs: Array) -> None:
        """(ticks, agents, outputs), with ratios and offsets taken out."""
        gaps = np.ptp(outputs, axis=1).max(axis=1)
        self._final, self._peak = gaps[-1], np.fmax(self._peak, gaps.max())
        self._squares, self._count = self._squares + gaps @ gaps, self._count + len(gaps)

    def figures(self) -> SynchronisationFigures:
        rms = np.sqrt(self._squares / self._count) if self._count else np.nan
        return {
            "final": finite_or_none(self._final),
            "rms": finite_or_none(rms),
            "peak": finite_or_none(self._peak),
        }


def trimmed(journal: Sequence[JournalEntry]) -> dict[int, list[Trimmed]]:
    """By the agent that did it."""
    found: dict[int, list[Trimmed]] = defaultdict(list)
    latest: dict[tuple[int, int], Trimmed] = {}
    for each in journal:
        if each["type"] == "link_trimmed":
            latest[each["from"], each["to"]] = {"neighbour": each["from"], "t": each["t"], "until": None}
            found[each["to"]].append(latest[each["from"], each["to"]])
        elif each["type"] == "link_trusted":
            latest[each["from"], each["to"]]["until"] = each["t"]
    return found


def liars(run: Snapshot, rows: Sequence[AgentSummary]) -> Iterator[str]:
    accusers: dict[int, list[tuple[float, int]]] = defaultdict(list)
    for row in rows:
        for each in row["trimmed"]:
            accusers[each["neighbour"]].append((each["t"], row["id"]))
    for neighbour, own in sorted(accusers.items())[:_MOST_NAMED]:
        yield (
            f"agent {neighbour}: trimmed for long by {name_agents(agent for _, agent in own)}, and first named at "
            f"t = {min(own)[0]:g} s. It lied, or it could not follow."
        )
    if others := sorted(accusers)[_MOST_NAMED:]:
        yield f"{name_agents(others)}: also trimmed for long."
    lied_to = {receiver for each in run.events if isinstance(each, LieEvent) for _, receiver in each.edges}
    if trusting := [
        each.id for each in run.scenario.agents if each.id in lied_to and not (each.trim or each.law)
    ]:
        yield f"{name_agents(trusting)}: lied to, with no `trim` to resist it. The certificate says what would."
