"""One tick of ẋ = f(t, x), to a given accuracy. It remembers nothing, so a tick's bits follow from its start."""

import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
from scipy.integrate import ODEintWarning, odeint
from scipy.linalg import expm

from common.arrays import Array, all_finite
from common.user_code.parts import PythonPlant

Rates: TypeAlias = Callable[[float, Array], Any]

_FLOOR = 1e-3  # a smaller state is held to the error that one of this size may have
_MOST_STEPS = 10_000
_FAST = 0.1  # a state's own rate times dt
_MOST_FOR_ONE_STEP = 12  # states
_NUDGE = 1e-6
_OFF_BEAT = (3 - 5**0.5) / 2  # of a tick: no forcing that keeps time with the ticks is the same there
_LATE = (1 + _OFF_BEAT) / 2
# Cash and Karp's pair of orders 5 and 4. The rows weigh the slopes for each further stage, the step and its error.
_STAGES = (1 / 5, 3 / 10, 3 / 5, 1, 7 / 8)
_FIFTH = np.array([37 / 378, 0, 250 / 621, 125 / 594, 0, 512 / 1771])
_WEIGHTS = np.array(
    [
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [3 / 10, -9 / 10, 6 / 5, 0, 0, 0],
        [-11 / 54, 5 / 2, -70 / 27, 35 / 27, 0, 0],
        [1631 / 55296, 175 / 512, 575 / 13824, 44275 / 110592, 253 / 4096, 0],
        _FIFTH,
        _FIFTH - [2825 / 27648, 0, 18575 / 48384, 13525 / 55296, 277 / 14336, 1 / 4],
    ]
)
_lsoda = threading.Lock()  # it has global state


def integrated(rates: Rates, t: float, x: Array, slope: Array, dt: float, plant: PythonPlant) -> Array | None:
    """`slope` is the rates at the start. None if the accuracy cannot be reached."""
    if len(x) <= _MOST_FOR_ONE_STEP and plant.max_step is None:
        with suppress(Exception):  # it tries states that the plant may never reach
            found, error = _one_step(rates, t, x, slope, dt)
            pairs = zip(found.tolist(), error.tolist(), strict=True)
            if all_finite(found) and all(
                abs(off) <= plant.accuracy * (abs(value) + _FLOOR) for value, off in pairs
            ):
                return found
    return lsoda(rates, t, x, dt, plant)


def lsoda(rates: Rates, t: float, x: Array, dt: float, plant: PythonPlant) -> Array | None:
    """It counts time from the start of the tick, where floats are dense enough to step up to a switch."""
    step = min(plant.max_step or dt, _OFF_BEAT * dt)
    most = _MOST_STEPS + round(min(4 * dt / step, 1e9))
    with _lsoda, warnings.catch_warnings(action="error", category=ODEintWarning), suppress(ODEintWarning):
        found = odeint(
            lambda since, x: rates(t + since, x),
            x,
            [0, dt],
            tfirst=True,
            rtol=plant.accuracy,
            atol=_FLOOR * plant.accuracy,
            tcrit=[dt],
            hmax=step,
            mxstep=most,
        )
        return found[1] if all_finite(found) else None
    return None


def _one_step(rates: Rates, t: float, x: Array, slope: Array, dt: float) -> tuple[Array, Array]:
    """The next state and an estimate of its error. LSODA starts each tick at first order, and takes far more calls."""
    nudges = [_NUDGE * max(abs(each), 1.0) for each in x.tolist()]
    J = (np.array([rates(t, each) for each in x + np.diag(nudges)]) - slope).T / nudges
    if max(map(abs, J.diagonal().tolist())) * dt < _FAST:
        return _explicit_step(rates, t, x, slope, dt)
    return _exponential_step(rates, t, x, slope, dt, J)


def _explicit_step(rates: Rates, t: float, x: Array, slope: Array, dt: float) -> tuple[Array, Array]:
    slopes, weights = np.zeros((6, len(x))), dt * _WEIGHTS
    slopes[0] = slope
    for stage, share in enumerate(_STAGES):
        slopes[stage + 1] = rates(t + share * dt, x + weights[stage].dot(slopes))
    return x + weights[5].dot(slopes), weights[6].dot(slopes)


def _exponential_step(
    rates: Rates, t: float, x: Array, slope: Array, dt: float, J: Array
) -> tuple[Array, Array]:
    """Hochbruck, Ostermann and Schweitzer's exprb32, which is exact for the plant's linear part, however stiff."""
    states = len(x)
    drift = (rates(t + _OFF_BEAT * dt, x) - slope) / _OFF_BEAT  # over the tick
    augmented = np.eye(4 * states, k=states)
    augmented[:states, :states] = J * dt
    phi_1, phi_2, phi_3 = (expm(augmented)[:states, states:] * dt).reshape(states, 3, states).swapaxes(0, 1)
    change = phi_1 @ slope + phi_2 @ drift
    correction = 2 * phi_3 @ (rates(t + dt, x + change) - slope - J @ change - drift)
    # One more look at the time, or a pulse of half a tick could go unseen.
    unseen = 2 * phi_3 @ (rates(t + _LATE * dt, x) - slope - _LATE * drift)
    return x + change + correction, np.maximum(np.abs(correction), np.abs(unseen))
