import os

import numpy as np
import pytest

import coopftc
from tests.measurements.rigs import (
    BOTH_WAYS,
    COLUMNS,
    FORWARDS,
    MOTOR,
    SPEED_ONLY,
    Rig,
    random_rig,
    saved,
    steps,
)
from tests.measurements.study import trial

GAIN = MOTOR["M"] / (MOTOR["M"] ** 2 + MOTOR["R"] * MOTOR["b"])
LAG = (MOTOR["J"] * MOTOR["R"] + MOTOR["L"] * MOTOR["b"]) * GAIN / MOTOR["M"]
DEAD_BAND = MOTOR["R"] * MOTOR["friction"] / MOTOR["M"] + MOTOR["brush_drop"]


@pytest.fixture
def fit(tmp_path):
    return lambda columns, names=COLUMNS, **options: coopftc.fit(
        saved(tmp_path / "log.csv", columns), **names, **options
    )


def values_of(found, names):
    return {name: found["values"][name]["value"] for name in names}


@pytest.mark.parametrize("seed", range(int(os.environ.get("COOPFTC_TEST_SEEDS", 2))))
def test_a_random_motor_is_found_and_its_sibling_is_watched(tmp_path, seed):
    truth, rig, found, false_alarms, rows_late = trial(seed, tmp_path)
    for name in MOTOR:
        value, uncertainty, _ = found["values"][name].values()
        assert abs(value - truth[name]) <= max(0.05 * truth[name], 2 * uncertainty), name
    assert values_of(found, "JMR") == pytest.approx({name: truth[name] for name in "JMR"}, rel=0.01)
    assert found["values"]["delay"]["value"] == pytest.approx(truth["delay"], abs=0.15 * rig.dt)
    assert found["noise"]["current"] == pytest.approx(rig.current_noise, rel=0.1)
    assert (found["brakes"], found["agent"]["encoder"]) == (rig.brakes, pytest.approx(rig.encoder, rel=1e-3))
    assert (false_alarms, rows_late[0] in (0, 1, 2)) == ([], True)


def test_a_log_with_holes_a_gap_spikes_and_a_running_start(fit, tmp_path):
    columns, rng = Rig().log(np.tile(BOTH_WAYS, 2)), np.random.default_rng(1)
    columns["speed"][rng.integers(0, 3200, 60)] = np.nan
    columns["current"][[700, 2700]] += 1.5
    kept = (rng.random(3200) < 0.9) | (np.diff(columns["u"], prepend=0) != 0)
    kept[[700, 2700]] = True
    kept[:450] = kept[1550:1900] = False
    found = fit({name: values[kept] for name, values in columns.items()})
    assert values_of(found, MOTOR) == pytest.approx(MOTOR, rel=0.05)
    assert (found["log"]["gaps"], found["log"]["missing_cells"] > 30) == (1, True)
    assert any("Left out 2 spikes" in each for each in found["cautions"])
    assert coopftc.diagnose(tmp_path / "log.csv", agent=found["agent"], **COLUMNS)["alarms"] == []


def test_the_percentages_are_those_of_the_agent_run_freely_and_the_unused_half_is_unused(fit):
    columns = Rig(encoder=0, speed_noise=3).log(BOTH_WAYS)
    found = fit(columns)
    again = Rig(found["agent"]["motor"], encoder=0, current_noise=0).log(BOTH_WAYS)
    for name, percent in found["fit_percent"].items():
        y = columns[name]
        assert percent == pytest.approx(
            100 * (1 - np.linalg.norm(y - again[name]) / np.linalg.norm(y - y.mean())), abs=0.05
        )
    columns["speed"][800:] *= 1.25
    changed = fit(columns)
    later = columns["speed"][800:]
    expected = 100 * (1 - np.linalg.norm(0.2 * later) / np.linalg.norm(later - later.mean()))
    assert changed["validation_percent"]["speed"] == pytest.approx(expected, abs=1)


def test_without_a_current_there_is_a_model_and_no_physical_value(fit, simulate, tmp_path):
    found = fit(Rig().log(steps([0, 6, 12, 7, 10, 5], 300)), SPEED_ONLY, out=tmp_path / "motor.yaml")
    expected = {"gain": GAIN, "time_constant": LAG, "dead_band": DEAD_BAND}
    assert values_of(found, expected) == pytest.approx(expected, rel=0.02)
    assert ("motor" in found["agent"], set(found["values"]) & set(MOTOR)) == (False, set())
    agents = [{"file": tmp_path / "motor.yaml"}]
    run = simulate(
        {"clock": {"dt": 0.001, "duration": 2}, "setpoint": 150, "graph": "star", "agents": agents}
    )
    assert run.arrays()["u"][-500:].mean() == pytest.approx(150 / GAIN + DEAD_BAND, rel=0.03)
    assert run.summary["agents"][0]["alarms"] == []


