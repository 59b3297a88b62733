import pytest

from coordinator.scenario.parsing import parse_value
from tests.parsing.samples import TEXT, refusal, scenario


def test_dotted_keys(load_text):
    overrides = {"clock.seed": 7, "Design.Delta": 0.5, "events.1.loss": "0.25", "network.deadline": 9}
    loaded = load_text(TEXT, overrides | {"agents.0.motor.r": "2 ohm", "agents.*.observer": "none"})
    assert (loaded.clock.seed, loaded.events[1].loss, loaded.network.deadline) == (7, 0.25, 9)
    assert [(agent.observer, agent.design.delta) for agent in loaded.agents] == [("none", 0.5)] * 2
    assert loaded.agents[0].plant.motor.R == 2


def test_an_override_leaves_other_uses_of_a_shared_value_alone():
    assert [agent.plant.motor.R for agent in scenario({"agents.1.motor.R": 2}).agents] == [1, 2, 1, 1]


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        ("design.dleta", "override: design.dleta: unknown key; did you mean 'delta'?"),
        ("agents.0.motor.R", "override: agents.0.motor.R: must be at least 0"),
        ("agents.2.u_max", "agents: an override asks for '2' in a list of 2 items; use 0 to 1, or * for all"),
    ],
)
def test_a_bad_override_is_not_blamed_on_the_file(load_text, key, expected):
    assert expected in refusal(load_text, TEXT, {key: -1})


def test_a_shortened_run_keeps_its_later_events(load_text):
    short = load_text(TEXT, {"clock.duration": 5})
    assert (short.clock.ticks, [event.start for event in short.events]) == (5000, [10_000, 20_000])
    assert "too late" in refusal(load_text, TEXT, {"clock.duration": 50, "events.0.at": 60})
    assert load_text(TEXT, {"clock.duration": None}).clock.ticks is None


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("3", 3),
        ("1e-3", 0.001),
        ("auto", "auto"),
        ("1-250", "1-250"),
        ("50 ms", "50 ms"),
        ("null", None),
        ("True", True),
        ("[1, 2.5]", [1, 2.5]),
        ("{kind: sine, omega: 2}", {"kind": "sine", "omega": 2}),
    ],
)
def test_values_as_typed(text, value):
    assert repr(parse_value(text)) == repr(value)


@pytest.mark.parametrize(("text", "expected"), [("[1, 2", "not valid YAML"), ("{a: 1, a: 2}", "already set")])
def test_bad_values_as_typed(text, expected):
    assert expected in refusal(parse_value, text)
