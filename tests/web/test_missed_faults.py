from playwright.sync_api import expect

from tests.support.scenarios import paper
from tests.web.test_report import open_offline, row


def test_the_report_counts_each_agents_missed_faults(page, simulate):
    faults = [
        {"at": 1, "kind": "sensor", "agent": agent, "signal": size} for agent, size in ((1, 1), (2, 1e-9))
    ]
    open_offline(page, simulate(paper("star", size=2, events=faults)).report())
    expect(page.locator(".metrics thead th").last).to_have_text("missed faults")
    assert [row(page, f"agent {agent}")[-2:] for agent in (1, 2)] == [["0", "0"], ["–", "1"]]
    expect(page.locator(".remarks")).to_contain_text("Agent 2: no alarm rose")
