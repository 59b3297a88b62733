"""One consistent look at a run folder, which may still be being written."""

from collections.abc import Iterator
from contextlib import suppress

from coopftc.results.blocks import Block, as_block
from coordinator.journal import Entry, is_derived
from coordinator.scenario.events import Event
from coordinator.scenario.parsing import read_event
from coordinator.store.folder import JOURNAL, RunFolder


class Snapshot:
    """The journal and the trace up to one commit, however far the run goes on meanwhile."""

    def __init__(self, folder: RunFolder) -> None:
        self._folder, self.scenario = folder, folder.scenario
        checkpoint = folder.checkpoint()
        self.ticks, self._trace_bytes = checkpoint.tick, checkpoint.trace_bytes
        self.cut_short = not checkpoint.states
        # Link entries can be as many as the ticks, and no figure needs them.
        self.journal = [
            each for each in folder.journal() if self._is_past(each) and not each["type"].startswith("link")
        ]

    def _is_past(self, each: Entry) -> bool:
        return bool(each["tick"] < self.ticks or (each["tick"] == self.ticks and not is_derived(each)))

    def events(self) -> list[Event]:
        """The scripted events, then the live ones, that have begun."""
        live = (
            read_event(each["event"], self.scenario, 0)
            for each in self.journal
            if each.get("source") == "live"
        )
        return [event for event in (*self.scenario.events, *live) if event.start < self.ticks]

    def blocks(self) -> Iterator[Block]:
        chunks = self._folder.trace().chunks(self._trace_bytes)
        return (as_block(batch, len(self.scenario.agents)) for batch in chunks)


def revision(folder: RunFolder) -> tuple[int, ...]:
    """Changes whenever a snapshot would, and costs far less."""
    tick = folder.checkpoint().tick
    with suppress(OSError):  # reading the journal will say what is wrong with it
        journal = (folder.path / JOURNAL).stat()
        return tick, journal.st_size, journal.st_mtime_ns
    return (tick,)
