"""Tries an FMU: its variables, its first outputs, and how well it goes on from a saved state.

What an FMU declares is not enough. Some say that they save their state and leave a part of it out, and some go on with
a solver that has started afresh. So one instance runs straight through, and another is restored in another process.
"""

from collections.abc import Sequence
from contextlib import suppress
from importlib.util import find_spec
from typing import Any

import numpy as np

from common.user_code.blame import CodeError
from common.user_code.bundle import CodeName
from common.user_code.fmu_process import Fmu
from common.user_code.fmu_variables import Variable
from common.user_code.parts import Restores
from common.wording import quoted, suggestion
from coordinator import limits
from coordinator.scenario.parsing.own_code.keys import PlantSpec
from coordinator.scenario.parsing.own_code.shelf import Shelf
from coordinator.scenario.parsing.problems import Place

_TICKS = 50  # before the state is saved, and again after
_NEARLY = 1e-3  # of an output's largest value


class FmuTrial:
    """Raises CodeError. Wrong names are reported to `place`, and leave `is_valid` false."""

    def __init__(self, code: CodeName, spec: PlantSpec, shelf: Shelf, dt: float, place: Place) -> None:
        if find_spec("fmpy") is None:
            raise CodeError(
                "an FMU needs the `fmu` extra. In coopftc's source folder, run: pip install '.[fmu]'"
            )
        self._code, self._shelf, self._dt, reports = code, shelf, dt, place.problems.reports
        self._fmu = shelf.library.fmus.open(code, shelf.library.bundle(code))
        self._variables: dict[str, Variable] = {each.name: each for each in self._fmu.ask("variables")}
        self.inputs = self._names(spec.inputs, "input", place / "inputs")
        self.outputs = self._names(spec.outputs, "output", place / "outputs")
        self.start = spec.params or {}
        for name, value in self.start.items():
            self._check_start(name, value, place / "params" / name)
        self.is_valid = place.problems.reports == reports
        if self.is_valid:
            tunable = (
                each for each in self._variables.values() if each.is_tunable and each.start is not None
            )
            self.params = {each.name: float(self.start.get(each.name, each.start or 0)) for each in tunable}
            self.first_outputs = np.array(self._started(self._fmu))

    def abilities(self) -> tuple[Restores, bool]:
        """How well it restores its state, and whether it repeats at all."""
        for moving in (True, False):  # it may refuse inputs that the run would never give it
            with suppress(CodeError):
                return self._abilities(np.array([self._excitation(name, moving) for name in self.inputs]).T)
        return "never", True

    def _abilities(self, inputs: Any) -> tuple[Restores, bool]:
        def run(fmu: Fmu, ticks: range) -> list[list[float]]:
            return [
                self._shelf.ask(fmu, "step", tick * self._dt, self._dt, inputs[tick].tolist(), None)
                for tick in ticks
            ]

        first, second, fmu = range(_TICKS), range(_TICKS, 2 * _TICKS), self._fmu
        straight, again = (self._started(fmu) and run(fmu, range(2 * _TICKS)) for _ in range(2))
        repeats = straight == again
        with suppress(CodeError):
            if fmu.ask("can_save"):
                self._started(fmu)
                run(fmu, first)
                saved = fmu.ask("save")
                if repeats and run(fmu, second) != straight[_TICKS:]:
                    return "never", True  # saving disturbs it, so the windows' lengths would change the trace
                library = self._shelf.second_library
                self._started(other := library.fmus.open(self._code, library.bundle(self._code)), saved)
                misses = np.abs(np.subtract(run(other, second), straight[_TICKS:])).max(axis=0)
                if (misses <= _NEARLY * np.abs(straight).max(axis=0)).all():
                    return "nearly" if misses.any() or not repeats else "exactly", repeats
        return "never", repeats

    def _started(self, fmu: Fmu, saved: bytes = b"") -> list[float]:
        outputs: list[float] = fmu.ask("start", self.start, self.inputs, self.outputs, saved)
        return outputs

    def _excitation(self, name: str, moving: bool) -> Any:
        variable = self._variables[name]
        start = float(self.start.get(name, variable.start or 0)) if variable.is_real else 0.0
        swing = moving * max(1.0, abs(start) / 10) * (1 + np.sin(np.arange(2 * _TICKS) / 7)) / 2
        return np.clip(start + swing, float(variable.least or "-inf"), float(variable.most or "inf"))

    def _names(self, written: Sequence[str] | None, causality: str, place: Place) -> tuple[str, ...]:
        numbers = {name: each for name, each in self._variables.items() if each.is_number}
        usual = [name for name, each in numbers.items() if each.causality == causality]
        allowed = usual if causality == "input" else [*usual, *sorted(numbers.keys() - {*usual})]
        if not usual and not (written and allowed):
            place.report(f"{self._code} has no {causality} that is a single number; export it with one")
        elif len(written or usual) > limits.DIMENSION:
            place.report(f"{self._code} has more than {limits.DIMENSION} {causality}s; name those to use")
        for name in (written or ()) if allowed else ():
            if name not in allowed:
                place.report(f"{self._code} has no {causality} {quoted(name)}; {suggestion(name, allowed)}")
            elif causality == "input" and (written or ()).count(name) > 1:
                place.report(f"names {quoted(name)} twice; keep one")
        return tuple(written or usual)

    def _check_start(self, name: str, value: Any, place: Place) -> None:
        settable = [
            each.name
            for each in self._variables.values()
            if each.start is not None and each.variability != "constant"
        ]
        if name not in settable:
            place.report(
                f"{self._code} has no such value to set; {suggestion(name, settable) if settable else 'remove it'}"
            )
        elif self._variables[name].is_number and not isinstance(value, int | float):
            place.report(f"expected a number, not {quoted(value)}")
