"""The dashboard's bounded memory of a run, against the run's whole trace and journal."""

import numpy as np
import pytest

from coopftc.results.targets import Formation
from coopftc.web.dashboard.follower import Follower
from coopftc.web.story import Story
from tests.support.scenarios import entries, eventful, paper
from tests.web.support import unpacked


def assert_extremes(points, values, size):
    """Each pair of points is the lowest and the highest of `size` values."""
    buckets = values.astype(np.float32).reshape(-1, size)
    pairs = points.reshape(-1, 2)
    for extreme in (np.fmin, np.fmax):
        np.testing.assert_array_equal(extreme.reduce(pairs, axis=1), extreme.reduce(buckets, axis=1))


@pytest.mark.parametrize("every", [1, 4])
def test_after_an_hour_only_the_last_stretch_is_read_and_its_peaks_are_kept(simulate, every):
    spike = {"at": 3590, "for": 0.1, "kind": "sensor", "agent": 1, "signal": 7}
    run = simulate(
        paper("star", size=1, dt=0.1, duration=3600, clock={"record_every": every}, events=[spike])
    )
    follower, rows = Follower(run.path), []
    add = follower.history.add
    follower.history.add = lambda batch, formation: (rows.append(len(batch)), add(batch, formation))
    list(follower.catch_up())
    assert 6000 <= sum(rows) * every < 9000
    curves, trace = unpacked(follower.history.since(0, [1])), run.arrays()
    assert 2990 < curves["t"][0] <= 3000
    recent = trace["t"] >= curves["t"][0]
    assert_extremes(curves["fault_1 1"], trace["fault"][recent, 0, 0], {1: 5, 4: 2}[every])
    assert curves["fault_hat_1 1"].max() == pytest.approx(7)


def test_the_ring_is_the_same_however_the_rows_arrive(simulate):
    noise = {"kind": "noise", "std": 1}
    run = simulate(paper(duration=130, events=[{"kind": "sensor", "agent": "all", "signal": noise}]))
    follower = Follower(run.path)
    for batch in follower.folder.chunks():
        for start in range(0, len(batch), 4 * 37):
            follower.history.add(batch.slice(start, 4 * 37), Formation(run.scenario, ()))
    curves, faults = unpacked(follower.history.since(0, [2])), run.arrays()["fault"][-6010:, :, 0]
    assert curves["t"][[0, -1]].tolist() == [69.9, 129.99]
    assert_extremes(curves["fault_1 2"], faults[:, 1], 5)
    highest = faults.astype(np.float32).reshape(-1, 5 * 4).max(axis=1)
    np.testing.assert_array_equal(curves["fault_1 high"].reshape(-1, 2).max(axis=1), highest)
    assert "fault_1 1" not in curves


def test_an_agent_that_is_down_has_no_estimates(simulate):
    follower = Follower(simulate(eventful()).path)
    list(follower.catch_up())
    curves = unpacked(follower.history.since(0, [3]))
    np.testing.assert_array_equal(np.isnan(curves["y_hat_1 3"]), (curves["t"] >= 1.3) & (curves["t"] < 1.7))
    assert np.isfinite(curves["y_1 3"]).all()


def test_the_log_leaves_out_what_follows_from_an_outage(simulate):
    events = [
        {"at": 0.1, "for": 0.1, "kind": "sensor", "agent": 3, "signal": 1},
        {"at": 0.5, "for": 1.5, "kind": "crash", "agent": 3},
        {"at": 2.5, "for": 0.3, "kind": "link", "from": 4, "to": 3, "cut": True},
    ]
    run = simulate(paper(duration=3, network={"stale_after": 0.1}, events=events))
    assert len(entries(run, "link_dropped")) > 1
    assert entries(run, "alarm_cleared")
    story = Story(run.scenario.agents, most_lines=100)
    for each in run.events:
        story.add(each)
    texts = [line["text"] for line in story.told([])["lines"]]
    assert [text for text in texts if "node" in text or "cleared" in text] == [
        "agent 3 drops silent node 4",
        "agent 3 hears node 4 again",
    ]


def test_the_story_is_bounded_and_a_resume_takes_back_its_end():
    story = Story([], most_lines=3)
    for t in range(1000):
        story.add({"tick": t, "t": t, "type": "alarm_cleared" if t % 2 else "alarm", "agent": 1})
        story.add({"tick": t, "t": t, "type": "pause"})
    told = story.told([1, 2])
    assert [line["t"] for line in told["lines"]] == [997, 998, 999]
    assert told["alarms"] == {1: [[t, t + 1, None] for t in range(900, 1000, 2)], 2: []}
    assert told["count"] == 1003  # a flapping alarm has three lines
    assert [line["t"] for line in story.told([], after=1002)["lines"]] == [999]
    assert story.told([], after=1003)["lines"] == []
    story.add({"t": 1000, "type": "end", "reason": "interrupted"})
    assert story.ending
    story.add({"t": 1000, "type": "restart"})
    assert story.ending is None
