"""A DC motor with Coulomb friction, a brush drop, an encoder, and a drive that may be unable to brake.

    J ω̇ = M i − b ω − load − friction · sign(ω)        L di/dt = u − R i − M ω − brush_drop · sign(i)

The speed sticks at zero until the torque passes the friction, and the current until the voltage passes the drop.
Between such switches the motor is linear, and is stepped exactly however stiff it is. A switch inside a tick is found
by halving the step, to a millionth of the tick.

The encoder's reading is the number of counts that passed in the tick before, as a speed.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

from agents.parts.base import Block, Columns, Context, Equations, Linear, runs
from agents.parts.elementwise import FEW, Value, negated, where
from common.arrays import Array
from common.parts import ImperfectMotor

_HALVINGS = 20
_SERIES_HALVINGS = 80  # after so many, the first term of the exponential's series is exact
_MOST_RINGING_HALVINGS = 8
_MOST_PASSES = 64  # in one tick; each ends at a switch or a turning point

_Pair: TypeAlias = Sequence[Value]  # of the speed and of the current


class _Axis(NamedTuple):
    """The speed or the current: its rate is own · itself + other · the other + the forcing, less what holds it."""

    own: Value
    other: Value
    hold: Value  # the friction or the drop
    reverse_hold: Value  # what it takes to leave zero backwards
    smooth: Value  # nothing holds it, so it never switches

    def direction(self, value: Value, push: Value) -> Value:
        """1, −1, or 0 while it is stuck. `push` is its rate at zero, were nothing holding it."""
        forward = (value > 0) | ((value == 0) & (push > self.hold)) | self.smooth
        backward = (value < 0) | ((value == 0) & (push < -self.reverse_hold))
        return where(forward, 1.0, -1.0 * backward)

    def rate(self, way: Value, value: Value, push: Value) -> Value:
        return (self.own * value + push - way * self.hold) * abs(way)

    def keeps(self, way: Value, seconds: Value, start: _Pair, end: _Pair) -> Value:
        """Whether it surely did not switch between two moments, each a value and a push."""
        falling, rising = way * self.rate(way, *start), way * self.rate(way, *end)
        can_stop = (way * start[1] < self.hold) | (way * end[1] < self.hold)
        may_have_dipped = (falling < 0) & (rising > 0) & (way * start[0] + falling * seconds <= 0) & can_stop
        stuck = (way == 0) & (end[1] <= self.hold) & (end[1] >= -self.reverse_hold)
        return self.smooth | stuck | ((way * end[0] > 0) & negated(may_have_dipped))


class _Motor(NamedTuple):
    speed: _Axis
    current: _Axis

    def directions(self, x: _Pair, forcing: _Pair) -> _Pair:
        on_speed, on_current = self._pushes(x, forcing)
        return self.speed.direction(x[0], on_speed), self.current.direction(x[1], on_current)

    def step(
        self, x: _Pair, forcing: _Pair, ways: _Pair, seconds: Value, flow: Sequence[Value]
    ) -> tuple[_Pair, Value, Value]:
        """The state after `seconds` without a switch, the angle turned, and whether there was indeed none."""
        pushes = self._pushes(x, forcing)
        a, b = self.speed.rate(ways[0], x[0], pushes[0]), self.current.rate(ways[1], x[1], pushes[1])
        end = x[0] + (flow[0] * a + flow[1] * b), x[1] + (flow[2] * a + flow[3] * b)
        later = self._pushes(end, forcing)
        speed_kept = self.speed.keeps(ways[0], seconds, (x[0], pushes[0]), (end[0], later[0]))
        current_kept = self.current.keeps(ways[1], seconds, (x[1], pushes[1]), (end[1], later[1]))
        return end, x[0] * seconds + (flow[4] * a + flow[5] * b), speed_kept & current_kept

    def stopped(self, ways: _Pair, x: _Pair) -> _Pair:
        """For floats: what has just passed through zero is set to zero."""
        speed, current = (
            0.0 if way * value < 0 and not axis.smooth else value
            for axis, way, value in zip(self, ways, x, strict=True)
        )
        return speed, current

    def _pushes(self, x: _Pair, forcing: _Pair) -> _Pair:
        return self.speed.other * x[1] + forcing[0], self.current.other * x[0] + forcing[1]


@runs(ImperfectMotor)
class Force(Linear[ImperfectMotor]):
    def outputs(self) -> Equations:
        sizes = self.context.sizes
        return {"y": {"x": np.eye(1, 2)}, "load": {"v": np.eye(sizes["load"], sizes["v"])}}

    def update(self) -> Equations:
        """The forcing B u + D v waits in the next state's place, until `Turn` takes it."""
        motor, faults = self.record, self.context.faults
        return {"x": {"u": motor.B * faults.effectiveness if faults else motor.B, "v": motor.D}}


