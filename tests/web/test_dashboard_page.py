"""The dashboard in a real browser, on real runs."""

import os
import re
import signal

import numpy as np
import pytest
from playwright.sync_api import expect

from common.wire.keys import create_keys
from tests.support.scenarios import entries
from tests.web.support import (
    ANY_PORT,
    NAMES,
    assert_fits_a_phone,
    await_last_value,
    drag_across,
    drawn,
    endless,
    family,
    link_of,
    named,
    time_range,
    two_outputs,
)


def press(page, label):
    page.get_by_role("button", name=label, exact=True).click()


def expect_state(page, what, state):
    expect(page.locator(f"[data-{'link' if '-' in str(what) else 'agent'}='{what}']")).to_have_attribute(
        "data-state", state
    )


def test_a_clicked_fault_is_estimated_and_alarms_and_a_killed_agent_is_marked(page, commands):
    scenario = named(endless(network={"deadline": 2}))
    run = commands.launch("run", scenario, "--speed", 2, *ANY_PORT)
    page.goto(link_of(run))
    expect(page.locator("#state")).to_have_text("running")
    assert page.title() == f"{scenario['name']} · coopftc"
    expect(page.locator(".chip")).to_have_text([f"{i} {name}" for i, name in enumerate(NAMES, 1)])

    page.click("[data-agent='2']")
    press(page, "60 s")  # on a busy machine the run outlasts the 30 s that are shown at first
    page.get_by_label("Bias", exact=True).fill("0.75")
    press(page, "Inject")
    await_last_value(page, "agent 2, estimated", "y2", 0.75)
    expect_state(page, 2, "alarm")
    expect_state(page, 1, "ok")
    expect(page.locator("#log")).to_contain_text("agent 2: sensor fault alarm")
    expect(page.locator("#plots .annotation", has_text="▲")).to_have_count(1)
    expect(page.locator("#in-force")).to_contain_text("agent 2: sensor since")
    answer = page.inner_text("#answer")
    press(page, "Clear")
    expect_state(page, 2, "ok")

    page.click("[data-link='3-2'] .head")
    press(page, "Inject")
    expect_state(page, "3-2", "broken")
    expect_state(page, "2-3", "sound")

    os.kill(commands.status_when(lambda _: True)["agents"][3]["pid"], signal.SIGKILL)
    expect_state(page, 4, "down")
    expect(page.locator("#tally")).to_have_text("3 of 4 up")

    page.select_option("#speed", "5")
    commands.status_when(lambda status: status["speed"] == 5)
    press(page, "Pause")
    expect(page.locator("#state")).to_have_text("paused")
    press(page, "Resume")
    commands.after(0.5)
    page.once("dialog", lambda dialog: dialog.accept())
    press(page, "Stop")
    expect(page.locator("#banner")).to_contain_text("The run has ended. Stopped on request")
    expect(page.locator("#pause")).to_be_disabled()
    expect(page.locator("#tally")).to_have_text("3 of 4 up")
    assert_fits_a_phone(page)

    run.ends()
    injected = entries(commands.stored(), "event")
    assert [each["event"]["kind"] for each in injected] == ["sensor", "clear", "link"]
    assert f"(tick {injected[0]['tick']})" in answer
    commands.assert_replays()
    # Streamed in pieces, the curve is still whole: each bucket of five ticks has its lowest and highest value.
    speed = commands.stored().arrays()["y"][:, 0, 0].astype(np.float32)
    whole = speed[: len(speed) // 5 * 5].reshape(-1, 5)
    page.wait_for_function(f"() => document.getElementById('plots').data[0].x.length >= {2 * len(whole)}")
    pairs = drawn(page, "agent 1")[1].reshape(-1, 2)[: len(whole)]
    np.testing.assert_array_equal(np.sort(pairs), np.column_stack([whole.min(axis=1), whole.max(axis=1)]))


def test_among_a_hundred_agents_any_can_be_plotted_and_given_every_fault(page, commands):
    run = commands.launch("run", family(100, "grid"), "--engine", "local", "--speed", 1, *ANY_PORT)
    page.goto(link_of(run))
    page.click("[data-agent='57']")
    assert drawn(page, "agent 57").size
    with commands.connect() as network:
        network.pause()
    page.fill("#agent", "40-45")
    page.keyboard.press("Tab")
    assert all(drawn(page, f"agent {agent}").size for agent in range(40, 46))
    page.fill("#agent", "101")
    page.keyboard.press("Tab")
    expect(page.locator("#in-force")).to_have_text("There is no agent 101: the network has 100 agents.")
    page.click("[data-agent='57']")
    page.get_by_label("Bias", exact=True).fill("a lot")
    press(page, "Inject")
    expect(page.locator("#answer[data-tone='alarm']")).to_contain_text("'a lot'")

    count = 0
    for target in ("Agent", "Link", "Setpoint"):
        press(page, target)
        for fault in page.locator("#fault option").all_inner_texts():
            page.select_option("#fault", fault)
            page.locator("#for").fill("500 ms")
            page.keyboard.press("Enter")
            expect(page.locator("#answer")).not_to_have_text("Sending…")
            assert "event acts at" in page.inner_text("#answer"), fault
            count += 1
    events = [each["event"] for each in entries(commands.stored(), "event")]
    assert len(events) == count
    kinds = {"sensor", "disturbance", "actuator", "parameter", "crash", "link", "setpoint", "lie", "follow"}
    assert {each["kind"] for each in events} == kinds
    assert {(each.get("agent"), each["for"]) for each in events} == {(57, 0.5), (None, 0.5)}
    assert_fits_a_phone(page)


def test_the_page_holds_a_zoom_and_outlives_a_killed_coordinator(page, commands, complaints):
    commands.keys = create_keys(commands.folder / "keys").parent
    options = (two_outputs(), "--speed", 5)
    first = commands.launch("coordinator", *options, *ANY_PORT)
    link = link_of(first)
    page.set_viewport_size({"width": 1366, "height": 768})
    page.goto(link.partition("?")[0])
    expect(page.locator("#state")).to_have_text("waiting for 1, 2, 3")
    expect(page.locator("#banner")).to_contain_text("View only")
    expect(page.locator("#pause")).to_be_disabled()
    commands.agents("1-3")
    page.goto(link)
    commands.after(1)

    drawn(page, "agent 1", "y6")
    expect(page.locator("#signals .key")).to_be_in_viewport(ratio=1)
    drag_across(page, 0.01, 0.2)
    expect(page.locator("#live")).to_be_visible()
    held = drawn(page, "agent 1")
    commands.after(2)
    assert time_range(page) == pytest.approx([0.3, 6], abs=0.1)
    np.testing.assert_array_equal(drawn(page, "agent 1"), held)
    press(page, "Back to live")
    page.wait_for_function("() => document.getElementById('plots').layout.xaxis.range[1] >= 30")
    press(page, "60 s")

    first.process.kill()
    expect(page.locator("#state")).to_have_text("disconnected")
    expect(page.locator("#banner")).to_contain_text("The connection is gone")
    again = ("--resume", "--dashboard-bind", link.split("/")[2])
    assert link_of(commands.launch("coordinator", *options, *again)) == link
    press(page, "Pause")
    expect(page.locator("#state")).to_have_text("paused")
    expect(page.locator("#log li", has_text="resumes from its last commit")).to_have_count(1)
    assert drawn(page, "agent 1")[0, 0] == 0

    with commands.connect() as network:
        network.inject("crash", agent=1, at=9000)
    expect(page.locator("#log")).to_contain_text("crash")
    press(page, "Resume")
    expect(page.locator("#log li")).to_contain_text(["crash", "resumed", "paused", "the clock starts"])
    complaints[:] = [each for each in complaints if not re.match("WebSocket connection to .* failed", each)]
