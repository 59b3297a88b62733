"""What flaps is told in a few lines."""

import logging

import pytest

from coopftc.text.journal import Narrator
from tests.support.scenarios import entries, paper


def test_a_flapping_link_and_alarm_take_three_lines_each(simulate, caplog):
    events = [
        {"at": 1, "kind": "link", "from": 0, "to": 1, "loss": 0.9},
        {
            "at": 1,
            "kind": "sensor",
            "agent": 2,
            "signal": {"kind": "steps", "times": list(range(0, 96, 2)), "values": [4, 0] * 24},
        },
    ]
    with caplog.at_level(logging.INFO, "coopftc"):
        run = simulate(paper("path", size=2, duration=100, network={"stale_after": 0.05}, events=events))
    assert len(entries(run, "link_dropped")) > 100
    assert len(entries(run, "alarm")) > 20
    narrator = Narrator(run.scenario.agents)
    lines = [line for each in run.events if (line := narrator.line(each))]
    for subject in ("agent 1 drops|agent 1 hears", "path from node 0", "alarm"):
        told = [line for line in lines if any(part in line for part in subject.split("|"))]
        assert ["events.jsonl has the rest" in line for line in told] == [False, False, True]
    assert 6 <= len(caplog.records) <= 12


def alarm(t, agent=1):
    return {"type": "alarm", "tick": round(t * 100), "t": t, "agent": agent}


@pytest.mark.parametrize("period", [0.1, 9, 11, 60])
def test_flapping_of_any_period_is_cut_short(period):
    narrator = Narrator([])
    assert 3 <= sum(bool(narrator.line(alarm(count * period))) for count in range(1000)) <= 7


def test_another_agent_an_event_or_a_calm_spell_make_it_news_again():
    narrator = Narrator([])

    def flap(start):
        return [bool(narrator.line(alarm(start + step))) for step in range(5)]

    assert flap(0) == [True, True, True, False, False]
    assert narrator.line(alarm(5, agent=2))
    assert not any(flap(5))
    narrator.line({"type": "event", "tick": 1000, "t": 10, "source": "live", "event": {"kind": "sensor"}})
    assert flap(10) == flap(100) == [True, True, True, False, False]
