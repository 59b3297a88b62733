"""Events that overlap, against a naive simulator and at the ends of the floating-point range."""

import os
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import coopftc
from common.wire.messages import WIRE, Grant, LinkFaults
from common.wire.sockets import Security
from coopftc.launch.session import Session
from coopftc.progress import silent
from coordinator.design import design_network
from coordinator.faults.conditions import conditions_of, link_faults
from coordinator.faults.sensors import readings
from coordinator.faults.timeline import Timeline
from coordinator.scenario.parsing import read_event
from tests.support.scenarios import paper_motor
from tests.tick import naive

DT, TICKS = 0.125, 14
NOISE = {"kind": "noise", "std": 0.05}
# Two inputs, and two faults that share three sensors.
MODEL = {
    "A": [[-1, 0.5], [0.2, -2]],
    "B": [[1, 0.3], [0, 1]],
    "C": [[1, 0]],
    "C_meas": [[1, 0], [0, 1], [1, -1]],
    "F": [[1, 0.5], [0.3, 2], [0.7, 0]],
}
AGENTS = [
    {"motor": paper_motor(1), "x0": [0.5, 1], "noise": NOISE},
    {"motor": paper_motor(2), "x0": [0.3, -1], "noise": NOISE, "observer": "current", "disturbance": 0.001},
    {"model": MODEL, "D": [[1], [0.5]], "x0": [1, -1], "noise": NOISE, "observer": "measuring"},
]
SENSORS = [([[1, 0]], [[1]]), (np.eye(2), [[1], [0]]), (MODEL["C_meas"], MODEL["F"])]
EDGES = [(0, 1), (1, 2), (2, 3)]
EXAMPLES = settings(
    max_examples=int(os.environ.get("COOPFTC_TEST_SEEDS", "20")),
    deadline=None,
    derandomize=True,
    database=None,
)


@cache
def designed():
    clock = {"dt": DT, "duration": DT * TICKS, "window": 5}
    written = {"clock": clock, "setpoint": 1, "graph": {"kind": "path"}, "agents": AGENTS}
    scenario = coopftc.load(written | {"divergence_limit": 1e30})
    return scenario, design_network(scenario)


def with_events(events):
    scenario = designed()[0]
    return coopftc.load({**scenario.document, "events": events})


def run(events):
    """The ending and the trace. No event changes the gains, so they are designed once."""
    with tempfile.TemporaryDirectory() as folder:
        with Session(Security(), silent, own_agents=True) as session:
            session.begin(with_events(events), Path(folder), designed()[1])
            session.host_agents()
            session.serve(None)
        stored = coopftc.open_run(folder)
        return stored.summary["ending"], stored.arrays()


@cache
def healthy():
    return run([])[1]


def some(*choices):
    return st.lists(st.sampled_from(choices), min_size=1, unique=True)


def keys(optional=None, **required):
    def drawn(mapping):
        return {
            key: each if isinstance(each, st.SearchStrategy) else st.just(each)
            for key, each in mapping.items()
        }

    return st.fixed_dictionaries(drawn(required), optional=drawn(optional or {}))


def merged(*parts):
    return st.tuples(*parts).map(lambda drawn: {key: each for part in drawn for key, each in part.items()})


def seconds(least, most):
    return st.integers(least, most).map(lambda ticks: ticks * DT)


