"""Continuous-time plants, their drift, and their exact zero-order-hold form."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import expm

from common.arrays import Array
from common.parts import ImperfectMotor, LinearPlant, LinearSensors


@dataclass(frozen=True)
class Motor:
    """A DC motor in SI units. Its state is (speed, current) and its input the voltage."""

    J: float
    b: float
    M: float
    R: float
    L: float
    friction: float = 0.0  # Coulomb
    brush_drop: float = 0.0

    @property
    def A(self) -> Array:
        # NumPy divides, so that a J or L that has drifted to 0 raises nothing.
        A: Array = np.divide([[-self.b, self.M], [-self.M, -self.R]], [[self.J], [self.L]])
        return A

    @property
    def B(self) -> Array:
        return np.array([[0.0], [np.divide(1.0, self.L)]])

    @property
    def load_torque(self) -> Array:
        """The D of a load torque in N·m."""
        return np.array([[np.divide(-1.0, self.J)], [0.0]])


@dataclass(frozen=True, eq=False)
class Plant:
    """ẋ = A x + B u + D v. It tracks y = C x and measures y_meas = C_meas x + F f."""

    A: Array
    B: Array
    C: Array
    D: Array
    C_meas: Array
    F: Array
    motor: Motor | None = None
    scaled_torque: bool = False  # D is the motor's load torque times the factors of earlier drifts
    encoder: int = 0  # a motor's counts a turn; 0: its speed is read as it is
    brakes: bool = True  # a motor's current can reverse

    @classmethod
    def of_motor(cls, motor: Motor, D: Array | None = None, *, current_sensor: bool = False) -> "Plant":
        C = np.array([[1.0, 0.0]])
        C_meas, F = (np.eye(2), C.T) if current_sensor else (C, np.eye(1))
        return cls(motor.A, motor.B, C, motor.load_torque if D is None else D, C_meas, F, motor)

    @np.errstate(all="ignore")  # drifts may multiply to 0 or to infinity
    def drifted(self, scale: Mapping[str, float], values: Mapping[str, float | Array]) -> "Plant":
        """The plant with parameters set to `values`, then multiplied by `scale`.

        A motor's parameters are the fields of `Motor`; any plant's are its matrices A, B and D. The motor's come
        first, and change the entries that they appear in by their own ratio, so earlier drifts of those stay.
        """
        plant = self
        if (old := self.motor) is not None:
            new = Motor(
                **{
                    name: float(values.get(name, was)) * scale.get(name, 1.0)
                    for name, was in vars(old).items()
                }
            )
            torque = self.scaled_torque or np.array_equal(self.D, old.load_torque)
            plant = replace(
                self,
                A=_in_proportion(self.A, old.A, new.A),
                B=_in_proportion(self.B, old.B, new.B),
                D=_in_proportion(self.D, old.load_torque, new.load_torque) if torque else self.D,
                motor=new,
                scaled_torque=torque and "D" not in values,
            )
        A, B, D = (
            np.asarray(values.get(name, getattr(plant, name))) * scale.get(name, 1.0) for name in "ABD"
        )
        return replace(plant, A=A, B=B, D=D)

    @property
    def is_linear(self) -> bool:
        motor = self.motor
        return motor is None or (self.brakes and not (motor.friction or motor.brush_drop or self.encoder))

    @property
    def sensor_names(self) -> list[str]:
        """Of those that can fail, by fault channel."""
        channels = self.F.shape[1]
        return ["speed", "current"][:channels] if self.motor else [str(at + 1) for at in range(channels)]

    def resolution(self, dt: float) -> Array:
        """The step between two readings of each sensor: one count in a tick for an encoder, and otherwise 0."""
        step = math.tau / (self.encoder * dt) if self.encoder else 0.0
        return step * np.eye(1, len(self.C_meas)).ravel()

    def part(self, dt: float) -> LinearPlant | ImperfectMotor:
        """What an agent simulates."""
        if self.is_linear or (motor := self.motor) is None:
            return self.sampled(dt)
        friction, drop = np.divide([motor.friction, motor.brush_drop], [motor.J, motor.L]).tolist()
        return ImperfectMotor(self.A, self.B, self.D, friction, drop, self.brakes, self.encoder)

    def sampled(self, dt: float) -> LinearPlant:
        Phi, Gamma = zero_order_hold(self.A, np.hstack([self.B, self.D]), dt)
        Gamma_u, Gamma_v = np.hsplit(Gamma, [self.B.shape[1]])
        return LinearPlant(Phi, Gamma_u, Gamma_v, self.C)

    @cached_property
    def sensors(self) -> LinearSensors:
        F_inverse = np.asarray(np.linalg.pinv(self.F), dtype=np.float64)
        return LinearSensors(self.C_meas, self.F, F_inverse, counts=bool(self.encoder))


def _in_proportion(true: Array, old: Array, new: Array) -> Array:
    """`true`, changed as the motor's own matrix changed from `old` to `new`. From 0 there is no ratio, so it adds."""
    if (unaltered := true == old).all():
        return new
    return np.select([unaltered, new == old, old == 0], [new, true, true + new], true / old * new)


def zero_order_hold(A: Array, B: Array, dt: float) -> tuple[Array, Array]:
    """Phi and Gamma of x⁺ = Phi x + Gamma u, for ẋ = A x + B u with u held for dt."""
    states, inputs = B.shape
    step = np.asarray(expm(np.block([[A, B], [np.zeros((inputs, states + inputs))]]) * dt), dtype=np.float64)
    return step[:states, :states], step[:states, states:]
