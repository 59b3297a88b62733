"""The motor that is fitted, against answers that share no code with it."""

import numpy as np
import pytest
from scipy.signal import lsim

from coopftc.measurements.log import Log, Series
from coopftc.measurements.model import Simulation, Values
from coordinator.scenario.plant import Motor
from tests.measurements.rigs import BOTH_WAYS, FORWARDS, MOTOR, Rig


def as_log(columns, rows=slice(None)):
    u, speed, current = (Series(columns["t"], columns[name]) for name in ("u", "speed", "current"))
    return Log("log", u, speed.where(rows), current.where(rows))


@pytest.mark.parametrize("L", [1e-5, 0.012, 2.0], ids=["stiff", "usual", "ringing"])
def test_a_linear_motor_is_exact_on_uneven_rows(L):
    motor = Motor(**MOTOR | {"L": L, "friction": 0, "brush_drop": 0})
    t = 0.001 * np.arange(len(BOTH_WAYS))
    x = lsim((motor.A, motor.B, np.eye(2), [[0], [0]]), BOTH_WAYS, t, interp=False)[1]
    rows = np.random.default_rng(0).random(len(t)) < 0.7
    log = as_log({"t": t, "u": BOTH_WAYS, "speed": x[:, 0], "current": x[:, 1]}, rows)
    outputs = Simulation(log, Values(**vars(motor))).outputs
    np.testing.assert_allclose(
        np.transpose(outputs) / np.abs(x).max(axis=0), x[rows] / np.abs(x).max(axis=0), atol=1e-5
    )  # its input changes 1e-5 rows after a reading


@pytest.mark.parametrize(("brakes", "u"), [(True, BOTH_WAYS), (False, FORWARDS)])
def test_it_sticks_coasts_and_is_late_as_an_agents_motor(brakes, u):
    columns = Rig(encoder=0, current_noise=0, brakes=brakes, delay=5).log(u)
    speed, current = Simulation(as_log(columns), Values(**MOTOR, delay=0.00125, brakes=brakes)).outputs
    np.testing.assert_allclose(speed, columns["speed"], atol=1e-3 * speed.max())
    assert np.std(current - columns["current"]) < 1e-3 * current.max()
    assert np.mean((speed == 0) != (columns["speed"] == 0)) < 0.002


def test_its_derivatives_are_those_of_running_it_again():
    log, values = as_log(Rig().log(BOTH_WAYS)), Values(**MOTOR, delay=0.0013, speed_lag=0.0004)
    names = [*MOTOR, "delay", "speed_lag"]
    simulation, nudged = (
        Simulation(log, values),
        [values.changed({name: getattr(values, name) * (1 + 1e-5)}) for name in names],
    )
    for index, columns in enumerate(simulation.derivatives(nudged, 1e-5)):
        again = (
            np.transpose(
                [Simulation(log, each).outputs[index] - simulation.outputs[index] for each in nudged]
            )
            / 1e-5
        )
        assert (np.linalg.norm(columns - again, axis=0) <= 2e-3 * np.linalg.norm(again, axis=0) + 1e-6).all()
