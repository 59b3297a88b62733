import math
import shlex

import numpy as np
import pytest
from scipy import stats

import coopftc
from coopftc.cases.plan import Plan
from coopftc.cases.values import as_text
from coopftc.cases.variations import read_variation
from coordinator.scenario.parsing import parse_value
from tests.sweep.samples import small


@pytest.mark.parametrize(
    ("written", "values"),
    [
        ("0, 0.5,auto", ["0", "0.5", "auto"]),
        ("1..3", ["1", "2", "3"]),
        ("0..0.3:0.1,1", ["0", "0.1", "0.2", "0.3", "1"]),
        ("1..-1:-0.8", ["1", "0.2", "-0.6"]),
        ("10..30:10 ms", ["10 ms", "20 ms", "30 ms"]),
        ("linspace(0, 1, 3) mNm/A", ["0 mNm/A", "0.5 mNm/A", "1 mNm/A"]),
        ("geomspace(1e-3,1,4)", ["0.001", "0.01", "0.1", "1"]),
        ("[1, 2],{kind: sine, omega: 2},'a,b',it's", ["[1, 2]", "{kind: sine, omega: 2}", "'a,b'", "it's"]),
        ("../a.csv,2024-05.csv,1-4", ["../a.csv", "2024-05.csv", "1-4"]),
        (np.array([0.1, 1 / 3]), ["0.1", "0.3333333333333333"]),
        (range(2), ["0", "1"]),
        (["1.16 mH", None, True, np.eye(1)], ["1.16 mH", "null", "true", "[[1.0]]"]),
    ],
)
def test_grid_values(written, values):
    assert list(read_variation("key", written, None, 0).values) == values


@pytest.mark.parametrize(
    "value",
    ["a: b", "null", "x, y", " padded", "#1", "=1+1", r"$\frac$", "it's", 1e-7, 2**64 - 1, {"a": [1, None]}],
)
def test_a_python_value_reads_back_from_its_command(value):
    words = shlex.split(Plan("my rig.yaml", {"key": [value]}, {}, None, 0).command(1))
    assert words == ["coopftc", "run", "my rig.yaml", "--set", f"key={as_text(value)}"]
    assert parse_value(as_text(value)) == value


@pytest.mark.parametrize(
    ("written", "distribution"),
    [
        ("uniform(2, 5)", stats.uniform(2, 3)),
        ("loguniform(0.01, 100)", stats.loguniform(0.01, 100)),
        ("normal(8.4, 0.4)", stats.norm(8.4, 0.4)),
    ],
)
def test_draws_follow_their_distribution(written, distribution):
    values = np.array(read_variation("key", written, 20_000, 1).values, dtype=float)
    assert stats.kstest(values, distribution.cdf).statistic < 0.012


@pytest.mark.parametrize(
    ("written", "values"),
    [("integers(-1, 1) ms", ["-1 ms", "0 ms", "1 ms"]), ("choice(5, 1..2) mH", ["1 mH", "2 mH", "5 mH"])],
)
def test_discrete_draws_are_even_and_reach_both_ends(written, values):
    seen, counts = np.unique(read_variation("key", written, 9000, 0).values, return_counts=True)
    assert seen.tolist() == values
    assert np.abs(counts - 3000).max() < 150


def test_draws_depend_on_the_seed_and_key_alone():
    def draws(key, samples, seed):
        return np.array(read_variation(key, "uniform(0,1)", samples, seed).values, dtype=float)

    assert draws("a", 2000, 0)[:5].tolist() == draws("a", 5, 0).tolist()
    assert (
        np.abs(np.corrcoef([draws("a", 2000, 0), draws("b", 2000, 0), draws("a", 2000, 1)]) - np.eye(3)).max()
        < 0.08
    )


