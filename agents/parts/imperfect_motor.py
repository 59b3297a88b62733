"""A DC motor with Coulomb friction, a brush drop, an encoder, and a drive that may be unable to brake.

    J ω̇ = M i − b ω − load − friction · sign(ω)        L di/dt = u − R i − M ω − brush_drop · sign(i)

The speed sticks at zero until the torque passes the friction, and the current until the voltage passes the drop.
Between such switches the motor is linear, and is stepped exactly however stiff it is. A switch inside a tick is found
by halving the step, to a millionth of the tick. The same code runs on floats and on arrays; see elementwise.py.

The encoder's reading is the number of counts that passed in the tick before, as a speed.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

from agents.parts.base import Block, Columns, Context, Equations, Kernel, Linear, runs
from agents.parts.elementwise import Value, negated, where
from agents.parts.unrolling import Formula, Symbol, traced, unrolled
from common.arrays import Array, Indices, as_indices
from common.parts import ImperfectMotor

_HALVINGS = 20
_SERIES_HALVINGS = 80  # after so many, the first term of the exponential's series is exact
_MOST_PIECES = 256  # into which a tick is cut for a motor that is much faster than the clock
_PASSES_PER_PIECE = 16
_FEW = 32  # so many are quicker one by one

_Values: TypeAlias = Sequence[Value]
_Steps: TypeAlias = Sequence[tuple[int, float, bool]]
"""Those that a pass tries in turn: its halvings, its share of the tick, and whether it may cross a switch."""
_SEARCH: _Steps = [
    *((halvings, 0.5**halvings, False) for halvings in range(_HALVINGS + 1)),
    (_HALVINGS, 0.5**_HALVINGS, True),
]


class _Axis(NamedTuple):
    """The speed or the current. Its rate is own · itself + its push, less what holds it.

    The push is other · the other one + the forcing.
    """

    own: Value
    other: Value
    hold: Value  # the friction or the drop
    reverse_hold: Value  # what it takes to leave zero backwards
    smooth: Value  # nothing holds it, so it never switches

    def direction(self, value: Value, push: Value) -> Value:
        """1, −1, or 0 while it is stuck."""
        forward = (value > 0) | ((value == 0) & (push > self.hold)) | self.smooth
        backward = (value < 0) | ((value == 0) & (push < -self.reverse_hold))
        return where(forward, 1.0, 0.0 - backward)

    def mode(self, value: Value, push: Value) -> _Values:
        """Whether it moves, what is taken off its rate, the sign that it must keep, and the bounds of its push."""
        way = self.direction(value, push)
        moves = way != 0
        low, high = where(moves, -math.inf, -self.reverse_hold), where(moves, math.inf, self.hold)
        return moves, way * self.hold, where(self.smooth, 0.0, way), low, high

    def may_dip(self, sign: Value, tangent: Value, pushes: _Values) -> Value:
        """Whether a minimum inside a step may be past zero, which takes a push that is less than the hold.

        A tangent at the step's start bounds a minimum. `pushes` are those at both ends, and along such a tangent.
        """
        start, end, along = pushes
        weak = (sign * start < self.hold) | (sign * end < self.hold) | (sign * along < self.hold)
        return weak & (sign * tangent < 0)

    def switched(self, sign: Value, value: Value, push: Value) -> Value:
        """What has just passed zero either stuck there, or went on at the rate of the other side."""
        passed, onward = sign * value < 0, self.direction(0.0, push)
        goes_on = passed & (onward == -sign)
        slowed = (push - onward * self.hold) / where(goes_on, push - sign * self.hold, 1.0)
        return where(goes_on, value * slowed, where(passed, 0.0, value))


class _Motor(NamedTuple):
    speed: _Axis
    current: _Axis
    piece: Value  # the share of a tick within which neither can turn round twice
    patience: Value  # after so many passes, the rest of a tick is stepped without a search

    def advance(
        self,
        state: _Values,
        forcing: _Values,
        flows: Callable[[Value], Sequence[_Values]],
        steps: _Steps,
        passes: int,
        dt: float,
    ) -> _Values:
        """One pass: through a whole piece, or else to the tick's end or just past the next switch.

        The state is the speed, the current, the angle turned, and the share of the tick that is left.
        """
        speed, current, piece, patience = self
        (w, i, angle, left), (on_w, on_i) = state, forcing
        w_w, w_i, i_w, i_i = speed.own, speed.other, current.other, current.own
        push_w, push_i = w_i * i + on_w, i_w * w + on_i
        w_moves, friction, w_sign, w_low, w_high = speed.mode(w, push_w)
        i_moves, drop, i_sign, i_low, i_high = current.mode(i, push_i)
        dw, di = (w_w * w + push_w - friction) * w_moves, (i_i * i + push_i - drop) * i_moves
        by_halvings, hurried = flows(2 * w_moves + i_moves), passes >= patience
        room = where(left < piece, left, piece)  # for this pass
        for halvings, share, crosses in steps:
            if not _some(fits := share <= room):
                continue
            ww, wi, iw, ii, angle_w, angle_i = by_halvings[halvings]
            w2, i2 = w + (ww * dw + wi * di), i + (iw * dw + ii * di)
            push_w2, push_i2 = w_i * i2 + on_w, i_w * w2 + on_i
            # No comparison holds for a NaN, so a motor that has diverged is not searched.
            switch = (w_sign * w2 < 0) | (i_sign * i2 < 0)
            switch |= (push_w2 < w_low) | (push_w2 > w_high) | (push_i2 < i_low) | (push_i2 > i_high)
            if not _some(taken := fits & (negated(switch) | hurried | crosses)):
                continue
            dw2, di2 = (w_w * w2 + push_w2 - friction) * w_moves, (i_i * i2 + push_i2 - drop) * i_moves
            seconds = share * dt
            w_turns, i_turns = (w_sign * dw < 0) & (w_sign * dw2 > 0), (i_sign * di < 0) & (i_sign * di2 > 0)
            if not crosses and _some(taken & (w_turns | i_turns)):
                pushes_w = push_w, push_w2, push_w + w_i * di * seconds
                pushes_i = push_i, push_i2, push_i + i_w * dw * seconds
                dips = w_turns & speed.may_dip(w_sign, w + dw * seconds, pushes_w)
                dips |= i_turns & current.may_dip(i_sign, i + di * seconds, pushes_i)
                taken &= negated(dips) | hurried
            turned = angle + (w * seconds + (angle_w * dw + angle_i * di))
            w, i, dw, di, push_w, push_i, angle, left, room = where(
                taken,
                [w2, i2, dw2, di2, push_w2, push_i2, turned, left - share, room - share],
                [w, i, dw, di, push_w, push_i, angle, left, room],
            )
            if not _some(room > 0):
                break
        if _some((w_sign * w < 0) | (i_sign * i < 0)):
            w, i = speed.switched(w_sign, w, push_w), current.switched(i_sign, i, push_i)
        return w, i, angle, left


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
        self._motors = [_motor(record, dt) for record in records]
        self._all = _stacked(self._motors)
        self._flows = flows = _flows(np.array([record.A for record in records]), dt)
        self._flows_of = cache(lambda unit: cache(lambda mode: flows[..., 4 * unit + mode].tolist()))
        self._counting = np.flatnonzero([record.encoder for record in records])
        self._per_radian = np.array([records[unit].encoder / math.tau for unit in self._counting.tolist()])
        self._encoders = list(zip(self._counting.tolist(), self._per_radian.tolist(), strict=True))
        whole = flows[0].T.reshape(len(records), -1).tolist()
        self._numbers = [
            [*each.speed, *each.current, *each[2:], dt, *own]
            for each, own in zip(self._motors, whole, strict=True)
        ]
        self._whole_step = unrolled(_formula(_whole_step, 37, 4))

    def update(self, row: Array, after: Array) -> None:
        if len(self._motors) <= _FEW:
            self._tick_of_each(row, after)
            return
        moved = self._tick_of_all(row[self._x].reshape(-1, 2).T, after[self._x].reshape(-1, 2).T)
        after[self._x] = moved[:2].T.ravel()
        after[self._counted], after[self._angle] = _counted(
            row[self._angle], moved[2, self._counting], self._per_radian, self._dt
        )

    def kernel(self, width: int) -> Kernel:
        """It does the ticks without a switch. Where a motor has no encoder, its next state overwrites the counts."""
        x = as_indices(self._x).reshape(-1, 2)
        counts, per_radian = x.copy(), np.ones(len(x))
        counts[self._counting] = np.column_stack([as_indices(self._counted), as_indices(self._angle)])
        per_radian[self._counting] = self._per_radian
        given, written = np.column_stack([x, x + width, counts[:, 1]]), np.hstack([counts, x])

        def search(unit: int, row: Array, after: Array) -> None:
            w, i, turned, _ = self._tick_of_one(unit, row[x[unit]].tolist(), after[x[unit]].tolist())
            after[counts[unit]] = _counted(row[counts[unit, 1]], turned, per_radian[unit], self._dt)
            after[x[unit]] = w, i

        numbers = np.column_stack([self._numbers, per_radian])
        return Kernel(_formula(_counted_step, 38, 5), numbers, given, written + width, search)

    def _tick_of_one(self, unit: int, x: list[float], forcing: list[float]) -> _Values:
        return self._finish(unit, self._whole_step(self._numbers[unit], x + forcing), forcing, 0)

    def _tick_of_each(self, row: Array, after: Array) -> None:
        x, forcing, turned = row[self._x].tolist(), after[self._x].tolist(), []
        for unit in range(len(self._motors)):
            own = slice(2 * unit, 2 * unit + 2)
            *x[own], angle, _ = self._tick_of_one(unit, x[own], forcing[own])
            turned.append(angle)
        after[self._x] = x
        if encoders := self._encoders:
            pairs = zip(encoders, row[self._angle].tolist(), strict=True)
            counted = [
                _counted(angle, turned[unit], per_radian, self._dt) for (unit, per_radian), angle in pairs
            ]
            after[self._counted], after[self._angle] = zip(*counted, strict=True)

    def _tick_of_all(self, x: Array, forcing: Array) -> Array:
        """Most units take the tick in one step. The rest make their passes together for as long as they are many."""
        units, passes = np.arange(x.shape[1]), 0
        state = np.vstack([x, np.zeros(len(units)), np.ones(len(units))])
        state[:] = self._pass(self._all, units, state, forcing, _SEARCH[:1], passes)
        while len(units := np.flatnonzero(state[3])) > _FEW:
            motors = _chosen(self._all, units)
            state[:, units] = self._pass(motors, units, state[:, units], forcing[:, units], _SEARCH, passes)
            passes += 1
        for unit in units.tolist():
            state[:, unit] = self._finish(unit, state[:, unit].tolist(), forcing[:, unit].tolist(), passes)
        return state

    def _pass(
        self, motors: _Motor, units: Indices, state: Array, forcing: Array, steps: _Steps, passes: int
    ) -> _Values:
        def flows(modes: Indices) -> Value:
            return self._flows[: len(steps)].take(4 * units + modes, axis=-1)

        return motors.advance(list(state), list(forcing), flows, steps, passes, self._dt)

    def _finish(self, unit: int, state: _Values, forcing: _Values, passes: int) -> _Values:
        motor, flows = self._motors[unit], self._flows_of(unit)
        while state[3]:
            state, passes = motor.advance(state, forcing, flows, _SEARCH, passes, self._dt), passes + 1
        return state


_formula: Callable[..., Formula] = cache(traced)


def _whole_step(numbers: list[Value], given: list[Value]) -> _Values:
    """A tick's first pass, from the state and the forcing.

    Its numbers are the motor's, dt, and the whole tick's flow in each mode.
    """
    motor, dt = _Motor(_Axis(*numbers[:5]), _Axis(*numbers[5:10]), *numbers[10:12]), numbers[12]
    stuck, only_current, only_speed, both = (numbers[at : at + 6] for at in range(13, 37, 6))

    def flows(mode: Value) -> Sequence[_Values]:
        return [where(mode == 3, both, where(mode == 2, only_speed, where(mode == 1, only_current, stuck)))]

    return motor.advance([*given[:2], 0.0, 1.0], given[2:4], flows, _SEARCH[:1], 0, dt)


def _counted_step(numbers: list[Value], given: list[Value]) -> _Values:
    """That pass and the encoder, whose counts per radian and angle come last. First comes what is left of the tick."""
    w, i, turned, left = _whole_step(numbers, given)
    return left, *_counted(given[-1], turned, numbers[-1], numbers[12]), w, i


def _counted(angle: Value, turned: Value, per_radian: Value, dt: float) -> tuple[Value, Value]:
    """The encoder's reading, and the part of a count that is left over."""
    counts = angle + turned * per_radian
    return counts // 1.0 / (per_radian * dt), counts % 1.0


