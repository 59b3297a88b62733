"""Streams a run into its folder, so that the folder is readable whenever the process or the machine dies.

The journal is synced before the ticks that it speaks of are written, so any part of the trace that outlasts a power
cut has its whole journal. The trace follows within seconds.
"""

import json
import os
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from common.errors import InputError, RunError
from common.files import remedy_for, replacing
from common.options import option
from common.parts import UnitModel
from coordinator.certificate import DesignDocument
from coordinator.clock.recording import Commit
from coordinator.clock.units import initial_states
from coordinator.journal import JournalEntry
from coordinator.scenario import Scenario
from coordinator.scenario.parsing import write_scenario
from coordinator.store import folder as files
from coordinator.store.durable import AppendOnly, BackgroundSync, sync
from coordinator.store.folder import RunFolder
from coordinator.store.journal import encode_entry
from coordinator.store.records import CODEC, FORMAT, TAIL_BYTES, Checkpoint, StateLayout, Units
from coordinator.store.trace import TraceFormat

_LOCK = ".lock"
_RESERVE = ".reserve"
_RESERVE_BYTES = 64 * 1024  # freed when the disk fills, so that the journal can say so


class FolderRecorder:
    """One writer per folder. `listener` hears each entry once it is stored."""

    def __init__(self, path: Path, listener: Callable[[JournalEntry], None]) -> None:
        self.path, self._listener = path, listener
        self._open = ExitStack()
        self._tail = b""  # of the trace

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    def create(self, scenario: Scenario, models: Sequence[UnitModel], gains: DesignDocument) -> None:
        with self._writing():
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock()
            check_vacant(self.path)
            write_scenario(scenario, self.path)
            (self.path / files.GAINS).write_text(json.dumps(gains, indent=1, allow_nan=False) + "\n")
            (self.path / files.MATRICES).write_bytes(CODEC.encode(Units(tuple(models))))
            self._start(scenario, models)
            self._trace.append(self._format.schema.serialize())
            self._checkpoint(self._layout.checkpoint(0, self._trace.size, initial_states(scenario, models)))
            # Last, so that whatever has a manifest is a whole run folder.
            self._manifest({"rules": files.RULES, **files.environment()})
            code = (f"{name.stored_folder}/{file}" for name in scenario.code for file in name.files)
            fixed = (files.SCENARIO, *scenario.tables, *code, files.GAINS, files.MATRICES, files.MANIFEST)
            self._sync_in_background([*(self.path / name for name in fixed), self.path.parent])

    def reopen(self, folder: RunFolder) -> Checkpoint:
        """Take away what was written after the last commit, except what happened from outside."""
        with self._writing():
            self._lock()
            checkpoint = folder.checkpoint()
            if folder.manifest["format"] < FORMAT:
                self._manifest(folder.manifest)
                sync(self.path / files.MANIFEST)
            with replacing(self.path / files.JOURNAL) as journal:
                with journal.open("wb") as file:
                    file.writelines(map(encode_entry, folder.journal()))
                sync(journal)
            if not checkpoint.states:
                self._keep_intact_ticks(folder, checkpoint)
            else:
                os.truncate(self.path / files.TRACE, checkpoint.trace_bytes)
                self._start(folder.scenario, folder.models)
            self._sync_in_background([])
        return checkpoint

    def log(self, entry: JournalEntry) -> None:
        with self._writing(), self._journal.all_or_nothing():
            if entry["type"] in ("pause", "end"):
                self._background.now()
            self._journal.append(encode_entry(entry))
            if entry["type"] != "joined":  # of which a large network has many, and a replay needs none
                self._journal.sync()
        self._listener(entry)

    def commit(self, commit: Commit) -> None:
        with self._writing(), self._journal.all_or_nothing(), self._trace.all_or_nothing():
            self._background.if_due()
            if commit.entries:
                self._journal.append(b"".join(map(encode_entry, commit.entries)))
                self._journal.sync()
            if commit.ticks:
                self._trace.append(batch := self._format.batch(commit).serialize())
                self._tail = (self._tail + batch[-TAIL_BYTES:].to_pybytes())[-TAIL_BYTES:]
            crc = zlib.crc32(self._tail) if len(self._tail) == TAIL_BYTES else None
            self._checkpoint(self._layout.checkpoint(commit.stop, self._trace.size, commit.states, crc))
        for entry in commit.entries:
            self._listener(entry)

    def _keep_intact_ticks(self, folder: RunFolder, checkpoint: Checkpoint) -> None:
        trace = folder.trace()
        for _ in trace.chunks(checkpoint):
            pass
        self._checkpoint_for_good(checkpoint)
        os.truncate(self.path / files.TRACE, trace.offset)
        self._start(folder.scenario, folder.models)
        if trace.salvaged is not None:
            self._trace.append(trace.salvaged.serialize())
        self._checkpoint_for_good(Checkpoint(checkpoint.tick, self._trace.size))

    def _checkpoint_for_good(self, checkpoint: Checkpoint) -> None:
        """The one before must not come back once the trace has grown to fit it."""
        self._checkpoint(checkpoint)
        sync(self.path / files.CHECKPOINT, self.path)

    def _sync_in_background(self, first: list[Path]) -> None:
        self._background = BackgroundSync(self.path / files.TRACE, first, self._open)

    def _manifest(self, contents: Mapping[str, object]) -> None:
        with replacing(self.path / files.MANIFEST) as manifest:
            manifest.write_text(json.dumps({**contents, "format": FORMAT}, indent=1) + "\n")

    def _lock(self) -> None:
        try:
            self._open.enter_context(FileLock(self.path / _LOCK, timeout=0))
        except Timeout:
            raise InputError(
                f"another coordinator is writing {self.path}. Stop it, or pass another {option('out')}."
            ) from None

    def _start(self, scenario: Scenario, models: Sequence[UnitModel]) -> None:
        self._format, self._layout = TraceFormat(scenario, models), StateLayout(models)
        self._trace = AppendOnly(self.path / files.TRACE, self._open)
        self._journal = AppendOnly(self.path / files.JOURNAL, self._open)
        self._open.callback((self.path / _RESERVE).unlink, missing_ok=True)
        (self.path / _RESERVE).write_bytes(os.urandom(_RESERVE_BYTES))

    def _checkpoint(self, checkpoint: Checkpoint) -> None:
        with replacing(self.path / files.CHECKPOINT) as file:
            file.write_bytes(CODEC.encode(checkpoint))

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            with suppress(OSError):
                (self.path / _RESERVE).unlink()
            kept = (self.path / files.MANIFEST).exists()
            raise RunError(
                f"cannot write to {self.path}: {error.strerror}. {remedy_for(error)}"
                + ("; all committed ticks are kept." if kept else f", or pass another {option('out')}.")
            ) from None


def check_vacant(path: Path) -> None:
    try:
        taken = path.exists() and any(entry.name != _LOCK for entry in path.iterdir())
    except OSError as error:
        raise InputError(
            f"cannot use {path} as a run folder: {error.strerror}. Pass another {option('out')}."
        ) from None
    if taken:
        raise InputError(
            f"{path} is not empty, and a run is never overwritten. Pass another {option('out')}."
        )
