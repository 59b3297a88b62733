import math

import numpy as np
import pytest

import coopftc
from coopftc.cases.outcomes import CaseOutcome
from coopftc.cases.plan import Plan
from coopftc.cases.table import rows_of


def drawn(vary, settling, *, samples=None, path=None, name="test"):
    """The figure of cases with these settling times, or these statuses."""
    plan = Plan("x", vary, {}, samples, 0)
    outcomes = {
        case: CaseOutcome(each) if isinstance(each, str) else CaseOutcome("done", "", {"settling_time": each})
        for case, each in zip(plan.cases, settling, strict=True)
    }
    return coopftc.Sweep(None, name, plan, rows_of(plan, outcomes)).plot(path, ["settling_time"])


def line(axes, label):
    (found,) = [each for each in axes.lines if each.get_label() == label]
    return found


def test_one_key_is_a_curve_of_medians_in_its_own_unit():
    settling = [5, 6, math.inf, 1, 2, 9, 3, math.inf, math.inf, "diverged", "diverged", "refused"]
    (axes,) = drawn({"events.0.delay": "20 ms,10 ms,30 ms,40 ms"}, settling, samples=3).axes
    assert axes.get_xlabel() == "events.0.delay (ms)"
    np.testing.assert_allclose(
        line(axes, "median").get_xydata(), [[10, 2], [20, 6], [30, np.nan], [40, np.nan]]
    )
    np.testing.assert_allclose(line(axes, "never settled").get_xdata(), [20, 30])
    np.testing.assert_allclose(line(axes, "diverged").get_xdata(), [40])
    assert axes.get_xlim()[1] > 40


def test_two_keys_are_a_map_and_their_text_stays_text(tmp_path):
    vary = {"a": "2,1,3", "name": [r"$\frac$", "=1+1"]}
    figure = drawn(vary, [1, 2, 3, 4, 5, "refused"], path=tmp_path / "map.svg", name=r"$\frac$")
    axes = figure.axes[0]
    np.testing.assert_array_equal(axes.images[0].get_array().filled(np.nan), [[3, 1, 5], [4, 2, np.nan]])
    assert line(axes, "refused").get_xydata().tolist() == [[2, 1]]
    assert [text.get_text() for text in axes.get_yticklabels()] == vary["name"]
    assert (tmp_path / "map.svg").read_text().count(r"$\frac$") == 2


def test_draws_are_scattered_against_each_key_beside_a_histogram():
    vary = {"a": "loguniform(1,1000)", "b": "choice(x,y)", "clock.seed": "integers(0,9)"}
    first, second, histogram = drawn(vary, range(1, 31), samples=30).axes
    plan = Plan("x", vary, {}, 30, 0)
    assert line(first, "a case").get_xydata().tolist() == [
        [float(plan.values(n)["a"]), n] for n in plan.cases
    ]
    assert (first.get_xscale(), second.get_xlabel()) == ("log", "b")
    assert sum(bar.get_width() for bar in histogram.patches) == 30


def test_seeds_alone_are_a_histogram_that_counts_what_it_leaves_out():
    (axes,) = drawn({}, [2, 2, math.inf, "diverged"], samples=4).axes
    assert sum(bar.get_height() for bar in axes.patches) == 2
    assert axes.get_title("right") == "not shown: 1 never settled, 1 diverged"


@pytest.mark.parametrize(
    ("vary", "cases"), [({"a": "1"}, 1), ({"a": "1,2", "b": "1,2", "c": "1,2"}, 8), ({"a": "1,100,1e4"}, 3)]
)
def test_a_sweep_with_no_number_still_has_a_figure(tmp_path, vary, cases):
    figure = drawn(vary, ["refused"] * cases, path=tmp_path / "figure.svg")
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["refused"]


def test_missed_faults_are_drawn_unasked_and_have_no_delay():
    plan = Plan("x", {"a": "1,2"}, {}, None, 0)
    metrics = [
        {"detection_delay": math.inf, "missed_faults": 2},
        {"detection_delay": 0.1, "missed_faults": 0},
    ]
    outcomes = {case: CaseOutcome("done", "", each) for case, each in enumerate(metrics, 1)}
    sweep = coopftc.Sweep(None, "test", plan, rows_of(plan, outcomes))
    first = sweep.plot().axes[0]
    assert (first.get_ylabel(), first.lines[0].get_ydata().tolist()) == ("missed faults", [2, 0])
    (delays,) = sweep.plot(metrics=["detection_delay"]).axes
    assert line(delays, "missed a fault").get_xdata().tolist() == [1]
