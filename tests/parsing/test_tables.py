import json
import math

import pytest

from coordinator.scenario.parsing import inline_tables, read_event
from tests.parsing.samples import bits, refusal, scenario

TIMES, VALUES = [0, 0.009, 1.5], [0.5, -2, 1250.75]
PLAIN = "t,y\n0,0.5\n0.009,-2\n1.5,1250.75\n"


@pytest.fixture
def table(tmp_path):
    def load(content, **keys):
        path = tmp_path / "log.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return scenario(setpoint={"kind": "table", "file": path, **keys}).setpoint

    return load


FORMS = {
    "plain": PLAIN,
    "no headings": PLAIN[4:],
    "title without headings": "Bench log\n" + PLAIN[4:],
    "utf-16 with tabs": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "semicolons": PLAIN.replace(",", ";"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 't,y\n0,"0,5"\n"0,009",-2\n"1,5","1250,75"\n',
    "thousands points": "sep=;\nt;y\n0;0,5\n0,009;-2\n1,5;1.250,75\n",
    "thousands commas": PLAIN.replace("1250.75", '"1,250.75"'),
    "spaces after commas": PLAIN.replace(",", ", "),
    "aligned": "# Time (s)   y\n  0      0.5\n  0.009  -2\n  1.5    1250.75\n",
    "aligned decimal commas": "t y\n0,0 0,5\n0,009 -2,0\n1,5 1250,75\n",
    "a number as a heading": PLAIN.replace("t,y", "t,1"),
    "titles": "2026\nBench 2, run 7\nRate,1000,Samples,3\n\n" + PLAIN,
    "empty rows and cells": PLAIN.replace("\n", ",,\n,,\n\n"),
    "comments": "# bench\n" + PLAIN.replace("-2\n", "-2\n# paused\n"),
    "percent comments": "% bench\n%  1 time 0.0 s\n%  2 state: 2 0\n" + PLAIN[4:].replace(",", " "),
    "slash comments": '// 12" wheel, 2 of 3\n' + PLAIN.replace("-2\n", "-2\n// 1, 2\n"),
    "a comment under the headings": PLAIN.replace("y\n", "y\n% cold, no load\n"),
    "headings in a comment": "% t (ms), y\n0,0.5\n9,-2\n1500,1250.75\n",
    "a semicolon after each line": PLAIN[4:].replace("\n", ";\n"),
    "a cut last line before its semicolon": PLAIN[4:].replace("\n", ";\n") + "1.6, 12",
    "cut first and last lines": "25\n" + PLAIN[4:] + "1.6,",
    "boot messages": b'\xfe\0\xe0\x83"\x90\nets Jun  8 2016 00:22:57\nrst:0x1 (POWERON_RESET),boot:0x13\nReady.\n'
    + PLAIN[4:].replace("-2\n", "-2\nMotor enabled\n").encode(),
    "a date before spaced commas": "ets Jun  8 2016 00:22:57\n" + PLAIN[4:].replace(",", ", "),
    "named values": "load:0x3fff0030,len:1344\n:7\nt:0,y:0.5\nt:0.009,y:-2\nt:1.5,y:1250.75\nt:1.6,y",
    "named values with units": "Time = 0 ms  y = 0.5\nTime = 9 ms  y = -2\nTime = 1500 ms  y = 1250.75\n",
    "a named value on each line": ">t:0\n>y:0.5\n>t:0.009\n>y:-2\n>t:1.5\n>y:1250.75\n",
    "arrow stamps": "10:59:58.000 -> Ready\n10:59:59.000 -> 0.5\n10:59:59.009 -> -2\n11:00:00.500 -> 1250.75\n",
    "bracketed stamps": "[10:59:59:000] y:0.5\n[10:59:59:009] y:-2\n[11:00:00:500] y:1250.75\n",
    "exponents": "t,y\n0E0,5e-1\n9E-03,−2\n+1.5,1.25075E+3\n",
    **{
        heading: f"{heading},y\n0,0.5\n9,-2\n1500,1250.75\n"
        for heading in ["Timestamp(ms)", "TIME [MS]", "t_ms", "t / ms", "timeMs", "millis", "Time in ms"]
    },
    "a row of units": "t,y\n(ms),(-)\n0,0.5\n9,-2\n1500,1250.75\n",
    "code page": "Zeit (µs);Größe\n0;0,5\n9000;-2\n1500000;1250,75\n".encode("cp1252"),
    "time of day": "t,y\n10:59:59,0.5\n10:59:59.009,-2\n11:00:00.5,1250.75\n",
    "iso": "t,y\n2026-03-01T23:59:59Z,0.5\n2026-03-01T23:59:59.009Z,-2\n2026-03-02T00:00:00.5Z,1250.75\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_saved_forms_give_the_same_numbers(table, form):
    signal = table(FORMS[form])
    assert (signal.times.tolist(), signal.values[:, 0].tolist()) == (TIMES, VALUES)


@pytest.mark.parametrize("column", ["Motor Speed (RPM)", "motor speed", 4])
def test_columns_by_heading_or_number_with_the_headings_unit(table, column):
    log = "state,Time,I (mA),Motor Speed (RPM),note\nrun,0,20,30,ok\nrun,1,40,60\n"
    assert table(log, time="time", column=column).values[:, 0] == pytest.approx([math.pi, 2 * math.pi], 1e-15)
    assert table(log, time=2, column=column, unit=1).values[:, 0].tolist() == [30, 60]
    assert table(log, time=2, column="I", unit=1, scale=0.001).values[:, 0].tolist() == [0.02, 0.04]


def test_a_long_timestamp_keeps_its_digits(table):
    log = "t,y\n1767225600000,1\n1767225600009,2\n"
    assert table(log, time_unit="ms", start="first").times.tolist() == [0, 0.009]
    assert "set time_unit, or 'start: first'" in refusal(table, log)


def test_an_ambiguous_mark_is_settled_by_a_key(table):
    log = "t;y\n0;1,234\n1;2,500\n"
    assert "log.csv, line 2: '1,234' is ambiguous" in refusal(table, log)
    assert "line 2: '1.234' is ambiguous" in refusal(table, log.replace(",", "."))
    assert table(log, decimal="comma").values[:, 0].tolist() == [1.234, 2.5]
    assert table(log, decimal="point").values[:, 0].tolist() == [1234, 2500]


@pytest.mark.parametrize(
    ("content", "keys", "expected"),
    [
        (PLAIN.replace("0.5", "NaN"), {}, "line 2: 'NaN' is not a finite number"),
        (PLAIN.replace(",0.5", ""), {}, "line 2: column 2 is empty"),
        (PLAIN.replace("0,0.5", ",0.5"), {}, "line 2: column 1 is empty"),
        (PLAIN.replace("0,0.5", "NaN,0.5"), {}, "line 2: 'NaN' is not a finite number"),
        (PLAIN.replace("0,0.5", "NaN,NaN"), {}, "line 2: 'NaN' is not a finite number"),
        (PLAIN.replace("0,0.5", "O,0.5"), {}, "line 2: 'O' is not a finite number"),
        (PLAIN.replace("0.009", "#N/A"), {}, "line 3: '#N/A' is not a finite number"),
        (PLAIN.replace("0.009", "2"), {}, "line 4: the time '1.5' comes before '2'"),
        ("t,y\n0,1\n0,2\n0,3\n", {}, "line 4: the time '0' is on three rows"),
        ("y\n1\n2\n3\n", {}, "set dt to the time between its rows"),
        (PLAIN, {"dt": 1, "time": 1}, "is for a file without a time column"),
        (b"PK\3\4 and no more", {}, "is not a readable workbook"),
        (b"MATLAB 5.0 MAT-file and no more", {}, "is not a readable MAT-file"),
        (PLAIN.replace("-2", "1e200"), {}, "holds a number beyond"),
        (PLAIN + "Total,3\n", {}, "line 5: 'Total' is not a finite number"),
        (PLAIN.replace(".", ","), {}, "line 2: has 3 cells for 2 columns"),
        ("t;y\n0;0,5\n1;2.5\n", {}, "line 3: '2.5' is not a number with a decimal comma"),
        ("t,y\n", {}, "has no rows of numbers"),
        ("t,speed\n0,1\n", {"column": "sped"}, "has no column 'sped'; did you mean 'speed'?"),
        ("t,y,y\n0,1,2\n", {"column": "y"}, "several columns are headed 'y'"),
        ("t,u,y\n0,1,2\n", {}, "has 3 columns; set column to one of t, u, y"),
        ("t (ticks),y\n0,1\n", {}, "'ticks' is not a unit of time; set time_unit"),
        ("t,load (mNm)\n0,1\n", {}, "the unit 'mNm' comes from the column's heading"),
        (PLAIN, {"times": [0], "values": [1]}, "either file"),
        (PLAIN, {"file": "absent.csv"}, "absent.csv: cannot be read"),
        (PLAIN, {"file": "."}, "is not a regular file"),
        pytest.param(PLAIN + "," * 200_000, {}, "line 5: is longer than the limit", id="long line"),
        pytest.param(PLAIN + "\n" * 2_000_000, {}, "more lines than the limit", id="many lines"),
    ],
)
def test_refusals(table, content, keys, expected):
    assert expected in refusal(table, content, **keys)


def test_a_live_event_carries_its_table_and_opens_no_file(tmp_path):
    (tmp_path / "log.csv").write_text(FORMS["Timestamp(ms)"])
    event = {"kind": "sensor", "agent": 1, "signal": {"kind": "table", "file": str(tmp_path / "log.csv")}}
    scripted = scenario(events=[event])
    assert "a live event cannot name a file" in refusal(read_event, event, scripted, 0)
    sent = json.loads(
        json.dumps(inline_tables(event | {"signal": {"kind": "table", "file": "log.csv"}}, tmp_path))
    )
    assert sent["signal"] == {"kind": "table", "times": TIMES, "values": VALUES}
    (tmp_path / "log.csv").unlink()
    assert bits(read_event(sent, scripted, 0).signal) == bits(scripted.events[0].signal)
    assert bits(read_event(scripted.events[0].document, scripted, 0)) == bits(scripted.events[0])
    assert "log.csv: cannot be read" in refusal(inline_tables, event, tmp_path)
