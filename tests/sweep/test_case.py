import math
import pickle

import pytest
from rich.console import Console

import coopftc
from coopftc.cases.outcomes import CaseOutcome
from coopftc.cases.plan import Plan
from coopftc.cases.table import rows_of
from coopftc.cli.sweep_text import print_sweep
from coopftc.sweeps.case import run_case, shared_design
from tests.sweep.samples import small

_NOISY = {"agents.*.x0": "random", "agents.*.noise": {"kind": "noise", "std": 0.01}}


def arrived(overrides):
    return pickle.loads(pickle.dumps(coopftc.load(small(), _NOISY | overrides)))


@pytest.mark.parametrize(
    "overrides",
    [
        {"clock.seed": 8},
        {"events.0.loss": 0.9, "events.0.delay": 0.1},
        {"events.1.signal": 3, "events.1.at": 1},
        {"events.1": {"at": 1, "kind": "actuator", "agent": 1, "effectiveness": 0.5}},
        {"events.1": {"at": 1, "kind": "parameter", "agent": 1, "scale": {"R": 1.5}}},
        {"events.1": {"at": 1, "kind": "crash", "agent": 1}},
    ],
)
def test_what_no_design_reads_shares_one(overrides):
    design = shared_design(arrived({}))
    assert shared_design(arrived(overrides)) is design
    assert design.document == coopftc.design(arrived(overrides))


@pytest.mark.parametrize(
    "overrides",
    [
        {"design.integral_gain": 80},
        {"agents.1.motor.R": 1.1},
        {"agents.0.noise.std": 0.02},
        {"agents.0.x0": [3, 0]},
        {"clock.dt": 0.01},
        {"graph.kind": "star"},
        {"events.1.kind": "disturbance"},
        {"events.1": {"at": 1, "kind": "setpoint", "signal": 9}},
    ],
)
def test_anything_else_gets_its_own(overrides):
    other = shared_design(arrived({})).document
    assert shared_design(arrived(overrides)).document == coopftc.design(arrived(overrides)) != other


def test_a_missed_fault_is_not_hidden_by_another_agents_alarm(tmp_path):
    fault = {"events.1": {"at": 1, "kind": "sensor", "agent": "all", "signal": 1}}
    caught, missed = (run_case(arrived(fault | {"agents.0.noise.std": std})) for std in (0.01, 1))
    assert (caught.metrics["detection_delay"], caught.metrics["missed_faults"]) == (0, 0)
    assert (missed.metrics["detection_delay"], missed.metrics["missed_faults"]) == (math.inf, 1)

    plan, console = Plan("x", {"a": "1,2,3"}, {}, None, 0), Console(record=True, width=200)
    rows = rows_of(plan, {1: caught, 2: missed, 3: CaseOutcome("done", "", {"detection_delay": 0.0})})
    print_sweep(coopftc.Sweep(tmp_path, "test", plan, rows), console)
    text = " ".join(console.export_text().split())
    assert "detection_delay 0 1 0 never 2" in text
    assert "raised no alarm in 1 case, first in case 2." in text
    assert "ran 1 case and counted no missed faults" in text


def test_a_steady_start_is_not_shared_between_different_true_plants():
    steady = {"agents.*.start": "steady", "agents.*.x0": [0, 0]}
    for factor in (1, 1.5):
        drift = {"events.1": {"at": 0, "kind": "parameter", "agent": 1, "scale": {"b": factor}}}
        start = shared_design(arrived(steady | drift | {"agents.*.observer": "none"})).models[0].start
        assert start["x"] == pytest.approx([1, factor * 0.1 / 0.01], rel=1e-9)  # the current is b ω / M
