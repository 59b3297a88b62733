"""Nothing but the scenario decides the trace."""

import numpy as np
import pytest

import coopftc
from tests.support.journal import STORY
from tests.support.scenarios import assert_same_bits, entries, eventful

HAPPENINGS = ("event", *STORY)


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    return coopftc.run(eventful(), out=tmp_path_factory.mktemp("reference"), engine="local", figure=False)


@pytest.mark.parametrize(
    ("window", "options"),
    [
        (1, {}),
        (7, {}),
        (None, {"speed": 20}),
        (1, {"engine": "processes"}),
        (13, {"engine": "processes", "processes": 2}),
        (None, {"engine": "processes", "processes": 3, "speed": 20}),
        (None, {"engine": "processes"}),
    ],
)
def test_engine_window_grouping_and_pace_change_no_bit(simulate, reference, window, options):
    run = simulate(coopftc.load(eventful(), {"clock.window": window} if window else None), **options)
    assert_same_bits(run, reference)
    assert entries(run, *HAPPENINGS) == entries(reference, *HAPPENINGS)
    assert {each["type"] for each in entries(run, *HAPPENINGS)} >= {
        "alarm",
        "link_dropped",
        "link_restored",
        "up",
    }


def test_start_order_changes_no_bit_with_the_coordinator_last(commands, reference):
    agents = []
    for each in ("3", "1,4", "2"):
        agents += commands.agents(each)
        agents[-1].says("calling the coordinator")
    for command in (commands.launch("coordinator", eventful()), *agents):
        command.ends()
    assert_same_bits(commands.stored(), reference)


@pytest.mark.parametrize("window", [4, 1000])
def test_recording_every_nth_tick_keeps_those_rows_and_all_alarms(simulate, reference, window):
    run = simulate(coopftc.load(eventful(), {"clock.record_every": 7, "clock.window": window}))
    for name, values in run.arrays().items():
        np.testing.assert_array_equal(values, reference.arrays()[name][::7], err_msg=name)
    assert entries(run, "alarm") == entries(reference, "alarm")


def test_the_seed_decides_noise_and_loss(simulate, reference):
    other = simulate(
        coopftc.load(eventful(), {"clock.seed": 8, "agents.0.x0": reference.arrays()["x"][0, 0, :2]})
    )
    assert not np.array_equal(other.arrays()["y_meas"][:, 0, 0], reference.arrays()["y_meas"][:, 0, 0])
    assert not np.array_equal(other.arrays()["u"][:, 1], reference.arrays()["u"][:, 1])
