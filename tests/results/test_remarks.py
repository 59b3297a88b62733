"""Each piece of advice in a summary's remarks, followed."""

import pytest

from tests.support.scenarios import QUBE, paper_agent, paper_motor

MOTOR = {"motor": paper_motor(1)}
MODEL = {"A": [[-10, 1], [-1, -2]], "B": [[0], [2]], "C": [[1, 0]]}
LOAD = {"kind": "disturbance", "signal": 0.002}
DRIFT = {"kind": "parameter", "scale": {"R": 1.1}}
WEAK = {"kind": "actuator", "effectiveness": 0.9}


@pytest.fixture
def outcome(simulate):
    """One agent's figures, and the remarks as one text."""

    def run(agent, *events):
        scenario = {"clock": {"dt": 0.01, "duration": 10}, "setpoint": 1, "graph": {"kind": "star"}}
        struck = [{"at": 3, "agent": 1} | event for event in events]
        summary = simulate(scenario | {"agents": [agent], "events": struck}).summary
        return summary["agents"][0], "\n".join(summary["remarks"])

    return run


@pytest.mark.parametrize(
    ("agent", "advice", "change"),
    [
        ({"motor": QUBE}, "`observer: current` estimates", {"observer": "current"}),
        (paper_agent(1), "`observer: current` adds", {"observer": "current"}),
        (
            {"model": MODEL, "D": [[1], [0]]},
            "use `observer: measuring`",
            {"observer": "measuring", "model": MODEL | {"C_meas": [[1, 0], [0, 1]], "F": [[1], [0]]}},
        ),
    ],
)
def test_the_observer_advised_for_a_load_removes_its_error(outcome, agent, advice, change):
    before, remarks = outcome(agent, LOAD)
    assert advice in remarks
    assert remarks.count("`observer:") == 1
    after, remarks = outcome(agent | change, LOAD)
    assert after["output_estimate_error"]["final"] < 1e-4 * before["output_estimate_error"]["final"]
    assert "`observer:" not in remarks


@pytest.mark.parametrize("events", [[DRIFT], [WEAK], [LOAD, WEAK]])
def test_no_observer_is_advised_against_a_wrong_model(outcome, events):
    _, remarks = outcome(MOTOR, *events)
    assert "cannot see the" in remarks
    assert "`observer:" not in remarks


@pytest.mark.parametrize(
    ("agent", "events"),
    [
        (MOTOR, [LOAD]),
        (MOTOR, [DRIFT]),
        (MOTOR, [WEAK]),
        (MOTOR | {"x0": [0.1, 0], "bounds": {"x0": 0}}, []),
        ({"motor": QUBE, "observer": "current"}, [LOAD]),
    ],
)
def test_a_larger_noise_bound_ends_spurious_alarms(outcome, agent, events):
    assert "A larger `bounds.noise`" in outcome(agent, *events)[1]
    roomy = agent | {"bounds": agent.get("bounds", {}) | {"noise": 0.5}}
    assert outcome(roomy, *events)[0]["alarms"] == []


def test_smaller_bounds_catch_a_missed_fault(outcome):
    fault = {"kind": "sensor", "signal": 0.3}
    assert "grows with its `bounds`" in outcome(MOTOR | {"bounds": {"noise": 0.5}}, fault)[1]
    figures, remarks = outcome(MOTOR | {"bounds": {"noise": 0.1}}, fault)
    assert (figures["missed_faults"], figures["alarms"][0]["detection_delay"], remarks) == (0, 0, "")
