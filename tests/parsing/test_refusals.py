import copy
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ruamel.yaml import YAML

from common.errors import InputError
from coordinator import limits
from coordinator.scenario.parsing import load_scenario
from tests.parsing.samples import MOTOR, TEXT, bits, refusal, scenario


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("alpha", "alfa", "line 5: design.alfa: unknown key; did you mean 'alpha'?"),
        ("clock", "clok", "line 2: clok: unknown key; did you mean 'clock'?"),
        ("omega", "omga", "line 14: events.0.signal.omga: unknown key; did you mean 'omega'?"),
        ("dt: 0.001", "dt: 0.001, seed:1", "line 2: clock.seed:1: unknown key; put a space after the colon"),
        ("path", "paht", "line 4: graph.kind: 'paht' is not known; did you mean 'path'?"),
        ("random", "randon", "line 8: agents.0.x0: 'randon' is not known; did you mean 'random'?"),
        ("kind: link", "kind: lnk", "line 15: events.1.kind: 'lnk' is not known; did you mean 'link'?"),
        ("graph:", "setpoint: 2\ngraph:", "line 4: setpoint: is already set on line 3"),
        ("graph:", "Setpoint: 2\ngraph:", "line 4: Setpoint: repeats the key 'setpoint'"),
        ("setpoint: 1.5\n", "", "line 1: setpoint: is missing"),
        ("name: Prüfstand", "version: 2", "line 1: version: this release reads version 1, not '2'"),
        ("J: 0.01", "J: -0.01", "line 7: agents.0.motor.J: must be greater than 0, not '-0.01'"),
        ("J: 0.01", "J: .nan", "line 7: agents.0.motor.J: '.nan' is not a finite number"),
        ("J: 0.01", "J: 1e999", "line 7: agents.0.motor.J: '1e999' is not a finite number"),
        ("J: 0.01", "J: 1e-300", "line 7: agents.0.motor: J or L is too small"),
        ("b: 0.1", "b: 1e-999", "line 7: agents.0.motor.b: '1e-999' is too small to tell from zero"),
        ("J: 0.01", "J: true", "line 7: agents.0.motor.J: 'true' is not a number"),
        ("J: 0.01, ", "", "line 7: agents.0.motor: lacks J"),
        ("J: 0.01", "J: 0,01", "line 7: agents.0.motor.J: '0,01' has a comma"),
        ("1.5", "1,500", "line 3: setpoint: '1,500' has a comma"),
        ("[[0], [2]]", "[0,05]", "line 11: agents.1.model.B: '0,05' may be one number or two"),
        ("[[1, 0]]", '"[0,5 1]"', "line 12: agents.1.model.C: the commas in '0,5 1' may be decimal"),
        ("L: 0.5", "L: 5 mV", "line 7: agents.0.motor.L: the unit 'mV' does not fit here; give H"),
        ("L: 0.5", "L: 5 henrz", "line 7: agents.0.motor.L: 'henrz' is not a known unit"),
        ("L: 0.5", "L: 5 H**9**9**9", "line 7: agents.0.motor.L: 'H**9**9**9' is not a known unit"),
        ("M: 0.01", "M: 300 rpm/V", "line 7: agents.0.motor.M: '300 rpm/V' is a speed constant"),
        ("1.5", "12 V", "line 3: setpoint: the unit 'V' does not fit here; give rad/s"),
        ("1.5", "[1, 2]", "line 3: setpoint: has 2 values for 1 output"),
        ("[[0], [2]]", "[[0, 2]]", "line 11: agents.1.model.B: is 1×2, but needs 2 rows (A has 2 states)"),
        ("[[-10, 1], [-0.02, -2]]", "[1, 2, 3, 4]", "line 10: agents.1.model.A: is a flat list of 4"),
        ("[-0.02, -2]", "[-2]", "line 10: agents.1.model.A: row 2 has 1 number and row 1 has 2"),
        (
            "C: [[1, 0]]",
            "C: [[1, 0]]\n      D: 0",
            "line 13: agents.1.model.D: unknown key; a model has no feed",
        ),
        ("[[1, 0]]", "[[1, 0], [0, 1]]", "line 9: agents.1: tracks 2 outputs, but agent 1 tracks 1"),
        ("random", "[1, 2, 3]", "line 8: agents.0.x0: has 3 values for 2 states"),
        ("x0: random", "noise: 0.01", "line 8: agents.0.noise: a bare number is ambiguous"),
        (
            "40",
            "40.0005",
            "line 2: clock.duration: 40.0005 s is not a whole number of 0.001 s ticks; use 40 or 40.001",
        ),
        ("40", "40, seed: 1.5", "line 2: clock.seed: must be a whole number"),
        ("agent: all", "agent: 3", "line 14: events.0.agent: there is no agent 3; the agents are 1 to 2"),
        (
            "from: 1, to: 2",
            "from: 2, to: 1",
            "line 15: events.1: the graph has no edge from 2 to 1; it has 0→1",
        ),
        ("at: 20", "at: 40", "line 15: events.1.at: 40 s is too late to act"),
        ("    x0", "\tx0", "line 8: YAML does not allow a tab here"),
        ("{kind: path}", "{kind: path", "line 5: not valid YAML"),
        (
            "1.5",
            "!!python/name:os.getcwd 1",
            "line 3: the tag 'tag:yaml.org,2002:python/name:os.getcwd' is not",
        ),
        ("1.5", "&loop [*loop]", "line 3: *loop needs a complete &loop above it"),
        ("agents:", "---\nagents:", "line 7: a second document starts here"),
        ("Prüfstand", '"\\e[2J"', "line 1: name: '\\x1b[2J' holds a control character"),
    ],
)
def test_a_mistake_gets_one_message_with_file_line_and_cause(load_text, old, new, expected):
    message = refusal(load_text, TEXT.replace(old, new, 1))
    assert f"rig.yaml, {expected}" in message
    assert message.isprintable()


