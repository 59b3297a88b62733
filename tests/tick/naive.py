"""The rules of docs/reference/events.md, applied one tick and one event at a time. It imports nothing of the product.

It takes a scenario as written, and each tick's inputs, noise and true state from a trace.
"""

import numpy as np
from scipy.signal import cont2discrete

# The power of each motor parameter in each entry of A, B and a load torque's D.
_POWERS = {
    "J": {"A": [[-1, -1], [0, 0]], "D": [[-1], [0]]},
    "b": {"A": [[1, 0], [0, 0]]},
    "M": {"A": [[0, 1], [1, 0]]},
    "R": {"A": [[0, 0], [0, 1]]},
    "L": {"A": [[0, 0], [-1, -1]], "B": [[0], [-1]]},
}


def in_force(events, tick, dt, target):
    """The events that act on an agent's id, an edge or "setpoint" at a tick, earliest first."""
    acting = []
    for event in sorted(events, key=lambda event: event["at"]):
        start = round(event["at"] / dt)
        if start > tick or not _covers(event, target):
            continue
        if event["kind"] == "clear":
            acting = [each for each in acting if event.get("only", each["kind"]) != each["kind"]]
        elif tick < start + round(event.get("for", 1e6) / dt):
            acting.append(event)
    return acting


def _covers(event, target):
    kind, on_links = event["kind"], "to" in event
    if target == "setpoint":
        return "setpoint" in (kind, event.get("only"))
    if kind == "clear" and not on_links and "agent" not in event:
        return True
    return target[1] in event.get("to", ()) if isinstance(target, tuple) else target in event.get("agent", ())


def value(event, tick, dt):
    signal = event["signal"]
    if isinstance(signal, dict):
        return signal["offset"] + signal["slope"] * (tick * dt - event["at"])
    return signal


def _of_kind(kind, events):
    return [event for event in events if event["kind"] == kind]


def _channels(event):
    return [event["channel"] - 1] if "channel" in event else slice(None)


def sensed(events, dt, agent, F, healthy, first, past=None):
    """The readings, from what healthy sensors would read. `first` stands for the reading before tick 0.

    A sensor that sticks takes its value from `past`, if that is given, and otherwise from these readings.
    """
    readings, held = [first], {}
    for tick, clean in enumerate(healthy):
        true = np.linalg.lstsq(F, clean, rcond=None)[0]
        reading = true.copy()
        for event in _of_kind("sensor", in_force(events, tick, dt, agent)):
            chosen, mode = _channels(event), event.get("mode")
            if mode is None:
                reading[chosen] += value(event, tick, dt)
            elif mode == "scale":
                reading[chosen] *= event["factor"]
            elif mode == "dropout":
                reading[chosen] = 0
            elif "signal" in event:
                reading[chosen] = event["signal"]
            else:
                last = np.linalg.lstsq(F, (readings if past is None else [first, *past])[tick], rcond=None)[0]
                reading[chosen] = held.setdefault(id(event), last)[chosen]
        readings.append(clean + F @ (reading - true))
    return np.array(readings[1:])


def matrices(written, drifts):
    """A, B and D of an agent as written, after these parameter events."""
    motor = dict(written.get("motor", {}))
    if motor:
        J, b, M, R, L = (motor[name] for name in "JbMRL")
        plant = {"A": [[-b / J, M / J], [-M / L, -R / L]], "B": [[0], [1 / L]], "D": [[-1 / J], [0]]}
    else:
        plant = {name: written["model"][name] for name in "AB"}
    own_D = "D" in written
    plant = {name: np.array(written.get(name, plant.get(name)), dtype=float) for name in "ABD"}
    for event in drifts:
        new, factors = event.get("set", {}), event.get("scale", {})
        for name, old in motor.items():
            motor[name] = new.get(name, old) * factors.get(name, 1)
            for matrix, powers in _POWERS[name].items():
                if not (matrix == "D" and own_D):
                    plant[matrix] *= (motor[name] / old) ** np.array(powers)
        own_D |= "D" in new
        plant = {
            name: np.array(new.get(name, plant[name]), dtype=float) * factors.get(name, 1) for name in "ABD"
        }
    return plant


def moved(events, dt, agent, written, x, u):
    """The state that follows each row of x and u."""
    states = []
    for tick in range(len(x)):
        acting = in_force(events, tick, dt, agent)
        A, B, D = matrices(written, _of_kind("parameter", acting)).values()
        applied, load = u[tick].copy(), np.full(D.shape[1], float(written.get("disturbance", 0)))
        for event in _of_kind("actuator", acting):
            applied[_channels(event)] *= event["effectiveness"]
        for event in _of_kind("disturbance", acting):
            load += value(event, tick, dt)
        inputs = np.hstack([B, D])
        Phi, Gamma, *_ = cont2discrete((A, inputs, np.eye(len(A)), np.zeros_like(inputs)), dt)
        states.append(Phi @ x[tick] + Gamma @ np.concatenate([applied, load]))
    return np.array(states)


def is_up(events, tick, dt, agent):
    return not _of_kind("crash", in_force(events, tick, dt, agent))


def setpoint(events, tick, dt, otherwise):
    acting = in_force(events, tick, dt, "setpoint")
    return value(acting[-1], tick, dt) if acting else otherwise


def link(events, tick, dt, edge):
    """An edge's loss, its delay and jitter in ticks, and whether it is cut."""
    state = {"loss": 0, "delay": 0, "jitter": 0, "cut": False}
    for event in _of_kind("link", in_force(events, tick, dt, edge)):
        state |= {key: event[key] for key in state if key in event}
    return state | {key: round(state[key] / dt) for key in ("delay", "jitter")}
