import shutil

import pytest
from ruamel.yaml import YAML

from coordinator.scenario.parsing import load_scenario, write_scenario
from tests.parsing.samples import MOTOR, ROOT, bits, scenario

EVERYTHING = """\
name: "1e-05 \\"⚙\\" 🙂"
clock: {dt: 2 ms, duration: 1 min, seed: 3, window: 50, record_every: 5}
setpoint: {kind: table, file: logs\\scenario.yaml, column: speed}
graph: {edges: [{from: 0, to: 1, weight: 0.1}, {from: 2, to: 1, weight: 0.7}, {from: 1, to: 2}, {from: 0, to: 3}]}
design: {delta: 0.3, u_peak: 12 V}
on_agent_loss: wait
defaults: {x0: random, noise: {kind: noise, std: 1e-5}}
agents:
  - motor: {J: 134 g*cm^2, b: 1e-6, M: 3 V/krpm, R: 8.4, L: 1.16 mH}
    count: 2
    spread: 10%
    observer: current
    disturbance: {kind: table, file: logs/scenario.yaml, column: load}
  - model: {A: "[-10 1; -0.02 -2]", B: [0, 2], C: [1, 0], C_meas: [[1, 0], [0, 1]], F: [1, 0]}
    observer: measuring
    noise: {kind: constant, value: [0.1, 0]}
    design: {delta: auto, integral_gain: 4, u_peak: null}
events:
  - {at: 50, kind: sensor, agent: 1-2, signal: {kind: table, file: logs/scenario.yaml, column: speed}}
"""


@pytest.mark.parametrize("overrides", [None, {"clock.duration": 1}])
def test_a_written_scenario_stands_alone_with_the_same_bits(load_text, tmp_path, overrides):
    (tmp_path / "logs").mkdir()
    (tmp_path / "logs" / "scenario.yaml").write_text("t (ms);speed (rpm);load (mNm)\n0;1,1;3\n7;1000;0,1\n")
    original = load_text(EVERYTHING, overrides)
    shutil.rmtree(tmp_path / "logs")
    folder = tmp_path / "run"
    folder.mkdir()
    write_scenario(original, folder)
    assert {path.name for path in folder.iterdir()} == {
        "scenario.yaml",
        "table-1-scenario.csv",
        "table-2-scenario.csv",
    }
    assert bits(load_scenario(folder / "scenario.yaml")) == bits(original)


def test_other_yaml_readers_see_the_same_document(tmp_path):
    original = load_scenario(ROOT / "configs" / "starter.yaml", {"name": "1e-05 ü 🙂"})
    write_scenario(original, tmp_path)
    text = (tmp_path / "scenario.yaml").read_text(encoding="utf-8")
    assert '"b": 1.0e-06' in text
    assert YAML(typ="safe").load(text) == original.document


def test_a_thousand_agents_read_back(tmp_path):
    family = {"motor": MOTOR, "count": 1000, "spread": 0.2, "x0": "random"}
    original = scenario(agents=[family], graph={"kind": "random", "pinned": "every 50"})
    write_scenario(original, tmp_path)
    assert bits(load_scenario(tmp_path / "scenario.yaml")) == bits(original)
