"""Who is let in, and what becomes of what they send."""

import stat

import msgpack
import numpy as np
import pytest
import zmq
import zmq.asyncio

import coopftc
from common.wire.address import Address
from common.wire.codec import MAX_FRAME, PROTOCOL
from common.wire.control import Request
from common.wire.keys import load_keys
from common.wire.messages import WIRE, Dismissal, Estimates
from common.wire.sockets import Security
from tests.support.scenarios import assert_same_bits, entries, paper

JUNK = [
    b"",
    b"junk",
    msgpack.packb([PROTOCOL, "Report", {}]),
    WIRE.encode(Estimates("", 0, 1, 0, np.array([[np.nan]]))),
]


@pytest.fixture
def sockets():
    context = zmq.asyncio.Context()
    opened = []

    def connect(kind, address, **options):
        opened.append(context.socket(kind))
        for name, value in ({"rcvtimeo": 60_000} | options).items():
            setattr(opened[-1], name, value)
        opened[-1].connect(address)
        return opened[-1]

    yield connect
    context.destroy(linger=0)


def peer_address(commands):
    return entries(commands.stored(), "joined")[0]["address"]


def test_a_duplicate_or_unknown_id_is_refused_and_disturbs_nobody(commands, simulate):
    scenario = paper(size=2)
    coordinator = commands.launch("coordinator", scenario)
    coordinator.says("waiting for agents 1, 2")
    (first,) = commands.agents(1)
    coordinator.says("waiting for agent 2")
    twin, unknown = commands.agents(1, 7)
    assert f"already running as process {first.process.pid}" in twin.ends(2).stderr
    assert "agent 7: not in this scenario" in unknown.ends(2).stderr
    for each in (*commands.agents(2), first, coordinator):
        each.ends()
    assert_same_bits(commands.stored(), simulate(scenario))


async def test_junk_is_dropped_and_counted_and_never_enters_the_state(commands, sockets, simulate):
    launcher = commands.launch("run", paper(size=2, duration=None, network={"deadline": 30}), "--speed", 1)
    commands.after(0.1)
    dealer, push = sockets(zmq.DEALER, commands.address), sockets(zmq.PUSH, peer_address(commands))
    for frame in [*JUNK, bytes(MAX_FRAME + 1)]:
        await dealer.send(frame)
        await push.send(frame)
    await dealer.send(msgpack.packb([99, "Hello", {}]))
    refusal = WIRE.decode(await dealer.recv())
    assert isinstance(refusal, Dismissal)
    assert f"protocol 99, not {PROTOCOL}" in refusal.reason
    commands.status_when(lambda status: status["dropped_messages"] == 11)
    commands.after(0.1)
    commands.stop()
    assert "11 malformed messages were dropped" in launcher.ends().stdout
    assert_same_bits(
        commands.stored(), simulate(paper(size=2, duration=commands.stored().summary["duration"]))
    )


@pytest.mark.parametrize("command", [("agent", "--id", 1), ("status",)])
async def test_a_coordinator_of_another_version_is_named(commands, command):
    with zmq.asyncio.Context() as context, context.socket(zmq.ROUTER) as router:
        router.rcvtimeo = 60_000
        router.bind(commands.address)
        client = commands.start(*command)
        session, _ = await router.recv_multipart()
        await router.send_multipart([session, msgpack.packb([1, "Dismissal", {}])])
        assert f"speaks protocol 1, not {PROTOCOL}" in client.ends(4).stderr
        assert "that side has the older one" in client.stderr


async def test_without_the_key_no_socket_lets_anyone_in(commands, sockets):
    for name in ("keys", "other"):
        commands.run("keygen", name)
    commands.keys = commands.folder / "keys"
    launcher = commands.launch("run", paper(size=2, duration=None), "--speed", 1)
    commands.after(0.1)

    for keys in (None, commands.folder / "other"):
        with (
            coopftc.connect(commands.address, keys=keys, timeout=0.5) as stranger,
            pytest.raises(coopftc.RunError),
        ):
            stranger.stop()
    # Knowing the public key is enough for CURVE itself; only the allow-list refuses these two.
    public, secret = zmq.curve_keypair()
    curve = {
        "curve_serverkey": load_keys(commands.keys).public,
        "curve_publickey": public,
        "curve_secretkey": secret,
    }
    for kind, address in ((zmq.DEALER, commands.address), (zmq.PUSH, peer_address(commands))):
        intruder = sockets(kind, address, **curve)
        intruder.disconnect(address)
        events = intruder.get_monitor_socket(zmq.EVENT_HANDSHAKE_FAILED_AUTH)
        events.rcvtimeo = 60_000
        intruder.connect(address)
        await intruder.send(WIRE.encode(Request("id", "stop", {})))
        assert await events.recv_multipart()

    status = commands.after(0.6)
    assert (status["state"], status["dropped_messages"]) == ("running", 0)
    commands.run("stop")
    launcher.ends()


def test_keys_are_for_their_owner_alone_and_never_replaced(commands):
    commands.run("keygen")
    key = commands.folder / "keys" / "network.key"
    before = key.read_bytes()
    assert (stat.S_IMODE(key.stat().st_mode), stat.S_IMODE(key.parent.stat().st_mode)) == (0o600, 0o700)
    commands.run("keygen", code=2)
    assert key.read_bytes() == before
    key.chmod(0o644)
    with pytest.raises(coopftc.InputError, match="chmod 600"):
        load_keys(key.parent)


@pytest.mark.parametrize("host", ["0.0.0.0", "*", "[::]", "eth0", "127.0.0.1.example"])
def test_a_bind_beyond_loopback_needs_keys_or_consent(host, tmp_path):
    address = Address.parse(f"tcp://{host}:0")
    with pytest.raises(coopftc.InputError, match="`insecure=True`"):
        coopftc.coordinate(paper(), out=tmp_path, bind=str(address))
    Security(insecure=True).check_bind(address)
    Security(keys=tmp_path).check_bind(address)
