"""An FMU's instance, and the ways to bring it to the tick at which a window starts.

Usually it is there already. After a rollback, or in a new process, it is not. An FMU that restores its state exactly
then takes the saved one. Any other runs again from a log of its inputs, which is exact too, but which only its own
process has. The last resort is a state that it restores nearly.
"""

import struct
import zlib
from collections.abc import Mapping
from tempfile import SpooledTemporaryFile
from typing import Any

from common.user_code.blame import CodeError
from common.user_code.library import Library
from common.user_code.parts import FmuPlant
from common.wire.messages import Settings

_CHUNK = 2**20


class RunningFmu:
    def __init__(self, record: FmuPlant, settings: Settings, library: Library) -> None:
        self._record, self._settings = record, settings
        self._fmu = library.fmus.open(record.code, library.bundle(record.code))
        self._row = struct.Struct(f"<{len(record.inputs)}d")
        self._log = SpooledTemporaryFile(_CHUNK)  # noqa: SIM115 - closed with this
        self._changes: dict[int, Mapping[str, Any]] = {}  # of the parameters, by tick
        self._log_start = 0, 0, b""  # the tick, the history and the saved state
        self._target = 0
        self._restart()

    def close(self) -> None:
        self._log.close()

    def go_to(self, tick: int, history: int, saved: bytes) -> None:
        """`catch_up` does the rest."""
        self._target = tick
        if (self._tick, self.history) == (tick, history):
            return
        if not self._is_logged(tick, history):
            if tick and not saved:
                raise CodeError(
                    f"{self._record.code}: it cannot save its state, and the process that held that is gone. Run the "
                    "scenario again, or export the FMU so that it can serialise its state"
                )
            self._log_start, self._changes = (tick, history, saved), {}
            self._log.truncate(0)
        self._restart()

    def catch_up(self, ticks: int) -> bool:
        """Whether it is still behind."""
        for _ in range(min(ticks, self._target - self._tick)):
            self._log.seek(self._offset(self._tick))
            self._advance(self._log.read(self._row.size), self._changes.get(self._tick))
        return self._tick < self._target

    def step(self, inputs: list[float], params: Mapping[str, Any]) -> list[float]:
        row, changed = self._row.pack(*inputs), None if params == self._params else params
        if self._record.restores != "exactly":
            self._log.seek(self._offset(self._tick))
            self._log.write(row)
            self._changes.pop(self._tick, None)
            self._changes |= {} if changed is None else {self._tick: changed}
        return self._advance(row, changed)

    def saved(self) -> bytes:
        return (
            b""
            if self._record.restores == "never"
            else bytes(self._fmu.ask("save", seconds=self._settings.patience))
        )

    def _restart(self) -> None:
        self._tick, self.history, saved = self._log_start
        self._params: Mapping[str, Any] | None = None
        self._fmu.ask("start", self._record.start, self._record.inputs, self._record.outputs, saved)

    def _advance(self, row: bytes, changed: Mapping[str, Any] | None) -> list[float]:
        t, dt = self._tick * self._settings.dt, self._settings.dt
        self._tick, self.history = self._tick + 1, zlib.crc32(row, self.history)
        self._params = self._params if changed is None else changed
        outputs: list[float] = self._fmu.ask(
            "step", t, dt, self._row.unpack(row), changed, seconds=self._settings.patience
        )
        return outputs

    def _offset(self, tick: int) -> int:
        return (tick - self._log_start[0]) * self._row.size

    def _is_logged(self, tick: int, history: int) -> bool:
        """Another process may have run some of those ticks meanwhile, with other inputs."""
        left, found = self._offset(tick), self._log_start[1]
        self._log.seek(0)
        while left > 0 and (chunk := self._log.read(min(left, _CHUNK))):
            left, found = left - len(chunk), zlib.crc32(chunk, found)
        return (left, found) == (0, history)