def event_lists(number, factor):
    """`number` is drawn for signals and a sensor's factor, and `factor` for drifts."""
    when = keys({"for": seconds(1, 6)}, at=seconds(0, TICKS - 3))
    agents = keys(agent=some(1, 2, 3))
    channels = agents | keys(agent=[3], channel=st.integers(1, 2))
    signal = number | keys(kind="ramp", offset=number, slope=number)
    modes = st.one_of(
        keys(mode="stuck"),
        keys(signal=signal),
        keys(mode="scale", factor=number),
        keys(mode="stuck", signal=number) | keys(mode="dropout"),
    )
    matrices = {"A": [[-3, 1], [0.5, -1]], "D": [[0.2], [0.4]]}
    motor_values = {**paper_motor(4), **matrices, "B": [[0.1], [1.5]]}

    def drift(agent, values):
        scale = st.dictionaries(st.sampled_from(sorted(values)), factor, min_size=1, max_size=2)
        new = some(*values).map(lambda names: {name: values[name] for name in names[:2]})
        changes = keys(scale=scale) | keys({"scale": scale}, set=new)
        return merged(when, keys(kind="parameter", agent=agent), changes)

    kinds = st.sampled_from(["sensor", "disturbance", "actuator", "parameter", "crash"])
    clear = st.one_of(
        keys({"agent": some(1, 2, 3), "only": kinds}),
        keys({"to": some(1, 2, 3), "only": "link"}),
        keys(only="setpoint"),
    )
    link = keys({"loss": st.floats(0, 1), "jitter": seconds(0, 2), "cut": st.booleans()}, delay=seconds(0, 2))
    others = st.one_of(
        merged(when, agents, keys(kind="disturbance", signal=signal)),
        merged(when, channels, keys(kind="actuator", effectiveness=st.floats(0, 1))),
        merged(when, keys(kind="setpoint", signal=signal)),
        merged(when, agents, keys(kind="crash")),
        merged(when, keys(kind="link", to=some(1, 2, 3)), link | keys(cut=st.booleans())),
        merged(keys(kind="clear", at=seconds(1, TICKS - 1)), clear),
    )
    groups = st.tuples(
        st.lists(merged(when, channels, keys(kind="sensor"), modes), min_size=3, max_size=10),
        st.lists(
            drift(some(1, 2), motor_values) | drift([3], matrices | {"B": [[1, 0], [1, 2]]}), max_size=5
        ),
        st.lists(others, max_size=8),
    )
    return groups.flatmap(lambda lists: st.permutations([each for group in lists for each in group]))


ORDINARY = event_lists(st.sampled_from([0.5, -1.5, 0, 1, 2, 0.3]), st.sampled_from([0.5, 1, 1.3, 2]))
EXTREME = event_lists(st.sampled_from([1e100, -1e100, 1e-200, 0]), st.sampled_from([1e-200, 1e100, 5e-324]))


def event(kind, tick, ticks=None, agent=(1, 2, 3), **keys):
    lasting = {"for": ticks * DT} if ticks else {}
    return {"kind": kind, "at": tick * DT, "agent": list(agent), **lasting, **keys}


STUCK_THRICE = [
    event("sensor", 1, 9, mode="stuck"),
    event("sensor", 2, signal={"kind": "ramp", "offset": 1, "slope": 2}),
    event("sensor", 3, 2, mode="scale", factor=0.5),
    event("sensor", 5, 4, mode="stuck"),
    event("sensor", 6, 1, mode="dropout"),
    event("sensor", 7, 1, agent=[3], channel=2, mode="stuck"),
    event("sensor", 10, 2, mode="stuck"),
]
MIXED_DRIFTS = [
    event("parameter", 1, 8, scale={"B": 0.5, "D": 2}),
    event("parameter", 2, 4, set={"A": [[-3, 1], [0.5, -1]]}),
    event("parameter", 3, agent=[1, 2], scale={"R": 1.3, "J": 2}, set={"L": 0.4}),
]


@EXAMPLES
@given(ORDINARY)
@example(STUCK_THRICE + MIXED_DRIFTS)
def test_any_events_combine_as_the_naive_simulator_says(events):
    ending, trace = run(events)
    assert ending == "done"
    ticks = range(TICKS)
    assert trace["setpoint"][:, 0, 0] == pytest.approx([naive.setpoint(events, k, DT, 1) for k in ticks])
    for index, (written, sensors) in enumerate(zip(AGENTS, SENSORS, strict=True)):
        C, F = map(np.array, sensors)
        agent, x, u = index + 1, trace["x"][:, index], trace["u"][:, index, : 1 + ("model" in written)]
        close = {"rtol": 0, "atol": 1e-11 * max(1, np.abs(x).max())}
        noise = healthy()["y_meas"][:, index, : len(C)] - healthy()["x"][:, index] @ C.T
        read = naive.sensed(events, DT, agent, F, x @ C.T + noise, C @ written["x0"])
        np.testing.assert_allclose(trace["y_meas"][:, index, : len(C)], read, **close)
        np.testing.assert_allclose(x[1:], naive.moved(events, DT, agent, written, x, u)[:-1], **close)
        assert trace["up"][:, index].tolist() == [naive.is_up(events, k, DT, agent) for k in ticks]
        # `fault` is all that the faults add, but for their effect on this tick's noise.
        noiseless = naive.sensed(events, DT, agent, F, x @ C.T, C @ written["x0"], read)
        added = trace["fault"][:, index, : F.shape[1]] @ F.T
        np.testing.assert_allclose(added, noiseless - x @ C.T, **close)


