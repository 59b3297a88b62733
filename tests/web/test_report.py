"""The report, as a file and in a real browser with no network."""

import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect

import coopftc
from tests.support.scenarios import eventful, paper
from tests.web.support import (
    NAMES,
    assert_fits_a_phone,
    drag_across,
    drawn,
    family,
    labels,
    named,
    time_range,
    two_outputs,
    unpacked,
)


def contents(path):
    return json.loads(re.search(r'id="runs">(.*?)</script>', path.read_text(encoding="utf-8"))[1])


def open_offline(page, path):
    page.context.set_offline(True)
    page.goto(path.as_uri())


def row(page, label):
    return page.locator(".metrics tr", has_text=label).locator("td").all_inner_texts()


def test_the_papers_run_is_small_complete_and_zoomable(page, simulate):
    run = simulate("paper-cyclic")
    path = run.report()
    assert path == run.path / "report.html"
    assert path.stat().st_size < 10e6
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    open_offline(page, path)

    t, estimate = drawn(page, "agent 3, estimated", "y2")
    late = t > 12
    np.testing.assert_allclose(estimate[late], 3 + 2 * np.sin(0.2 * (t[late] - 10)), atol=0.006)
    drag_across(page, 0.25, 0.5)
    page.wait_for_function("() => document.querySelector('.plots').layout.xaxis.range[0] > 0")
    page.get_by_role("button", name="agent 1").first.click()
    assert time_range(page) == pytest.approx([10, 20], abs=0.1)
    assert page.evaluate(
        "() => document.querySelector('.plots').data.every((each) => each.name !== 'agent 1')"
    )
    with page.expect_download() as download:
        page.locator(".modebar-btn").last.click()
    assert download.value.path().read_bytes().startswith(b"\x89PNG")

    expect(page.locator(".node[data-state='alarm']")).to_have_count(4)
    expect(page.locator(".link")).to_have_count(12)
    expect(page.locator(".log")).to_contain_text("scripted sensor event")
    assert float(row(page, "agent 2")[0]) == pytest.approx(
        run.summary["agents"][1]["settling_time"], rel=5e-3
    )
    expect(page.locator(".remarks")).to_contain_text("cannot see the load")
    expect(page.locator(".certificate")).to_contain_text("[-0.349 -4.773]")
    expect(page.locator(".certificate")).to_contain_text("Any delay, any loss")
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [path.as_uri()]
    assert_fits_a_phone(page)


def test_runs_are_compared_and_names_stay_text(page, simulate, commands):
    runs = [simulate(named(paper("star"))), simulate(eventful(network={"stale_after": 0.35}))]
    assert commands.run("report", *(run.path for run in runs)).stdout == "report.html\n"
    open_offline(page, commands.folder / "report.html")
    page.select_option("select", "3")
    for letter, run in zip("AB", runs, strict=True):
        speed = run.arrays()["y"][:, 2, 0].astype(np.float32)
        np.testing.assert_array_equal(drawn(page, f"run {letter}")[1][::2], speed)
        peak = max(agent["peak_input"] for agent in run.summary["agents"])
        assert float(row(page, f"{letter}: ")[8]) == pytest.approx(peak, rel=5e-3)

    page.get_by_role("button", name="A: </title><script>").click()
    names = [f"{i} {name}" for i, name in enumerate(NAMES, 1)]
    expect(page.locator(".chip")).to_have_text(names)
    expect(page.locator(".metrics tbody th")).to_have_text(names)
    expect(page.locator(".certificate")).to_contain_text(names[1])
    expect(page.locator("img, b")).to_have_count(0)
    assert page.title() == "</title><script>console.log(1)</script>, test · coopftc report"

    page.get_by_role("button", name="B: test").click()
    states = {"[data-agent='3']": "down", "[data-link='1-2']": "faulty", "[data-link='0-3']": "broken"}
    assert {each: page.get_attribute(each, "data-state") for each in states} == states


