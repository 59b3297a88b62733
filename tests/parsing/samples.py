"""Small scenarios for the tests to vary."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pytest

from common.errors import InputError
from coordinator.scenario.parsing import load_scenario

ROOT = Path(__file__).parents[2]
MOTOR = {"J": 0.01, "b": 0.1, "M": 0.01, "R": 1.0, "L": 0.5}
MODEL = {"A": [[-10, 1], [-0.02, -2]], "B": [[0], [2]], "C": [[1, 0]]}
TWO_BY_TWO = {"A": [[-1, 0, 1], [0, -2, 0], [0, 0, -3]], "B": "[1 0; 0 1; 1 1]", "C": "[1 0 0; 0 1 0]"}

TEXT = """\
name: Prüfstand
clock: {dt: 0.001, duration: 40}
setpoint: 1.5
graph: {kind: path}
design: {delta: auto, alpha: 0.2}
agents:
  - motor: {J: 0.01, b: 0.1, M: 0.01, R: 1.0, L: 0.5}
    x0: random
  - model:
      A: [[-10, 1], [-0.02, -2]]
      B: [[0], [2]]
      C: [[1, 0]]
events:
  - {at: 10, kind: sensor, agent: all, signal: {kind: sine, amplitude: 2, omega: 0.2}}
  - {at: 20, kind: link, from: 1, to: 2, cut: true}
"""


def scenario(overrides=None, **sections):
    """Four motors on the cyclic graph for 40 s, with some sections replaced."""
    base = {
        "clock": {"dt": 0.001, "duration": 40},
        "setpoint": 1,
        "graph": "cyclic",
        "agents": [{"motor": MOTOR}] * 4,
    }
    return load_scenario(base | sections, overrides)


def agent(**keys):
    return scenario(agents=[keys]).agents[0]


def refusal(load, *arguments, **keys):
    with pytest.raises(InputError) as caught:
        load(*arguments, **keys)
    return str(caught.value)


def bits(value):
    """A value in a form that is equal only if every number has the same bits."""
    if dataclasses.is_dataclass(value):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return type(value).__name__, bits(fields)
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype, value.tobytes()
    if isinstance(value, Mapping):
        return {key: bits(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [bits(item) for item in value]
    return value.hex() if isinstance(value, float) else value
