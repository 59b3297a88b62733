import control
import numpy as np
import pytest

from coopftc.results.summary.steps import StepJudge
from tests.support.scenarios import eventful, paper

T = np.arange(0, 20, 0.01)


def judge(setpoint, y, events=(), block=37):
    steps, stepless = StepJudge(np.array([False]), 1, events), np.zeros(len(y), dtype=bool)
    for first in range(0, len(y), block):
        rows = slice(first, first + block)
        steps.add(np.arange(len(y))[rows] * 0.01, setpoint[rows, None], y[rows, None, None], stepless[rows])
    steps.close()
    return np.inf if steps.unsettled[0] else steps.settling[0], steps.overshoot[0]


@pytest.mark.parametrize("block", [1, 37, 5000])
def test_the_worst_step_agrees_with_python_control(block):
    quick, ringing = control.tf(25, [1, 8, 25]), control.tf(4, [1, 1.6, 4])
    up, down = (control.step_response(system, T).outputs for system in (quick, ringing))
    info = control.step_info(ringing, T)
    settling, overshoot = judge(
        np.repeat([2, 1.5], len(T)), np.concatenate([2 * up, 2 - 0.5 * down]), block=block
    )
    assert settling == pytest.approx(info["SettlingTime"], abs=1e-9)
    assert 100 * overshoot == pytest.approx(info["Overshoot"], abs=1e-9)


def test_a_fault_after_settling_is_not_held_against_the_step():
    y = 1 - np.exp(-T) + 0.5 * (T >= 10)
    assert judge(np.ones_like(T), y, events=[10]) == (pytest.approx(3.92), 0)
    assert judge(np.ones_like(T), y, events=[1])[0] == np.inf


def test_a_step_that_ends_too_soon_gives_a_lower_bound(simulate):
    agent = simulate(
        paper(duration=20, setpoint={"kind": "steps", "times": [0, 18], "values": [1, 2]})
    ).summary["agents"][0]
    assert (agent["settling_time"], agent["settling_exceeds"]) == (None, pytest.approx(5.88, abs=0.03))


def test_starting_beyond_the_setpoint_is_no_overshoot():
    assert judge(np.ones_like(T), 1 + np.exp(-T))[1] == 0


def test_a_moving_setpoint_has_no_steps():
    assert np.isnan(judge(1 + np.sin(T), np.ones_like(T))).all()


def test_errors_and_peaks_are_those_of_the_trace(simulate):
    run = simulate(eventful())
    trace = run.arrays()
    for index, agent in enumerate(run.summary["agents"]):
        for name, error in {
            "tracking_error": trace["y"] - trace["setpoint"],
            "tracking_error_hat": trace["y_hat"] - trace["setpoint"],
            "fault_estimate_error": trace["fault"] - trace["fault_hat"],
        }.items():
            own = error[:, index, 0]
            assert agent[name] == pytest.approx(
                {"final": abs(own[-1]), "rms": np.sqrt(np.mean(own**2))}, rel=1e-12
            )
        assert agent["peak_input"] == np.abs(trace["u"][:, index]).max()


def test_an_alarm_that_a_load_raised_is_not_called_a_detection(simulate):
    summary = simulate(paper(events=[{"at": 1, "kind": "disturbance", "agent": 2, "signal": 1}])).summary
    assert [[each["detection_delay"] for each in agent["alarms"]] for agent in summary["agents"]] == [
        [],
        [None],
        [],
        [],
    ]
    assert "agent 2: an alarm rose with no sensor fault" in summary["remarks"][-1]


def test_a_fault_that_begins_under_a_spurious_alarm_is_reported(simulate):
    load = {"at": 1, "kind": "disturbance", "agent": [1, 2], "signal": 1}
    summary = simulate(
        paper(events=[load, {"at": 1.5, "kind": "sensor", "agent": 2, "mode": "dropout"}])
    ).summary
    assert [agent["alarms"][0]["hides_fault"] for agent in summary["agents"][:2]] == [False, True]
    assert [agent["missed_at"] for agent in summary["agents"][:2]] == [[], [1.5]]
    assert summary["remarks"][-1].startswith("agent 2: a real sensor fault began")


def test_saturation_and_thinning_are_remarked_on(simulate):
    scenario = paper("star", size=2, clock={"record_every": 5})
    scenario["agents"][0]["u_max"], scenario["agents"][1]["u_max"] = 50, 8
    saturation, thinning = simulate(scenario).summary["remarks"]
    assert saturation.startswith("agent 2: the input reached u_max")
    assert "one tick in 5" in thinning


def test_a_table_setpoint_has_no_settling_time(simulate):
    table = {"kind": "table", "times": [0, 1, 1.01], "values": [0.1, 0.1, 1]}
    agent = simulate(paper(setpoint=table)).summary["agents"][0]
    assert (agent["settling_time"], agent["settling_exceeds"], agent["overshoot_percent"]) == (
        None,
        None,
        None,
    )