def test_unlike_runs_are_compared_on_an_agent_that_all_have(page, simulate):
    clock, bias = {"dt": 0.01, "duration": 2}, {"kind": "sensor", "agent": 1, "signal": 1}
    close = [bias | {"at": 1}, {"at": 1.03, "kind": "crash", "agent": 2}]
    many = simulate(family(20, "star", clock=clock, events=close))
    tanks = simulate(two_outputs(clock=clock, events=[bias | {"at": 0.5, "signal": [1, 0]}]))
    open_offline(page, coopftc.report([many, tanks], many.path / "both.html"))
    expect(page.locator("select")).to_have_value("3")
    subjects = ("Output", "Sensor fault", "State estimation error", "Input")
    assert labels(page, "title") == [f"{subject} {channel}" for subject in subjects for channel in (1, 2)]
    assert set(drawn(page, "setpoint of run B", "y2")[1]) == {50}
    assert page.evaluate("() => document.querySelector('.plots').layout.yaxis4.range") == [-1, 1]
    bound = max(agent["settling_exceeds"] or 0 for agent in many.summary["agents"])
    assert row(page, "A: ")[0] == f">{bound:.3g}"

    assert labels(page, "mark") == ["sensor (B)", "sensor (A), crash (A)"]
    toolbar, label = (page.locator(each).first.bounding_box() for each in (".modebar", ".annotation"))
    assert toolbar["y"] + toolbar["height"] <= label["y"]
    drag_across(page, 0.45, 0.55)
    expect(page.locator(".annotation", has_text="(A)")).to_have_text(["sensor (A)", "crash (A)"])

    page.select_option("select", label="agent 20 (only A)")
    assert labels(page, "title")[:2] == ["Speed (rad/s)", "Speed sensor fault (rad/s)"]
    assert page.locator(".xtitle").bounding_box()["y"] > page.locator(".nsewdrag").last.bounding_box()["y"]
    page.get_by_role("button", name="A: ").click()
    expect(page.locator("main")).to_contain_text("20 agents: scroll the table")
    page.get_by_role("button", name="B: ").click()
    assert page.locator(".certificate .scrolls").first.evaluate("box => box.scrollWidth <= box.clientWidth")


def test_a_run_that_never_started_or_diverged_has_a_report(page, simulate, commands):
    waiting = commands.launch("coordinator", paper())
    waiting.says("waiting for")
    waiting.process.kill()
    unstable = {"at": 0.5, "kind": "parameter", "agent": 1, "set": {"A": [[300, 1], [0, -2]]}}
    with pytest.raises(coopftc.RunError, match="diverged") as failure:
        simulate(paper(events=[unstable], divergence_limit=1e100))
    open_offline(
        page, coopftc.report([commands.stored(), failure.value.folder], commands.folder / "both.html")
    )
    expect(page.locator(".pill")).to_have_text(["unfinished", "diverged"])
    page.get_by_role("button", name="A: test (out)").click()
    expect(page.locator("main")).to_contain_text("No tick ran.")
    page.get_by_role("button", name="B: test").click()
    expect(page.locator(".outline")).to_contain_text("Agent 1 diverged")


def test_among_a_thousand_agents_one_ticks_peak_is_kept(simulate):
    spike = {"at": 4.31, "for": 0.01, "kind": "sensor", "agent": 777, "signal": -9}
    path = simulate(family(1000, "star", clock={"dt": 0.01, "duration": 9}, events=[spike])).report()
    assert path.stat().st_size < 10e6
    (run,) = contents(path)
    assert (len(run["metrics"]), len(run["plotted"])) == (1000, 100)
    curves = unpacked(run["curves"])
    assert len(curves["t"]) < 900
    assert curves["fault_1 777"].min() == curves["fault_1 low"].min() == -9


@pytest.mark.parametrize(
    ("runs", "path", "words"),
    [
        ([], None, "1 to 8 runs, not 0"),
        ("nowhere", None, "nowhere is not a run folder"),
        ("nowhere", "report.pdf", r"`coopftc\.plot`"),
    ],
)
def test_what_cannot_be_reported_is_refused(runs, path, words):
    with pytest.raises(coopftc.InputError, match=words):
        coopftc.report(runs, path)
