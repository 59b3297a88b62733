"""A run folder's files, and reading them."""

import json
import logging
import platform
from collections.abc import Iterator
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any, cast

import pyarrow as pa

from common.errors import InputError
from common.parts import UnitModel
from common.user_code.bundle import CODE_FOLDER, Bundle
from common.user_code.library import Library
from common.wire.codec import MalformedError, UnknownError, VersionError, require
from coordinator.certificate import DesignDocument
from coordinator.clock.outside import History
from coordinator.journal import EndEntry, JournalEntry, injections, last_end
from coordinator.scenario import Scenario
from coordinator.scenario.parsing import load_scenario, read_event
from coordinator.store import format_1
from coordinator.store.journal import JournalReader
from coordinator.store.records import CODEC, FORMAT, Checkpoint, StateLayout, Units
from coordinator.store.trace import TraceReader, intact_bytes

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
        return load_scenario(self.path / SCENARIO, run_code=False)

    @cached_property
    def gains(self) -> DesignDocument:
        return cast(DesignDocument, self._json(GAINS))

    @cached_property
    def models(self) -> tuple[UnitModel, ...]:
        models: tuple[UnitModel, ...] = self._decoded(MATRICES, self._bytes(MATRICES), Units).models
        if len(models) != len(self.scenario.agents):
            raise self._damaged(SCENARIO, f"its agents are not those of {MATRICES}")
        return models

    def trusted_code(self) -> tuple[Bundle, ...]:
        """The copies of the code that it ran. Only a user who has said to trust them may be given these."""
        try:
            with Library(places=[self.path]) as library:
                return tuple(dict.fromkeys(map(library.bundle, self.scenario.code)))
        except InputError:
            raise self._damaged(
                CODE_FOLDER, "a file is missing, or its hash is not that of the code which ran"
            ) from None

    def checkpoint(self) -> Checkpoint:
        """The last commit or, after a power cut, the last tick of the trace that is intact.

        The cut can leave the checkpoint blank, or ahead of the trace. Then the one that is returned has no states.
        """
        data = self._bytes(CHECKPOINT)
        written: Checkpoint | None = (
            self._decoded(CHECKPOINT, data, Checkpoint) if data.strip(b"\0") else None
        )
        try:
            size = intact_bytes(self.path / TRACE, written)
        except OSError as error:
            raise self._damaged(TRACE, error.strerror) from None
        if written is not None and written.trace_bytes <= size:
            return written
        if self._intact is None or self._intact[0] != size:
            self._intact = size, self._last_intact(written, size)
        return self._intact[1]

    def _last_intact(self, written: Checkpoint | None, size: int) -> Checkpoint:
        tick = 0
        for chunk in self.trace().chunks(Checkpoint(0, size)):
            tick = chunk["tick"][-1].as_py() + 1
        seconds = self.scenario.clock.seconds
        log.warning(
            "%s is %s, as after a power cut. The first %s ticks (%g s)%s are intact, and the run resumes from there.",
            *((self.path / TRACE, "cut short") if written else (self.path / CHECKPOINT, "blank")),
            f"{tick:,}",
            seconds(float(tick)),
            f" of {written.tick:,} ({seconds(float(written.tick)):g} s)" if written else "",
        )
        return Checkpoint(tick, size)

    def history(self, checkpoint: Checkpoint) -> History:
        try:
            states = StateLayout(self.models).states(checkpoint) if checkpoint.states else None
        except MalformedError as error:
            raise self._damaged(CHECKPOINT, error) from None
        outside = [each for each in self.journal() if each["type"] in ("event", "absent")]
        injected = [(each, read_event(each["event"], self.scenario, 0)) for each in injections(outside)]
        absences = [each for each in outside if each["type"] == "absent"]
        return History(checkpoint.tick, states, self.journal(), injected, absences)

    def journal(self) -> Iterator[JournalEntry]:
        tick, started = self.checkpoint().tick, False
        for each in JournalReader(self.path / JOURNAL).entries(tick):
            started |= each["type"] == "start"
            yield each
        if tick and not started:
            raise self._damaged(JOURNAL, "it is empty or cut short")

    def trace(self) -> TraceReader:
        return TraceReader(self.path / TRACE)

    def chunks(self) -> Iterator[pa.RecordBatch]:
        return self.trace().chunks(self.checkpoint())

    def ending(self) -> EndEntry | None:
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
