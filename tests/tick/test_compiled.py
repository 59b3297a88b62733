"""The extra `fast` changes no bit."""

import ctypes
import itertools
import math
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import coopftc
from agents.parts.elementwise import negated, root, where
from agents.parts.unrolling import traced, unrolled
from agents.tick.fast import choice, program
from agents.tick.fast.machine_code import kernel_address
from common import fast
from common.wire.messages import Hello, WindowProgress
from coordinator.membership import Member, Membership
from tests.support.journal import STORY
from tests.support.scenarios import QUBE, assert_same_bits, entries, eventful, paper

EXAMPLES = Path(__file__).parents[2] / "examples"
ROUGH = {
    "motor": QUBE | {"friction": 0.001, "brush_drop": 0.3},
    "u_max": 15,
    "observer": "adaptive",
    "bounds": {"disturbance": 0.005},
}


def rough_motors(copies=1):
    """Every supervisor, with and without an encoder, through a reversal, a stop and faults."""
    both = {"sensors": ["speed", "current"], "noise": {"kind": "noise", "std": [0, 0.002]}}
    kinds = [ROUGH | {"encoder": 2048} | both, ROUGH, ROUGH | {"brakes": False, "encoder": 500}]
    model = {"model": {"A": [[-10, 1], [0, -2]], "B": [0, 200], "C": [1, 0]}, "observer": "adaptive"}
    return {
        "clock": {"dt": 0.001, "duration": 1.5, "seed": 3},
        "setpoint": {"kind": "steps", "times": [0, 0.8, 1.2], "values": [100, -60, 0]},
        "graph": "cyclic",
        "agents": [*(each | {"count": copies} for each in kinds), model | {"bounds": {"disturbance": 1}}],
        "events": [
            {"at": 0.4, "kind": "sensor", "agent": "all", "signal": 40, "for": 0.1},
            {"at": 0.6, "kind": "crash", "agent": 2, "for": 0.1},
            {"at": 0.9, "kind": "parameter", "agent": 1, "scale": {"R": 1.2}},
        ],
    }


def shortened(name, duration):
    return lambda: coopftc.load(name, {"clock.duration": duration})


