"""An agent's plant: a motor's parameters, or matrices."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

import numpy as np

from common.arrays import Array
from common.wording import counted, quoted
from coordinator import limits
from coordinator.scenario import Agent
from coordinator.scenario.parsing.problems import Place
from coordinator.scenario.parsing.values import units
from coordinator.scenario.parsing.values.matrices import Matrix, Numbers, shaped
from coordinator.scenario.parsing.values.numbers import Measured, number, parse_number
from coordinator.scenario.parsing.values.spec import Parsed, Spec
from coordinator.scenario.parsing.values.written_units import Wanted
from coordinator.scenario.plant import Motor, Plant

_MOTOR_CONSTANT = number("N*m/A", least=0)


def _parse_motor_constant(value: Any) -> Any:
    written = parse_number(value)
    if isinstance(written, Measured) and written > 0 and units.converts(written.unit, "rpm/V"):
        reciprocal = 1 / written / float(units.si_factor("V/krpm"))
        raise ValueError(
            f"{quoted(value)} is a speed constant, and M is its reciprocal; write {reciprocal:.4g} V/krpm"
        )
    return _MOTOR_CONSTANT.parse(value)


class MotorSpec(Spec):
    """A DC motor. J, b, M, R and L are needed, here or in `defaults`."""

    hints: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(["k", "kt", "ke", "km", "kb"], "the torque and back-EMF constant is called M"),
        **dict.fromkeys(
            ["encoder", "brakes", "sensors", "tolerance", "u_max", "u_min"],
            "it is a key of the agent, beside 'motor'",
        ),
    }

    J: Annotated[float, number("kg*m^2", above=0)] | None = None
    """Inertia, in kg·m² or with a unit."""
    b: Annotated[float, number("N*m*s/rad", least=0)] | None = None
    """Viscous friction, in N·m·s/rad or with a unit."""
    M: Annotated[float, Parsed(_parse_motor_constant, _MOTOR_CONSTANT.schema)] | None = None
    """Torque and back-EMF constant, in N·m/A or with a unit."""
    R: Annotated[float, number("ohm", least=0)] | None = None
    """Resistance, in Ω or with a unit."""
    L: Annotated[float, number("H", above=0)] | None = None
    """Inductance, in H or with a unit."""
    friction: Annotated[float, number(units.TORQUE, least=0)] | None = None
    """Coulomb friction, which sticks at rest, in N·m or with a unit. Default: 0."""
    brush_drop: Annotated[float, number("V", least=0)] | None = None
    """The voltage that brushes and driver take, against the current. Default: 0."""


MOTOR_PARAMETERS = tuple(MotorSpec.model_fields)


class ModelSpec(Spec):
    """dx/dt = A x + B u + D v and y = C x. A, B and C are needed, here or in `defaults`, or else num and den."""

    hints: ClassVar[Mapping[str, str]] = {
        "d": "a model has no feedthrough, and the disturbance matrix D goes beside 'model', not in it"
    }

    A: Matrix | None = None
    B: Matrix | None = None
    C: Matrix | None = None
    """The tracked outputs."""
    C_meas: Matrix | None = None
    """For `observer: measuring` or `adaptive`: every sensor, one a row."""
    F: Matrix | None = None
    """For `observer: measuring`: how each fault enters the sensors, one a column."""
    num: Numbers | None = None
    """With `den`, a transfer function in place of A, B and C. The highest power comes first."""
    den: Numbers | None = None
    dt: Annotated[float | Literal["clock"], number("s", least=0).or_word("clock", "clock")] | None = None
    """For a model in discrete time: its step, which must be clock.dt, or the word `clock`."""

    def is_other_form(self, other: "ModelSpec") -> bool:
        """Whether one has matrices and the other a transfer function, so that they cannot be merged."""
        forms = [
            (bool(keys & {"A", "B", "C"}), bool(keys & {"num", "den"}))
            for keys in (self.model_fields_set, other.model_fields_set)
        ]
        return sorted(forms) == [(False, True), (True, False)]


def _complete(spec: Spec, keys: tuple[str, ...], place: Place) -> bool:
    missing = [key for key in keys if getattr(spec, key) is None]
    if missing:
        place.report(f"lacks {' and '.join(missing)}; it needs {', '.join(keys)}")
    return not missing


def motor_plant(
    spec: MotorSpec, D: Array | None, observer: str, place: Place, D_place: Place
) -> Plant | None:
    if D is not None:
        D = shaped(D, 2, None, "a motor's states are speed and current", D_place)
    if not _complete(spec, ("J", "b", "M", "R", "L"), place):
        return None
    plant = Plant.of_motor(Motor(**spec.document()), D, current_sensor=observer in ("current", "measuring"))
    if max(np.abs(matrix).max() for matrix in (plant.A, plant.B, plant.D)) > limits.MAGNITUDE:
        place.report("J or L is too small to compute with; check their units")
        return None
    return plant


def model_plant(
    spec: ModelSpec, D: Array | None, observer: str, place: Place, D_place: Place
) -> Plant | None:
    if not _complete(spec, ("A", "B", "C"), place) or spec.A is None or spec.B is None or spec.C is None:
        return None
    states = len(spec.A)
    if spec.A.size != states**2:
        found = "×".join(map(str, spec.A.shape)) if spec.A.ndim == 2 else f"a flat list of {states}"
        (place / "A").report(f"is {found}, but must be square, as in [[-10, 1], [-0.02, -2]]")
        return None
    why = f"A has {counted(states, 'state')}"
    B = shaped(spec.B, states, None, why, place / "B")
    C = shaped(spec.C, None, states, why, place / "C")
    D = B if D is None else shaped(D, states, None, why, D_place)
    C_meas, F = _sensors(spec, states, observer, place)
    if B is None or C is None or D is None:
        return None
    if C_meas is None or observer not in ("measuring", "adaptive", "law"):
        C_meas = C
    if F is None or observer != "measuring":
        F = np.eye(len(C_meas))
    return Plant(np.asarray(spec.A).reshape(states, states), B, C, D, C_meas, F)


def _sensors(spec: ModelSpec, states: int, observer: str, place: Place) -> tuple[Array | None, Array | None]:
    """They are checked under every observer, so that a comparison can switch the observer alone."""
    if observer == "measuring" and (spec.C_meas is None or spec.F is None):
        place.report("'observer: measuring' needs both C_meas (the sensors) and F (those that can fail)")
    elif spec.C_meas is None and spec.F is not None:
        (place / "F").report("has no use without C_meas (the sensors); give both, or remove it")
    if spec.C_meas is None:
        return None, None
    C_meas = shaped(spec.C_meas, None, states, f"A has {counted(states, 'state')}", place / "C_meas")
    if C_meas is None or spec.F is None:
        return C_meas, None
    F = shaped(spec.F, len(C_meas), None, "one row for each sensor in C_meas", place / "F")
    if F is None:
        return C_meas, None
    if F.shape[1] >= len(C_meas):
        (place / "F").report("leaves no sensor to trust; give it fewer columns than C_meas has rows")
    elif np.linalg.matrix_rank(F) < F.shape[1]:
        (place / "F").report("has faults that cannot be told apart; its columns must be independent")
    return C_meas, F


def check_takes_load(agent: Agent, place: Place) -> None:
    if agent.own_plant and not agent.own_plant.ports.D.any():
        place.report(
            f"the plant of {agent.label} has no input for a disturbance; add one after its control inputs"
        )


def output_unit(plant: Plant) -> str | None:
    return units.SPEED if plant.motor else None


def disturbance_unit(plant: Plant) -> Wanted | None:
    if plant.motor is None:
        return None
    if np.array_equal(plant.D, plant.motor.load_torque):
        return Wanted(units.TORQUE)
    return Wanted("1", "the motor has its own D, so its disturbance is not a torque")