def test_a_drive_that_cannot_brake_shows_in_the_speed_alone(fit):
    found = fit(Rig(brakes=False).log(FORWARDS), SPEED_ONLY)
    coasting = {"coasting_rate": MOTOR["b"] / MOTOR["J"], "coasting_loss": MOTOR["friction"] / MOTOR["J"]}
    slowing = found["values"]["coasting_rate"]["value"] * 220 + found["values"]["coasting_loss"]["value"]
    assert (found["brakes"], slowing) == (
        False,
        pytest.approx(coasting["coasting_rate"] * 220 + coasting["coasting_loss"], rel=0.05),
    )


def test_one_step_says_what_it_cannot_show(fit):
    found = fit(Rig().log(steps([0, 12, 12, 12], 200)))
    assert (found["brakes"], found["validation_percent"], found["agent"]["motor"]["brush_drop"]) == (
        None,
        None,
        0,
    )
    assert [any(words in each for each in found["cautions"]) for words in ("one level", "a step down")] == [
        True,
        True,
    ]


@pytest.mark.parametrize(("name", "level"), [("current", 0.45), ("speed", 200)])
def test_clipped_rows_are_left_out(fit, name, level):
    columns = Rig().log(BOTH_WAYS)
    found = fit(columns | {name: np.clip(columns[name], -level, level)})
    assert values_of(found, "JMR") == pytest.approx({key: MOTOR[key] for key in "JMR"}, rel=0.02)
    assert any(f"The {name} is clipped" in each for each in found["cautions"])


def test_the_remedy_for_a_reversed_sign_works(fit):
    columns = Rig().log(BOTH_WAYS)
    found = fit(columns | {"current": -columns["current"]}, current_scale=-1)
    assert values_of(found, MOTOR) == pytest.approx(MOTOR, rel=0.05)


NOISE = np.random.default_rng(0).standard_normal(len(BOTH_WAYS))
FLAWED = {
    "the input is 0 throughout": (BOTH_WAYS, lambda log: {"u": 0 * log["u"]}),
    "the input never changes": (BOTH_WAYS, lambda log: {"u": 6 + 0.01 * NOISE, "speed": 100 + NOISE}),
    "the speed stays at 0 whatever": (BOTH_WAYS, lambda log: {"speed": 0 * NOISE}),
    "the current stays at 2.5 whatever": (BOTH_WAYS, lambda log: {"current": 2.5 + 0.001 * NOISE}),
    "Give `speed_scale=-1`": (FORWARDS, lambda log: {"speed": -log["speed"]}),
    "Give `current_scale=-1`": (FORWARDS, lambda log: {"current": -log["current"]}),
    "the speed falls as the input rises": (FORWARDS, lambda log: {"u": 12 - log["u"]}),
    "the speed does not reverse": (BOTH_WAYS, lambda log: {"speed": np.abs(log["speed"])}),
    "the current does not reverse": (BOTH_WAYS, lambda log: {"current": np.abs(log["current"])}),
    "the motor runs backwards": (BOTH_WAYS, lambda log: {"u": np.abs(log["u"])}),
    "grows as a position would": (FORWARDS, lambda log: {"speed": np.cumsum(log["speed"])}),
    "no motor explains the current": (BOTH_WAYS, lambda log: {"current": np.sin(70 * log["t"])}),
}


@pytest.mark.parametrize("expected", FLAWED)
def test_a_log_that_cannot_support_a_model_is_refused(fit, expected):
    u, flaw = FLAWED[expected]
    columns = Rig().log(u)
    with pytest.raises(coopftc.InputError) as refusal:
        fit(columns | flaw(columns))
    assert expected in str(refusal.value)


def test_the_log_is_never_overwritten(fit, tmp_path):
    with pytest.raises(coopftc.InputError, match="is the log itself"):
        fit(Rig().log(FORWARDS), out=tmp_path / "log.csv")


def test_a_drop_that_one_level_of_voltage_hides_is_inside_the_intervals(fit):
    motor = {"J": 1.2e-3, "b": 4e-4, "M": 0.25, "R": 4, "L": 3e-3, "friction": 0.02, "brush_drop": 1}
    log = Rig(motor, dt=0.005, encoder=500).log(np.repeat([0.0, 9, -9], [10, 60, 70]))
    found = fit(log)["values"]
    for name in ("M", "R", "J", "brush_drop"):
        assert found[name]["value"] == pytest.approx(motor[name], abs=found[name]["uncertainty"]), name


def test_a_drive_that_cannot_brake_is_not_taken_for_a_huge_drop(fit):
    rig, u = random_rig(12)
    found = fit(rig.log(u))
    assert found["brakes"] is False
    assert found["values"]["M"]["value"] == pytest.approx(rig.motor["M"], rel=0.01)
