"""Resolves an agent's `plant`, and fits it to what the design assumes."""

from dataclasses import replace
from typing import Any

import numpy as np

from common.arrays import Array
from common.user_code.blame import CodeError
from common.user_code.parts import FmuPlant, OwnPlant, Ports, PythonPlant
from common.wording import counted
from coordinator.scenario import OperatingPoint
from coordinator.scenario.parsing.own_code.fmus import FmuTrial
from coordinator.scenario.parsing.own_code.keys import FoundSpec, PlantSpec
from coordinator.scenario.parsing.own_code.python_plants import PythonTrial
from coordinator.scenario.parsing.own_code.shelf import Shelf, stored_keys
from coordinator.scenario.parsing.problems import Place
from coordinator.scenario.parsing.values.matrices import per_channel
from coordinator.scenario.plant import Plant

_ACCURACY = 1e-9
_FOR_PYTHON, _FOR_FMUS = ("accuracy", "max_step", "files"), ("inputs", "outputs")


class OwnPlantEntry:
    """Its methods raise ValueError or CodeError, whose messages belong to `plant`."""

    def __init__(self, spec: PlantSpec, shelf: Shelf, dt: float, place: Place) -> None:
        if (spec.python is None) == (spec.fmu is None):
            raise ValueError("needs either `python` or `fmu`, as in {python: rig.py:pump}")
        for key in _FOR_PYTHON if spec.fmu else _FOR_FMUS:
            if getattr(spec, key) is not None:
                raise ValueError(f"`{key}` is for {'Python plants' if spec.fmu else 'FMUs'}; remove it")
        self._spec, self._place, self._code = spec, place, shelf.name(spec, spec.fmu)
        self._python: PythonTrial | None = None
        self._fmu: FmuTrial | None = None
        self._point: OperatingPoint | None = None
        if not shelf.runs_code:
            if spec.found is None:
                raise ValueError(
                    "lacks what its run noted under `found`; restore the file as the run wrote it"
                )
            self._found = spec.found
        elif spec.fmu:
            if (same := (self._code, spec.inputs, spec.outputs, repr(spec.params))) not in shelf.tried:
                trial = FmuTrial(self._code, spec, shelf, dt, place)
                shelf.tried[same] = trial, trial.is_valid and trial.abilities()
            self._fmu, self._abilities = fmu, _ = shelf.tried[same]
            if not fmu.is_valid:
                raise ValueError("")
            self._found = FoundSpec(
                states=0, inputs=len(fmu.inputs), outputs=len(fmu.outputs), params=fmu.params
            )
        else:
            self._python = python = PythonTrial(self._code, spec.params or {}, shelf, dt)
            sizes = {"states": python.states, "inputs": python.inputs, "outputs": python.outputs}
            self._found = FoundSpec(**sizes, params=python.params)
        self.states = self._found.states

    def fit(self, assumed: Plant, x0: Array, *, has_own_D: bool, is_for_law: bool) -> None:
        """To the `motor` or the `model` that the agent gives."""
        controls, loads, found = assumed.B.shape[1], assumed.D.shape[1], self._found
        for key, size in (("controls", controls), ("tracked", len(assumed.C))):
            if getattr(self._spec, key) not in (None, size):
                raise ValueError(
                    f"`{key}` is {getattr(self._spec, key)}, but the design assumes {size}; remove it"
                )
        if found.inputs not in (controls, controls + loads):
            assumption = f"{counted(controls, 'control input')} and {counted(loads, 'disturbance')}"
            raise ValueError(
                f"has {counted(found.inputs, 'input')}, but the design assumes {assumption}; give it the control "
                "inputs and then all the disturbances or none, or give `D` a column for each disturbance"
            )
        if found.outputs < len(assumed.C_meas):
            raise ValueError(
                f"has {counted(found.outputs, 'output')}, but the agent reads {len(assumed.C_meas)} sensors; add more"
            )
        if self._spec.linearise_at and assumed.motor:
            raise ValueError("`linearise_at` has no use beside a `motor`, which rests at zero; remove it")
        if self._spec.linearise_at and not is_for_law and (trial := self._python or self._fmu):
            point = self._given_point(x0, controls)
            y = trial.outputs_at(point) if isinstance(trial, PythonTrial) else trial.first_outputs.tolist()
            self._point = point._replace(y=y)
        # A model's disturbance acts at its input unless it says otherwise, and so it can on any plant.
        self._connect(assumed, at_input=assumed.motor is None and not has_own_D)

    def assumed(self, observer: str, x0: Array, level: Array) -> Plant:
        """For an agent with neither. `level` is the setpoint's, and a law needs only the sizes."""
        spec, found = self._spec, self._found
        tracked = spec.tracked or len(level)
        controls = spec.controls or min(tracked, found.inputs)
        for key, size, most, noun in (
            ("tracked", tracked, found.outputs, "output"),
            ("controls", controls, found.inputs, "input"),
        ):
            if size > most:
                raise ValueError(f"has {counted(most, noun)}, too few for {size}; set `{key}`")
        if observer != "law" and spec.fmu:
            raise ValueError(
                "an FMU is not linearised; give a `motor` or a `model` for the design, or a `law`"
            )
        if observer in ("measuring", "current"):
            raise ValueError(
                f"`observer: {observer}` must know which sensors to trust; give a `motor` or a `model`"
            )
        order = max(found.states, 1)
        A, inputs, outputs = (
            np.zeros((order, order)),
            np.zeros((order, found.inputs)),
            np.zeros((found.outputs, order)),
        )
        if (python := self._python) and observer != "law":
            point = (
                self._given_point(x0, controls)
                if spec.linearise_at
                else python.rest(x0, controls, np.resize(level, tracked))
            )
            A, inputs, outputs = python.linearised(point)
            self._point = point._replace(y=python.outputs_at(point), rates=python.rates_at(point))
        B, D = np.hsplit(inputs, [controls])
        sensors = outputs if observer in ("adaptive", "law") else outputs[:tracked]
        plant = Plant(A, B, outputs[:tracked], D if D.size else B, sensors, np.eye(len(sensors)))
        self._connect(plant, at_input=True)
        return plant

    def check(self, x0: Array) -> None:
        if self._python:
            self._python.first_outputs(x0)
            self._python.check_loads_alike(x0)
            self._python.check_params()

    def point_from(self, x0: Array) -> OperatingPoint | None:
        """For an agent that starts there."""
        if self._point is None or self._python is None:
            return self._point
        ports = self._ports
        start = self._python.rest(x0, ports.controls, self._python.first_outputs(x0)[: ports.tracked])
        return self._point._replace(first_u=start.u if start.at_rest else None)

    def record(self, x0: Array) -> OwnPlant:
        spec, ports, fmu = self._spec, self._ports, self._fmu
        if not spec.fmu:
            ports = replace(ports, first_outputs=self._python.first_outputs(x0)) if self._python else ports
            params, steps = (
                self._found.params | (spec.params or {}),
                self._python.steps if self._python else 0,
            )
            return PythonPlant(
                self._code, params, ports, self.states, steps, spec.accuracy or _ACCURACY, spec.max_step
            )
        if fmu is None:
            return FmuPlant(self._code, self._found.params, ports, {}, (), (), "never", True)
        ports = replace(ports, first_outputs=fmu.first_outputs)
        return FmuPlant(self._code, fmu.params, ports, fmu.start, fmu.inputs, fmu.outputs, *self._abilities)

    def document(self) -> dict[str, Any]:
        keys = self._spec.model_copy(update={"python": None, "found": self._found}).document()
        sizes = {"controls": self._ports.controls, "tracked": self._ports.tracked}
        return keys | sizes | stored_keys(self._code, self._spec.params)

    def _connect(self, plant: Plant, *, at_input: bool) -> None:
        controls, inputs = plant.B.shape[1], self._found.inputs
        D = (
            np.eye(inputs, plant.D.shape[1], -controls)
            if inputs > controls
            else at_input * np.eye(inputs, plant.D.shape[1])
        )
        self._ports = Ports(controls, D, len(plant.C), len(plant.C_meas), np.zeros(self._found.outputs))

    def _given_point(self, x0: Array, controls: int) -> OperatingPoint:
        given, place = self._spec.linearise_at, self._place / "linearise_at"
        assert given is not None
        if given.x and self._fmu:
            raise ValueError(
                "`linearise_at` takes only `u` for an FMU: the input that holds it where it starts"
            )
        x = per_channel(given.x, self.states, "state", place / "x") if given.x else x0
        u = per_channel(given.u or [0.0], controls, "control input", place / "u")
        if np.isnan([*x, *u]).any():
            raise ValueError("")
        return OperatingPoint(x.tolist(), u.tolist(), True)


def report(place: Place, error: ValueError | CodeError) -> None:
    """An error without words has been reported already."""
    if str(error):
        place.report(str(error))
