import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coordinator.scenario import events
from coordinator.scenario.parsing import parse_value, read_event
from tests.parsing.samples import MODEL, MOTOR, TWO_BY_TWO, bits, refusal, scenario

MIXED = scenario(agents=[{"motor": MOTOR, "count": 3}, {"model": MODEL}])
ALL_EDGES = tuple((edge.sender, edge.receiver) for edge in MIXED.graph.edges)


def live(text, on=MIXED, earliest=100):
    return read_event(parse_value(f"{{{text}}}"), on, earliest)


@pytest.mark.parametrize(
    ("text", "kind", "expected"),
    [
        ("kind: crash, agent: 2", events.CrashEvent, {"start": 100, "stop": None, "agents": (2,)}),
        (
            "kind: crash, agent: '4,1-2,2', at: 0.1005, for: 2 ms",
            events.CrashEvent,
            {"start": 101, "stop": 103, "agents": (1, 2, 4)},
        ),
        (
            "kind: sensor, agent: [3, 1], signal: 2",
            events.SensorEvent,
            {"agents": (1, 3), "factor": 1, "stuck": False},
        ),
        (
            "kind: sensor, agent: 1, mode: stuck",
            events.SensorEvent,
            {"factor": 1, "stuck": True, "signal": None},
        ),
        ("kind: sensor, agent: 1, mode: stuck, signal: 2", events.SensorEvent, {"factor": 0, "stuck": False}),
        (
            "kind: sensor, agent: 1, mode: dropout, channel: 1",
            events.SensorEvent,
            {"factor": 0, "stuck": False, "channel": 0},
        ),
        (
            "kind: sensor, agent: 1, mode: scale, factor: 0.5",
            events.SensorEvent,
            {"factor": 0.5, "signal": None},
        ),
        (
            "kind: sensor, agent: 1, mode: scale, signal: '0.5'",
            events.SensorEvent,
            {"factor": 0.5, "signal": None},
        ),
        ("kind: disturbance, agent: all, signal: 5 mNm", events.DisturbanceEvent, {"agents": (1, 2, 3, 4)}),
        ("kind: setpoint, signal: {kind: ramp, slope: 60 rpm/s}", events.SetpointEvent, {"agents": ()}),
        (
            "kind: actuator, agent: 1, effectiveness: 40%",
            events.ActuatorEvent,
            {"effectiveness": 0.4, "channel": None},
        ),
        (
            "kind: parameter, agent: 1, scale: {b: 2, B: 3}, set: {r: 1200 mohm}",
            events.ParameterEvent,
            {"scale": {"b": 2, "B": 3}, "values": {"R": 1.2}},
        ),
        (
            "kind: link, from: 0, to: 2, delay: 50 ms",
            events.LinkEvent,
            {"edges": ((0, 2),), "delay": 50, "loss": None, "cut": None},
        ),
        (
            "kind: link, to: 1, jitter: 0, cut: 'false'",
            events.LinkEvent,
            {"edges": ((0, 1), (2, 1), (4, 1)), "jitter": 0, "cut": False},
        ),
        ("kind: link, from: all, to: all, loss: 0.3", events.LinkEvent, {"edges": ALL_EDGES, "loss": 0.3}),
        ("kind: clear", events.ClearEvent, {"agents": (1, 2, 3, 4), "edges": ALL_EDGES, "only": None}),
        (
            "kind: clear, agent: 2, only: Sensor",
            events.ClearEvent,
            {"agents": (2,), "edges": (), "only": "sensor"},
        ),
        ("kind: clear, from: 0, to: 1", events.ClearEvent, {"agents": (), "edges": ((0, 1),)}),
    ],
)
def test_an_event_is_the_same_live_scripted_and_from_the_journal(text, kind, expected):
    event = live(text)
    assert type(event) is kind
    assert {key: getattr(event, key) for key in expected} == expected
    journalled = json.loads(json.dumps(event.document))
    assert bits(read_event(journalled, MIXED, 0)) == bits(event)
    assert bits(scenario(agents=MIXED.document["agents"], events=[journalled]).events[0]) == bits(event)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("agent: 1", "kind: is missing"),
        ("kind: crash", "agent: is missing"),
        ("kind: crash, agent: 0", "there is no agent 0"),
        ("kind: crash, agent: 3-1", "'3-1' is not an id"),
        ("kind: crash, agent: 1-999999999", "there is no agent 999999999"),
        ("kind: crash, agent: 1, at: 0.099", "at: 0.099 s is in the past; use 0.1 s or later"),
        ("kind: crash, agent: 1, at: 39.9995", "the run's last tick is at 39.999 s"),
        ("kind: crash, agent: 1, at: 1.0002, for: 0.0005", "for: covers no tick"),
        ("kind: sensor, agent: 1", "needs a signal to add, or a mode"),
        ("kind: sensor, agent: 1, factor: 2", "factor: needs 'mode: scale'"),
        ("kind: sensor, agent: 1, mode: scale, factor: 2, signal: 1", "takes one number"),
        ("kind: sensor, agent: 1, mode: dropout, signal: 1", "a dropout reads zero"),
        ("kind: sensor, agent: 1, mode: stuck, signal: {kind: ramp, slope: 1}", "reads a constant"),
        ("kind: sensor, agent: 1, signal: [1, 2]", "has 2 values for 1 fault channel of agent 1"),
        ("kind: sensor, agent: 1, signal: 1, channel: 2", "channel: is 2, but agent 1 has 1 fault channel"),
        ("kind: disturbance, agent: 1, signal: 5 rpm", "the unit 'rpm' does not fit here; give N*m"),
        ("kind: setpoint, agent: 1, signal: 1", "all agents share the setpoint"),
        ("kind: setpoint, signal: {kind: steps, times: [0, 1], values: [1]}", "has 1 value for 2 times"),
        ("kind: setpoint, signal: {kind: steps, times: [1, 0], values: [1, 2]}", "must rise"),
        ("kind: setpoint, signal: {kind: steps, times: [0.0002, 0.0004], values: [1, 2]}", "on one tick"),
        ("kind: setpoint, signal: {kind: sine, amplitude: [1, 2], omega: [1, 2, 3]}", "2 values for 3"),
        ("kind: actuator, agent: 1, effectiveness: 1.5", "must be at most 1"),
        ("kind: parameter, agent: 1", "needs scale or set"),
        ("kind: parameter, agent: all, scale: {R: 2}", "scale.R: agent 4 is not a motor"),
        ("kind: parameter, agent: 1, scale: {J: 0}", "scale.J: must be greater than 0"),
        ("kind: parameter, agent: 4, set: {A: [1, 2]}", "set.A: is a list of 2, but needs 2 rows and 2 col"),
        ("kind: link, from: 1, to: 2", "needs at least one of"),
        ("kind: link, from: 1, to: 3, cut: true", "no edge from 1 to 3; it has 0→3, 2→3, 4→3"),
        ("kind: link, delay: 0.0015", "use 0.001 or 0.002"),
        (
            "kind: link, jitter: 41.667",
            "more than the limit of 41.666 s (41,666 ticks) on a graph of 12 edges",
        ),
        ("kind: clear, agent: 1, only: link", "a link event is not on an agent"),
        ("kind: clear, to: 1, only: sensor", "sensor events are not on links"),
        ("kind: clear, for: 1", "for: unknown key"),
    ],
)
def test_refusals(text, expected):
    assert expected in refusal(live, text)


