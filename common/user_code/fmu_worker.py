"""The process that runs FMUs through FMPy. Each request names an instance and one of its methods."""

import math
import os
import pickle
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import fmpy

from common.shutdown import take_parent_pipe
from common.user_code.blame import described
from common.user_code.fmu_variables import Variable
from common.wording import shortened

_LAST_WORDS_BYTES = 600


class _RefusalError(Exception):
    pass


class Instance:
    def open(self, path: str) -> None:
        try:
            self._description = description = fmpy.read_model_description(path, validate=False)
        except Exception as error:
            raise _RefusalError(
                f"it is no FMU that can be read ({described(error)}). Export it again"
            ) from None
        if description.fmiVersion[0] not in "23" or description.coSimulation is None:
            raise _RefusalError("it is not for FMI 2 or 3 co-simulation. Export it as that")
        if (platforms := fmpy.supported_platforms(path)) and fmpy.platform not in platforms:
            raise _RefusalError(f"it is built for {', '.join(platforms)}. Export it for {fmpy.platform}")
        # Each instance has its own copy of the library, since some keep their state in it.
        self._folder = fmpy.extract(path, tempfile.mkdtemp(dir=Path(path).parent))
        self._variables = {each.name: each for each in description.modelVariables}
        self._fmi_2 = description.fmiVersion[0] == "2"
        self._fmu: Any = None

    def variables(self) -> list[Variable]:
        return [
            Variable(each.name, each.type, each.causality, each.variability, each.start, each.min, each.max)
            for each in self._variables.values()
            if not each.dimensions
        ]

    def can_save(self) -> bool:
        abilities = self._description.coSimulation
        return bool(abilities.canGetAndSetFMUstate and abilities.canSerializeFMUstate)

    def start(
        self, values: Mapping[str, Any], inputs: Sequence[str], outputs: Sequence[str], saved: bytes
    ) -> list[float]:
        """From the beginning, or from a saved state. Returns the outputs."""
        self._inputs, self._outputs = inputs, outputs
        if self._fmu is not None:
            self._fmu.freeInstance()
        self._fmu = fmu = fmpy.instantiate_fmu(
            self._folder, self._description, "CoSimulation", require_functions=False
        )
        for name, value in values.items():
            self._set(name, value)
        if self._fmi_2:
            fmu.setupExperiment(startTime=0.0)
        fmu.enterInitializationMode()
        fmu.exitInitializationMode()
        if saved:
            state = (fmu.deSerializeFMUstate if self._fmi_2 else fmu.deserializeFMUState)(saved)
            self._with_state("set")(state)
            self._with_state("free")(state)
        return self._read()

    def step(
        self, t: float, dt: float, inputs: Sequence[float], params: Mapping[str, Any] | None
    ) -> list[float]:
        for name, value in (params or {}).items():
            if self._get(name) != value:  # setting one may restart the FMU's solver
                self._set(name, value)
        for name, value in zip(self._inputs, inputs, strict=True):
            self._set(name, value)
        flags = self._fmu.doStep(t, dt)
        if not self._fmi_2 and flags[1]:
            raise _RefusalError("it asked to end the simulation")
        return self._read()

    def save(self) -> bytes:
        state = self._with_state("get")()
        saved: bytes = self._with_state("serialize")(state)
        self._with_state("free")(state)
        return saved

    def _read(self) -> list[float]:
        values = [float(self._get(name)) for name in self._outputs]
        for name, value in zip(self._outputs, values, strict=True):
            if not math.isfinite(value):
                raise _RefusalError(f"its output '{name}' is {value}")
        return values

    def _with_state(self, verb: str) -> Any:
        return getattr(self._fmu, f"{verb}FMU{'state' if self._fmi_2 else 'State'}")

    def _type(self, name: str) -> str:
        kind: str = self._variables[name].type
        return ("Integer" if self._fmi_2 else "Int64") if kind == "Enumeration" else kind

    def _get(self, name: str) -> Any:
        return getattr(self._fmu, f"get{self._type(name)}")([self._variables[name].valueReference])[0]

    def _set(self, name: str, value: Any) -> None:
        kind = self._type(name)
        convert: Any = round if "Int" in kind else {"Boolean": bool, "String": str}.get(kind, float)
        getattr(self._fmu, f"set{kind}")([self._variables[name].valueReference], [convert(value)])


def _serve(requests: BinaryIO, answers: BinaryIO, printed: BinaryIO) -> None:
    instances: dict[int, Instance] = {}
    answer: tuple[str | None, Any]  # a failure, or a result
    while True:
        number, method, arguments = pickle.load(requests)
        try:
            answer = None, getattr(instances.setdefault(number, Instance()), method)(*arguments)
        except Exception as error:
            sys.stdout.flush()
            printed.seek(max(0, printed.seek(0, os.SEEK_END) - _LAST_WORDS_BYTES))
            words = printed.read().decode(errors="replace").strip().splitlines()[-1:]
            cause = str(error) if isinstance(error, _RefusalError) else described(error).rstrip(".")
            answer = (
                cause + "".join(f". Its last message was: {shortened(each, 300)}" for each in words),
                None,
            )
        pickle.dump(answer, answers)
        answers.flush()
        if printed.tell() > 2**20:
            printed.truncate(printed.seek(0))


def _leave(folder: str) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)  # an FMU's own clean-up can crash or hang


def _leave_with_parent(folder: str) -> None:
    """For an FMU that hangs, and so never sees its pipe close."""
    parent = os.getppid()
    while os.getppid() == parent:
        time.sleep(0.5)
    _leave(folder)


def main(folder: str) -> None:
    requests, answers = os.fdopen(take_parent_pipe(), "rb"), os.fdopen(os.dup(1), "wb")
    threading.Thread(target=_leave_with_parent, args=[folder], daemon=True).start()
    with tempfile.TemporaryFile(buffering=0) as printed, suppress(EOFError, BrokenPipeError):
        os.dup2(printed.fileno(), 1)  # what an FMU prints must stay out of the answers
        _serve(requests, answers, printed)
    _leave(folder)


if __name__ == "__main__":
    main(sys.argv[1])