def _some(condition: Value) -> Value:
    if condition is True or condition is False:
        return condition
    return isinstance(condition, Symbol) or np.count_nonzero(condition)


def _motor(record: ImperfectMotor, dt: float) -> _Motor:
    (a11, a12), (a21, a22) = record.A.tolist()
    friction, drop = float(record.friction), float(record.brush_drop)
    speed = _Axis(a11, a12, friction, friction, not friction)
    current = _Axis(a22, a21, drop, drop if record.brakes else math.inf, record.brakes and not drop)
    # A piece spans at most a radian of ringing, and ends before the slower mode's rate is lost in round-off.
    decay, determinant = abs(a11 + a22) * dt / 2, (a11 * a22 - a12 * a21) * dt * dt
    ringing, pieces = determinant - decay * decay, 1  # in (radians a tick)²
    while pieces < _MOST_PIECES and (ringing > pieces * pieces or determinant > 16 * decay * pieces > 0):
        pieces *= 2
    if speed.smooth and current.smooth:
        return _Motor(speed, current, 1.0, 0)
    return _Motor(speed, current, 1 / pieces, 0 if ringing > pieces * pieces else _PASSES_PER_PIECE * pieces)


def _stacked(units: Sequence[Value]) -> Value:
    """From each unit's named tuple of floats, one of arrays."""
    if isinstance(units[0], tuple):
        return type(units[0])(*map(_stacked, zip(*units, strict=True)))
    return np.array(units)