def test_ticks_are_exact():
    coarse = scenario(clock={"dt": 0.04, "duration": 300})
    event = live("kind: crash, agent: 1, at: 0.28, for: 0.28", coarse, 0)
    assert (coarse.clock.ticks, event.start, event.stop) == (7500, 7, 14)


def test_staleness_defaults_to_a_second_and_at_least_20_ticks():
    assert [scenario(clock={"dt": dt}).network.stale_after for dt in (0.001, 0.003, 0.5)] == [1000, 334, 20]
    assert scenario(network={"stale_after": "250 ms"}).network.stale_after == 250


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.sampled_from([1e-6, 0.001, 0.04, 0.07, 1 / 3]), st.integers(0, 10**9), st.integers(1, 1000))
def test_a_filled_in_time_reads_back_to_its_tick(dt, earliest, ticks):
    endless = scenario(clock={"dt": dt}, agents=[{"motor": MOTOR}])
    event = read_event({"kind": "crash", "agent": 1, "for": ticks * dt}, endless, earliest)
    again = read_event(event.document, endless, 0)
    assert (event.start, event.stop) == (again.start, again.stop) == (earliest, earliest + ticks)


def test_a_new_matrix_takes_the_plants_shape():
    assert live("kind: parameter, agent: all, set: {B: [0, 3]}").values["B"].tolist() == [[0], [3]]


@pytest.mark.parametrize(
    ("signal", "at_half_a_second"),
    [
        ("[1, 2]", [1, 2]),
        ("{kind: steps, times: [0, 500 ms], values: [[1, 2], [3, 4]]}", [3, 4]),
        ("{kind: ramp, offset: 1, slope: [2, 4], until: 0.25}", [1.5, 2]),
        ("{kind: sine, amplitude: [1, 2], omega: 0.5 Hz, phase: 60 deg}", [0.5, 1]),
        ("{kind: sine, amplitude: 1, omega: [1, 2], offset: 1}", [1 + math.sin(0.5), 1 + math.sin(1)]),
        ("{kind: noise, std: 0, offset: [1, 2]}", [1, 2]),
        ("{kind: table, times: [0, 2000], time_unit: ms, values: '[0 4; 4 0]', scale: 2}", [2, 6]),
    ],
)
def test_signals_of_two_channels(signal, at_half_a_second):
    tank = scenario(agents=[{"model": TWO_BY_TWO}])
    event = live(f"kind: setpoint, signal: {signal}", tank)
    assert event.signal.sample(tank.clock, 500, 1, 2, "")[0] == pytest.approx(at_half_a_second, rel=1e-14)
    assert bits(read_event(event.document, tank, 0)) == bits(event)
