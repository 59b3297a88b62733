"""Each kind of event against what its definition says."""

import numpy as np
import pytest
from scipy import signal, stats

from tests.support.continuous import motor_matrices
from tests.support.scenarios import entries, paper, paper_motor


@pytest.fixture
def one_motor(simulate):
    def run(*events, **keys):
        trace = simulate(paper("star", size=1, events=list(events), **keys)).arrays()
        return {name: values[:, 0].squeeze() if values.ndim > 1 else values for name, values in trace.items()}

    return run


def sensor(at, **keys):
    return {"at": at, "kind": "sensor", "agent": 1, **keys}


def assert_plant_steps(trace, ticks, motor, u, v=0.0):
    A, B = motor_matrices(**motor)
    Phi, Gamma, *_ = signal.cont2discrete(
        (A, np.hstack([B, [[0.1], [0.1]]]), np.eye(2), np.zeros((2, 2))), 0.01
    )
    inputs = np.column_stack(np.broadcast_arrays(u, v))[ticks]
    np.testing.assert_allclose(
        trace["x"][ticks + 1], trace["x"][ticks] @ Phi.T + inputs @ Gamma.T, atol=1e-13
    )


@pytest.mark.parametrize(
    ("keys", "reading"),
    [
        ({"signal": 0.5}, lambda y: y[50:100] + 0.5),
        ({"signal": {"kind": "ramp", "slope": 2}}, lambda y: y[50:100] + 0.02 * np.arange(50)),
        ({"mode": "scale", "factor": 0.25}, lambda y: y[50:100] / 4),
        ({"mode": "dropout"}, lambda y: np.zeros(50)),
        ({"mode": "stuck"}, lambda y: np.full(50, y[49])),
    ],
)
def test_a_sensor_fault_changes_the_reading_and_nothing_else(one_motor, keys, reading):
    trace, healthy = one_motor(sensor(0.5, **keys, **{"for": 0.5})), one_motor()
    expected = trace["y"].copy()
    expected[50:100] = reading(trace["y"])
    np.testing.assert_allclose(trace["y_meas"], expected, atol=1e-14)
    np.testing.assert_allclose(trace["fault"], expected - trace["y"], atol=1e-14)
    np.testing.assert_allclose(trace["fault_hat"], trace["fault"], atol=1e-12)
    np.testing.assert_allclose(trace["x"], healthy["x"], atol=1e-12)


def test_sensor_faults_act_in_the_order_in_which_they_began(one_motor):
    trace = one_motor(sensor(0.1, signal=1), sensor(0.2, mode="scale", factor=0.5), sensor(0.3, signal=2))
    np.testing.assert_allclose(trace["y_meas"][30:], 0.5 * (trace["y"][30:] + 1) + 2, atol=1e-14)


def test_disturbances_add_and_clear_ends_only_what_it_names(one_motor):
    trace = one_motor(
        {"at": 0.5, "kind": "disturbance", "agent": 1, "signal": 2},
        sensor(0.5, signal=1),
        {"at": 1, "kind": "clear", "agent": 1, "only": "disturbance"},
        {"at": 1.5, "kind": "clear"},
        agent={"disturbance": 0.1},
    )
    ticks = np.arange(200)
    assert_plant_steps(
        trace, ticks[:-1], paper_motor(1), trace["u"], np.where((ticks >= 50) & (ticks < 100), 2.1, 0.1)
    )
    assert np.flatnonzero(trace["fault"]).tolist() == list(range(50, 150))


def test_clearing_one_agent_leaves_the_others_faulty(simulate):
    events = [
        {"at": 0, "kind": "sensor", "agent": "all", "signal": 1},
        {"at": 1, "kind": "clear", "agent": 2},
    ]
    assert simulate(paper(events=events)).arrays()["fault"][100, :, 0].tolist() == [1, 0, 1, 1]


