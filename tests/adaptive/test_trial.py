"""The adaptive observer on imperfect motors. The limits are those that the manual states."""

import os

import pytest

import coopftc
from coordinator.design import design_network
from tests.adaptive.rigs import COLD, FAULTS, Rig, random_rig
from tests.adaptive.simulate import Simulation
from tests.adaptive.study import ROUGH, Case, judged, scenario, study
from tests.support.scenarios import QUBE

SEEDS = int(os.environ.get("COOPFTC_TEST_SEEDS", "0"))

pytestmark = pytest.mark.usefixtures("compiled")


def test_a_warm_and_a_cold_qube_ride_out_every_fault_of_the_trial():
    faults = [(2, None), (1, None), *((2, (name, channel)) for channel in (1, 2) for name in FAULTS)]
    faults += [(1, (name, 1)) for name in FAULTS[:3]]
    rigs = Rig(), Rig(errors=COLD)
    cases = [Case(rig, sensors, fault) for sensors, fault in faults for rig in rigs]
    for case in judged(cases, Simulation(scenario(cases, "star"))):
        if case.fault is None:
            assert (case.steady < 0.02, case.alarms) == (True, ()), case
            continue
        assert case.named == [case.fault[1]], case
        if case.sensors == 2:
            assert case.steady < 0.1, case
            assert case.peak < (3 if case.fault in (("stuck", 1), ("drift", 1)) else 0.5), case
        else:
            assert (case.alarms[0][0], case.peak < 0.5) == (0, True), case


@pytest.mark.skipif(not SEEDS, reason="a long study: make test-studies")
@pytest.mark.parametrize("graph", ["star", "cyclic"])
def test_random_motors_raise_no_false_alarm_and_survive_abrupt_faults(graph):
    cases, rides = study(range(SEEDS), graph)
    assert [each for each in (*cases, *rides) if not each.fault and each.alarms] == []
    abrupt = [each for each in cases if each.fault and each.fault[0] in FAULTS[:3] and each.fault[1] == 1]
    assert [each for each in abrupt if each.alarms[:1] != ((0, 1),)] == []
    faulty = [each for each in cases if each.fault and each.sensors == 2 and not each.weak]
    assert sum(each.steady <= 0.5 and each.peak <= 3 for each in faulty) >= 0.9 * len(faulty)


def test_a_hard_reversal_does_not_teach_a_negative_drop_that_alarms_when_the_current_stops():
    cases = [Case(random_rig(seed), 2) for seed in range(206, 211)]
    written = scenario(cases, "cyclic")
    # The noise is drawn by id, and as agent 84 the third motor's current stops at the worst moment.
    written["agents"].insert(0, {"motor": QUBE, "count": 81, "u_max": 15, "observer": "none"})
    written["events"] = [each | {"agent": each["agent"] + 81} for each in written["events"]]
    design = design_network(coopftc.load(written))
    written["events"].append({"at": 0, "kind": "parameter", "agent": "all", "scale": {"R": 1.2}, "over": 10})
    written["clock"] |= {"duration": 2.2, "cut_short": True}
    assert Simulation(written | {"setpoint": ROUGH}, design).alarms == {}
