"""Targets and liars in the report and the dashboard."""

import pytest
from playwright.sync_api import expect

import coopftc
from tests.support.commands import eventually
from tests.support.scenarios import QUBE, entries
from tests.web.support import ANY_PORT, drawn, labels, link_of
from tests.web.test_report import open_offline
from tests.web.test_sensors_in_use import inject


def rolls(duration, **keys):
    agents = [{"follow": {"ratio": ratio}} for ratio in (1, 1.1, 1.2, 1.3)]
    return {
        "clock": {"dt": 0.004, "duration": duration},
        "setpoint": 100,
        "graph": "cyclic",
        "defaults": {"motor": QUBE, "u_max": 15, "trim": 1},
        "agents": agents,
        **keys,
    }


def test_the_report_draws_each_target_and_marks_a_liars_links(page, simulate, tmp_path):
    run = simulate(rolls(6, events=[{"at": 2, "kind": "lie", "agent": 2, "signal": 50}]))
    open_offline(page, coopftc.report(run, tmp_path / "report.html"))
    assert drawn(page, "agent 3, target")[1] == pytest.approx(120)
    assert labels(page, "title")[1] == "Speed less its target (rad/s)"
    assert drawn(page, "agent 4", "y2")[1][[0, -1]] == pytest.approx([-130, 0], abs=1e-3)
    expect(page.locator(".link[data-state='trimmed']")).to_have_count(2)
    peak = run.summary["synchronisation_error"]["peak"]
    expect(page.get_by_text("The synchronisation error")).to_contain_text(f"{peak:.3g}")


def test_the_form_tells_a_lie_and_moves_a_target(page, commands):
    launcher = commands.launch("run", rolls(None), "--engine", "local", "--speed", 2, *ANY_PORT)
    commands.after(1)
    page.goto(link_of(launcher))
    page.click("[data-agent='2']")
    page.select_option("#fault", "Lie")
    page.get_by_label("Added value").fill("50")
    page.get_by_label("Told to").fill("3")
    inject(page)
    expect(page.locator(".link[data-state='trimmed']")).to_have_count(1)
    page.select_option("#fault", "Ratio and offset")
    page.get_by_label("Offset", exact=True).fill("-30")
    inject(page)
    commands.after(2)
    eventually(lambda: drawn(page, "agent 2, target")[1][-1] == 70, "the new target")
    commands.stop()
    launcher.ends()
    run = commands.stored()
    assert [(each["from"], each["to"]) for each in entries(run, "link_trimmed")][:1] == [(2, 3)]
    assert run.arrays()["y"][-1, :, 0] == pytest.approx([100, 70, 120, 130], abs=1e-3)
