"""Values that could be taken for something their writer did not mean."""

import json
import math

import numpy as np
import pytest

from coordinator.scenario.parsing import parse_value, read_event
from tests.parsing.samples import MODEL, MOTOR, TEXT, agent, refusal, scenario

ONE_AGENT = "clock: {dt: 0.001, duration: 1}\nsetpoint: 1\ngraph: star\nagents:\n  - "
TWO_SENSORS = f"motor: {MOTOR}\n    observer: current\n    "


@pytest.mark.parametrize(
    "event",
    [
        lambda text: {"kind": "parameter", "scale": {"R": text}},
        lambda text: {"kind": "parameter", "scale": {"A": text}},
        lambda text: {"kind": "sensor", "mode": "scale", "factor": text},
        lambda text: {"kind": "sensor", "mode": "scale", "signal": text},
        lambda text: {"kind": "actuator", "effectiveness": text},
        lambda text: {"kind": "sensor", "signal": {"kind": "table", "times": 0, "values": 1, "scale": text}},
    ],
)
def test_a_signed_percentage_is_no_factor(event):
    def inject(text):
        return read_event(event(text) | {"agent": 1}, scenario(), 0).document

    assert "write 110% or 1.1" in refusal(inject, "+10%")
    assert "write 70% or 0.7" in refusal(inject, "−30 %")
    assert inject("70%") == inject("+0.7")


@pytest.mark.parametrize(
    "entry",
    [
        'model: {A: -1, B: "[0,5]", C: 1}',
        "model: {A: -1, B: [[0,5]], C: 1}",
        "model: {A: -1, B: 1, C: [0,5]}",
        "model: {A: [-1 0; 0 -2], B: [0,5;1,5], C: [1, 0]}",
        "model: {A: [-1 0; 0 -2], B: [[0,5], [1,5]], C: [1, 0]}",
        f"motor: {MOTOR}\n    D: [[0,5], [1,5]]",
        TWO_SENSORS + "noise: {kind: noise, std: [0,5]}",
        TWO_SENSORS + "noise: {kind: steps, times: [0, 0.5], values: [[0,5], [1,5]]}",
        TWO_SENSORS + "bounds: {x0: [0,5]}",
        TWO_SENSORS + "disturbance: [0,5]",
    ],
)
def test_a_bare_comma_is_refused_where_both_readings_fit(load_text, entry):
    assert "'0,5' may be one number or two; write 0.5 or 0, 5" in refusal(load_text, ONE_AGENT + entry)


def test_a_bare_comma_separates_where_only_that_fits(load_text):
    entry = 'model: {A: [[-1,1],[0,-2]], B: [0,5], C: "[1,0]"}\n    x0: [0,5]\n    '
    (loaded,) = load_text(
        ONE_AGENT + entry + "disturbance: {kind: steps, times: [0,1], values: [0,5]}"
    ).agents
    assert (loaded.plant.B.tolist(), loaded.plant.C.tolist()) == ([[0], [5]], [[1, 0]])
    assert {type(matrix) for matrix in (loaded.plant.A, loaded.plant.B, loaded.plant.C)} == {np.ndarray}
    assert loaded.x0.tolist() == loaded.disturbance.values[:, 0].tolist() == [0, 5]


@pytest.mark.parametrize("B", [[0, 5], "[0,5]"])
def test_a_bare_comma_separates_in_json_and_mappings(load_text, B):
    model = {"A": -1, "B": B, "C": 1}
    document = scenario().document | {"agents": [{"model": model}]}
    assert load_text(json.dumps(document, separators=(",", ":"))).agents[0].plant.B.tolist() == [[0, 5]]
    assert agent(model=model).plant.B.tolist() == [[0, 5]]


def test_a_bare_comma_in_an_override():
    def load(text):
        return scenario({"agents.0.model.B": parse_value(text)}, agents=[{"model": {"A": -1, "C": 1}}])

    assert "may be one number or two" in refusal(load, "[0,5]")
    assert load("[0, 5]").agents[0].plant.B.tolist() == [[0, 5]]


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        ("at: 10,", "at: 10, for: ,", "line 14: events.0.for"),
        ("duration: 40", "duration: ", "line 2: clock.duration"),
        ("x0: random", "x0:", "line 8: agents.0.x0"),
        ("setpoint: 1.5", "setpoint:", "line 3: setpoint"),
    ],
)
def test_a_key_without_a_value(load_text, old, new, key):
    message = refusal(load_text, TEXT.replace(old, new))
    assert message.endswith(
        f"rig.yaml, {key}: has no value; give one, write null for none, or remove the key"
    )
    assert "\n" not in message


def test_null_means_none_and_nothing_typed_does_not(load_text):
    assert load_text(TEXT.replace("duration: 40", "duration: null")).clock.ticks is None
    assert "has no value" in refusal(parse_value, "")


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"model": MODEL | {"A": "[-1/0.1 1; 0 -2]"}}, "'-1/0.1' is arithmetic, which is not evaluated"),
        ({"model": MODEL | {"A": "[-1 / 0.1 1; 0 -2]"}}, "is arithmetic"),
        ({"model": MODEL | {"B": "[0; 1.34 x 10^-5]"}}, "write 1.34e-5"),
        ({"motor": MOTOR | {"J": "1.34 x 10^-5"}}, "is arithmetic, which is not evaluated; write 1.34e-5"),
        ({"motor": MOTOR | {"J": "1.34×10⁻⁵ kg m²"}}, "write 1.34e-5"),
        ({"motor": MOTOR | {"M": "317 rpm/V"}}, "M is its reciprocal; write 3.155 V/krpm"),
        ({"motor": MOTOR, "spread": 20}, "for a percentage, write 20%"),
        ({"motor": MOTOR, "disturbance": "load.csv"}, "write {kind: table, file: load.csv}"),
        ({"motor": MOTOR, "D": [1, 0], "disturbance": "5 mNm"}, "as the motor has its own D"),
        ({"motor": MOTOR, "D": [1, 0], "bounds": {"disturbance": "5 mNm"}}, "as the motor has its own D"),
    ],
)
def test_a_message_names_the_cause_and_the_remedy(keys, expected):
    assert expected in refusal(agent, **keys)


def test_a_slope_is_per_second():
    message = refusal(scenario, setpoint={"kind": "ramp", "slope": "2 rpm"})
    assert message.endswith("'rpm' does not fit here; a slope is a change per second, so write rpm/s")


def test_a_loss_in_percent_without_the_sign():
    assert "write 30%" in refusal(scenario, events=[{"kind": "link", "loss": 30}])


def test_volts_per_thousand_rpm():
    motor = agent(motor=MOTOR | {"M": "3.16 V/1000 rpm"}).plant.motor
    assert pytest.approx(3.16e-3 * 30 / math.pi, rel=1e-15) == motor.M


@pytest.mark.parametrize("comment", ["// the rig", "/* the rig */"])
def test_a_comment_in_json(load_text, comment):
    assert "line 2: JSON has no // or /* comments" in refusal(load_text, f'{{\n  "name": "a", {comment}\n}}')
