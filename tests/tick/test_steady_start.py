"""`start: steady`."""

import numpy as np
import pytest

import coopftc
from tests.support.scenarios import QUBE, entries

ROUGH = QUBE | {"friction": 1e-3, "brush_drop": 0.3}
OBSERVERS = [{"observer": each} for each in ("paper", "current", "none", "adaptive")]
OBSERVERS.append({"observer": "adaptive", "sensors": ["speed", "current"]})
WARM = {"kind": "parameter", "agent": "all", "scale": {"R": 1.2, "M": 0.95, "J": 1.2, "L": 0.8}}
SLOW_LINKS = {"kind": "link", "delay": 0.05, "jitter": 0.02, "loss": 0.3}


def load(torque):
    return {"kind": "disturbance", "agent": "all", "signal": torque}


def rig(agents, setpoint=100, events=(), graph="cyclic", **defaults):
    return {
        "clock": {"dt": 0.002, "duration": 0.6},
        "setpoint": setpoint,
        "graph": graph,
        "defaults": {"start": "steady", "motor": ROUGH, "u_max": 15, **defaults},
        "agents": agents,
        "events": list(events),
    }


def still_outputs(run, tolerance=1e-9):
    y = run.arrays()["y"]
    assert np.abs(y - y[0]).max() <= tolerance
    return y[0]


def test_motors_stay_at_the_setpoint_on_slow_links_and_replay(simulate, tmp_path):
    events = [SLOW_LINKS, {"kind": "setpoint", "signal": 100}]
    run = simulate(rig(OBSERVERS, 30, events, motor=QUBE))
    assert still_outputs(run) == pytest.approx(100, abs=1e-9)
    assert entries(run, "alarm") == []
    assert coopftc.replay(run, tmp_path / "again", figure=False).matched


def test_motors_off_their_datasheet_start_where_their_observers_hold_them(simulate):
    weak = {"kind": "actuator", "agent": 3, "effectiveness": 0.7}
    run = simulate(rig(OBSERVERS, -100, [WARM, load(-2e-3), weak], "path", bounds={"disturbance": 5e-3}))
    M, R, b = 0.042 * 0.95, 8.4 * 1.2, 1e-6
    model_volts = 100 * (0.042 + 8.4 * b / 0.042)
    blind = (model_volts - 0.3 - R * 3e-3 / M) / (M + R * b / M)
    inferred = (100 * 0.042 - 0.3 - (R - 8.4) * 3e-3 / M) / (M + (R - 8.4) * b / M)
    assert -still_outputs(run)[:, 0] == pytest.approx([blind, inferred, 100, 100, 100], abs=1e-8)
    assert [each for each in entries(run, "alarm") if each["agent"] > 2] == []


@pytest.mark.parametrize(
    ("setpoint", "torque", "keys", "expected"),
    [
        (0, 5e-4, {}, [0, 0, 0]),  # friction holds the load
        (0, 5e-3, {}, [-(4e-3 * 200 - 0.3 * 1) / (0.042 + 2e-4) - 0.6 / 0.0422, -0.3 / 0.042, 0]),
        (2, 0, {}, [0, 0, 2]),  # the voltage that the first two give does not pass the drop
        (100, 0, {"motor": QUBE | {"b": 0}, "brakes": False, "u_min": 0}, [100, 100, 100]),
    ],
)
def test_a_motor_may_start_stuck_or_without_current(simulate, setpoint, torque, keys, expected):
    run = simulate(rig(OBSERVERS[:3], setpoint, [load(torque)], **keys))
    assert still_outputs(run)[:, 0] == pytest.approx(expected, abs=1e-8)


def test_an_encoder_and_noise_move_a_motor_by_less_than_they_blur_it(simulate):
    noise = {"kind": "noise", "std": 0.002, "offset": 0.001}
    keys = {"encoder": 2048, "noise": noise, "bounds": {"disturbance": 5e-3}}
    run = simulate(rig(OBSERVERS[2:], 100, [WARM, load(2e-3)], **keys))
    one_count = 2 * np.pi / 2048 / 0.002
    assert still_outputs(run, one_count / 10) == pytest.approx(100 - 0.001, abs=1e-9)
    assert entries(run, "alarm") == []


@pytest.mark.parametrize(
    ("model", "setpoint", "observers"),
    [
        (
            {"A": [[-1, 0, 1], [0, -2, 0], [0, 0, -3]], "B": "[1 0; 0 1; 1 1]", "C": "[1 0 0; 0 1 0]"},
            [1, 2],
            ["paper", "measuring", "none", "adaptive"],
        ),
        ({"A": [[0, 1], [0, -5]], "B": [0, 5], "C": [1, 0]}, [2], ["none", "adaptive"]),
    ],
)
def test_models_stay_still_under_a_load_and_a_drift(simulate, model, setpoint, observers):
    sensors = {"C_meas": np.eye(3).tolist(), "F": [1, 0, 0]} if len(setpoint) == 2 else {}
    given = {"delta": 5, "alpha": 0.2, "integral_gain": 0.5} if sensors else {}  # quicker than tuning
    scenario = rig(
        [{"model": model | sensors, "observer": each} for each in observers],
        setpoint,
        [{"kind": "parameter", "agent": "all", "scale": {"B": 0.98}}, SLOW_LINKS],
        "star",
        u_max=None,
        design=given,
        disturbance=0.1,
        bounds={"disturbance": 0.5},
    )
    run = simulate(scenario | {"clock": {"dt": 0.01, "duration": 2}})
    np.testing.assert_allclose(still_outputs(run)[-2:], [setpoint] * 2, rtol=1e-10)
    assert entries(run, "alarm") == []


DEAD = {"kind": "actuator", "agent": 1, "effectiveness": 0}


@pytest.mark.parametrize(
    ("keys", "event", "message", "remedy"),
    [
        ({}, load(0.1), "input of 24.72 .* beyond `u_max`. Widen that limit", {"defaults.u_max": 24.8}),
        ({"u_min": 0}, load(-0.05), "input of -5.88 .* beyond `u_min`. Widen", {"defaults.u_min": -5.9}),
        (
            {"brakes": False},
            load(-0.005),
            "takes a reverse current.*`brakes: true`",
            {"defaults.brakes": True},
        ),
        ({}, DEAD, "faults at t = 0 leave none.*let them begin later", {"events.0.at": 0.002}),
    ],
)
def test_a_refusal_says_why_and_its_advice_works(keys, event, message, remedy):
    scenario = rig([{"observer": "none"}], 100, [event], **keys)
    with pytest.raises(coopftc.DesignError, match=f"agent 1: `start: steady` .*{message}"):
        coopftc.design(scenario)
    for change in (remedy, {"defaults.start": None}):
        assert coopftc.design(coopftc.load(scenario, change))
