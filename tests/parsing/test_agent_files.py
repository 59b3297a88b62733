import pytest

from tests.parsing.samples import refusal

AGENT = "motor: {J: 0.01, b: 0.1, M: 0.01, R: 1, L: 0.5}\nu_max: 24 V\nbounds:\n  x0: 2\n"
HEAD = "clock: {dt: 0.01}\nsetpoint: 1\ngraph: star\n"


def test_the_entry_wins_over_its_file_and_that_over_the_defaults(load_text, tmp_path):
    (tmp_path / "motor.yaml").write_text(AGENT)
    text = "defaults: {u_max: 5, u_min: -3}\nagents:\n  - {file: motor.yaml, count: 2}\n"
    text += "  - {file: motor.yaml, motor: {R: 2}, u_max: 30}"
    scenario = load_text(HEAD + text, {"agents.0.motor.J": 0.02})
    found = [(each.plant.motor.J, each.plant.motor.R, *each.u_max, *each.u_min) for each in scenario.agents]
    assert found == [(0.02, 1, 24, -3), (0.02, 1, 24, -3), (0.01, 2, 30, -3)]
    assert "file" not in scenario.document["agents"][0]
    assert load_text(HEAD + "defaults: {file: motor.yaml}\nagents: [{}]").agents[0].u_max == 24


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (AGENT.replace("x0: 2", "x0: -2"), "motor.yaml, line 4: agents.0.bounds.x0"),
        (AGENT + "law: evil.py:law", "so 'law' belongs in the scenario"),
        (HEAD + "agents: []", "so 'agents' belongs in the scenario"),
        ("- 1", "expected one agent's keys"),
        (None, "motor.yaml: cannot be read"),
    ],
)
def test_refusals_name_the_agents_file(load_text, tmp_path, content, expected):
    if content:
        (tmp_path / "motor.yaml").write_text(content)
    assert expected in refusal(load_text, HEAD + "agents: [{file: motor.yaml}]")
