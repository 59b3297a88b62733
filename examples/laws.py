"""Control laws. Each is called once a tick, and keeps all that it remembers in `state`."""

from functools import cache

import numpy as np
from scipy.linalg import expm


def sliding_mode(now, state, params):
    """Super-twisting control of the gap to the weighted mean of the setpoint and the neighbours."""
    speed = now.y[0]
    gap = sum(each.weight * (speed - each.message[0]) for each in now.neighbours)
    if now.setpoint is not None:
        gap += now.setpoint_weight * (speed - now.setpoint[0])
    twist = state.get("twist", 0.0) - params["k2"] * np.sign(gap) * now.dt
    u = twist - params["k1"] * np.sqrt(abs(gap)) * np.sign(gap)
    return {"u": u, "state": {"twist": twist}, "message": speed, "record": {"gap": gap}}


def event_triggered(now, state, params):
    """Consensus on the values last sent. An agent sends again only once it has moved far enough from its own."""
    told = state.get("told", now.y[0])
    u = sum(each.message[0] - told for each in now.neighbours)
    threshold = params["floor"] + params["start"] * np.exp(-params["decay"] * now.t)
    send = not state or abs(now.y[0] - told) > threshold
    return {"u": u, "state": {"told": now.y[0] if send else told}, "message": now.y[0], "send": send}


def paper(now, state, params):
    """The built-in law for a motor: the paper's observer, its feedback K, and the integral of the gap."""
    x_hat, xi = np.zeros(2), 0.0
    if state:
        heard = sum(each.weight * each.message[0] for each in now.neighbours)
        if now.setpoint is not None:
            heard += now.setpoint_weight * now.setpoint[0]
        xi = state["xi"] + now.dt * (state["x_hat"][0] - heard)  # the messages are those of the last tick
        x_hat = _one_tick(now.dt, **params["motor"]) @ [*state["x_hat"], *now.u]
    return {
        "u": params["K"] @ x_hat - params["integral_gain"] * xi,
        "state": {"x_hat": x_hat, "xi": xi},
        "message": x_hat[0],
        "record": {"x_hat": x_hat, "y_hat": x_hat[0], "fault_hat": now.y[0] - x_hat[0]},
    }


@cache
def _one_tick(dt, J, b, M, R, L):
    return expm(dt * np.array([[-b / J, M / J, 0], [-M / L, -R / L, 1 / L], [0, 0, 0]]))[:2]
