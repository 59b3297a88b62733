"""What a table's headings, cells and start are taken to mean."""

import json
import math

import pytest

from coordinator import limits
from coordinator.scenario.parsing import inline_tables, read_event
from tests.parsing.samples import MODEL, MOTOR, agent, bits, refusal, scenario

RPM = math.pi / 30


@pytest.fixture
def log(tmp_path):
    def write(content, **keys):
        path = tmp_path / "log.csv"
        path.write_text(content)
        return {"kind": "table", "file": str(path), **keys}

    return write


def first_value(signal):
    return signal.values[0, 0]


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        *(
            (text, RPM)
            for text in ["Speed (rpm) filtered", "n{rpm}", "n [RPM] raw", "rpm_filtered", "speedRPM"]
        ),
        *(
            (text, RPM)
            for text in ["Speed (motor 1) [rpm]", "Speed/rpm", "n in 1/min", "n (U/min)", "RPM (1)"]
        ),
        ("speed_krpm", 1000 * RPM),
        ("speed_deg_s", math.pi / 180),
        *((text, 1) for text in ["w (rad/s)", "y(t)", "x[2]", "y (-)", "speed_min", "Commanded_PWM"]),
    ],
)
def test_a_clear_speed_unit_is_converted(log, heading, factor):
    setpoint = scenario(setpoint=log(f"t,{heading}\n0,3\n1,4\n")).setpoint
    assert first_value(setpoint) == pytest.approx(3 * factor, rel=1e-15)


@pytest.mark.parametrize(
    ("plant", "heading", "factor"),
    [
        ({"motor": MOTOR}, "Load (kg-cm)", 0.0980665),
        ({"motor": MOTOR}, "load_mNm", 0.001),
        ({"model": MODEL}, "Current (mA)", 0.001),
        ({"model": MODEL}, "Position (cm)", 0.01),
    ],
)
def test_other_clear_units_are_converted(log, plant, heading, factor):
    disturbance = agent(**plant, disturbance=log(f"t,{heading}\n0,1\n1,4\n")).disturbance
    assert first_value(disturbance) == factor


@pytest.mark.parametrize("plant", [{"motor": MOTOR}, {"model": MODEL}])
@pytest.mark.parametrize(
    "heading", ["Speed (x1000 rpm)", "Speed (rmp)", "Speed (rpm) x1000", "rpm x 10", "y (rms)", "y (min)"]
)
def test_an_unclear_unit_needs_the_key(log, plant, heading):
    content = f"t,{heading}\n0,3\n1,4\n"
    assert f"the heading '{heading}' is not understood; set unit" in refusal(
        agent, **plant, disturbance=log(content)
    )
    assert first_value(agent(**plant, disturbance=log(content, unit=1)).disturbance) == 3


@pytest.mark.parametrize("heading", ["Current (mA)", "current_mA", "Duty (%)", "U (V)"])
def test_a_unit_that_does_not_fit_is_traced_to_the_heading(log, heading):
    message = refusal(scenario, setpoint=log(f"t,{heading}\n0,3\n1,4\n"))
    assert "comes from the column's heading and does not fit" in message
    assert "'unit: 1'" in message


def test_an_injected_table_keeps_its_unit_for_the_coordinator_to_check(log, tmp_path):
    def injected(event):
        return read_event(json.loads(json.dumps(inline_tables(event, tmp_path))), scenario(), 0)

    event = {"kind": "setpoint", "signal": log("t,n (rpm)\n0,3.7\n1,4\n", scale=0.3)}
    assert bits(injected(event).signal) == bits(scenario(events=[event]).events[0].signal)
    message = refusal(injected, event | {"signal": log("t,I (mA)\n0,3\n1,4\n")})
    assert "'mA' does not fit" in message
    assert "'unit: 1'" in message


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("idx,Time (ms),v\n0,0,7\n1,500,8\n", {}),
        ("n,Time (ms),v\n0,0,7\n1,500,8\n", {"column": "v"}),
        (",t,v\n0,0,7\n1,0.5,8\n", {}),
        ("v,time_s\n7,0\n8,0.5\n", {}),
        ("v,T_MS\n7,0\n8,500\n", {}),
        ("idx,Zeit,v\n-,ms,-\n0,0,7\n1,500,8\n", {}),
        ("t,Timestamp,v\n0,100,7\n0.5,200,8\n", {"column": "v"}),
        ("x,T,v\n0,20,7\n0.5,21,8\n", {"column": "v"}),
        ("x,t,v\n0,20,7\n0.5,21,8\n", {"column": "v", "time": 1}),
    ],
)
def test_the_column_headed_as_time_is_the_time(log, content, keys):
    setpoint = scenario(setpoint=log(content, **keys)).setpoint
    assert (setpoint.times.tolist(), setpoint.values[:, 0].tolist()) == ([0, 0.5], [7, 8])


@pytest.mark.parametrize(
    ("content", "keys", "expected"),
    [
        ("i,t,Time,v\n0,0,0,1\n", {"column": "v"}, "may be the time; set time to one of t, Time"),
        ("t_ms,v\n0,1\n900,2\n", {"start": 500}, "ends at 0.9 s; start earlier, or for milliseconds write"),
        ("t_ms,v\n0,1\n900,2\n", {"start": "900 ms"}, "start is 0.9 s, but the table ends at 0.9 s"),
        ("t;v\n0,0;1.234\n0,5;2.345\n", {}, "line 2: '1.234' is ambiguous"),
        ('t,v\n0.0,"1,234"\n0.5,"2,345"\n', {}, "line 2: '1,234' is ambiguous"),
        ("t,v\n0,600 rpm\n1,700 rpm\n", {}, "line 2: the cell '600 rpm' has a unit; keep the bare number"),
        ("t, v\n0, 600 rpm\n1, 700 rpm\n", {}, "move the unit to the heading as (rpm)"),
        ("t;v\n0 s;600rpm\n1 s;700rpm\n", {}, "line 2: the cell '0 s' has a unit"),
        ("t,u,v\n0,1,600 rpm\n", {"column": "v"}, "line 2: the cell '600 rpm' has a unit"),
    ],
)
def test_refusals(log, content, keys, expected):
    assert expected in refusal(scenario, setpoint=log(content, **keys))


def test_start_with_a_unit(log):
    assert scenario(setpoint=log("t_ms,v\n0,1\n900,2\n", start="500 ms")).setpoint.times.tolist() == [
        -0.5,
        0.4,
    ]


@pytest.mark.parametrize(
    ("content", "keys", "value"),
    [
        ("t;v\n0,0;1.234\n0,5;2.345,5\n", {}, 1234),
        ("t;v\n0,0;1.234\n0,5;2.345\n", {"decimal": "comma"}, 1234),
        ("t;v\n0,0;1,234\n0,5;2,345\n", {}, 1.234),
    ],
)
def test_a_settled_mark(log, content, keys, value):
    assert first_value(scenario(setpoint=log(content, **keys)).setpoint) == value


def test_a_line_may_be_as_long_as_the_limit(log):
    def padded(length):
        return log("t,v\n" + "0,3".ljust(length) + "\n1,4\n")

    assert first_value(scenario(setpoint=padded(limits.LINE_LENGTH)).setpoint) == 3
    assert "line 2: is longer than the limit" in refusal(scenario, setpoint=padded(limits.LINE_LENGTH + 1))
