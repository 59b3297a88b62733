"""Scenarios as mappings, written from the paper's formulas rather than read from configs/."""

import numpy as np

FAULT = {"kind": "sine", "offset": 3, "amplitude": 2, "omega": 0.2}
QUBE = {"J": 2.09e-5, "b": 1e-6, "M": 0.042, "R": 8.4, "L": 1.16e-3}


def paper_motor(i):
    n = i - 1
    return {
        "J": 0.01,
        "b": 0.1 * (1 + 0.1 * n),
        "M": 0.01 * (1 + 0.05 * n),
        "R": 1 - 0.02 * n,
        "L": 0.5 * (1 + 0.03 * n),
    }


def paper_agent(i, **keys):
    return {"motor": paper_motor(i), "D": [[0.1 * i], [0.1 * i]], **keys}


def paper(graph="cyclic", *, size=4, dt=0.01, duration=2, clock=None, agent=None, **keys):
    return {
        "version": 1,
        "name": "test",
        "clock": {"dt": dt, "duration": duration, "seed": 7, **(clock or {})},
        "setpoint": 1,
        "graph": {"kind": graph} if isinstance(graph, str) else graph,
        "design": {"delta": 0.3, "alpha": 0.2, "integral_gain": 90},
        "agents": [paper_agent(i, **(agent or {})) for i in range(1, size + 1)],
        **keys,
    }


def eventful(**keys):
    """Three seconds with every kind of event and signal, on agents of different sizes."""
    noise = {"kind": "noise", "std": 0.01}
    third_order = {"A": [[-10, 1, 0], [0, -2, 1], [0, -1, -30]], "B": [[0], [2], [1]], "C": [[1, 0, 0]]}
    return (
        paper(
            duration=3,
            setpoint={"kind": "steps", "times": [0, 1.5], "values": [1, 2]},
            network={"stale_after": 0.1},
            agents=[
                paper_agent(1, x0="random", u_max=12, noise=noise),
                paper_agent(2, disturbance={"kind": "sine", "amplitude": 0.1, "omega": 5}),
                {"model": third_order, "D": [[0.1], [0.1], [0]], "x0": [0.2, 0, -0.1]},
                {
                    "motor": paper_motor(1),
                    "observer": "current",
                    "design": {"delta": "auto", "alpha": "auto"},
                },
            ],
            events=[
                {"at": 0.28, "kind": "sensor", "agent": "all", "signal": FAULT, "for": 1},
                {
                    "at": 0.3,
                    "kind": "link",
                    "from": 1,
                    "to": 2,
                    "loss": 0.4,
                    "delay": 0.05,
                    "jitter": 0.08,
                    "for": 2,
                },
                {"at": 0.5, "kind": "link", "from": 0, "to": 3, "cut": True, "for": 0.5},
                {"at": 0.6, "kind": "disturbance", "agent": [1, 2], "signal": noise},
                {"at": 0.7, "kind": "sensor", "agent": 4, "mode": "stuck", "for": 0.9},
                {"at": 0.9, "kind": "actuator", "agent": 2, "effectiveness": 0.7},
                {"at": 1.1, "kind": "parameter", "agent": 1, "scale": {"R": 1.2}},
                {"at": 1.3, "kind": "crash", "agent": 3, "for": 0.4},
                {"at": 1.9, "kind": "sensor", "agent": 2, "mode": "scale", "factor": 0.5},
                {
                    "at": 2.1,
                    "kind": "setpoint",
                    "signal": {"kind": "ramp", "offset": 2, "slope": -1},
                    "for": 0.5,
                },
                {"at": 2.4, "kind": "clear", "agent": 2},
            ],
        )
        | keys
    )


def assert_same_bits(one, other):
    a, b = one.arrays(), other.arrays()
    assert a.keys() == b.keys()
    assert len(a["t"]) > 0
    for name in a:
        np.testing.assert_array_equal(a[name], b[name], err_msg=name)
        assert a[name].tobytes() == b[name].tobytes(), name


def entries(run, *types):
    return [each for each in run.events if each["type"] in types]


def cautions_of(entry):
    """Those of an agent's certificate, but for the one that every agent with a guessed speed has."""
    return [each for each in entry["cautions"] if "speed was guessed" not in each]
