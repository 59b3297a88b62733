"""Writes bench-log.csv and bench-fault.csv into the current folder, as a motor on a bench might have logged them."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import coopftc

VOLTS = [0, 6, 12, 4, -8, -3, 0, 9]  # for half a second each


def staircase(now, state, params):
    return {"u": VOLTS[int(now.t / 0.5)], "state": {}}


def record(name, seed, events):
    motor = {"J": 2.3e-5, "b": 8e-6, "M": 0.04, "R": 7.5, "L": 0.012, "friction": 0.002, "brush_drop": 0.5}
    sensors = {
        "encoder": 2048,
        "sensors": ["speed", "current"],
        "noise": {"kind": "noise", "std": [0, 0.004]},
    }
    scenario = {
        "clock": {"dt": 0.002, "duration": 4, "seed": seed},
        "graph": {"edges": []},
        "agents": [{"motor": motor, "law": f"{Path(__file__).resolve()}:staircase", **sensors}],
        "events": events,
    }
    with TemporaryDirectory() as folder:
        trace = coopftc.run(scenario, out=Path(folder, "run"), engine="local", figure=False).arrays()
    speed, current = trace["y_meas"][:, 0].T
    rows = np.column_stack([trace["t"] * 1000, trace["u"][:, 0, 0], speed * 30 / np.pi, current * 1000])
    heading = "time (ms),voltage (V),speed (rpm),current (mA)"
    np.savetxt(name, rows, ["%.0f", "%g", "%.1f", "%.2f"], ",", header=heading, comments="")


if __name__ == "__main__":
    record("bench-log.csv", 1, [])
    record("bench-fault.csv", 2, [{"at": 1.2, "for": 0.6, "kind": "sensor", "agent": 1, "mode": "dropout"}])
