import numpy as np
import pytest

import coopftc
from coopftc.results.downsample import downsample
from coopftc.results.snapshot import Snapshot
from coordinator.store.folder import RunFolder
from tests.support.scenarios import eventful, paper, paper_agent


def test_thinning_keeps_a_peak_one_tick_wide(simulate):
    spikes = [
        {"at": at, "for": 0.01, "kind": "sensor", "agent": 2, "signal": v}
        for at, v in ((50.03, 9), (50.05, -7))
    ]
    run = simulate(paper(duration=100, events=spikes))
    points = downsample(Snapshot(RunFolder(run.path)), [2], buckets=50)
    assert points["fault"].shape == (100, 1, 1)
    assert points["fault"][np.flatnonzero(points["fault"])].ravel().tolist() == [-7, 9]
    assert points["t"][[0, 50, 51, -1]].tolist() == [0, 50, 51.99, 99.99]
    assert points["u"].max() == run.arrays()["u"][:, 1].max()


def test_the_figure_draws_the_trace_and_marks_the_onset(simulate):
    run = simulate(paper(events=[{"at": 1.5, "kind": "sensor", "agent": 1, "signal": 2}]))
    speed, *_ = run.plot().axes
    setpoint, true, estimated, *_, onset = speed.lines
    np.testing.assert_array_equal(true.get_ydata()[::2], run.arrays()["y"][:, 0, 0])
    np.testing.assert_array_equal(estimated.get_ydata()[::2], run.arrays()["y_hat"][:, 0, 0])
    assert (set(setpoint.get_ydata()), list(onset.get_xdata())) == ({1}, [1.5, 1.5])


@pytest.mark.parametrize(("ending", "magic"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_a_name_stays_text_in_every_format(simulate, tmp_path, ending, magic):
    scenario = eventful(name=r"$\frac$ <script>")
    scenario["agents"][0]["name"] = r"$\frac$"
    figure = simulate(scenario).plot(tmp_path / f"figure.{ending}")
    assert figure.axes[0].get_title() == r"$\frac$ <script>"
    written = (tmp_path / f"figure.{ending}").read_bytes()
    assert written.startswith(magic)
    assert b"<script>" not in written or b"<!-- " + rb"$\frac$ <script> -->" in written


def test_three_runs_make_the_papers_four_panels(simulate):
    figure = coopftc.plot([simulate(paper(graph, name=graph)) for graph in ("star", "cyclic", "path")])
    titles = [axes.get_title() for axes in figure.axes if axes.get_title()]
    assert titles == ["(a) estimation, star", "(b) star", "(c) cyclic", "(d) path"]


def test_among_many_agents_the_figure_shows_those_in_trouble(simulate):
    fault = {"at": 1, "kind": "sensor", "agent": [57, 83], "signal": 2}
    figure = simulate(paper(agents=[paper_agent(1, count=100)], events=[fault])).plot()
    assert {"agent 57", "agent 83"} <= {text.get_text() for text in figure.legends[0].get_texts()}
