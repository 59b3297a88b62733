"""What the summary, the log, the figures and the exports say of the sensors that adaptive agents reject."""

import numpy as np
import pytest
from pyarrow import csv, parquet
from scipy.io import loadmat

import coopftc
from coopftc.results.summary.detection import Detection
from coopftc.results.summary.rejections import rejections
from coopftc.text.journal import Narrator
from tests.results.two_sensors import BOTH, mixed_run, motors

TWINS = {"A": [[-1, 0], [0, -1]], "B": [[1], [1]], "C": [[1, 0]], "C_meas": [[1, 0], [0, 1]]}


@pytest.fixture
def run(tmp_path_factory):
    return mixed_run(tmp_path_factory)


def journal(*changes, agent=1):
    """From (tick, channel) for a rejection, and (tick, -channel) for a return. A tick is 4 ms."""
    return [
        {
            "type": "alarm" if at > 0 else "alarm_cleared",
            "tick": tick,
            "t": tick / 250,
            "agent": agent,
            "channel": abs(at),
        }
        for tick, at in changes
    ]


def detected(changes, *faults, agent=BOTH):
    events = [{"kind": "sensor", "agent": 1, "mode": "dropout"} | each for each in faults]
    scenario = coopftc.load(motors(agent, duration=10, events=events))
    return scenario, {"id": 1, **Detection(scenario.events, journal(*changes), scenario.clock).of(1)}


def test_overlapping_alarms_are_those_of_the_trace(run):
    rejected = run.arrays()["in_use"][:, 0] == 0
    speed, current = run.summary["agents"][0]["alarms"]
    ticks = np.flatnonzero(rejected[:, 0])
    assert (speed["channel"], speed["t"], speed["cleared"]) == (1, ticks[0] / 250, (ticks[-1] + 1) / 250)
    assert (current["channel"], current["t"], current["cleared"]) == (2, rejected[:, 1].argmax() / 250, None)
    assert current["t"] < speed["cleared"]
    assert [agent["missed_faults"] for agent in run.summary["agents"]] == [0, 0, 0, 0]
    assert [each["channel"] for each in run.summary["agents"][3]["alarms"]] == [None]


def test_an_alarm_on_the_wrong_sensor_detects_nothing():
    _, row = detected([(251, 1)], {"at": 1, "channel": 2})
    assert [(each["detection_delay"], each["wrong_sensor"]) for each in row["alarms"]] == [(None, True)]
    assert row["missed_at"] == [1]


def test_blame_that_moves_detects_late_and_leaves_a_sensor_in_use():
    scenario, row = detected([(251, 1), (258, 2), (258, -1)], {"at": 1, "channel": 2})
    assert [(each["detection_delay"], each["cleared"]) for each in row["alarms"]] == [
        (None, 1.032),
        (0.032, None),
    ]
    assert row["missed_faults"] == 0
    assert not any("open loop" in each for each in rejections(scenario.agents, [row], 10))


@pytest.mark.parametrize(
    ("changes", "faults", "missed"),
    [
        ([(250, 1), (500, -1)], [{"at": 1, "for": 0.004}], []),  # the shortest fault, and the whole hold
        ([(250, 1), (255, -1), (255, 2)], [{"at": 1}], []),  # the blame moved on
        ([(250, 1), (749, -1)], [{"at": 1, "for": 1}, {"at": 1.996}], []),
        ([(250, 1), (749, -1)], [{"at": 1, "for": 1}, {"at": 2}], [2]),  # the sensor came back in spite of it
        ([(250, 1)], [{"at": 1}, {"at": 2, "channel": 2}], [2]),
    ],
)
def test_a_fault_is_missed_unless_its_own_sensor_was_seen_to_be_bad(changes, faults, missed):
    assert detected(changes, *faults)[1]["missed_at"] == missed


def test_a_fault_without_a_channel_is_on_every_sensor_of_a_model():
    scenario, row = detected([(255, 2)], {"at": 1}, agent={"model": TWINS, "observer": "adaptive"})
    assert (row["alarms"][0]["detection_delay"], row["missed_faults"]) == (0.02, 0)
    assert Narrator(scenario.agents).line(journal((255, 2))[0]) == "agent 1 rejects sensor 2"