def _chosen(stack: Value, units: Indices) -> Value:
    if isinstance(stack, tuple):
        return type(stack)(*(_chosen(each, units) for each in stack))
    return stack[units]


def _flows(A: Array, dt: float) -> Array:
    """By halvings of dt: the entries of ∫exp(At)dt and the first row of its own integral, for each unit's modes.

    Each doubles the one before. Unlike a library's exponential, that rounds alike on every machine.
    """

    def product(left: Array, right: Array) -> Array:
        return left[:, :1] * right[:1] + left[:, 1:] * right[1:]

    moving = np.array([[0.0, 0.0, 1.0, 1.0], [0.0, 1.0, 0.0, 1.0]])[:, None, None]
    shortest = dt / 2.0**_SERIES_HALVINGS
    change = (A.transpose(1, 2, 0)[..., None] * moving).reshape(2, 2, -1) * shortest  # exp(At) − I
    once = np.broadcast_to(np.eye(2)[..., None] * shortest, change.shape)
    twice, flows = once[:1] * (shortest / 2), []
    for halvings in reversed(range(_SERIES_HALVINGS)):
        twice, once = 2 * twice + product(once[:1], once), 2 * once + product(change, once)
        change = 2 * change + product(change, change)
        if halvings <= _HALVINGS:
            flows.append(np.concatenate([*once, *twice]))
    return np.array(flows[::-1])