@EXAMPLES
@given(ORDINARY)
@example(STUCK_THRICE)
def test_scripted_live_and_resumed_events_combine_alike(events):
    scenario = with_events(events)

    def told(timeline):
        conditions = replace(conditions_of(scenario, timeline, {}), regime=0)
        offsets = {agent: each.offset.tolist() for agent, each in readings(scenario, timeline).items()}
        return WIRE.encode(Grant("", 0, 0, 1, (), conditions, np.zeros(1), None, (), (), (), False)), offsets

    scripted, live = Timeline(scenario.events), Timeline(())
    for tick in range(TICKS):
        scripted.advance(tick)
        live.advance(tick)
        for each in events:
            if each["at"] == tick * DT:
                live.add(read_event(each, scenario, tick))
                live.advance(tick)
        resumed = Timeline(scenario.events)
        resumed.advance(tick)
        assert told(scripted) == told(live) == told(resumed)
        links = {(each.sender, each.receiver): each for each in link_faults(scripted.effects)}
        for edge in EDGES:
            assert links.get(edge, LinkFaults(*edge)) == LinkFaults(
                *edge, **naive.link(events, tick, DT, edge)
            )


def test_a_sensor_that_sticks_again_keeps_the_noise_added_in_between():
    events = [
        event("sensor", 1, mode="stuck"),
        event("sensor", 3, signal=NOISE),
        event("sensor", 6, 4, mode="stuck"),
    ]
    free, stuck = run(events[:2])[1]["y_meas"][:, 0, 0], run(events)[1]["y_meas"][:, 0, 0]
    assert len(set(free[3:])) == TICKS - 3
    assert stuck == pytest.approx([*free[:6], *[free[5]] * 4, *free[10:]], abs=1e-15)


def test_a_parameter_that_was_zero_can_be_set_after_a_matrix_drifted():
    changes = [{"scale": {"A": 2}}, {"scale": {"b": 0}}, {"set": {"b": 0.3}}]
    trace = run([event("parameter", 0, agent=[1], **each) for each in changes])[1]
    x, u = trace["x"][:, 0], trace["u"][:, 0, :1]
    true = {"model": {"A": [[-30, 2], [-0.04, -4]], "B": [[0], [2]]}, "D": [[0], [0]]}
    np.testing.assert_allclose(x[1:], naive.moved([], DT, 1, true, x, u)[:-1], rtol=1e-12)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "scales", [[{"J": 1e-200}] * 2, [{"L": 1e-200}] * 2, [{"R": 1e100}] * 4, [{"D": 1e100}] * 2]
)
def test_a_drift_beyond_the_range_of_numbers_ends_as_divergence(scales):
    ending, trace = run([event("parameter", 3, agent=[1], scale=each) for each in scales])
    assert (ending, len(trace["t"])) == ("diverged", 4)


@pytest.mark.filterwarnings("error")
def test_a_sensor_gain_beyond_the_range_of_numbers_ends_as_divergence():
    ending, trace = run([event("sensor", 3, agent=[1], mode="scale", factor=1e100)] * 4)
    assert (ending, len(trace["t"])) == ("diverged", 3)


@pytest.mark.filterwarnings("error")
def test_what_replaces_an_overflow_is_exact():
    wild = [event("sensor", 2, signal=1e100), *[event("sensor", 2, mode="scale", factor=1e100)] * 4]
    wild += [event("parameter", 2, agent=[1], scale={"J": 1e-200})] * 2
    sane = [event("sensor", 2, mode="stuck", signal=3), event("parameter", 2, agent=[1], set={"J": 0.02})]
    (ending, trace), expected = run(wild + sane), run(sane)[1]
    assert ending == "done"
    for name in ("x", "y_meas"):
        np.testing.assert_array_equal(trace[name], expected[name])


@pytest.mark.filterwarnings("error::RuntimeWarning")
@EXAMPLES
@given(EXTREME)
def test_extreme_events_end_a_run_in_order(events):
    ending, trace = run(events)
    assert ending in ("done", "diverged")
    assert np.isfinite(trace["y_meas"][..., 0]).all()