def test_the_remarks_tell_each_sensors_history(run):
    back = run.summary["agents"][0]["alarms"][0]["cleared"]
    *histories, open_loop, advice = run.summary["remarks"]
    assert histories == [
        f"agent 1: the speed sensor was rejected at t = 0.4 s, and taken back at t = {back} s.",
        "agent 1: the current sensor was rejected at t = 0.48 s, and was still out at the end.",
        "agents 2, 3: the speed sensor was rejected at t = 0.4 s, and was still out at the end.",
    ]
    assert open_loop.startswith(
        "agents 1, 3: left without any sensor at times from t = 0.4 s to 0.48 s, for up to 1.6 s"
    )
    assert advice.startswith("agent 3: with `sensors: [speed, current]`")
    # Agent 2 is agent 3 with that advice followed. Open loop, the load costs R v / (M² + R b).
    followed, blind = (agent["tracking_error"]["final"] for agent in run.summary["agents"][1:3])
    assert blind == pytest.approx(8.4 * 0.002 / (0.042**2 + 8.4e-6), rel=1e-4)
    assert followed < 0.5


def test_many_histories_share_a_sentence():
    scenario = coopftc.load(motors(BOTH | {"count": 50}))
    entries = [
        each for n in range(1, 51) for each in journal((n, 2), (300, -2), (310, 2), (400 + n, -2), agent=n)
    ]
    detection = Detection([], entries, scenario.clock)
    assert list(rejections(scenario.agents, [detection.of(n) for n in range(1, 51)], 2)) == [
        "agents 1-50: the current sensor was rejected more than once, first at times from t = 0.004 s to 0.2 s, and "
        "last taken back at times from t = 1.604 s to 1.8 s."
    ]


def test_speeds_and_currents_have_their_own_fault_estimate_errors(run):
    trace = run.arrays()
    error = np.abs(trace["fault"] - trace["fault_hat"])
    for index, agent in enumerate(run.summary["agents"]):
        for channel, name in enumerate(["fault_estimate_error", "current_fault_estimate_error"]):
            own = error[:, index, channel]
            expected = {"final": own[-1], "rms": np.sqrt(np.mean(own**2))}
            lacks_it = channel == 1 and index >= 2
            assert agent[name] == (
                dict.fromkeys(expected) if lacks_it else pytest.approx(expected, rel=1e-12)
            )


def test_the_log_names_the_sensor(run):
    narrator = Narrator(run.scenario.agents)
    assert [line for line in map(narrator.line, run.events) if line.startswith(("agent 1 ", "agent 4:"))] == [
        "agent 1 rejects its speed sensor",
        "agent 4: sensor fault alarm",
        "agent 1 rejects its current sensor",
        "agent 1 takes its speed sensor back",
        "agent 4: alarm cleared",
    ]


def test_every_export_has_the_sensors_in_use(run, tmp_path):
    in_use = run.arrays()["in_use"]
    np.testing.assert_array_equal(in_use[-1], [[1, 0], [0, 1], [0, np.nan], [np.nan, np.nan]])
    tables = [run.dataframe()]
    for name, read in (("t.csv", csv.read_csv), ("t.parquet", parquet.read_table), ("t.mat", loadmat)):
        run.export(tmp_path / name)
        tables.append(read(str(tmp_path / name)))
    for table in tables:
        columns = [np.asarray(table[f"in_use_{channel}"], dtype=float).reshape(-1, 4) for channel in (1, 2)]
        np.testing.assert_array_equal(np.stack(columns, axis=-1), in_use)


def test_the_figures_have_a_lane_for_each_sensor_of_an_adaptive_agent(run):
    single, in_use = run.plot(), run.arrays()["in_use"]
    assert "current sensor\nfault (A)" in [axes.get_ylabel() for axes in single.axes]
    for lanes in (single.axes[1], coopftc.plot([run, run]).axes[-1]):
        assert [each.get_text() for each in lanes.get_yticklabels()] == ["speed", "current"]
        bars = [np.isfinite(line.get_ydata()[::2]) for line in lanes.lines if line.get_linewidth() > 3]
        np.testing.assert_array_equal(bars, [*in_use[:, :3, 0].T, *in_use[:, :2, 1].T])
