"""The adaptive observer's sensors in the report and the dashboard, and the commands that act on them."""

import numpy as np
from playwright.sync_api import expect

import coopftc
from tests.results.two_sensors import BOTH, mixed_run, motors
from tests.support.scenarios import entries
from tests.web.support import ANY_PORT, drawn, labels, link_of
from tests.web.test_dashboard_page import press
from tests.web.test_report import open_offline


def inject(page):
    press(page, "Inject")
    expect(page.locator("#answer")).to_contain_text("event acts at")


def washes(page, axis):
    shapes = page.evaluate("() => document.querySelector('.js-plotly-plot').layout.shapes")
    return [[each["x0"], each["x1"]] for each in shapes if each["yref"] == f"{axis} domain"]


def test_the_report_draws_each_sensors_lane_and_alarms(page, tmp_path_factory, tmp_path):
    run = mixed_run(tmp_path_factory)
    back, end = run.summary["agents"][0]["alarms"][0]["cleared"], 1.996
    open_offline(page, coopftc.report([run, run], tmp_path / "both.html"))
    page.select_option("select", "1")
    assert drawn(page, "run B, speed in use", "y2")[0].tolist() == [0, 0.4, None, back, end, None]
    assert labels(page, "title")[1:4] == [
        "Sensors in use",
        "Speed sensor fault (rad/s)",
        "Current sensor fault (A)",
    ]
    assert (washes(page, "y3"), washes(page, "y4")) == ([[0.4, back]], [[0.48, end]])
    page.select_option("select", "4")
    assert "Sensors in use" not in labels(page, "title")

    page.locator("nav button").last.click()
    assert drawn(page, "agent 1, current out of use", "y2")[0].tolist() == [0.48, end, None]
    assert washes(page, "y4") == [[0.48, end]]  # the paper's observer has no current sensor to alarm for
    expect(page.locator(".log")).to_contain_text("agent 1 takes its speed sensor back")


def test_the_form_and_the_commands_reach_each_sensor_and_the_motors_losses(page, commands):
    scenario = motors(BOTH | {"count": 2, "disturbance": 0.002}, {"observer": "paper"}, duration=None)
    launcher = commands.launch("run", scenario, "--engine", "local", "--speed", 0.5, *ANY_PORT)
    with commands.connect() as network:
        commands.after(0.8)
        network.pause()
        page.goto(link_of(launcher))
        page.select_option("#sensor", label="current (A)")
        page.get_by_label("Bias", exact=True).fill("2 A")
        inject(page)
        commands.run("inject", "sensor", "--agent", 2, "--channel", 2, "--value", "1500mA")
        page.click("[data-agent='3']")
        expect(page.locator("#sensor")).to_be_hidden()
        for fault in ("Warming winding", "Friction", "Brush drop"):
            page.select_option("#fault", fault)
            inject(page)
        network.resume()
        commands.after(0.2)
        network.pause()
        expect(page.locator("#log")).to_contain_text("agent 1 rejects its current sensor")
        launcher.says("agent 2 rejects its current sensor")
        assert "rejected sensor 2 (a motor's current sensor): agents 1, 2" in commands.run("status").stdout
        network.stop()
    launcher.ends()

    run = commands.stored()
    events = [each["event"] for each in entries(run, "event")]
    assert [{key: each[key] for key in each.keys() - {"at", "kind"}} for each in events] == [
        {"agent": 1, "channel": 2, "signal": 2},
        {"agent": 2, "channel": 2, "signal": 1.5},
        {"agent": 3, "scale": {"R": 1.2}, "over": 20},
        {"agent": 3, "set": {"friction": 0.001}},
        {"agent": 3, "set": {"brush_drop": 0.3}},
    ]
    np.testing.assert_array_equal(run.arrays()["fault"][-1, :2], [[0, 2], [0, 1.5]])
    # The dashboard draws the first and the last tick of each 13, as it keeps 15,000 ticks in 1,200 buckets.
    (onset,) = drawn(page, "agent 1, current rejected", "y2")[0]
    tick = round(250 * events[0]["at"])
    assert round(250 * onset) == (tick if tick % 13 == 0 else tick - tick % 13 + 12)