def test_an_actuator_fault_and_a_drift_change_the_true_plant(one_motor):
    trace = one_motor(
        {"at": 0.5, "for": 1, "kind": "actuator", "agent": 1, "effectiveness": 0.6},
        {"at": 1, "kind": "parameter", "agent": 1, "scale": {"R": 1.5}, "set": {"J": 0.02}},
    )
    drifted = paper_motor(1) | {"R": 1.5, "J": 0.02}
    assert_plant_steps(trace, np.arange(50), paper_motor(1), trace["u"])
    assert_plant_steps(trace, np.arange(50, 100), paper_motor(1), 0.6 * trace["u"])
    assert_plant_steps(trace, np.arange(100, 150), drifted, 0.6 * trace["u"])
    assert_plant_steps(trace, np.arange(150, 199), drifted, trace["u"])


def test_the_latest_setpoint_event_wins_while_it_lasts(one_motor):
    trace = one_motor(
        {"at": 0.5, "for": 1, "kind": "setpoint", "signal": 2},
        {"at": 1, "for": 0.2, "kind": "setpoint", "signal": 3},
    )
    assert trace["setpoint"].tolist() == [1] * 50 + [2] * 50 + [3] * 20 + [2] * 30 + [1] * 50


def test_a_crashed_motor_coasts_and_restarts_without_a_jump(one_motor):
    trace = one_motor({"at": 4, "for": 0.3, "kind": "crash", "agent": 1}, duration=10)
    assert np.flatnonzero(~trace["up"]).tolist() == list(range(400, 430))
    assert_plant_steps(trace, np.arange(400, 430), paper_motor(1), np.zeros(1000))
    assert abs(trace["u"][430]) < 0.05 * trace["u"][399]
    assert trace["y"][430:].max() < 1.001
    assert trace["y"][-1] == pytest.approx(1, abs=1e-3)


def test_saturation_does_not_wind_up(one_motor):
    """Had ξ run on through eight saturated seconds, the input would stay at its limit long after."""
    load = {"at": 3, "for": 8, "kind": "disturbance", "agent": 1, "signal": 0.05}
    motor = {"motor": paper_motor(1), "observer": "current", "u_max": 12}
    trace = one_motor(load, duration=15, agents=[motor], design={"integral_gain": 90})
    assert np.abs(trace["u"]).max() == 12
    assert (trace["u"][600:1100] == 12).all()
    assert trace["y"][1099] == pytest.approx((12 * 0.01 - 0.05) / 0.1001, abs=1e-5)
    recovered = 1100 + np.argmax(trace["y_hat"][1100:] > 1)
    assert trace["u"][recovered + 1] < 12
    assert trace["y"][-1] == pytest.approx(1, abs=0.01)


def test_noise_is_white_gaussian_and_each_agents_own(simulate):
    trace = simulate(paper(duration=100, agent={"noise": {"kind": "noise", "std": 0.05}})).arrays()
    noise = (trace["y_meas"] - trace["y"])[..., 0] / 0.05
    assert stats.kstest(noise.ravel(), "norm").pvalue > 0.01
    correlations = np.corrcoef(np.hstack([noise[1:], noise[:-1]]).T) - np.eye(8)
    assert np.abs(correlations).max() < 4 / np.sqrt(len(noise))
    assert not trace["fault"].any()


def test_an_alarm_rises_with_the_fault_and_clears_a_second_after_it(simulate):
    ramp = sensor(5, signal={"kind": "ramp", "slope": 0.01}, **{"for": 2})
    run = simulate(paper("star", size=1, duration=10, agent={"disturbance": 0.1}, events=[ramp]))
    raised, cleared = entries(run, "alarm", "alarm_cleared")
    assert 500 < raised["tick"] < 550
    assert (cleared["type"], cleared["tick"]) == ("alarm_cleared", 800)
    assert run.summary["agents"][0]["alarms"] == [
        {
            "t": raised["t"],
            "detection_delay": (raised["tick"] - 500) / 100,
            "cleared": 8.0,
            "hides_fault": False,
            "channel": None,
            "wrong_sensor": False,
        }
    ]
