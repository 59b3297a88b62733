"""One consistent look at a run folder, which may still be being written."""

from collections.abc import Iterator
from contextlib import suppress

from coopftc.results.blocks import Block, as_block
from coopftc.results.targets import Formation
from coordinator.journal import JournalEntry, injections, is_derived
from coordinator.scenario.parsing import read_event
from coordinator.store.folder import JOURNAL, RunFolder


class Snapshot:
    """The journal and the trace up to one commit, however far the run goes on meanwhile."""

    def __init__(self, folder: RunFolder) -> None:
        self.folder, self.scenario = folder, folder.scenario
        self._checkpoint = folder.checkpoint()
        self.ticks, self.cut_short = self._checkpoint.tick, not self._checkpoint.states
        self.final_states = self._checkpoint.states
        self.journal: list[JournalEntry] = []
        """Without the entries about links, which can be as many as the ticks."""
        self.dropped_links: set[tuple[int, int]] = set()
        for each in filter(self._is_past, folder.journal()):
            if each["type"] == "link_dropped":
                self.dropped_links.add((each["from"], each["to"]))
            elif each["type"] != "link_restored":
                self.journal.append(each)
        injected = (read_event(each["event"], self.scenario, 0) for each in injections(self.journal))
        self.events = [event for event in (*self.scenario.events, *injected) if event.start < self.ticks]
        """The scripted events, then the injected ones, that have begun."""
        self.formation = Formation(self.scenario, self.events)

    def blocks(self) -> Iterator[Block]:
        """In a formation, each also has the agents' own `target`."""
        for batch in self.folder.trace().chunks(self._checkpoint):
            yield self.with_targets(as_block(batch, len(self.scenario.agents)))

    def with_targets(self, block: Block) -> Block:
        if not (self.formation.exists and len(block["tick"])):
            return block
        return block | {"target": self.formation.at(block["tick"]).target(block["setpoint"])}

    def _is_past(self, each: JournalEntry) -> bool:
        return each["tick"] < self.ticks or (each["tick"] == self.ticks and not is_derived(each))


def revision(folder: RunFolder) -> tuple[int, ...]:
    """Changes whenever a snapshot would, and costs far less."""
    tick = folder.checkpoint().tick
    with suppress(OSError):  # reading the journal will say what is wrong with it
        journal = (folder.path / JOURNAL).stat()
        return tick, journal.st_size, journal.st_mtime_ns
    return (tick,)