def test_every_grid_point_meets_the_same_samples():
    plan = Plan("x", {"a": "1,2", "r": "uniform(0,1)", "b": "x,y,z"}, {}, 2, 0)
    samples = read_variation("r", "uniform(0,1)", 2, 0).values
    expected = [{"a": a, "r": r, "b": b} for a in "12" for b in "xyz" for r in samples]
    assert [plan.values(case) for case in plan.cases] == expected


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({"events.0.los": "0..1:0.01"}, {}, "events.0.los: unknown key; did you mean 'loss'"),
        ({"clock.seed": "1,2", "desing.delta": "1,2"}, {}, "did you mean 'design'"),
        ({"agents.2.motor.R": "1,2"}, {}, "use 0 to 1"),
        ({"clock.seed": "1,2"}, {"overrides": {"clock.durtion": 1}}, "did you mean 'duration'"),
        ({"clock.seed": "1,2"}, {"overrides": {"clock.duration": None}}, "no set end"),
        ({"agents.0.motor.R": "1 mH,2 mH"}, {}, "does not fit here"),
        ({}, {}, "nothing to sweep"),
        ({"a": ""}, {}, "empty value"),
        ({"a": []}, {}, "no values"),
        ({"a": 3}, {}, "expected a list"),
        ({"a": [object()]}, {}, "cannot stand in a scenario"),
        ({"a": "0,1,0,2"}, {}, "lists '0' twice"),
        ({"a": "[1,2"}, {}, "not valid YAML"),
        ({"a": "0:0.1:1"}, {}, "not a range"),
        ({"a": "0 ms..5 ms"}, {}, "not a range"),
        ({"a": "0..0.5"}, {}, "needs a step"),
        ({"a": "0..1:0"}, {}, "never lead"),
        ({"a": "5..1"}, {}, "never lead"),
        ({"a": "1..3 parsnips"}, {}, "not a known unit"),
        ({"a": "0..1e999"}, {}, "not a finite number"),
        ({"a": "0..1:1e-90"}, {}, "limit of 100,000"),
        ({"a": range(10**12)}, {}, "limit of 100,000"),
        ({"a": "1..400", "b": "1..400"}, {}, "160,000 cases"),
        ({"a": "geomspace(0,1,3)"}, {}, "cross zero"),
        ({"a": "linspace(0,1,2.5)"}, {}, "whole number"),
        ({"a": "unifrom(0,1)"}, {"samples": 2}, "did you mean 'uniform'"),
        ({"a": "uniform(0,1)"}, {}, "with `samples`"),
        ({"a": "uniform(1 ms,2 ms)"}, {"samples": 2}, "unit after the bracket"),
        ({"a": "uniform(1,0)"}, {"samples": 2}, "low below high"),
        ({"a": "uniform(0,1),2"}, {"samples": 2}, "cannot be part of a list"),
        ({"a": "normal(1,0)"}, {"samples": 2}, "above 0"),
        ({"a": "loguniform(0,1)"}, {"samples": 2}, "above 0"),
        ({"a": "integers(0,1.5)"}, {"samples": 2}, "whole numbers"),
        ({}, {"samples": 0}, "`samples` is a whole number"),
        ({"clock.seed": "1,2"}, {"samples": 2}, "nothing to draw"),
        ({"clock.seed": "1,2"}, {"overrides": {"Clock.seed": 1}}, "given twice"),
        ({"design.delta": "1,2", "design": "auto"}, {}, "Swap the two"),
        ({"clock.seed": "1,2"}, {"metrics": ["setling_time"]}, "did you mean 'settling_time'"),
        ({"clock.seed": "1,2"}, {"workers": 0}, "`workers` is a count"),
        ({"clock.seed": "1,2"}, {"workers": 2, "scheduler": "127.0.0.1:0"}, "Keep one"),
        ({"clock.seed": "1,2"}, {"scheduler": "127.0.0.1"}, "not an address"),
        ({"clock.seed": "1,2"}, {"wait": math.nan}, "`wait` is a number"),
    ],
)
def test_a_bad_sweep_is_refused_before_anything_is_written(tmp_path, vary, options, message):
    with pytest.raises(coopftc.InputError, match=message):
        coopftc.sweep(small(), vary, out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