@runs(ImperfectMotor)
class Turn(Block[ImperfectMotor]):
    def __init__(
        self,
        records: Sequence[ImperfectMotor],
        contexts: Sequence[Context],
        columns: Callable[[str], Columns],
    ) -> None:
        self._dt = dt = contexts[0].settings.dt
        self._x, self._counted, self._angle = map(columns, ("x", "counted", "angle"))
        self._motors = [_motor(record) for record in records]
        self._all = _Motor(
            *(_Axis(*map(np.array, zip(*axes, strict=True))) for axes in zip(*self._motors, strict=True))
        )
        self._flows = flows = _flows(np.array([record.A for record in records]), dt)
        self._flows_of = cache(lambda unit: flows[:, unit].tolist())
        self._ladders = [_ladder(motor, dt) for motor in self._motors]
        self._rings = np.array([ladder[0] > 0 for ladder in self._ladders])
        self._counting = np.flatnonzero([record.encoder for record in records])
        self._per_radian = np.array([records[unit].encoder / math.tau for unit in self._counting.tolist()])

    def update(self, row: Array, after: Array) -> None:
        x, forcing = row[self._x].reshape(-1, 2), after[self._x].reshape(-1, 2)
        if len(x) <= FEW:
            moved = np.array(list(map(self._tick, range(len(x)), x.tolist(), forcing.tolist())))
        else:
            moved = self._tick_of_all(x, forcing)
        after[self._x] = moved[:, :2].ravel()
        if len(self._counting):
            counts, after[self._angle] = divmod(
                row[self._angle] + moved[self._counting, 2] * self._per_radian, 1.0
            )
            after[self._counted] = counts / (self._per_radian * self._dt)

    def _tick_of_all(self, x: Array, forcing: Array) -> Array:
        """One step for all, and then the few that switch one by one."""
        start, force = (x[:, 0], x[:, 1]), (forcing[:, 0], forcing[:, 1])
        ways = self._all.directions(start, force)
        flow = self._flows[0, np.arange(len(x)), _mode(ways)].T
        end, turned, kept = self._all.step(start, force, ways, self._dt, list(flow))
        moved = np.column_stack([*end, turned])
        for unit in np.flatnonzero(~kept | self._rings).tolist():
            moved[unit] = self._tick(unit, x[unit].tolist(), forcing[unit].tolist())
        return moved

    def _tick(self, unit: int, x: _Pair, forcing: _Pair) -> tuple[float, float, float]:
        """One unit's speed and current after a tick, and the angle that it turned."""
        motor, flows, angle = self._motors[unit], self._flows_of(unit), 0.0
        left, passes = 2**_HALVINGS, 0  # in shortest steps
        while left:
            ways, passes = motor.directions(x, forcing), passes + 1
            for halvings in self._ladders[unit]:
                if (size := 2 ** (_HALVINGS - halvings)) > left:
                    continue
                end, turned, kept = motor.step(
                    x, forcing, ways, self._dt / 2**halvings, flows[halvings][_mode(ways)]
                )
                if kept or size == 1 or passes > _MOST_PASSES:
                    x = end if kept else motor.stopped(ways, end)
                    angle, left = angle + turned, left - size
                    if not left:
                        break
        return x[0], x[1], angle


def _motor(record: ImperfectMotor) -> _Motor:
    (a11, a12), (a21, a22) = record.A.tolist()
    friction, drop = float(record.friction), float(record.brush_drop)
    return _Motor(
        _Axis(a11, a12, friction, friction, not friction),
        _Axis(a22, a21, drop, drop if record.brakes else math.inf, record.brakes and not drop),
    )


def _mode(ways: _Pair) -> Value:
    return 2 * (ways[0] != 0) + (ways[1] != 0)


def _ladder(motor: _Motor, dt: float) -> list[int]:
    """The steps of one pass, in halvings of the tick. A ringing motor must not turn round twice in a step."""
    speed, current = motor
    half_gap = (speed.own - current.own) / 2
    ringing = -(half_gap * half_gap + speed.other * current.other) * dt * dt  # (radians in a tick)²
    can_switch = not (speed.smooth and current.smooth)
    longest = sum(can_switch and ringing > 4**halvings for halvings in range(_MOST_RINGING_HALVINGS))
    return [*[longest] * 2**longest, *range(longest + 1, _HALVINGS + 1)]


def _flows(A: Array, dt: float) -> Array:
    """By halvings of dt, unit and mode: the entries of ∫exp(At)dt, and the first row of its own integral.

    Each doubles the one before. Unlike a library's exponential, that rounds alike on every machine.
    """

    def product(left: Array, right: Array) -> Array:
        return left[..., :1] * right[..., :1, :] + left[..., 1:] * right[..., 1:, :]

    moving = np.array([[0.0, 0.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0]])[..., None]
    shortest = dt / 2.0**_SERIES_HALVINGS
    change = A[:, None] * moving * shortest  # exp(At) − I
    once = np.broadcast_to(np.eye(2) * shortest, change.shape)
    twice, flows = once * (shortest / 2), []
    for halvings in reversed(range(_SERIES_HALVINGS)):
        twice, once = 2 * twice + product(once, once), 2 * once + product(change, once)
        change = 2 * change + product(change, change)
        if halvings <= _HALVINGS:
            flows.append(np.concatenate([once[..., 0, :], once[..., 1, :], twice[..., 0, :]], axis=-1))
    return np.array(flows[::-1])
