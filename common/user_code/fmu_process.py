"""FMUs run in a process of their own, so that one which crashes or hangs can be named."""

import pickle
import subprocess
import tempfile
from contextlib import ExitStack, suppress
from io import BufferedReader
from itertools import count
from pathlib import Path
from typing import Any

from common.children import Children
from common.user_code.blame import CodeError
from common.user_code.bundle import Bundle, CodeName
from common.user_code.watch import LOADING_SECONDS, Watch

_EXIT_SECONDS = 2.0


class FmuProcess:
    """It starts on the first request, and again after it has died. fmu_worker.py has the requests."""

    def __init__(self, watch: Watch) -> None:
        self._watch, self._numbers = watch, count(1)
        self._open = ExitStack()
        self._process: subprocess.Popen[bytes] | None = None

    def close(self) -> None:
        self._process = None
        self._open.close()

    def open(self, name: CodeName, bundle: Bundle) -> "Fmu":
        if self._process is None:
            self._folder = self._open.enter_context(tempfile.TemporaryDirectory(prefix="coopftc-fmu-"))
            self._children = self._open.enter_context(Children())
            self._process = self._children.start(
                "the FMU", "common.user_code.fmu_worker", [self._folder], answers=True
            )
            self._answers = BufferedReader(self._process.stdout)  # type: ignore[type-var]
        path = Path(self._folder, f"{name.sha256}.fmu")
        if not path.exists():
            path.write_bytes(bundle.files[name.files[0]])
        fmu = Fmu(self, name, next(self._numbers))
        fmu.ask("open", str(path))
        return fmu

    def request(self, name: CodeName, seconds: float, request: tuple[Any, ...]) -> Any:
        if (process := self._process) is None:
            raise CodeError(f"{name}: its process has ended")
        return self._watch.call(name, seconds, self._exchange, name, process, request, cancel=process.kill)

    def _exchange(self, name: CodeName, process: subprocess.Popen[bytes], request: tuple[Any, ...]) -> Any:
        assert process.stdin is not None
        try:
            unsent = memoryview(pickle.dumps(request))
            while unsent:
                unsent = unsent[process.stdin.write(unsent) :]
            failure, result = pickle.load(self._answers)
        except (OSError, EOFError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                process.wait(_EXIT_SECONDS)
            how = next(self._children.failures(), "the process of the FMU has ended")
            self.close()
            raise CodeError(f"{name}: it crashed; {how}") from None
        if failure:
            raise CodeError(f"{name}: {failure}")
        return result


class Fmu:
    """One instance."""

    def __init__(self, process: FmuProcess, name: CodeName, number: int) -> None:
        self._process, self._name, self._number = process, name, number

    def ask(self, method: str, *arguments: Any, seconds: float = LOADING_SECONDS) -> Any:
        return self._process.request(self._name, seconds, (self._number, method, arguments))
