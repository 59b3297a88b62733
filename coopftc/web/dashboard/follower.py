"""Reads a run's folder as the coordinator writes it."""

from bisect import bisect_left
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from coopftc.results.targets import Formation
from coopftc.web.curves import panels, per_output
from coopftc.web.dashboard.recent import RecentCurves
from coopftc.web.story import Story
from coordinator.clock.situation import Situation
from coordinator.scenario.parsing import read_event
from coordinator.store.folder import JOURNAL, TRACE, RunFolder
from coordinator.store.journal import JournalReader
from coordinator.store.records import Checkpoint

MOST_LINES = 300


class Follower:
    def __init__(self, path: Path) -> None:
        self.folder = RunFolder(path)
        self.scenario = self.folder.scenario
        self._trace, self._journal = self.folder.trace(), JournalReader(path / JOURNAL)
        self._events = list(self.scenario.events)
        self._formation = Formation(self.scenario, self._events)
        # Any agent may be given an offset live, so every agent's target is kept.
        derived = per_output(self.scenario, "target", *["y_error"] * self._formation.exists)
        columns = [*self._trace.schema.names, *derived]
        self.panels = panels(self.scenario, columns, ("y", "y_error", "in_use", "fault", "u"))
        self.history = RecentCurves(self.scenario, self.panels)
        self.story = Story(self.scenario.agents, MOST_LINES)
        self.situation = Situation(self.scenario)
        self.tick = 0

    def catch_up(self) -> Iterator[None]:
        """Yields after each bounded piece of work."""
        checkpoint = self.folder.checkpoint()
        for each in self._journal.entries(checkpoint.tick, live=True):
            self.story.add(each)
            self.situation.apply(each)
            if (
                each["type"] == "event"
                and each["source"] == "live"
                and each["event"]["kind"] in ("follow", "clear")
            ):
                self._events.append(read_event(each["event"], self.scenario, 0))
                self._formation = Formation(self.scenario, self._events)
            yield
        if self.story.ending:
            checkpoint = self.folder.checkpoint()  # the last commit may have come since
        if checkpoint.tick - self.tick > self.history.ticks:
            self._skip_to_recent(checkpoint)
        for batch in self._trace.chunks(checkpoint):
            self.history.add(batch, self._formation)
            yield
        self.tick = checkpoint.tick

    def _skip_to_recent(self, checkpoint: Checkpoint) -> None:
        """Step over the batches that the history would forget at once. Mapped, their rows are never read."""
        with pa.memory_map(str(self.folder.path / TRACE)) as file:

            def last_tick(offset: int) -> int:
                file.seek(offset)
                batch = pa.ipc.read_record_batch(pa.ipc.read_message(file), self._trace.schema)
                return int(batch["tick"][-1].as_py())

            offsets = [self._trace.offset]
            file.seek(offsets[0])
            while offsets[-1] < checkpoint.trace_bytes:
                pa.ipc.read_message(file)
                offsets.append(file.tell())
            oldest = checkpoint.tick - self.history.ticks
            self._trace.offset = offsets[bisect_left(offsets, oldest, hi=len(offsets) - 1, key=last_tick)]