LOG = {"kind": "table", "times": [0, 0.5, 0.51], "values": [3, 3, 0]}


@pytest.mark.parametrize(
    "keys",
    [
        {"events": [{"at": 8, "kind": "setpoint", "signal": LOG}]},
        {"events": [{"at": 0, "for": 8, "kind": "setpoint", "signal": 1}], "setpoint": LOG},
        {"events": [{"at": 0, "kind": "setpoint", "signal": 1}], "setpoint": LOG},
    ],
)
def test_a_step_is_judged_while_no_table_is_in_force(simulate, keys):
    run = simulate(paper("star", size=1, duration=10, **keys))
    info = control.step_info(run.arrays()["y"][:800, 0, 0], T[:800], final_output=1)
    assert run.summary["agents"][0]["settling_time"] == pytest.approx(info["SettlingTime"], abs=1e-9)


def test_a_step_that_follows_a_cleared_table_is_judged(simulate):
    rest = {"kind": "table", "times": [0, 1], "values": [0, 0]}
    events = [{"kind": "setpoint", "signal": rest}, {"at": 2, "kind": "clear", "only": "setpoint"}]
    run = simulate(paper("star", size=1, duration=10, events=events))
    info = control.step_info(run.arrays()["y"][200:, 0, 0], T[:800], final_output=1)
    assert run.summary["agents"][0]["settling_time"] == pytest.approx(info["SettlingTime"], abs=1e-9)


def test_saturation_of_the_smaller_of_two_inputs_is_remarked_on(simulate):
    twins = {"A": [[-1, 0], [0, -1]], "B": [[1, 0], [0, 1]], "C": [[1, 0], [0, 1]]}
    agents = [{"model": twins, "observer": "none", "u_max": limits} for limits in ([50, 1.5], [50, 50])]
    weak = {"kind": "actuator", "agent": "all", "channel": 2, "effectiveness": 0.5}
    summary = simulate(
        paper("star", duration=10, setpoint=[5, 1], agents=agents, design={}, events=[weak])
    ).summary
    assert summary["agents"][0]["peak_input"] > 5
    assert summary["remarks"] == ["agent 1: input 2 reached u_max, where the certificate does not hold."]


def test_each_fault_that_raises_no_alarm_is_counted(simulate):
    def fault(agent, at, size, lasts=None):
        return {"kind": "sensor", "agent": agent, "at": at, "signal": size} | (
            {"for": lasts} if lasts else {}
        )

    small, large = 1e-9, 1
    events = [
        *(fault(1, 1, large), fault(1, 2, large)),  # the second finds the first one's alarm up
        *(fault(2, 1, small, 0.5), fault(2, 1.5, large, 0.5)),
        fault(2, 2, small),  # the alarm is still up, but only from the fault before
        *(fault([3, 4], 1, small), {"kind": "clear", "agent": 3, "at": 2}, fault([3, 4], 2, large)),
        *(fault(5, 1, large), fault(6, 1, large, 1), {"kind": "crash", "agent": 6, "at": 0.5, "for": 2}),
    ]
    scenario = paper("star", size=7, duration=4, agent={"D": [[0.1], [0.1]]}, events=events)
    scenario["agents"][4]["observer"] = "none"
    run = simulate(scenario)
    agents = run.summary["agents"]
    assert [agent["missed_at"] for agent in agents] == [[], [1, 2], [1], [], [1], [1], []]
    assert [agent["missed_faults"] for agent in agents] == [0, 2, 1, 0, 1, 1, 0]
    assert [line.split()[0] for line in str(run).splitlines() if line.rstrip().endswith(" missed")] == [
        *"2356"
    ]
    remarks = "\n".join(run.summary["remarks"])
    assert "6: no alarm rose for 4 sensor faults, the first at t = 1 s. An agent alarms only while" in remarks
    assert (
        "agent 5: no alarm rose for a sensor fault at t = 1 s. Without an observer there is no alarm."
        in remarks
    )


def test_a_lower_limit_is_remarked_on_only_where_the_input_runs_into_it(simulate):
    scenario = paper(
        "star", duration=6, setpoint={"kind": "steps", "times": [0, 0.5, 3], "values": [0, 1, 0.5]}
    )
    # The input starts at zero, is zero while its agent is down, and falls to about 5 after the last step.
    for agent, limits in zip(
        scenario["agents"], [{"u_min": 0}, {"u_min": 7}, {"u_min": -1, "u_max": 8}], strict=False
    ):
        agent |= limits
    run = simulate(scenario | {"events": [{"at": 5.5, "kind": "crash", "agent": 1}]})
    assert run.arrays()["u"][60:550, 0].min() > 0
    assert [each.partition(",")[0] for each in run.summary["remarks"] if "reached" in each] == [
        "agent 2: the input reached u_min",
        "agent 3: the input reached u_max",
    ]