def test_a_list_with_some_commas_tight_may_hold_decimal_commas(load_text):
    steps = "{kind: steps, times: [0,1,2,3], values: [0,5, 1,5]}"
    assert "line 3: setpoint.values: '0,5' may be one" in refusal(load_text, TEXT.replace("1.5", steps))


def test_a_tiny_duration_is_not_rounded_to_nothing():
    assert refusal(scenario, clock={"dt": 0.001, "duration": 1e-14}).endswith("ticks; use 0.001")


def test_all_problems_come_at_once_in_the_files_order(load_text):
    text = TEXT
    for old, new in {
        "0.001": "-1",
        "alpha: 0.2": "alpha: 0.2, alpha: 1",
        "b: 0.1, M": "b: -1, Q",
        "[[0], [2]]": "[1, 2, 3]",
        "agent: all": "agent: 9",
        "from: 1": "from: 0",
    }.items():
        text = text.replace(old, new)
    heading, *lines = refusal(load_text, text).splitlines()
    assert heading == "7 problems:"
    assert [int(line.split(", line ")[1].split(":")[0]) for line in lines] == [2, 5, 7, 7, 11, 14, 15]


def test_json_errors_have_lines_too(load_text):
    text = json.dumps(YAML(typ="safe").load(TEXT), indent="\t")
    line = text.splitlines().index('\t\t"alpha": 0.2') + 1
    assert f"line {line}: design.alpha: 'nan' is not" in refusal(load_text, text.replace("0.2", "NaN", 1))
    assert f"line {line}: design.delta: is already set" in refusal(load_text, text.replace("alpha", "delta"))


def test_a_problem_in_defaults_is_reported_there_once():
    message = refusal(scenario, defaults={"x0": [1, 2, 3]})
    assert message == "defaults.x0: has 3 values for 2 states; give one for each, or 'random'"


def test_unreadable_files(load_text, tmp_path):
    assert "absent.yaml: cannot be read" in refusal(load_scenario, tmp_path / "absent.yaml")
    assert "cannot be read" in refusal(load_scenario, tmp_path)
    assert "expected keys such as clock" in refusal(load_text, "")
    assert "is not a text file" in refusal(
        load_text, b"PK\x03\x04\x14\x00\x06\x00\x08" + bytes(range(1, 200))
    )
    assert "line 1: name: is in a code page" in refusal(
        load_text, TEXT.replace("Prüfstand", "Стенд").encode("cp1251")
    )


