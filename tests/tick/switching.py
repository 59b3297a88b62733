"""An imperfect motor from its physical values, by SciPy's exponential and root finder. It shares no code."""

import numpy as np
from scipy.linalg import expm
from scipy.optimize import brentq


def tick(motor, brakes, x, volts, load, dt):
    """The speed, the current and the angle turned after dt, and the number of switches on the way."""
    J, b, M, R, L = (motor[name] for name in "JbMRL")
    holds = motor.get("friction", 0), motor.get("brush_drop", 0)
    # On z = (speed, current, angle, 1): the torque and the voltage, but for friction and drop.
    efforts = np.array([[-b, M, 0, -load], [-M, -R, 0, volts]], dtype=float)
    one, z, left = np.eye(4)[3], np.array([*x, 0.0, 1.0]), dt
    for switches in range(2000):
        G, guards = np.zeros((4, 4)), []  # ż = G z, for as long as every guard · z ≥ 0
        G[2, 0] = 1
        for axis, (effort, hold, inertia) in enumerate(zip(efforts, holds, (J, L), strict=True)):
            reverses = brakes or axis == 0
            way = np.sign(z[axis]) or int(effort @ z > hold) - int(reverses and effort @ z < -hold)
            if reverses and not hold:
                G[axis] = effort / inertia
            elif way:
                G[axis] = (effort - way * hold * one) / inertia
                guards.append((way * np.eye(4)[axis], axis))
            else:
                # The margin ends the mode clearly past the threshold, so that the next one differs.
                limit = hold + 1e-11 * (np.abs(effort) @ np.abs(z) + hold)
                guards += [(limit * one - side * effort, None) for side in (1, -1)[: 1 + reverses]]
        found = _first_crossing(G, z, left, guards)
        seconds, axis = found or (left, None)
        z, left = np.where(G.any(axis=1), expm(G * seconds) @ z, z), left - seconds
        if found is None:
            return z[:3], switches
        if axis is not None:
            z[axis] = 0.0
    raise AssertionError("the reference chatters")


def _first_crossing(G, z, seconds, guards):
    """Looks at 512 even steps, and ever closer to the start, where a stiff current moves."""
    times = np.append(0, seconds / 512 * np.append(0.5 ** np.arange(20, 0, -1), np.arange(1, 513)))
    step, early = expm(G * times[1]), [z]
    for _ in range(20):
        early.append(step @ z)
        step = step @ step
    even, step = z[None], expm(G * seconds / 512)
    for _ in range(10):
        even, step = np.vstack([even, even @ step.T]), step @ step
    states, found = np.vstack([early, even[1:513]]), []
    for guard, axis in guards:

        def value(t, guard=guard):
            return guard @ expm(G * t) @ z

        values = states @ guard
        past = np.flatnonzero(values[1:] < -1e-11 * np.abs(values).max())
        if len(past) and value(after := times[past[0] + 1]) < 0:
            before = next((t for t in times[past[0] :: -1] if value(t) > 0), None)
            root = times[1] if before is None else brentq(value, before, after, xtol=1e-30, disp=False)
            found.append((root, axis))
    return min(found, key=lambda each: each[0], default=None)
