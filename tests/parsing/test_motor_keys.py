"""The keys of an imperfect motor and of the adaptive observer."""

import jsonschema
import numpy as np
import pytest
from ruamel.yaml import YAML

import coopftc
from coordinator.scenario.parsing import load_scenario, scenario_schema, write_scenario
from tests.parsing.samples import MODEL, MOTOR, agent, bits, refusal, scenario

MIXED = """\
clock: {dt: 1 ms, duration: 3 s}
setpoint: 1000 rpm
graph: {kind: star}
design: {settling_time: 300 ms}
defaults:
  observer: adaptive
  sensors: [speed, current]
  encoder: 2048
  brakes: false
  u_min: -500 mV
  start: steady
  tolerance: {R: ±30%, A: 5%, warming: 30 %/min, brush_drop: 400 mV}
agents:
  - motor: {J: 209 g*cm^2, b: 1e-6, M: 42 mNm/A, R: 8.4 ohm, L: 1.16 mH, friction: 1 mNm, brush_drop: 300 mV}
    count: 2
    spread: {friction: 10%}
    tolerance: {M: 5%}
    noise: {kind: noise, std: [1 rpm, 2 mA]}
  - motor: {J: 0.01, b: 0.1, M: 0.01, R: 1.0, L: 0.5}
    encoder: 0
    brakes: true
    sensors: speed
    u_min: null
    start: x0
    tolerance: 10%
    bounds: {disturbance: 5 mNm}
  - model: {A: [[-10, 1], [0, -2]], B: [0, 2], C: [1, 0], C_meas: [[1, 0], [0, 1]]}
events:
  - {at: 1, kind: parameter, agent: 1-3, scale: {R: 120%}, set: {friction: 2 mNm}, over: 1500 ms}
  - {at: 2, kind: sensor, agent: 1, mode: dropout}
  - {at: 2, kind: sensor, agent: 2, channel: 2, signal: 50 mA}
"""
TWO_SENSORS = {"motor": MOTOR, "observer": "adaptive", "sensors": ["speed", "current"]}


def test_units_defaults_and_families(load_text):
    loaded = load_text(MIXED)
    first, second, plain, model = loaded.agents
    frictions = [each.plant.motor.friction for each in (first, second)]
    assert frictions[0] != frictions[1]
    assert frictions == pytest.approx([1e-3] * 2, rel=0.1)
    assert [each.plant.motor.brush_drop for each in (first, second, plain)] == [0.3, 0.3, 0]
    assert [(each.plant.encoder, each.plant.brakes) for each in loaded.agents[1:]] == [
        (2048, False),
        (0, True),
        (0, True),
    ]
    assert [each.plant.F.shape for each in loaded.agents] == [(2, 2), (2, 2), (1, 1), (2, 2)]
    assert [each.starts_steady for each in loaded.agents] == [True, True, False, True]
    assert [each.bounds.states_load for each in loaded.agents] == [False, False, True, False]
    assert np.ravel([first.input_range, plain.input_range]).tolist() == [-0.5, np.inf, -np.inf, np.inf]
    own = {"warming": 0.005, "brush_drop": 0.4}
    assert first.tolerance == pytest.approx({"R": 0.3, "M": 0.05, "J": 0.25, "L": 0.25} | own)
    assert plain.tolerance == pytest.approx(dict.fromkeys("RMJL", 0.1) | own)
    assert model.tolerance == {"A": 0.05, "B": 0.1}
    assert model.design.settling_time == 0.3
    warming, dropout, bias = loaded.events
    assert (warming.over, warming.values, dropout.channel, bias.channel) == (1500, {"friction": 0.002}, 0, 1)


def test_the_written_scenario_is_the_same_one_and_fits_the_schema(load_text, tmp_path):
    original = load_text(MIXED)
    write_scenario(original, tmp_path)
    assert bits(load_scenario(tmp_path / "scenario.yaml")) == bits(original)
    for document in (YAML(typ="safe").load(MIXED), original.document):
        jsonschema.Draft202012Validator(scenario_schema()).validate(document)


