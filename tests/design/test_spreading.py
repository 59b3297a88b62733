"""Designs that helper processes make."""

import json
import os

import psutil
import pytest

import coopftc
from common import spreading
from tests.support.commands import eventually
from tests.support.scenarios import QUBE


@pytest.fixture
def helped(monkeypatch):
    """One helper is hired, and the caller dawdles until that has done the last job. Gives the jobs it was spared."""
    spared, take = [], spreading._Jobs.take

    def patient_take(jobs, index):
        if jobs._helpers:
            eventually(
                lambda: len(jobs._jobs) - 1 in jobs._results or not jobs._helpers[0][1].is_alive(), "a result"
            )
        spared.extend([index] * bool(result := take(jobs, index)))
        return result

    monkeypatch.setattr(spreading._Jobs, "take", patient_take)
    monkeypatch.setattr(spreading, "usable_cores", lambda: [0, 1])
    monkeypatch.setattr(spreading, "_SECONDS_A_HELPER", 1e-9)
    return spared


def motors(*more):
    agents = [{"count": 8, "spread": 0.1, "motor": QUBE, "u_max": 15, "start": "steady"}, *more]
    return {
        "clock": {"dt": 0.001, "duration": 1, "seed": 1},
        "setpoint": 100,
        "graph": "cyclic",
        "agents": agents,
    }


def test_helpers_change_no_bit_and_are_gone_afterwards(request):
    alone, before = coopftc.design(motors()), psutil.Process().children()
    spared = request.getfixturevalue("helped")
    assert json.dumps(coopftc.design(motors())) == json.dumps(alone)
    assert 7 in spared
    assert psutil.Process().children() == before


def test_of_two_refusals_the_first_is_raised_though_a_helper_met_the_last(helped):
    weak = [{"motor": QUBE, "u_max": volts} for volts in (1, 2)]
    with pytest.raises(coopftc.DesignError, match=r"agent 9: .* beyond `u_max`"):
        coopftc.design(motors(*weak))


def test_the_caller_does_the_jobs_of_a_helper_that_dies(helped):
    jobs = [(f"{number} if __import__('os').getpid() == {os.getpid()} else exit()",) for number in range(6)]
    assert list(spreading.in_order(eval, jobs)) == list(range(6))
    assert helped == []
