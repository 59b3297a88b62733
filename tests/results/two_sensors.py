"""One short run in which adaptive agents lose sensors in every way, beside an agent with the paper's observer."""

from functools import cache

import coopftc
from tests.support.scenarios import QUBE

BOTH = {
    "observer": "adaptive",
    "sensors": ["speed", "current"],
    "noise": {"kind": "noise", "std": [0, 0.002]},
}


def motors(*agents, duration=2, events=()):
    return {
        "name": "motors",
        "clock": {"dt": 0.004, "duration": duration, "seed": 1},
        "setpoint": 100,
        "graph": "star",
        "defaults": {"motor": QUBE, "u_max": 15, "bounds": {"disturbance": 0.005}},
        "agents": list(agents),
        "events": list(events),
    }


@cache
def _stored(folder):
    events = [
        {"at": 0.4, "for": 0.2, "kind": "sensor", "agent": [1, 4], "signal": 40},
        {"at": 0.48, "kind": "sensor", "agent": 1, "channel": 2, "signal": "2 A"},
        {"at": 0.4, "kind": "sensor", "agent": [2, 3], "signal": 40},
        {"at": 0.8, "kind": "disturbance", "agent": [2, 3], "signal": 0.002},
    ]
    scenario = motors(BOTH, BOTH, {"observer": "adaptive"}, {"observer": "paper"}, events=events)
    return coopftc.run(scenario, engine="local", figure=False, out=folder)


def mixed_run(tmp_path_factory):
    """Agent 1 loses both sensors and regains the first. Agents 2 and 3 lose the speed, which is all that 3 has."""
    return _stored(tmp_path_factory.getbasetemp() / "two-sensors")
