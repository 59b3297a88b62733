"""`over` on a `parameter` event."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import coopftc
from common.wire.messages import WIRE
from coordinator.faults.conditions import conditions_of, true_plant
from coordinator.faults.timeline import Timeline
from coordinator.scenario.parsing import read_event
from tests.support.scenarios import QUBE
from tests.tick import switching


def rig(*events, duration=100):
    return coopftc.load(
        {
            "clock": {"dt": 0.01, "duration": duration},
            "setpoint": 100,
            "graph": "star",
            "agents": [{"motor": QUBE, "count": 2, "u_max": 15, "disturbance": 2e-3}],
            "events": [{"kind": "parameter", "agent": "all", **each} for each in events],
        }
    )


def changes(scenario):
    """The first agent's true plant, at each tick at which it may change."""
    timeline, plants = Timeline(scenario.events), {}
    while (tick := timeline.next_change) is not None:
        timeline.advance(tick)
        plants[tick] = true_plant(scenario.agents[0], timeline.effects)[0]
    return plants


@pytest.mark.parametrize(("ticks", "stairs"), [(1, 1), (7, 7), (30, 20), (1010, 50), (9001, 200)])
def test_the_stairs_are_equal_and_end_on_time(ticks, stairs):
    plants = changes(rig({"at": 1, "over": ticks / 100, "scale": {"R": 1.2}, "set": {"friction": 3e-3}}))
    shares = np.arange(stairs + 1) / stairs
    assert list(plants) == [
        100 + int(-(-Fraction(stair * ticks, stairs) // 1)) for stair in range(stairs + 1)
    ]
    assert [each.motor.R for each in plants.values()] == pytest.approx(8.4 * (1 + 0.2 * shares), rel=1e-14)
    assert [each.motor.friction for each in plants.values()] == pytest.approx(3e-3 * shares, rel=1e-14)


def test_a_matrix_moves_in_a_straight_line():
    new = np.array([[-1.0, 1000], [-30, -7000]])
    scenario = rig({"over": 0.04, "set": {"A": new.tolist()}, "scale": {"B": 0.5}})
    old = scenario.agents[0].plant
    for tick, plant in changes(scenario).items():
        np.testing.assert_allclose(plant.A, old.A + tick / 4 * (new - old.A), rtol=1e-14)
        np.testing.assert_allclose(plant.B, old.B * (1 - tick / 8), rtol=1e-14)
    assert tick == 4


def test_no_time_is_sudden():
    assert {
        tick: each.motor.R for tick, each in changes(rig({"at": 1, "over": 0, "set": {"R": 9}})).items()
    } == {100: 9}


OVERLAPPING = [
    {"at": 0.05, "over": 0.4, "scale": {"R": 1.5}},
    {"at": 0.15, "over": 0.2, "for": 0.1, "set": {"R": 5}},
    {"at": 0.2, "over": 0.1, "scale": {"R": 0.9}},
    {"at": 0.38, "kind": "clear", "agent": 2},
]


def resistance(agent, tick):
    if agent == 2 and tick >= 38:
        return 8.4
    R = 8.4 * (1 + 0.5 * np.clip((tick - 5) // 2 / 20, 0, 1))
    if 15 <= tick < 25:
        R += (5 - R) * (tick - 15) / 20
    return R * (1 - 0.1 * np.clip((tick - 20) / 10, 0, 1))


def test_each_ramp_acts_on_the_earlier_ones_until_it_ends_or_is_cleared(simulate):
    trace = simulate(rig(*OVERLAPPING, duration=0.5)).arrays()
    for agent in (1, 2):
        x, u = trace["x"][:, agent - 1], trace["u"][:, agent - 1, 0]
        for tick in range(49):
            expected, _ = switching.tick(
                QUBE | {"R": resistance(agent, tick)}, True, x[tick], u[tick], 2e-3, 0.01
            )
            np.testing.assert_allclose(x[tick + 1], expected[:2], rtol=1e-11)


def test_scripted_live_and_resumed_ramps_agree_at_every_tick():
    scenario = rig(*OVERLAPPING)

    def told(timeline):
        return WIRE.encode(replace(conditions_of(scenario, timeline, {}), regime=0))

    scripted, live = Timeline(scenario.events), Timeline(())
    for tick in range(50):
        live.advance(tick)
        for event in scenario.events:
            if event.start == tick:
                live.add(read_event(event.document, scenario, tick))
        resumed = Timeline(scenario.events)
        for timeline in (scripted, live, resumed):
            timeline.advance(tick)
        assert told(scripted) == told(live) == told(resumed)
        assert scripted.next_change == resumed.next_change
