"""Imperfect motors with the adaptive observer, beside linear ones with the paper's."""

from functools import partial

import coopftc
from benchmarks.measure import compiled, medians, row, table, timed_run

_DURATION = 5
QUBE = {"J": 2.09e-5, "b": 1e-6, "M": 0.042, "R": 8.4, "L": 1.16e-3}
_IMPERFECT = {
    "motor": QUBE | {"friction": 0.001, "brush_drop": 0.3},
    "encoder": 2048,
    "observer": "adaptive",
    "sensors": ["speed", "current"],
    "noise": {"kind": "noise", "std": [0, 0.002]},
    "bounds": {"disturbance": 0.005},
}


def network(agent, count, graph):
    return coopftc.load(
        {
            "clock": {"dt": 0.001, "duration": _DURATION, "seed": 1},
            "setpoint": 100,
            "graph": graph,
            "agents": [{"count": count, "u_max": 15, **agent}],
            "events": [
                {"at": 1, "kind": "disturbance", "agent": "all", "signal": 0.002},
                {"at": 3, "kind": "sensor", "agent": 2, "signal": 40},
            ],
        }
    )


def imperfect(scratch, repeats):
    headings = "linear", "linear, `fast`", "imperfect", "imperfect, `fast`", "gain"
    table("Times real time at dt = 1 ms", "agents", "graph", "engine", *headings)
    for count, graph, options in (
        (4, "star", {}),
        (4, "cyclic", {}),
        (4, "cyclic", {"engine": "local"}),
        (100, "cyclic", {"engine": "local"}),
    ):
        runs = {
            (kind, wish): partial(compiled, wish, timed_run, network(agent, count, graph), **options)
            for kind, agent in enumerate(({"motor": QUBE}, _IMPERFECT))
            for wish in (False, True)
        }
        seconds = list(medians(runs, repeats).values())
        rates = (f"{_DURATION / each:.1f}" for each in seconds)
        row(
            count,
            graph,
            options.get("engine", f"{count} processes"),
            *rates,
            f"{seconds[2] / seconds[3]:.1f}×",
        )