def laughs():
    levels = (f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 15))
    return "\n".join(["a0: &a0 1", *levels])


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (laughs, "line 8: aliases expand past the limit"),
        (lambda: "a: " + "[" * 100, "nested deeper than the limit of 20"),
        (lambda: "[" * 100 + "]" * 100, "nested deeper than the limit of 20"),
        (lambda: "[" * 100_000, "nested deeper than the limit of 20"),
        (lambda: "#" * (limits.YAML_BYTES + 1), "larger than the limit of 2 MiB"),
        (lambda: "[" + "0," * 2 * limits.VALUES + "0]", "limit of 2,000,000 values"),
        (lambda: bytes(limits.FILE_BYTES + 1), "larger than the limit of 64 MiB"),
    ],
)
def test_oversize_files(load_text, make, expected):
    assert expected in refusal(load_text, make())


@pytest.mark.parametrize(
    ("sections", "expected"),
    [
        ({"agents": [{"motor": MOTOR, "count": 10**9}]}, "count: must be a whole number from 1 to 10,000"),
        ({"agents": [{"motor": MOTOR}, {"motor": MOTOR, "count": 10_000}]}, "makes 10,001 agents"),
        ({"agents": [{"model": {"A": np.eye(101)}}]}, "more rows or columns than the limit of 100"),
        (
            {"agents": [{"model": {"A": np.eye(100), "B": [1] * 100, "C": [1] * 100}, "count": 9999}]},
            "2,000,000",
        ),
        ({"setpoint": np.broadcast_to(1.0, (10**6, 10**6))}, "setpoint: passes the limit of 2,000,000"),
        ({"setpoint": 10**5000}, "is not a finite number"),
        ({"events": [{}] * 10_001}, "has 10,001 entries"),
        ({"events": [{}] * 1000}, "The first 50 problems"),
        ({"clock": {"dt": 1e-9, "duration": 1e9}}, "is more than 1e+12 ticks"),
    ],
)
def test_oversize_scenarios(sections, expected):
    assert expected in refusal(scenario, **sections)


def test_a_mapping_that_holds_itself():
    loop = {}
    loop["again"] = loop
    assert "nested deeper" in refusal(scenario, design=loop)


def paths(value, path=()):
    children = (
        value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    )
    for key, child in children:
        yield ".".join(map(str, (*path, key)))
        yield from paths(child, (*path, key))


FULL = YAML(typ="safe").load(TEXT)
FULL["agents"][0] |= {"count": 2, "spread": {"R": 0.1}, "u_max": 3, "bounds": {"noise": 1}, "D": [1, 1]}
FULL["agents"][1] |= {"observer": "measuring", "design": {"integral_gain": 2, "u_peak": 1}}
FULL["agents"][1]["model"] |= {"C_meas": [[1, 0], [0, 1]], "F": [1, 0]}
FULL |= {
    "setpoint": {"kind": "steps", "times": [0, 1], "values": [1, 2]},
    "graph": {"kind": "ring", "pinned": [1, 2]},
    "defaults": {
        "disturbance": {"kind": "ramp", "slope": 1, "until": 2},
        "noise": {"kind": "noise", "std": 1},
    },
}
FULL["events"] += [
    {"kind": "parameter", "agent": 1, "for": 1, "scale": {"R": 2}, "set": {"B": [0, 1]}},
    {"kind": "setpoint", "signal": {"kind": "table", "times": [0, 1], "values": [1, 2], "unit": "rpm"}},
    {"kind": "sensor", "agent": 3, "mode": "scale", "signal": 2, "channel": 1},
    {"kind": "clear", "to": 2, "only": "link"},
]
JUNK = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-2, 4)
    | st.floats()
    | st.sampled_from(["", "all", "auto", "1 ms", "1-2", "[1 2; 3 4]", "[]", "[;]'", "1e100", "1e-100", "0"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["kind", "A", "R"]), inner),
    max_leaves=4,
)


@pytest.mark.filterwarnings("error")
@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.sampled_from(list(paths(FULL))), JUNK)
def test_any_value_anywhere_is_refused_or_reads_back(key, junk):
    before = copy.deepcopy(FULL)
    try:
        loaded = load_scenario(FULL, {key: junk})
    except InputError as error:
        assert all(line.isprintable() for line in str(error).splitlines())  # noqa: PT017
    else:
        assert bits(load_scenario(json.loads(json.dumps(loaded.document, allow_nan=False)))) == bits(loaded)
    assert before == FULL
