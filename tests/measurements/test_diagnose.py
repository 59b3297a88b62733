import numpy as np
import pytest

import coopftc
from tests.measurements.rigs import BOTH_WAYS, COLUMNS, MOTOR, SPEED_ONLY, Rig, saved, steps

AGENT = {
    "motor": MOTOR,
    "encoder": 4096,
    "u_max": 12,
    "observer": "adaptive",
    "sensors": ["speed", "current"],
    "noise": {"kind": "noise", "std": [0, 0.003]},
    "bounds": {"disturbance": 0.005},
}


@pytest.fixture
def diagnose(tmp_path):
    def run(columns, names=COLUMNS, agent=AGENT):
        return coopftc.diagnose(saved(tmp_path / "log.csv", columns), agent=agent, **names)

    return run


def listed(found):
    return [(each["t"], each["sensor"]) for each in found["alarms"]]


def test_a_runs_own_log_gives_the_alarms_and_the_estimate_of_that_run(simulate, diagnose):
    events = [
        {"at": 0, "kind": "parameter", "agent": 1, "scale": {"R": 1.15}},
        {"at": 0.9, "for": 0.3, "kind": "sensor", "agent": 1, "signal": 50},
        {"at": 2.6, "kind": "sensor", "agent": 1, "channel": 2, "signal": 0.3},
    ]
    run = simulate(
        {
            "clock": {"dt": 0.001, "duration": 3},
            "setpoint": 150,
            "graph": "star",
            "agents": [AGENT],
            "events": events,
        }
    )
    trace = run.arrays()
    speed, current = trace["y_meas"][:, 0].T
    found = diagnose({"t": trace["t"], "u": trace["u"][:, 0, 0], "speed": speed, "current": current})
    assert listed(found) == [(0.9, "speed"), (2.6, "current")]
    (cleared,) = (each["t"] for each in run.events if each["type"] == "alarm_cleared")
    assert [each["until"] for each in found["alarms"]] == [pytest.approx(cleared, abs=0.005), None]
    assert found["alarms"][0]["estimate"] == pytest.approx(trace["y_hat"][900, 0, 0], abs=0.2)


@pytest.mark.parametrize("delay", [0, 6, 16])
def test_a_delay_in_the_log_is_found_and_raises_no_alarm(diagnose, delay):
    found = diagnose(Rig(delay=delay).sibling(R=1.2, J=0.85).log(BOTH_WAYS))
    assert (listed(found), found["delay"]) == ([], pytest.approx(delay / 4000, abs=4e-4))


@pytest.mark.parametrize("names", [COLUMNS, SPEED_ONLY], ids=["both", "speed"])
def test_a_running_start_and_a_gap_raise_no_alarm_and_a_dropout_after_them_does(diagnose, names):
    columns = Rig().log(BOTH_WAYS)
    columns["speed"][1500:] = 0
    kept = np.r_[450:700, 950:1600]
    found = diagnose({name: values[kept] for name, values in columns.items()}, names)
    assert (listed(found), found["sensors"]) == ([(1.5, "speed")], list(names)[1:])


def test_a_model_sees_a_bias_that_is_small_beside_its_dead_band(diagnose, tmp_path):
    rig = Rig(MOTOR | {"friction": 0.04, "brush_drop": 0}, dt=0.01)
    columns = rig.log(steps([0, 9, 10, 8.5, 10, 9, 0, 9.5, 10], 50))
    agent = coopftc.fit(saved(tmp_path / "sound.csv", columns), **SPEED_ONLY)["agent"]
    assert agent["disturbance"] == pytest.approx(-7.5, rel=0.01)
    columns["speed"][430:] += 25
    assert listed(diagnose(columns, SPEED_ONLY, agent)) == [(4.3, "speed")]


def test_an_agent_that_understates_its_noise_is_told_a_bound_that_works(diagnose):
    columns, agent = (
        Rig(speed_noise=3).log(BOTH_WAYS),
        {key: AGENT[key] for key in ("motor", "u_max", "bounds")},
    )
    found = diagnose(columns, SPEED_ONLY, agent)
    (caution,) = found["cautions"]
    bound = float(caution.split("`bounds.noise` to ")[1].split(",")[0])
    assert found["alarms"]
    assert not diagnose(columns, SPEED_ONLY, agent | {"bounds": agent["bounds"] | {"noise": bound}})["alarms"]
