"""What a plant must be like before any gain can work."""

import numpy as np
from scipy.linalg import null_space

from common.arrays import Array
from coordinator.design.linear.rank import has_full_row_rank, lasting_modes, unreachable_modes
from coordinator.design.refusal import Refusal
from coordinator.scenario import ObserverKind
from coordinator.scenario.plant import Plant


def trusted_sensors(plant: Plant) -> Array:
    """N, whose orthonormal rows are the combinations of sensors that no fault reaches: N F = 0."""
    sound = ~plant.F.any(axis=1)
    if sound.sum() == len(plant.F) - plant.F.shape[1]:
        return np.eye(len(plant.F))[sound]
    return np.asarray(null_space(plant.F.T).T, dtype=np.float64)


def measured_outputs(plant: Plant) -> Array:
    """T with T C_meas = C, but for a row of zeros for each output that the sensors do not give."""
    T = plant.C @ np.linalg.pinv(plant.C_meas)
    missed = np.abs(T @ plant.C_meas - plant.C).max(axis=1) > 1e-9 * np.abs(plant.C).max(axis=1)
    return np.where(missed[:, None], 0.0, T)


def check_plant(plant: Plant, observer: ObserverKind) -> None:
    lasting = lasting_modes(plant.A)
    if stuck := unreachable_modes(plant.A, plant.B, lasting):
        raise Refusal(
            f"the plant is not stabilisable: no input reaches its mode at {_pole(stuck)}",
            "add an input that acts on that mode",
        )
    sensors = trusted_sensors(plant) @ plant.C_meas if observer == "measuring" else plant.C_meas
    if hidden := unreachable_modes(plant.A.T, sensors.T, lasting):
        raise Refusal(
            f"the plant is not detectable: A is not Hurwitz, and no {'trusted ' * (observer == 'measuring')}sensor "
            f"sees its mode at {_pole(hidden)}",
            _sensor_advice(plant, observer),
        )
    if lasting and observer == "paper":
        raise Refusal(
            f"A is not Hurwitz (it has a mode at {_pole(lasting)}), and the paper's observer is an open-loop "
            "copy of the model, so its error would never decay",
            None if plant.motor else "use `observer: adaptive`",
        )
    _check_tracking(plant)


def _sensor_advice(plant: Plant, observer: ObserverKind) -> str | None:
    if plant.motor is not None:
        return None  # a motor is Hurwitz, unless its values are beyond floating point
    sensor = "a sensor that sees that mode, as a row of `C_meas`"
    if observer == "measuring":
        return f"add {sensor}, and since it cannot fail, a row of zeros in `F`"
    return f"add {sensor}" if observer == "adaptive" else f"use `observer: adaptive` with {sensor}"


def _check_tracking(plant: Plant) -> None:
    inputs, outputs = plant.B.shape[1], len(plant.C)
    if inputs < outputs:
        raise Refusal(
            f"{inputs} input(s) cannot hold {outputs} outputs at a setpoint",
            "track fewer outputs (rows of C), or add inputs",
        )
    if not has_full_row_rank(system_matrix(plant)):
        raise Refusal(
            "the plant has a zero at s = 0, so no constant input holds its output at a setpoint",
            "track outputs (rows of C) that constant inputs can set, each on its own",
        )


def steady_input(plant: Plant) -> Array:
    """The input that holds a unit of each output, one a column; the least, if there are inputs to spare."""
    states, matrix = len(plant.A), system_matrix(plant)
    spare = (
        null_space(matrix)[states:].T if matrix.shape[0] < matrix.shape[1] else np.zeros((0, len(plant.C)))
    )
    square = np.vstack([matrix, np.hstack([np.zeros((len(spare), states)), spare])])
    held = np.linalg.solve(square, np.eye(len(square))[:, states : states + len(plant.C)])
    x, u = held[:states], held[states:]
    # An output that an integrator holds needs no input, which round-off would turn into a tiny one.
    noise = 1e-12 * np.abs(np.linalg.inv(square))[states:, :states] @ np.abs(plant.A) @ np.abs(x)
    return np.where(np.abs(u) > noise, u, 0.0)


def rubbing_input(plant: Plant, levels: Array) -> Array:
    """What a motor's friction and brush drop add to the input that holds each level, one a column."""
    motor = plant.motor
    volts = 0.0 if motor is None else motor.brush_drop + motor.R * motor.friction / abs(motor.M)
    return volts * np.sign(steady_input(plant) @ levels.T)


def system_matrix(plant: Plant) -> Array:
    """[A B; C 0], which maps a state and an input to (ẋ, y)."""
    no_feedthrough = np.zeros((len(plant.C), plant.B.shape[1]))
    return np.vstack([np.hstack([plant.A, plant.B]), np.hstack([plant.C, no_feedthrough])])


def _pole(modes: list[complex]) -> str:
    mode = max(modes, key=lambda mode: mode.real)
    return f"s = {mode.real:.4g}" + (f" ± {abs(mode.imag):.4g}j" if mode.imag else "")