def test_overrides_reach_the_keys(load_text):
    changes = {"agents.1.motor.friction": "2 mNm", "defaults.encoder": 0, "agents.0.tolerance.J": "40%"}
    loaded = load_text(MIXED, changes | {"events.0.over": 0})
    first, _, plain, _ = loaded.agents
    assert (plain.plant.motor.friction, first.plant.encoder, first.tolerance["J"]) == (0.002, 0, 0.4)
    assert loaded.events[0].over == 0


def test_one_spread_leaves_out_what_the_motor_lacks():
    family = {"motor": MOTOR | {"friction": 0.01}, "count": 3, "spread": 0.1}
    motors = [each.plant.motor for each in scenario(agents=[family]).agents]
    assert (len({each.friction for each in motors}), {each.brush_drop for each in motors}) == (3, {0})


def test_a_random_start_has_no_current_that_the_drive_rules_out():
    family = {"motor": MOTOR, "count": 20, "x0": "random", "brakes": False}
    speeds, currents = np.transpose([each.x0 for each in scenario(agents=[family]).agents])
    assert speeds.min() < 0 < currents.min()


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"sensors": ["current", "speed"]}, "sensors: the speed comes first"),
        ({"sensors": ["current"]}, "sensors: must be [speed] or [speed, current]"),
        ({"tolerance": 10}, "tolerance: must be at most 0.9, not '10'; for a percentage, write 10%"),
        ({"tolerance": {"A": 0.1}}, "tolerance.A: is not a parameter here; choose from R, M, J, L"),
        ({"tolerance": {"friction": 0.1}}, "add it to bounds.disturbance"),
        (
            {"tolerance": {"brush_drop": "10%"}},
            "tolerance.brush_drop: the unit '%' does not fit here; give V",
        ),
        ({"encoder": 2.5}, "encoder: must be a whole number from 0"),
        ({"u_min": 12, "u_max": 12}, "u_min: must be less than u_max; it has a sign"),
        ({"u_min": "1 A"}, "u_min: the unit 'A' does not fit here"),
        ({"brakes": False, "x0": [1, -1]}, "x0: has a reverse current"),
        ({"start": "steady", "x0": [1, 0]}, "x0: has no use with 'start: steady'"),
        ({"count": 2, "spread": {"friction": 0.1}}, "spread.friction: the motor has no friction to spread"),
        ({"friction": 0.1}, "friction: unknown key; it goes under 'motor'"),
        ({"motor": MOTOR | {"encoder": 512}}, "motor.encoder: unknown key; it is a key of the agent"),
        ({"motor": MOTOR | {"friction": "1e-6 Nms"}}, "motor.friction: the unit 'Nms' does not fit here"),
        ({"noise": {"kind": "noise", "std": "1 rpm"}}, "noise.std: one unit cannot fit both sensors"),
        ({"bounds": {"noise": ["2 mA", "1 rpm"]}}, "bounds.noise: the unit 'mA' does not fit here"),
        ({"design": {"settling_time": 0}}, "design.settling_time: must be greater than 0"),
        ({"motor": None, "model": MODEL}, "sensors: is for motors"),
        ({"motor": None, "sensors": None, "model": MODEL | {"F": [1]}}, "model.F: has no use without C_meas"),
    ],
)
def test_refusals(keys, expected):
    assert expected in refusal(agent, **TWO_SENSORS | keys)


@pytest.mark.parametrize("observer", ["paper", "none"])
def test_an_observer_that_reads_only_the_speed_passes_over_the_currents_noise(observer):
    changes = {"agents.*.observer": observer, "defaults.bounds.noise": [2, 0.01]}
    read = coopftc.load("datasheet", changes)
    assert (read.agents[0].noise.std.tolist(), read.agents[0].bounds.noise.tolist()) == ([0.2], [2])
    assert coopftc.load(dict(read.document)).agents[0].noise.std.tolist() == [0.2]


def test_a_current_on_the_default_channel_is_sent_to_the_second():
    with pytest.raises(coopftc.InputError, match="unless `channel` is 2"):
        coopftc.load("datasheet", {"events.1": {"kind": "sensor", "agent": 1, "signal": "50 mA"}})
