import numpy as np

from tests.support.scenarios import paper_motor

LAG = {"num": [1], "den": [0.2, 1]}
OWN_GAINS = {"K": [[0]], "integral_gain": 1}  # the loop is 5 / (s² + 5 s + 5), which does not overshoot


def car(lag, place):
    return {"model": {"num": [1], "den": [lag, 1, 0, 0]}, "follow": {"offset": -10 * place}}


def lags(graph, agents, duration=20, setpoint=1, dt=0.02, **keys):
    """First-order plants with given gains, which cost nothing to design."""
    agents = [{"count": agents}] if isinstance(agents, int) else agents
    defaults = {"model": LAG, "design": OWN_GAINS} | keys.pop("defaults", {})
    clock = {"dt": dt, "duration": duration, "seed": 3}
    return {
        "clock": clock,
        "setpoint": setpoint,
        "graph": graph,
        "defaults": defaults,
        "agents": agents,
        **keys,
    }


def busy():
    """Every feature at once, over bad links."""
    noise = {"kind": "noise", "std": 0.3}
    agents = [
        {"follow": {"ratio": 2, "offset": -1}},
        {"trim": 0},
        {"follow": {"ratio": -1}},
        {"motor": paper_motor(1), "design": "auto"},
    ]
    events = [
        {"at": 0.2, "kind": "link", "from": "1-4", "loss": 0.3, "delay": 0.06, "jitter": 0.1, "for": 4},
        {"at": 0.5, "kind": "lie", "agent": 2, "to": 1, "signal": noise},
        {"at": 0.9, "kind": "lie", "agent": 2, "to": 3, "mode": "stuck"},
        {"at": 1.5, "for": 0.4, "kind": "lie", "agent": 2, "mode": "scale", "factor": -3},
        {"at": 2.1, "for": 1, "kind": "follow", "agent": "2-3", "offset": 0.5},
        {"at": 2.5, "for": 0.5, "kind": "crash", "agent": 4},
        {"at": 3.3, "kind": "lie", "agent": 4, "signal": 1e100},
    ]
    setpoint = {"kind": "ramp", "slope": 0.2, "over": 1, "until": 3}
    return lags(
        "cyclic", agents, 14, setpoint, defaults={"trim": 1}, design={"tracks": "ramp"}, events=events
    )


def errors(run):
    trace = run.arrays()
    return (trace["y"] - trace.get("target", trace["setpoint"]))[:, :, 0]


def gap_errors(run):
    return np.diff(errors(run), axis=1, prepend=0)
