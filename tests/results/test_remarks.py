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
    ("agent", "events", "cause"),
    [
        ({"motor": QUBE}, [LOAD], "load"),
        (paper_agent(1), [LOAD], "load"),
        ({"model": MODEL, "D": [[1], [0]]}, [LOAD], "load"),
        (MOTOR, [DRIFT], "parameter drift"),
        (MOTOR, [LOAD, WEAK], "load or actuator fault"),
        ({"motor": QUBE | {"friction": 1e-4}}, [], "friction"),
        (MOTOR, [{"kind": "parameter", "set": {"brush_drop": 0.3}}], "brush drop"),
    ],
)
def test_the_advised_observer_removes_the_error_that_the_papers_cannot_see(outcome, agent, events, cause):
    before, remarks = outcome(agent, *events)
    assert f"cannot see the {cause}." in remarks
    assert "`observer: adaptive`" in remarks
    after, remarks = outcome(agent | {"observer": "adaptive", "bounds": {"disturbance": 0.002}}, *events)
    assert after["tracking_error"]["final"] < 1e-4 * before["tracking_error"]["final"]
    assert remarks == ""


def test_no_observer_is_advised_against_a_weak_actuator(outcome):
    _, remarks = outcome(MOTOR, WEAK)
    assert "cannot see the actuator fault" in remarks
    assert "`observer:" not in remarks


@pytest.mark.parametrize(
    ("event", "change"),
    [
        (LOAD, {"bounds": {"disturbance": 0.002}}),
        ({"kind": "parameter", "scale": {"M": 0.6}}, {"tolerance": {"M": 0.5}}),
    ],
)
def test_wider_bounds_or_tolerances_keep_a_sound_sensor_in_use(outcome, event, change):
    agent = {"motor": QUBE, "observer": "adaptive", "bounds": {"disturbance": 1e-6}}
    figures, remarks = outcome(agent, event)
    assert figures["alarms"][0]["detection_delay"] is None
    assert "than `tolerance` allows, or a load, friction or noise went beyond `bounds`" in remarks
    assert "bounds.noise" not in remarks
    assert outcome(agent | change, event)[0]["alarms"] == []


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
