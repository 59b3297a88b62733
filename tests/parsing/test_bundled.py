import json
import re
import subprocess
import sys

import jsonschema
import numpy as np
import pytest
from ruamel.yaml import YAML

from coordinator.scenario.parsing import load_scenario, read_event, scenario_schema
from tests.parsing.samples import ROOT, TEXT, scenario

CONFIGS = ROOT / "configs"
SCHEMA = CONFIGS / "scenario.schema.json"
parse_yaml = YAML(typ="safe").load


@pytest.fixture(scope="module")
def editor():
    schema = json.loads(SCHEMA.read_text(encoding="utf-8"))
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


@pytest.mark.parametrize("graph", ["star", "cyclic", "path"])
def test_paper_scenarios_follow_the_papers_formulas(graph):
    paper = load_scenario(CONFIGS / f"paper-{graph}.yaml")
    assert paper.graph == scenario(graph=graph).graph
    assert (paper.clock.dt, paper.clock.ticks) == (0.001, 40_000)
    for i, agent in enumerate(paper.agents):
        b, M, R, L = 0.1 * (1 + 0.1 * i), 0.01 * (1 + 0.05 * i), 1 - 0.02 * i, 0.5 * (1 + 0.03 * i)
        np.testing.assert_allclose(agent.plant.A, [[-b / 0.01, M / 0.01], [-M / L, -R / L]], rtol=1e-14)
        np.testing.assert_allclose(agent.plant.D, [[0.1 * (i + 1)]] * 2, rtol=1e-14)
        assert (agent.design.delta, agent.design.alpha, agent.design.integral_gain.item()) == (0.3, 0.2, 90)
        assert agent.disturbance.value == [0.1]
    (fault,) = paper.events
    assert (fault.start, fault.stop, fault.agents) == (10_000, None, (1, 2, 3, 4))
    assert fault.signal.sample(paper.clock, 5000, 1, 1, "").item() == pytest.approx(3 + 2 * np.sin(1), 1e-14)
    setpoint = paper.setpoint.sample(paper.clock, 0, 40_000, 1, "")[:, 0]
    assert setpoint[[0, 14_999, 15_000, 27_999, 28_000]].tolist() == [1, 1, 2, 2, 1.5]


def test_the_committed_schema_is_the_generated_one():
    assert json.loads(SCHEMA.read_text(encoding="utf-8")) == scenario_schema(), (
        "run: coopftc schema > configs/scenario.schema.json"
    )


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.yaml")), ids=lambda path: path.stem)
def test_the_schema_accepts_bundled_scenarios_as_written_and_resolved(editor, path):
    editor.validate(parse_yaml(path))
    editor.validate(load_scenario(path).document)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("alpha", "alfa"),
        ("J: 0.01", "J: -1"),
        ("path", "paht"),
        ("omega: 0.2", "omega: fast"),
        ("setpoint", "#"),
    ],
)
def test_the_schema_rejects_mistakes(editor, old, new):
    assert editor.is_valid(parse_yaml(TEXT))
    assert not editor.is_valid(parse_yaml(TEXT.replace(old, new)))


def test_the_starters_commented_agents_work(load_text):
    starter = (CONFIGS / "starter.yaml").read_text(encoding="utf-8")
    assert len(load_text(starter.replace("  # - ", "  - ")).agents) == 24


@pytest.mark.parametrize("page", ["scenario.md", "events.md"])
def test_the_manuals_examples_load(page, editor, tmp_path):
    text = (ROOT / "docs" / "reference" / page).read_text(encoding="utf-8")
    examples = re.findall(r"```yaml\n(.*?)```", text, re.DOTALL)
    (tmp_path / "log.csv").write_text("Time (ms);Speed (rpm);Current (mA)\n0;0;20\n500;60;35,5\n")
    assert len(examples) >= 4
    for example in examples:
        document = parse_yaml(CONFIGS / "paper-cyclic.yaml") | {"defaults": None} | parse_yaml(example)
        editor.validate(document)
        (tmp_path / "example.json").write_text(json.dumps(document))
        loaded = load_scenario(tmp_path / "example.json")
        assert all(read_event(event.document, loaded, 0).start == event.start for event in loaded.events)


def test_reading_plain_numbers_loads_no_heavy_library():
    script = (
        "import sys, pathlib, coordinator.scenario.parsing as reading;"
        "reading.load_scenario(pathlib.Path(sys.argv[1]));"
        "print(sorted({'pint', 'cvxpy', 'pandas'} & sys.modules.keys()))"
    )
    command = [sys.executable, "-c", script, CONFIGS / "paper-star.yaml"]
    assert subprocess.check_output(command, cwd=ROOT, text=True).strip() == "[]"
