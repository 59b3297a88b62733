"""The same scenario, however it was typed or saved."""

import json
import math

import control
import numpy as np
import pytest
from ruamel.yaml import YAML

from tests.parsing.samples import MODEL, MOTOR, TEXT, agent, bits, refusal, scenario

RPM = math.pi / 30
AS_DATA = YAML(typ="safe").load(TEXT)

SAME = {
    **{
        name: TEXT.encode(name)
        for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
    },
    "stray byte": TEXT.encode() + b"# \xb5\n",
    "russian comment": TEXT.encode("cp1252") + "# двигатель\n".encode("cp1251"),
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "no-break spaces": TEXT.replace("  ", "\xa0\xa0"),
    "document markers": f"---\n{TEXT}...\n",
    "exponent": TEXT.replace("0.001", "1e-3").replace("0.01", "1E-2"),
    "quoted": TEXT.replace("0.001", '"0.001"').replace("from: 1", "from: '1'").replace("true", '"true"'),
    "capitals": TEXT.upper().replace("PRÜFSTAND", "Prüfstand"),
    "lower case": TEXT.lower().replace("prüfstand", "Prüfstand"),
    "yes": TEXT.replace("true", "yes"),
    "minus sign": TEXT.replace("-10", "−10"),
    "merge key": TEXT.replace("{J: 0.01, b: 0.1,", "{<<: {J: 0.01, b: 7}, b: 0.1,"),
    "json": json.dumps(AS_DATA),
    "json with tabs": json.dumps(AS_DATA, indent="\t"),
    "json with a comment": json.dumps(AS_DATA, indent="\t") + "\n# the end\n",
    "units": TEXT.replace("0.001", "1 ms").replace("L: 0.5", "L: 500mH").replace("at: 20", "at: 20 s"),
}


@pytest.mark.parametrize("form", SAME)
def test_saved_forms_give_the_same_bits(load_text, form):
    assert bits(load_text(SAME[form])) == bits(load_text(TEXT))


@pytest.mark.parametrize(
    "A",
    [
        '"[-10 1; -0.02 -2]"',
        "[-10 1; -0.02 -2]",
        "[-10, 1; -0.02, -2]",
        '"[-10,1;-.02,-2;];"',
        '"[-10 -0.02; 1 -2]\'"',
        '"[[-10, 1], [-0.02, -2]]"',
        "[[-10 1], [-0.02 -2]]",
        "[[-10,1], [-0.02,-2]]",
        "|\n        [-10 ...\n         1\n         -0.02 -2]",
    ],
)
def test_matrix_forms(load_text, A):
    plant = load_text(TEXT.replace("[[-10, 1], [-0.02, -2]]", A)).agents[1].plant
    assert plant.A.tolist() == MODEL["A"]


def test_a_flat_list_takes_the_only_shape_that_fits():
    plant = agent(model=MODEL | {"B": [0, 2], "C": "[1 0]"}, D=[3, 4]).plant
    assert (plant.B.tolist(), plant.C.tolist(), plant.D.tolist()) == ([[0], [2]], [[1, 0]], [[3], [4]])
    plant = agent(model={"A": -1, "B": [1, 2], "C": 3}).plant
    assert (plant.A.tolist(), plant.B.tolist(), plant.C.tolist()) == ([[-1]], [[1, 2]], [[3]])


@pytest.mark.parametrize(
    ("key", "text", "si"),
    [
        ("L", "1.16 mH", 0.00116),
        ("L", "2.75µH", 2.75e-6),
        ("J", "134 g*cm^2", 1.34e-5),
        ("J", "134 gcm²", 1.34e-5),
        ("J", "0.2 kg-m2", 0.2),
        ("M", "30.2 mNm/A", 0.0302),
        ("M", "0.042 V/rad/s", 0.042),
        ("M", "0.042 N.m/A", 0.042),
        ("b", "3 µNms", 3e-6),
        ("R", "16 mΩ", 0.016),
        ("R", "8.4 Ohms", 8.4),
    ],
)
def test_decimal_units_give_the_same_float_as_si(key, text, si):
    assert getattr(agent(motor=MOTOR | {key: text}).plant.motor, key) == si


@pytest.mark.parametrize(
    ("key", "text", "si"),
    [
        ("M", "3 V/krpm", 0.003 / RPM),
        ("b", "2 mNm/rpm", 0.002 / RPM),
        ("M", "1 oz-in/A", 0.028349523125 * 9.80665 * 0.0254),
        ("J", "1 oz-in-s^2", 0.028349523125 * 9.80665 * 0.0254),
        ("J", "1 oz-in^2", 0.028349523125 * 0.0254**2),
    ],
)
def test_other_datasheet_units(key, text, si):
    assert getattr(agent(motor=MOTOR | {key: text}).plant.motor, key) == pytest.approx(si, rel=1e-14)


@pytest.mark.parametrize("text", ["60 rpm", "60 RPM", "60 min⁻¹", "60 1/min", "1 rev/s", "1 Hz", "360 °/s"])
def test_one_turn_a_second(text):
    assert scenario(setpoint=text).setpoint.value.item() == pytest.approx(2 * math.pi, rel=1e-15)


@pytest.mark.parametrize("name", ["1.10", "007", "no", "2024-01-01", "<script>", "=1+1", r"$\frac$"])
def test_a_name_stays_as_typed(load_text, name):
    assert load_text(TEXT.replace("Prüfstand", name)).name == name


def test_arrays_and_state_space_objects():
    expected = bits(agent(model=MODEL, x0=[1, 2], u_max=3))
    arrays = {name: np.array(matrix) for name, matrix in MODEL.items()}
    system = control.ss(*MODEL.values(), 0)
    assert bits(agent(model=arrays, x0=np.array([1, 2]), u_max=np.float32(3))) == expected
    assert bits(agent(model=system, x0=(1, 2), u_max=np.int64(3))) == expected
    assert "agents.0.model: has feedthrough" in refusal(agent, model=control.ss(*MODEL.values(), 1))
    assert "agents.0.model.dt: is 0.1 s, but clock.dt" in refusal(agent, model=system.sample(0.1))