SCENARIOS = {
    "every event": eventful,
    "every event, in short windows": lambda: coopftc.load(eventful(), {"clock.window": 3}),
    "rough motors": rough_motors,
    "many rough motors": lambda: coopftc.load(rough_motors(25), {"clock.duration": 1}),
    "liars": shortened("liar-trimmed", 6),
    "a platoon": shortened("platoon", 3),
    "an own law": shortened(EXAMPLES / "sliding-mode.yaml", 0.5),
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_compiled_ticks_have_the_same_bits(simulate, monkeypatch, name):
    scenario, real, steps = SCENARIOS[name](), program.driver(), []
    plain = simulate(scenario)
    monkeypatch.setenv("COOPFTC_FAST", "1")
    monkeypatch.setattr(
        program,
        "driver",
        lambda: lambda *words: steps.append(real(*words) - words[4]) or steps[-1] + words[4],
    )
    compiled = simulate(scenario)
    assert sum(steps) > plain.summary["ticks"]
    assert_same_bits(compiled, plain)
    assert entries(compiled, *STORY) == entries(plain, *STORY)


def test_compiled_processes_have_the_same_bits(simulate, monkeypatch):
    plain = simulate(rough_motors())
    monkeypatch.setenv("COOPFTC_FAST", "1")
    assert_same_bits(simulate(rough_motors(), engine="processes"), plain)


def test_a_process_that_may_be_compiling_is_not_lost_before_it_is_ready():
    hello = Hello((1,), "tcp://h:1", 1, "", WindowProgress(0), 0, "", False, (), may_compile=True)
    member = Member(b"", "ticket", hello, heard_at=0.0, deadline=3.0)
    assert member.allowed_silence == 63
    assert replace(member, ready=True).allowed_silence == 3


def test_one_that_died_before_it_was_ready_keeps_its_successor_out_for_just_the_deadline():
    hello = Hello((1,), "tcp://h:1", 1, "", WindowProgress(0), 0, "", False, (), may_compile=True)
    members = Membership([SimpleNamespace(model=SimpleNamespace(work_per_tick=lambda: 0))], "token", 3.0)
    first = members.hear(b"first", hello, 0.0)
    assert members.silent(4.0) == []
    assert members.hear(b"second", replace(hello, pid=2), 4.0) is None
    assert members.silent(4.0) == [first]


def test_a_run_that_overflows_ends_alike(monkeypatch, tmp_path):
    scenario = paper(events=[{"at": 0.5, "kind": "sensor", "agent": 2, "mode": "scale", "factor": -1e50}])
    scenario["agents"][1] = {
        "motor": ROUGH["motor"],
        "encoder": 500,
        "observer": "none",
        "x0": [100, 0],
        "design": {"K": [[-0.01, 0]], "integral_gain": 0.1},
    }
    scenario["agents"][2]["u_max"] = 1e100
    reasons = []
    for wish in "01":
        monkeypatch.setenv("COOPFTC_FAST", wish)
        with pytest.raises(coopftc.RunError, match="diverged") as ended:
            coopftc.run(scenario, out=tmp_path / wish, engine="local", figure=False)
        reasons.append(str(ended.value))
    assert reasons[0] == reasons[1]
    assert_same_bits(*(coopftc.open_run(tmp_path / wish) for wish in "01"))


def test_every_operator_rounds_as_python_does():
    def equations(numbers, given):
        (a,), (b,) = numbers, given
        arithmetic = a + b, 2.0 + a, a - b, 2.0 - a, a * b, 3.0 * a, a / 3.0, 1.0 / (abs(b) + 1), -a, root(a)
        tests = a < b, a <= b, a > b, a >= b, a == b, a != b, negated(a < b), (a < b) ^ (b > 0)
        choices = (
            (a < 0) & (b < 0),
            (a < 0) | (b < 0),
            where(a < b, a, math.inf),
            np.minimum(a, b),
            np.maximum(a, b),
        )
        return *arithmetic, *tests, *choices, a % 5.0, a % 1.0, (a + 0.0) // 1.0

    values = [0.0, -0.0, 0.1, -0.1, -1e-20, 5e-324, 7.0, -7.5, 1e308, math.inf, -math.inf, math.nan]
    pairs = np.array(list(itertools.product(values, repeat=2)))
    formula = traced(equations, 1, 1)
    expected = np.array([unrolled(formula)([a], [b]) for a, b in pairs.tolist()], dtype=float)

    row = np.append(pairs[:, 1], np.zeros(expected.size))
    tables = row, pairs[:, 0].copy(), np.arange(len(pairs)), np.arange(len(pairs), len(row))
    kind = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_void_p] * 4, ctypes.c_int64, ctypes.c_int64)
    assert kind(kernel_address(formula, False))(*(each.ctypes.data for each in tables), 0, len(pairs)) == len(
        pairs
    )
    found = row[len(pairs) :].reshape(expected.shape)
    np.testing.assert_array_equal(found, expected)
    np.testing.assert_array_equal(np.signbit(found[found == 0]), np.signbit(expected[expected == 0]))


def test_it_is_loaded_only_once_the_runs_of_a_process_repay_it(simulate, monkeypatch):
    made = []
    monkeypatch.delenv("COOPFTC_FAST")
    monkeypatch.setattr(choice, "_saved_so_far", 0.0)
    monkeypatch.setattr(program, "Compiler", lambda real=program.Compiler: made.append(1) or real())
    counts = []
    for _ in range(3):
        simulate(paper(dt=0.001, duration=8))
        counts.append(len(made))
    assert counts == [0, 0, 1]


def test_a_short_run_does_not_load_llvm(tmp_path, monkeypatch):
    monkeypatch.delenv("COOPFTC_FAST")
    run = "coopftc.run(coopftc.load('paper-auto', {'clock.duration': 1}), engine='local', figure=False)"
    check = "assert not {'llvmlite.binding', 'cvxpy'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", f"import coopftc, sys; {run}; {check}"], cwd=tmp_path, check=True)


def test_a_wish_that_cannot_be_met_is_refused_with_its_remedy(simulate, monkeypatch):
    monkeypatch.setenv("COOPFTC_FAST", "yes")
    with pytest.raises(coopftc.InputError, match=r"COOPFTC_FAST is 'yes'\. Set it to 1"):
        simulate(paper())
    monkeypatch.setattr(fast, "fast_is_installed", lambda: False)
    monkeypatch.setenv("COOPFTC_FAST", "1")
    with pytest.raises(coopftc.InputError, match=r"pip install '\.\[fast\]'"):
        simulate(paper())
    monkeypatch.delenv("COOPFTC_FAST")
    monkeypatch.setattr(choice, "_saved_so_far", math.inf)
    monkeypatch.delattr(program, "Compiler")
    assert simulate(paper()).summary["ending"] == "done"
