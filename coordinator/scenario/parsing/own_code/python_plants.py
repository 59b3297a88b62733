"""Tries a user's Python plant: its sizes, its first outputs, and its linear model."""

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from numbers import Integral
from typing import Any

import numpy as np
from scipy.linalg import logm

from common.arrays import Array
from common.user_code.blame import CodeError
from common.user_code.bundle import CodeName
from common.user_code.calling import is_numeric
from common.user_code.python_plant import PlantFunctions
from common.wording import suggestion
from coordinator import limits
from coordinator.scenario import OperatingPoint
from coordinator.scenario.parsing.own_code.shelf import Shelf

_NUDGE = 1e-6


class _Noting(dict[str, Any]):
    """Notes the names that are asked for."""

    def __init__(self, params: dict[str, Any]) -> None:
        super().__init__(params)
        self.names: set[str] = set()

    def __getitem__(self, name: str) -> Any:
        self.names.add(name)
        return super().__getitem__(name)

    def get(self, name: str, default: Any = None) -> Any:
        self.names.add(name)
        return super().get(name, default)


class PythonTrial:
    """Every method raises CodeError."""

    def __init__(self, code: CodeName, params: dict[str, Any], shelf: Shelf, dt: float) -> None:
        self._code, self._shelf, self._dt = code, shelf, dt
        system = shelf.library.load(code)
        if not callable(getattr(system, "updfcn", None)):
            raise CodeError(
                f"{code} is no plant, as it has no `updfcn`. Make it a python-control nlsys or ss, as in "
                "control.ss(G), or any object with updfcn, outfcn, nstates, ninputs, noutputs and dt"
            )
        self.states, self.inputs = self._size(system, "nstates"), self._size(system, "ninputs")
        self.outputs = self._size(system, "noutputs") if getattr(system, "outfcn", None) else self.states
        self.steps = self._steps(getattr(system, "dt", 0))
        self._plant = PlantFunctions(system, params, self.states, self.outputs)
        self._twin = PlantFunctions(shelf.second_library.load(code), params, self.states, self.outputs)
        self._twin.params = self._read = _Noting(self._twin.params)
        self._declared = own = dict(getattr(system, "params", None) or {})
        self._undeclared = [name for name in params if name not in own and (own or hasattr(system, name))]
        self.params = {
            name: np.asarray(value).tolist()
            for name, value in own.items()
            if isinstance(name, str)
            and is_numeric(value)
            and np.size(value) <= limits.DIMENSION**2
            and np.isfinite(value).all()
        }

    def first_outputs(self, x0: Array) -> Array:
        def first(plant: PlantFunctions) -> list[float]:
            plant.repeated_update(0.0, x0, np.zeros(self.inputs))
            return plant.repeated_outputs(0.0, x0, np.zeros(self.inputs))

        return np.array(self._call(first, self._plant))

    def check_loads_alike(self, x0: Array) -> None:
        x, u = x0 + 0.1, np.full(self.inputs, 0.1)
        for name in ("repeated_update", "repeated_outputs"):
            answers = []
            for plant in (self._plant, self._twin):
                with suppress(CodeError):  # it may never meet such a state
                    answers.append(self._call(getattr(plant, name.removeprefix("repeated_")), self._dt, x, u))
            if answers[1:] and answers[0] != answers[1]:
                raise getattr(self._plant, name).differs_by_load()
        for function in (self._twin.update, self._twin.outputs):  # it may lack a file
            self._call(function, 0.0, x0, np.zeros(self.inputs))

    def check_params(self) -> None:
        """After the plant has been called."""
        for name in sorted(set(self._undeclared) - self._read.names):
            remedy = suggestion(name, self._declared) if self._declared else f'read it as params["{name}"]'
            raise CodeError(
                f"{self._code} neither reads '{name}' at its start nor has it among its own `params`; {remedy}"
            )

    def rest(self, x0: Array, controls: int, level: Array) -> OperatingPoint:
        """The equilibrium at which the first outputs are at that level, or else x0."""
        from scipy.optimize import least_squares  # slow to load

        def misses(point: Array) -> Array:
            x, u = point[: self.states], np.pad(point[self.states :], (0, self.inputs - controls))
            return np.append(
                self._rates(x, u), np.subtract(self._plant.outputs(0.0, x, u)[: len(level)], level)
            )

        def search(guess: Array) -> Array | None:
            found = least_squares(
                misses, guess, xtol=1e-14, ftol=1e-14, gtol=None, x_scale="jac", max_nfev=200
            )
            scale = np.abs(np.asarray(found.jac)) @ np.maximum(np.abs(found.x), _NUDGE)
            return found.x if (np.abs(found.fun) <= 1e-8 * scale + 1e-14).all() else None

        size = max(float(np.abs(level).max()), 1.0)
        for offset in (0.0, 0.1, size, 10 * size, -size):  # a square or a dead zone has no slope at zero
            with suppress(CodeError):
                if (found := self._call(search, np.append(x0, np.zeros(controls)) + offset)) is not None:
                    found = np.where(np.abs(found) < 1e-12 * max(np.abs(found).max(), 1), 0.0, found)
                    return OperatingPoint(found[: self.states].tolist(), found[self.states :].tolist(), True)
        return OperatingPoint(x0.tolist(), [0.0] * controls, False)

    def outputs_at(self, point: OperatingPoint) -> list[float]:
        return list(self._call(self._plant.outputs, 0.0, point.x, self._inputs(point)))

    def rates_at(self, point: OperatingPoint) -> list[float]:
        return list(self._call(self._rates, np.array(point.x), self._inputs(point)).tolist())

    def linearised(self, point: OperatingPoint) -> tuple[Array, Array, Array]:
        """A, the matrix of all the inputs, and that of all the outputs, in continuous time."""
        at = np.append(point.x, self._inputs(point))
        try:
            moves, reads = (
                self._call(self._jacobian, each, at) for each in (self._plant.update, self._plant.outputs)
            )
        except CodeError as error:
            raise CodeError(
                f"{error}. That was near x = {point.x}, to linearise it; give `linearise_at` or a `model`"
            ) from None
        if reads[:, self.states :][:, : len(point.u)].any():
            raise CodeError(
                f"{self._code}: an input acts on its outputs at once, which no design allows for. Give a `model`"
            )
        if self.steps:
            step = np.vstack([moves, np.eye(len(at))[self.states :]])
            poles = np.linalg.eigvals(step)
            if ((poles.real <= 1e-9) & (np.abs(poles.imag) <= 1e-9)).any():
                raise CodeError(
                    f"{self._code}: it has a pole at z ≤ 0, such as a delay, and so no continuous model. Give a `model`"
                )
            with warnings.catch_warnings(action="ignore"):
                moves = np.real(logm(step))[: self.states] * self.steps / self._dt
        return moves[:, : self.states], moves[:, self.states :], reads[:, : self.states]

    def _inputs(self, point: OperatingPoint) -> Array:
        return np.pad(point.u, (0, self.inputs - len(point.u)))

    def _jacobian(self, function: Callable[..., list[float]], at: Array) -> Array:
        def column(nudge: Array) -> Array:
            high, low = (
                np.array(function(0.0, *np.split(each, [self.states]))) for each in (at + nudge, at - nudge)
            )
            noise = 8 * np.finfo(float).eps * np.abs(high)
            return np.where(np.abs(high - low) > noise, high - low, 0.0) / float(
                ((at + nudge) - (at - nudge)).sum()
            )

        return np.array([column(each) for each in np.diag(_NUDGE * np.maximum(np.abs(at), 1.0))]).T

    def _rates(self, x: Array, u: Array) -> Array:
        update = np.array(self._plant.update(0.0, x, u))
        return (update - x) * self.steps / self._dt if self.steps else update

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._shelf.call(self._code, function, *arguments)

    def _size(self, system: Any, name: str) -> int:
        size = getattr(system, name, None)
        if not isinstance(size, Integral) or not 1 <= int(size) <= limits.DIMENSION:
            raise CodeError(
                f"{self._code}: its `{name}` is {size!r:.40}, and must be a count from 1 to {limits.DIMENSION}. "
                f"For an nlsys, pass `{name[1:]}=`"
            )
        return int(size)

    def _steps(self, dt: Any) -> int:
        if dt is None or dt is True or (is_numeric(dt) and np.ndim(dt) == 0 and dt == 0):
            return int(dt is True)
        ratio = self._dt / dt if is_numeric(dt) and np.ndim(dt) == 0 and dt > 0 else 0.0
        if not 1 <= round(ratio) <= 10_000 or not math.isclose(ratio, round(ratio), rel_tol=1e-9):
            raise CodeError(
                f"{self._code}: its `dt` is {dt!r:.40}, and clock.dt is {self._dt:g} s. Make clock.dt equal to its "
                "step or a whole multiple of it, or make `dt` 0 if it is continuous"
            )
        return round(ratio)
