"""A run folder's files, and reading them."""

import json
import logging
import platform
from collections.abc import Iterator
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pyarrow as pa

from common.errors import InputError
from common.parts import UnitModel
from common.wire.codec import MalformedError, UnknownError, VersionError, require
from common.wire.messages import UnitState
from coordinator.journal import Entry, last_end
from coordinator.scenario import Scenario
from coordinator.scenario.parsing import load_scenario
from coordinator.store import format_1
from coordinator.store.journal import JournalReader
from coordinator.store.records import CODEC, FORMAT, Checkpoint, StateLayout, Units
from coordinator.store.trace import TraceReader

log = logging.getLogger("coopftc")

RULES = 2  # goes up when a wrong result is corrected
MANIFEST = "run.json"
SCENARIO = "scenario.yaml"
GAINS = "gains.json"
MATRICES = "matrices.msgpack"
JOURNAL = "events.jsonl"
TRACE = "trace.arrows"
CHECKPOINT = "checkpoint.msgpack"


@cache
def environment() -> dict[str, str]:
    """What the last bits of a run may depend on."""
    libraries = {name: version(name) for name in ("coopftc", "numpy", "scipy")}
    return {
        "platform": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        **libraries,
    }


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._intact: tuple[int, Checkpoint] | None = None  # of a trace of that size
        if not (path / MANIFEST).is_file():
            raise InputError(
                f"{path} is not a run folder: it has no {MANIFEST}. Give the folder that a run wrote."
            )
        self.manifest = self._json(MANIFEST)
        if (found := self.manifest.get("format")) not in range(1, FORMAT + 1):
            raise InputError(
                f"{path} has format {found!r}, and this coopftc reads formats 1 to {FORMAT}. Install a newer coopftc."
            )

    @cached_property
    def scenario(self) -> Scenario:
        return load_scenario(self.path / SCENARIO)

    @cached_property
    def gains(self) -> dict[str, Any]:
        return self._json(GAINS)

    @cached_property
    def models(self) -> tuple[UnitModel, ...]:
        models: tuple[UnitModel, ...] = self._decoded(MATRICES, self._bytes(MATRICES), Units).models
        if len(models) != len(self.scenario.agents):
            raise self._damaged(SCENARIO, f"its agents are not those of {MATRICES}")
        return models

    def checkpoint(self) -> Checkpoint:
        """The last commit or, after a power cut, the last tick of the trace that is intact.

        The cut can leave the checkpoint blank, or ahead of the trace. Then `trace_bytes` is beyond the file's end.
        """
        data = self._bytes(CHECKPOINT)
        written: Checkpoint | None = (
            self._decoded(CHECKPOINT, data, Checkpoint) if data.strip(b"\0") else None
        )
        try:
            size = (self.path / TRACE).stat().st_size
        except OSError as error:
            raise self._damaged(TRACE, error.strerror) from None
        if written is not None and written.trace_bytes <= size:
            return written
        if self._intact is None or self._intact[0] != size:
            self._intact = size, self._last_intact(written, size)
        return self._intact[1]

    def _last_intact(self, written: Checkpoint | None, size: int) -> Checkpoint:
        tick = 0
        for chunk in self.trace().chunks(size + 1):
            tick = chunk["tick"][-1].as_py() + 1
        seconds = self.scenario.clock.seconds
        log.warning(
            "%s is %s, as after a power cut. The first %s ticks (%g s)%s are intact, and the run resumes from there.",
            *((self.path / TRACE, "cut short") if written else (self.path / CHECKPOINT, "blank")),
            f"{tick:,}",
            seconds(float(tick)),
            f" of {written.tick:,} ({seconds(float(written.tick)):g} s)" if written else "",
        )
        return Checkpoint(tick, size + 1)

    def states(self, checkpoint: Checkpoint) -> list[UnitState] | None:
        """None if a power cut took them."""
        try:
            return StateLayout(self.models).states(checkpoint) if checkpoint.states else None
        except MalformedError as error:
            raise self._damaged(CHECKPOINT, error) from None

    def journal(self) -> Iterator[Entry]:
        tick, started = self.checkpoint().tick, False
        for each in JournalReader(self.path / JOURNAL).entries(tick):
            started |= each["type"] == "start"
            yield each
        if tick and not started:
            raise self._damaged(JOURNAL, "it is empty or cut short")

    def trace(self) -> TraceReader:
        return TraceReader(self.path / TRACE)

    def chunks(self) -> Iterator[pa.RecordBatch]:
        return self.trace().chunks(self.checkpoint().trace_bytes)

    def ending(self) -> Entry | None:
        """The `end` entry, or None if the run is still going or its coordinator was killed."""
        return last_end(self.journal())

    def _bytes(self, name: str) -> bytes:
        try:
            return (self.path / name).read_bytes()
        except OSError as error:
            raise self._damaged(name, error.strerror) from None

    def _json(self, name: str) -> dict[str, Any]:
        try:
            document = json.loads(self._bytes(name))
        except (ValueError, RecursionError) as error:
            raise self._damaged(name, error) from None
        if not isinstance(document, dict):
            raise self._damaged(name, "not a JSON object")
        return document

    def _decoded(self, name: str, data: bytes, kind: type) -> Any:
        try:
            try:
                stored = CODEC.decode(data)
            except VersionError as error:  # a resumed run keeps the files that it does not write again
                require(error.version == 1, f"it has format {error.version}")
                stored = format_1.upgrade(data, lambda: self.models)
        except UnknownError as error:
            raise InputError(f"cannot read {self.path / name}: {error}. Install a newer coopftc.") from None
        except MalformedError as error:
            raise self._damaged(name, error) from None
        if not isinstance(stored, kind):
            raise self._damaged(name, "it holds something else")
        return stored

    def _damaged(self, name: str, cause: object) -> InputError:
        return InputError(f"cannot read {self.path / name}: {cause}. Restore the file as the run wrote it.")
