"""Whatever arrives, it is either a sound message or dropped and counted."""

import math
from dataclasses import is_dataclass
from functools import cache

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import coopftc
from agents.host import Host
from agents.tick.window import stand_in
from common.wire.codec import MAX_FRAME, PROTOCOL, MalformedError, VersionError
from common.wire.messages import WIRE, Beat, Dismissal, Estimates, Grant, Hello, Report, Welcome
from coordinator.clock.committed_run import CommittedRun
from coordinator.design import design_network
from coordinator.protocol.node import Node
from tests.support.scenarios import paper

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None, max_examples=200)
settings.load_profile("repeatable")

anything = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**64 - 1)
    | st.floats()
    | st.text(max_size=5)
    | st.binary(),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=5), inner, max_size=3),
    max_leaves=6,
)


class Commits(list):
    log = staticmethod(lambda entry: None)
    commit = list.append


@cache
def designed():
    scenario = coopftc.load(
        paper(size=2, duration=0.04, events=[{"at": 0, "kind": "sensor", "agent": 1, "mode": "stuck"}])
    )
    return scenario, design_network(scenario).models


def converse(tamper=lambda number, frame: frame):
    """Join a coordinator and two agents with no sockets. Returns the frames sent, and what was committed."""
    commits, frames = Commits(), []
    node = Node(CommittedRun(*designed(), commits, stand_in), "", "token", None, 0.0)
    hosts = {f"tcp://h{each}:1": Host((each,), f"tcp://h{each}:1", each, 60.0, 0.0) for each in (1, 2)}

    def carry(message, receive):
        frames.append(WIRE.encode(message))
        try:
            message = WIRE.decode(tamper(len(frames) - 1, frames[-1]))
        except MalformedError:
            return
        receive(message)

    for turn in range(40):
        node.poll(turn / 10)
        while node.dispatcher.outbox:
            session, message = node.dispatcher.outbox.pop(0)
            carry(message, hosts[session.decode()].from_coordinator)
        for name, host in hosts.items():
            host.poll(turn / 10)
            while host.to_coordinator:
                carry(host.to_coordinator.pop(0), lambda each, name=name: node.receive(name.encode(), each))
            while host.to_peers:
                (route, *_), message = host.to_peers.pop(0)
                if route.address in hosts:
                    carry(message, hosts[route.address].from_peer)
        if node.outcome:
            break
    return frames, commits


def leaves(value):
    if is_dataclass(value):
        value = vars(value)
    if isinstance(value, dict | tuple | list):
        return [
            leaf for item in (value.values() if isinstance(value, dict) else value) for leaf in leaves(item)
        ]
    if isinstance(value, bytes):
        return list(value)
    return value.ravel().tolist() if isinstance(value, np.ndarray) else [value]


def mutate(value, data):
    """One place in a decoded frame gets something else, a near miss as often as not."""
    if isinstance(value, dict | list) and value and data.draw(st.integers(0, 7)):
        key = data.draw(st.sampled_from(list(value) if isinstance(value, dict) else range(len(value))))
        value[key] = mutate(value[key], data)
        return value
    near = {int: st.integers(-2, 9), float: st.floats(), list: st.builds(lambda: value[1:] or value * 2)}
    return data.draw(near.get(type(value), anything) | anything)


def test_a_conversation_uses_every_kind_and_each_survives_the_wire():
    frames, commits = converse()
    assert {type(WIRE.decode(frame)) for frame in frames} >= {Hello, Welcome, Grant, Estimates, Report}
    assert [WIRE.encode(WIRE.decode(frame)) for frame in frames] == frames
    assert [commit.stop for commit in commits] == [4]


@given(arrays(np.float64, st.tuples(st.integers(0, 3), st.integers(0, 3))))
def test_arrays_keep_every_bit_or_are_refused_as_not_finite(values):
    frame = WIRE.encode(Estimates("token", 1, 1, 0, values))
    if np.isfinite(values).all():
        decoded = WIRE.decode(frame).values
        assert (decoded.shape, decoded.tobytes()) == (values.shape, values.tobytes())
    else:
        with pytest.raises(MalformedError):
            WIRE.decode(frame)


@given(
    st.binary()
    | anything.map(msgpack.packb)
    | anything.map(lambda body: msgpack.packb([PROTOCOL, "Grant", body]))
)
def test_noise_is_malformed(frame):
    with pytest.raises(MalformedError):
        WIRE.decode(frame)


@settings(max_examples=600)
@given(st.data())
def test_a_damaged_message_crashes_nobody_and_commits_only_finite_numbers(data):
    victim = data.draw(st.integers(0, 24))

    def tamper(number, frame):
        if number != victim:
            return frame
        if isinstance(WIRE.decode(frame), Estimates):
            at = data.draw(st.integers(1, len(frame)))
            return frame[:at] + data.draw(st.binary(max_size=8)) + frame[at + data.draw(st.integers(0, 8)) :]
        version, kind, body = msgpack.unpackb(frame)
        return msgpack.packb([version, kind, mutate(body, data)])

    _, commits = converse(tamper)
    for commit in commits:
        assert all(map(math.isfinite, leaves([commit.samples, commit.states])))


def test_a_beat_that_announces_a_negative_time_is_dropped():
    host = Host((1,), "tcp://h1:1", 1, 60.0, 0.0)
    host.from_coordinator(Beat("", 0, transfer=-100.0))
    host.poll(0.1)
    assert host.dropped == 1


@pytest.mark.parametrize(
    "frame",
    [
        b"\xdd\xff\xff\xff\xff",
        b"\xc6\xff\xff\xff\xff",
        b"\x91" * 100_000,
        msgpack.packb([PROTOCOL, "Hello", {1: 1}]),
        b"",
        b"\xc1" + b"\xff" * 64,
    ],
    ids=["huge list", "huge bytes", "deep", "integer key", "empty", "huge estimates"],
)
def test_costly_frames_are_malformed(frame):
    with pytest.raises(MalformedError):
        WIRE.decode(frame)


def test_an_oversize_frame_is_malformed_though_well_formed():
    with pytest.raises(MalformedError, match="too large"):
        WIRE.decode(WIRE.encode(Estimates("x" * MAX_FRAME, 1, 1, 0, np.zeros((1, 1)))))


def test_a_reason_that_quotes_an_undecodable_path_is_sent():
    assert WIRE.decode(WIRE.encode(Dismissal(4, "runs/\udcff"))).reason == r"runs/\udcff"


def test_another_version_is_told_apart():
    with pytest.raises(VersionError, match=f"protocol 1, not {PROTOCOL}"):
        WIRE.decode(msgpack.packb([1, "Hello", {}]))
