"""Kinds of part that the product does not have, added as a maintainer would: a record, and its code."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import coopftc
from agents.parts.base import Aggregator, Block, Linear, runs
from common.arrays import Array
from common.parts import AggregatorPart, ObserverPart, PlantPart, ThresholdAlarm
from coordinator.design import Design, design_network
from tests.protocol.simulated.world import World
from tests.support.scenarios import assert_same_bits, entries

DT, TICKS, FAULT_AT, DRAG, LEAK = 0.02, 60, 25, 0.8, 0.05
SCENARIO = {
    "clock": {"dt": DT, "duration": DT * TICKS, "window": 7},
    "setpoint": 1,
    "graph": {"kind": "cyclic"},
    "agents": [{"count": 4, "model": {"A": [[-2]], "B": [[2]], "C": [[1]]}, "u_max": 1.5}],
    "events": [{"at": DT * FAULT_AT, "kind": "sensor", "agent": 2, "signal": 3}],
}


@dataclass(frozen=True)
class DragPlant(PlantPart):
    kind, state = "test_drag_plant", ("x",)

    drag: float

    def signals(self):
        return {"x": 1, "y": 1, "v": 1}


@runs(DragPlant)
class Drag(Block):
    reads, writes = ("u",), ("y",)

    def __init__(self, records, contexts, columns):
        self.x, self.y, self.u = map(columns, "xyu")
        self.drag = np.array([record.drag for record in records])

    def outputs(self, row, after):
        row[self.y] = row[self.x]

    def update(self, row, after):
        x = row[self.x]
        after[self.x] = x + DT * (2 * row[self.u] - 2 * x - self.drag * x * x)


@dataclass(frozen=True)
class SwitchingObserver(ObserverPart):
    """It follows the sensor until the alarm has risen, and its model from then on."""

    kind, state = "test_switching_observer", ("eta",)

    def signals(self):
        return {"eta": 1, "x_hat": 1, "y_hat": 1, "fault_hat": 1, "load": 0}


@runs(SwitchingObserver)
class Switch(Block):
    reads, writes = ("y_meas", "u", "last_exceeded"), ("x_hat", "y_hat", "fault_hat")

    def __init__(self, records, contexts, columns):
        self.at = {name: columns(name) for name in ("eta", *self.reads, *self.writes)}

    def outputs(self, row, after):
        at = self.at
        row[at["x_hat"]] = row[at["y_hat"]] = np.where(
            row[at["last_exceeded"]] < 0, row[at["y_meas"]], row[at["eta"]]
        )
        row[at["fault_hat"]] = row[at["y_meas"]] - row[at["eta"]]

    def update(self, row, after):
        eta = row[self.at["eta"]]
        after[self.at["eta"]] = eta + DT * (2 * row[self.at["u"]] - 2 * eta)


@dataclass(frozen=True)
class LeakyObserver(ObserverPart):
    """Its ŷ depends on e, so its unit cannot run ahead of its neighbours."""

    kind = "test_leaky_observer"

    leak: Array

    def signals(self):
        return {"x_hat": 1, "y_hat": 1, "fault_hat": 1, "load": 0}


@runs(LeakyObserver)
class Leak(Linear):
    def outputs(self):
        return {"x_hat": {"y_meas": np.eye(1)}, "y_hat": {"y_meas": np.eye(1), "last_e": self.record.leak}}


@dataclass(frozen=True)
class Median(AggregatorPart):
    kind, state = "test_median", ("last_e",)

    def signals(self):
        return {"last_e": 1}


@runs(Median)
class TakeMedian(Aggregator):
    def __init__(self, records, contexts, columns):
        self.e = columns("last_e")

    def plan(self, heard):
        def receive(tick, memory, after):
            after[self.e] = memory[heard.own[tick]] - np.sort(memory[heard.held[tick]].reshape(-1, 3))[:, 1]

        return receive


@pytest.fixture(scope="module")
def network():
    scenario = coopftc.load(SCENARIO)
    design = design_network(scenario)
    usual, alarm = design.models[0], ThresholdAlarm(np.array([1.0]), np.zeros(1), 0.0)
    models = (
        replace(usual, plant=DragPlant(DRAG), alarm=None),
        replace(usual, plant=DragPlant(2 * DRAG), observer=SwitchingObserver(), alarm=alarm),
        replace(usual, observer=LeakyObserver(np.array([[LEAK]])), drive=None, alarm=None),
        replace(usual, aggregator=Median()),
    )
    return scenario, Design(models, design.document)


def run(network, path, groups):
    world = World(0, *network, path, groups)
    assert world.run().ending == "done"
    return coopftc.open_run(path)


def by_hand(K, K_ell):
    """The four units' true outputs, one number at a time."""
    Phi = np.exp(-2 * DT)
    x, model, xi, alarmed, trace = np.zeros(4), np.zeros(4), np.zeros(4), False, []
    e = np.zeros(4)
    for tick in range(TICKS):
        trace.append(x.copy())
        reading = x + np.array([0, 3.0 * (tick >= FAULT_AT), 0, 0])
        x_hat = np.array([model[0], model[1] if alarmed else reading[1], reading[2], model[3]])
        y_hat = x_hat + np.array([0, 0, LEAK * e[2], 0])
        alarmed |= abs(reading[1] - model[1]) > 1
        asked = K * x_hat - K_ell * xi
        u = np.where([True, True, False, True], np.clip(asked, -1.5, 1.5), asked)
        e = y_hat - 0.4 - 0.3 * (np.roll(y_hat, 1) + np.roll(y_hat, -1))
        e[3] = y_hat[3] - np.median([1, y_hat[0], y_hat[2]])
        xi += DT * e + (asked - u) / K_ell
        dragged = x + DT * (2 * u - 2 * x - np.array([DRAG, 2 * DRAG, 0, 0]) * x * x)
        x = np.where([True, True, False, False], dragged, Phi * x + (1 - Phi) * u)
        model = np.where(
            [False, True, False, False], model + DT * (2 * u - 2 * model), Phi * model + (1 - Phi) * u
        )
    return np.array(trace)


def test_new_parts_follow_their_equations_and_an_alarm_steers_within_a_window(network, tmp_path):
    stored, controller = run(network, tmp_path, [(1, 2, 3, 4)]), network[1].models[0].controller
    trace = stored.arrays()
    np.testing.assert_allclose(
        trace["y"][..., 0], by_hand(controller.K.item(), controller.K_ell.item()), atol=1e-12
    )
    assert np.abs(trace["u"][:, [0, 1, 3]]).max() == 1.5
    assert [(each["tick"], each["agent"]) for each in entries(stored, "alarm")] == [(FAULT_AT, 2)]
    assert trace["y_hat"][FAULT_AT, 1, 0] > 3 > trace["y_hat"][FAULT_AT + 1, 1, 0]


@pytest.mark.parametrize("groups", [[(1,), (2,), (3,), (4,)], [(1, 3), (2, 4)]])
def test_their_bits_depend_on_no_grouping_and_they_replay_from_the_folder(network, tmp_path, groups):
    apart = run(network, tmp_path / "apart", groups)
    assert_same_bits(apart, run(network, tmp_path / "together", [(1, 2, 3, 4)]))
    assert coopftc.replay(apart).matched
