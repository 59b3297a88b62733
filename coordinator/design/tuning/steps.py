"""The steps that a speed is judged on: one of each output alone, and those of the setpoint."""

from dataclasses import replace

import numpy as np

from common.arrays import Array
from coordinator.design.loop import StepResponse

BAND = 0.02


def unit_steps(levels: Array) -> Array:
    """The steps between the levels, one a column, each divided by its largest entry."""
    first, second = np.triu_indices(len(levels), 1)
    steps = levels[second] - levels[first]
    largest = np.take_along_axis(steps, np.abs(steps).argmax(axis=1)[:, None], axis=1)
    return np.unique(steps / largest, axis=0).T


def on_steps(response: StepResponse, steps: Array) -> StepResponse:
    """With the error of these steps, for its lag and its settling time."""
    samples, outputs, _ = response.error.shape
    return replace(
        response, error=(response.error.reshape(-1, outputs) @ steps).reshape(samples, outputs, -1)
    )


def with_steps(response: StepResponse, steps: Array) -> StepResponse:
    """The same, beside that of each output's own step."""
    return on_steps(response, np.hstack([np.eye(len(steps)), steps]))


def settling_time(response: StepResponse, levels: Array) -> float:
    """The longer of what the certificate states and what a run shows."""
    seconds = with_steps(response, unit_steps(levels)).settling_time
    return float(f"{seconds:.12g}")  # ticks times dt can come out a hair over the decimal that is typed
