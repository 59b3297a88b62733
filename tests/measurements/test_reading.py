"""Logs as they are saved."""

import numpy as np
import pytest
from matio import save_to_mat

import coopftc
from coopftc.measurements.reading import Columns, read_log
from tests.support.mat_files import timeseries

ROWS = range(40)
T, U, SPEED = 0.01 * np.arange(40), np.array([3.0 * (k // 10) for k in ROWS]), 0.5 * np.arange(40) ** 2


@pytest.fixture
def read(tmp_path):
    def reading(heading, line, changed=None, **columns):
        lines = [line(k) for k in ROWS]
        lines = [(changed or {}).get(k, text) for k, text in enumerate(lines)]
        (tmp_path / "log.txt").write_text("\n".join([heading, *filter(None, lines), ""]))
        return read_log(tmp_path / "log.txt", Columns(**{"input": "u", "speed": "w"} | columns))

    return reading


def plain(k):
    return f"{T[k]:.2f},{U[k]},{SPEED[k]}"


FORMS = {
    "units in headings": (
        "t (ms),u (mV),w (rpm)",
        lambda k: f"{10 * k},{1000 * U[k]},{SPEED[k] * 30 / np.pi}",
        {},
    ),
    "units as options": (
        "",
        lambda k: f"{10 * k} {U[k]} {-SPEED[k]}",
        {"input": 2, "speed": 3, "time_unit": "ms", "speed_scale": -1},
    ),
    "no times": ("Ready.", lambda k: f"{U[k]}, {SPEED[k]};", {"input": 1, "speed": 2, "dt": "10 ms"}),
    "PWM counts": (
        "t,u,w",
        lambda k: f"{T[k]},{U[k] * 20:.0f},{SPEED[k]}",
        {"supply": "12 V", "pwm_max": 240},
    ),
    "percent": ("t,u (%),w", lambda k: f"{T[k]},{U[k] * 10},{SPEED[k]}", {"supply": 10}),
    "a spreadsheet's percent": ("t,u (%),w", lambda k: f"{T[k]},{U[k] / 12},{SPEED[k]}", {"supply": 12}),
    "a duty": ("t,u,w", lambda k: f"{T[k]},{U[k] / 12},{SPEED[k]}", {"supply": 12}),
    "stamps and pairs": ("", lambda k: f"12:00:00.{10 * k:03} -> u:{U[k]} V, w:{SPEED[k]}", {}),
    "past midnight": (
        "t;u;w",
        lambda k: f"{'23:59:59' if k < 20 else '00:00:00'},{(80 + k) % 100:02};{U[k]};{SPEED[k]}".replace(
            ".", ","
        ),
        {},
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_give_the_same_signals(read, form):
    heading, line, columns = FORMS[form]
    log = read(heading, line, **columns)
    np.testing.assert_allclose([*log.input, *log.speed], [T, U, T, SPEED], rtol=1e-12, atol=1e-10)
    assert (log.dt, log.skipped_lines, log.missing_cells) == (0.01, 0, 0)


@pytest.mark.parametrize(
    ("count", "unit"),
    [
        (lambda k: 70 * k, None),
        (lambda k: (32_000 + 70 * k + 2**15) % 2**16 - 2**15, None),
        (lambda k: 70, "counts/row"),
        (lambda k: 7000, "counts/s"),
    ],
    ids=["a total", "a total that overflows", "each row", "each second"],
)
def test_a_speed_from_encoder_counts(read, count, unit):
    log = read("t,u,w", lambda k: f"{T[k]},{U[k]},{count(k)}", encoder=700, speed_unit=unit)
    np.testing.assert_allclose(log.speed.values, 20 * np.pi, rtol=1e-12)


def test_what_cannot_be_read_is_skipped_and_counted(read):
    flaws = {
        3: "0.03,0,",
        5: "0.05,nan,12.5",
        7: "Brownout detected",
        9: "0.09,0,40,0.10,3",
        **dict.fromkeys(range(20, 28)),
    }
    log = read("t,u,w", plain, flaws)
    kept = [k for k in ROWS if k not in flaws or k == 5]
    np.testing.assert_allclose(log.speed, [T[kept], SPEED[kept]])
    assert (log.skipped_lines, log.missing_cells, log.gaps.tolist()) == (2, 2, [[0.19, 0.28]])
    assert "Skipped 2 lines without a whole row, from line 9." in log.notes


def test_without_times_a_garbled_row_keeps_its_place_and_a_message_has_none(read):
    log = read(
        "",
        lambda k: f"{U[k]} {SPEED[k]}",
        {5: "0 12.50 18", 9: "Motor on\n0 40.5"},
        input=1,
        speed=2,
        dt=0.01,
    )
    np.testing.assert_allclose(log.speed, np.delete([T, SPEED], 5, axis=1))


def test_a_step_on_two_rows_and_a_clock_that_restarts(read):
    log = read("t,u,w", lambda k: f"{T[k % 30]:.2f},{U[k]},{SPEED[k]}", {10: f"0.10,0,50\n{plain(10)}"})
    assert log.input.held(np.array([0.099, 0.1])).tolist() == [0, 3]
    assert (len(log.gaps), log.speed.values.tolist()) == (1, SPEED.tolist())


def test_stamps_that_come_in_bursts_are_spread_evenly(read):
    log = read("", lambda k: f"[12:00:00.{40 * (k // 4):03}] u={U[k]} w={SPEED[k]}")
    assert (np.ptp(np.diff(log.speed.t)) < 1e-12, log.dt) == (True, pytest.approx(0.01, rel=0.01))


@pytest.mark.parametrize("names", [("voltage", "speed"), (1, 2), ("rig_voltage.mat", "rig_speed")])
def test_one_signal_a_file_each_with_its_own_times(tmp_path, names):
    for name, rows, values in (("voltage", slice(0, None, 10), U), ("speed", slice(None), SPEED)):
        save_to_mat(
            str(tmp_path / f"rig_{name}.mat"), {"data": timeseries(T[rows], values[rows])}, version="v7.3"
        )
    log = read_log([tmp_path / "rig_voltage.mat", tmp_path / "rig_speed.mat"], Columns(*names))
    np.testing.assert_array_equal([log.input.held(T), log.speed.values], [U, SPEED])


@pytest.mark.parametrize(
    ("heading", "line", "columns", "expected"),
    [
        ("t,u,speed", plain, {"speed": "sped"}, "has no column 'sped'; did you mean 'speed'?"),
        ("u,w", lambda k: f"{U[k]},{k}", {}, "has no column of times; give `dt`"),
        ("x,u,w", lambda k: f"{k % 3 / 9},1,2", {}, "times that do not rise"),
        ("t,u,w", lambda k: f"{10 * k},1,2", {}, "10 apart, which is slow for seconds; give `time_unit`"),
        ("t,u,w", plain, {"time": "t", "dt": 1}, "Keep one"),
        ("t,u,w", plain, {"dt": "3 V"}, "`dt`: the unit 'V' does not fit"),
        ("t,u,w", plain, {"speed": 2}, "one column is named for two signals"),
        ("t,u,w (A)", plain, {}, "'A' is not a unit for the speed; give `speed_unit`"),
        ("t,u,w (counts)", plain, {}, "give `encoder`"),
        ("t,u,w (rpm)", plain, {"encoder": 64}, "`encoder` is for counts"),
        ("t,u (%),w", plain, {}, "give `supply`"),
        ("t,u,w", plain, {"supply": 5}, "beyond the supply; for PWM counts give `pwm_max`"),
        ("t,u,w", plain, {"pwm_max": 255}, "`pwm_max` needs `supply`"),
        (
            "t,u,w",
            lambda k: plain(k) + "-" * (k > 30),
            {},
            "line 33: '480.5-' is not a number; save negative",
        ),
        ("t,u,w", lambda k: plain(k) * (k < 9), {}, "has 9 readings of the speed"),
        (
            "",
            lambda k: f"12:00:{k:02}.000 -> 1,2",
            {"input": 1, "speed": 2},
            "column 1 is the monitor's time stamp",
        ),
    ],
)
def test_refusals(read, heading, line, columns, expected):
    with pytest.raises(coopftc.InputError) as refusal:
        read(heading, line, **columns)
    assert expected in str(refusal.value)


def test_a_heading_in_capitals_has_no_megavolts(read):
    log = read("TIME (S),U (MV),W", plain)
    np.testing.assert_allclose(log.input.values, U / 1000, rtol=1e-15)
    assert "The input is taken to be in mV." in log.notes
