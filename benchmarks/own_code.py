"""Users' own plants and laws, beside the built-in ones."""

from functools import partial
from types import SimpleNamespace

import coopftc
from benchmarks.imperfect import QUBE
from benchmarks.measure import medians, row, table, timed_run

_DURATION = 5


def fan(t, x, u, params):
    speed, current = x
    torque = 0.042 * current - 1e-7 * speed * abs(speed)
    return [torque / 2.09e-5, (u[0] - 8.4 * current - 0.042 * speed) / 1.16e-3]


def slow_fan(t, x, u, params):
    """The same without its winding's lag, and so not stiff."""
    return fan(t, (x[0], (u[0] - 0.042 * x[0]) / 8.4), u, params)[:1]


def integral(now, state, params):
    gap = (
        now.y[0]
        - now.setpoint_weight * now.setpoint[0]
        - sum(n.weight * n.message[0] for n in now.neighbours)
    )
    u = state.get("u", 0.0) - 0.2 * now.dt * gap
    return {"u": u, "state": {"u": u}}


def _plant(rates, states):
    return SimpleNamespace(
        updfcn=rates, outfcn=lambda t, x, u, p: x[:1], nstates=states, ninputs=1, noutputs=1, dt=0
    )


_AGENTS = {
    "built in": {"observer": "none", "motor": QUBE},
    "Python plant": {"observer": "none", "plant": _plant(slow_fan, 1)},
    "stiff Python plant": {"observer": "none", "motor": QUBE, "plant": _plant(fan, 2)},
    "own law": {"law": integral, "motor": QUBE},
}


def own_code(scratch, repeats):
    table("Times real time for four agents at dt = 1 ms", "graph", "engine", *_AGENTS)
    for graph, options in (("star", {}), ("cyclic", {}), ("cyclic", {"engine": "local"})):
        runs = {}
        for name, agent in _AGENTS.items():
            agents = [{"count": 4, "u_max": 15, **agent}]
            clock = {"dt": 0.001, "duration": _DURATION}
            scenario = coopftc.load({"clock": clock, "setpoint": 100, "graph": graph, "agents": agents})
            runs[name] = partial(timed_run, scenario, **options)
        rates = (f"{_DURATION / each:.2f}" for each in medians(runs, repeats).values())
        row(graph, options.get("engine", "4 processes"), *rates)
