"""One agent's part of the certificate."""

import numpy as np

from common.arrays import Array
from common.parts import ThresholdAlarm
from coordinator.certificate import AlarmFigures, SteadyFigures, UnitFigures
from coordinator.design.conditions import measured_outputs
from coordinator.design.demand import Disturbances
from coordinator.design.linear.continuous import System, hinf_norm
from coordinator.design.linear.sampled import steady_state
from coordinator.design.unit import UnitDesign
from coordinator.scenario import Agent


def unit_figures(unit: UnitDesign, levels: Array) -> UnitFigures:
    observer, feedback, response = unit.observer_proof, unit.feedback_proof, unit.response
    return {
        "theorem_1": {
            "margin": observer.margin,
            "norm": _finite(observer.norm * unit.delta),
            "P": [] if observer.P is None else observer.P.tolist(),
        },
        "theorem_2": {
            "margin": feedback.margin,
            "norm": _finite(hinf_norm(_disturbance_to_state(unit))),
            "scaled_norm": _finite(feedback.norm),
            "R": [] if feedback.P is None else np.linalg.inv(feedback.P).tolist(),
        },
        "l1_gain": response.l1_gain,
        "settling_time": response.settling_time,
        "overshoot": response.overshoot,
        "peak_input": response.peak_input(levels).tolist(),
    }


def _finite(norm: float) -> float | None:
    return norm if np.isfinite(norm) else None


def _disturbance_to_state(unit: UnitDesign) -> System:
    """The inner loop with its observer, whose gain from v to x Theorem 2 bounds by γ."""
    plant, error = unit.plant, unit.estimator.error
    states, BK = len(plant.A), plant.B @ unit.gains.K
    A = np.zeros((states + len(error.A),) * 2)
    A[:states, :states], A[:states, states : 2 * states], A[states:, states:] = plant.A + BK, -BK, error.A
    return System(A, np.vstack([plant.D, error.B]), np.eye(len(A))[:states])


def steady_figures(agent: Agent, unit: UnitDesign, stated: Disturbances) -> SteadyFigures:
    """y − setpoint once all has settled, under the worst of the `stated` disturbances, held constant."""
    error = unit.estimator.sampled_error
    per_unit = unit.plant.C @ steady_state(error.Phi, error.Gamma_v)[: len(unit.plant.A)]
    # The integrator rejects a load that it sees on the raw sensor, and d̂ takes up one that it estimates.
    load_hat = unit.estimator.sampled.load_hat
    if agent.observer in ("none", "adaptive"):
        per_unit[measured_outputs(unit.plant).any(axis=1)] = 0.0
    elif len(load_hat):
        per_unit[:, load_hat.any(axis=1)] = 0.0
    disturbances = stated.corners(per_unit)
    worst = disturbances[np.abs(disturbances @ per_unit.T).max(axis=1).argmax()]
    if not per_unit.any():
        worst = disturbances[np.abs(disturbances).sum(axis=1).argmax()]
    return {
        "disturbance": worst.tolist(),
        "steady_error": (per_unit @ worst + 0.0).tolist(),
        "steady_error_per_unit": per_unit.tolist(),
    }


def alarm_figures(alarm: ThresholdAlarm | None) -> AlarmFigures | None:
    if alarm is None:
        return None
    return {"steady": alarm.steady.tolist(), "transient": alarm.transient.tolist(), "decay": alarm.decay}
