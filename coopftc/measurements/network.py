"""A first scenario around an agent's file."""

import json
import math
import os
from pathlib import Path

import numpy as np

from common.errors import InputError
from coopftc.measurements.alignment import steady_gain
from coordinator.scenario.parsing import load_scenario

_TEXT = """\
# Three of your motors follow one setpoint, and a speed sensor fails. Run it with: coopftc run THIS_FILE
clock: {{dt: {dt:g}, duration: {duration:g}}}  # in seconds; set dt to your controller's sample time
setpoint: {setpoint:g}  # rad/s; about half of what the supply can hold
graph: {{kind: cyclic}}
agents:
  - {{file: {file}, count: 3}}  # keys that you add here replace those in the file
events:
  - {{at: {fault:g}, kind: sensor, agent: 2, mode: dropout}}
"""


def network_around(agent_file: Path, folder: Path) -> str:
    """For a scenario in that folder."""
    written = {"clock": {"dt": 1}, "setpoint": 0, "graph": "star", "agents": [{"file": str(agent_file)}]}
    agent = load_scenario(written).agents[0]
    plant, modes = agent.plant, np.linalg.eigvals(agent.plant.A).real
    if modes.max() >= 0 or not plant.B.shape[1] == len(plant.C) == 1:
        raise InputError(
            f"{agent_file}: is not a motor, so no setpoint can be guessed. Name it in a scenario as `file`."
        )
    lag, gain = -1 / modes.max(), steady_gain(plant)
    lost = -float(agent.disturbance.levels(1.0).min()) if plant.motor is None else 0.0
    if motor := plant.motor:
        lost += motor.R * motor.friction / motor.M + motor.brush_drop
    volts = 1.0 if agent.u_max is None else float(agent.u_max[0]) - lost
    fault = _round(150 * lag)
    return _TEXT.format(
        dt=_round(lag / 40),
        duration=2 * fault,
        setpoint=float(f"{gain * volts / 2:.2g}"),
        file=json.dumps(Path(os.path.relpath(agent_file, folder)).as_posix(), ensure_ascii=False),
        fault=fault,
    )


def _round(seconds: float) -> float:
    """Down to a power of ten, or five times one."""
    power = 10.0 ** math.floor(math.log10(seconds))
    return 5 * power if seconds >= 5 * power else power
