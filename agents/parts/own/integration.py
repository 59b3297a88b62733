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
_MOST_EXPONENTIAL = 12  # states
_NUDGE = 1e-6
_OFF_BEAT = (3 - 5**0.5) / 2  # of a tick: no forcing that keeps time with the ticks is the same there
_lsoda = threading.Lock()  # it has global state


def integrated(rates: Rates, t: float, x: Array, slope: Array, dt: float, plant: PythonPlant) -> Array | None:
    """`slope` is the rates at the start. None if the accuracy cannot be reached."""
    if len(x) <= _MOST_EXPONENTIAL and plant.max_step is None:
        with suppress(Exception):  # it tries states that the plant may never reach
            if (found := _exponential_step(rates, t, x, slope, dt, plant.accuracy)) is not None:
                return found
    return lsoda(rates, t, x, dt, plant)


def lsoda(rates: Rates, t: float, x: Array, dt: float, plant: PythonPlant) -> Array | None:
    end, step = t + dt, min(plant.max_step or dt, _OFF_BEAT * dt)
    most = _MOST_STEPS + round(min(4 * dt / step, 1e9))
    with _lsoda, warnings.catch_warnings(action="error", category=ODEintWarning), suppress(ODEintWarning):
        found = odeint(
            rates,
            x,
            [t, end],
            tfirst=True,
            rtol=plant.accuracy,
            atol=_FLOOR * plant.accuracy,
            tcrit=[end],
            hmax=step,
            mxstep=most,
        )
        return found[1] if all_finite(found) else None
    return None


def _exponential_step(
    rates: Rates, t: float, x: Array, slope: Array, dt: float, accuracy: float
) -> Array | None:
    """Hochbruck, Ostermann and Schweitzer's exprb32, if the plant is fast and one step is accurate enough.

    Each new input excites a motor's winding, and LSODA takes a hundred calls to follow that. This step is exact for
    the plant's linear part, however stiff.
    """
    states, nudges = len(x), _NUDGE * np.maximum(np.abs(x), 1.0)
    J = (
        np.array([rates(t, each) for each in x + np.diag(nudges)]).reshape(states, states) - slope
    ).T / nudges
    if np.abs(J.diagonal()).max() * dt < _FAST:
        return None
    drift = (np.ravel(rates(t + _OFF_BEAT * dt, x)) - slope) / _OFF_BEAT  # over the tick
    augmented = np.eye(4 * states, k=states)
    augmented[:states, :states] = J * dt
    phi_1, phi_2, phi_3 = (expm(augmented)[:states, states:] * dt).reshape(states, 3, states).swapaxes(0, 1)
    change = phi_1 @ slope + phi_2 @ drift
    correction = 2 * phi_3 @ (np.ravel(rates(t + dt, x + change)) - slope - J @ change - drift)
    found: Array = x + change + correction
    return (
        found
        if (np.abs(correction) <= accuracy * (np.abs(found) + _FLOOR)).all() and all_finite(found)
        else None
    )
