"""What the dashboard's server lets through, and what it refuses."""

import asyncio
import json
import socket
from contextlib import AsyncExitStack

import aiohttp
import pytest
from aiohttp.test_utils import TestServer
from yarl import URL

from coopftc.web.dashboard import viewer
from coopftc.web.dashboard.access import Access
from coopftc.web.dashboard.feed import Feed
from coopftc.web.dashboard.follower import Follower
from coopftc.web.dashboard.server import MOST_VIEWERS, Site
from tests.support.commands import Commands
from tests.support.scenarios import entries
from tests.web.support import ANY_PORT, endless, link_of, unpacked

BIAS = {"command": "inject", "event": {"kind": "sensor", "agent": 1, "signal": 1}}


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    with Commands(tmp_path_factory.mktemp("server"), "tcp://127.0.0.1:0") as commands:
        run = commands.launch("run", endless(), "--engine", "local", "--speed", 10, *ANY_PORT)
        commands.link = URL(link_of(run))
        commands.address = run.stderr.partition("coordinator at ")[2].partition(",")[0]
        yield commands
        commands.stop()
        run.ends()


@pytest.fixture
async def client(live):
    headers = {"Authorization": f"Bearer {live.link.query['token']}"}
    async with aiohttp.ClientSession(live.link.origin(), headers=headers) as session:
        yield session


async def answer(client, **request):
    async with client.post("/control", **request) as response:
        return await response.json() if response.ok else response.status


async def status_of(client, path, **headers):
    async with client.get(path, headers=headers) as response:
        return response.status


async def next_with(stream, key):
    async for message in stream:
        if (update := message.json()).get(key):
            return update
    raise AssertionError(f"the stream ended without {key}")


async def test_control_needs_the_token(client, live):
    before = entries(live.stored(), "event")
    for wrong in ("", "Bearer ", "Bearer é", f"Bearer {live.link.query['token'][:-1]}"):
        assert await answer(client, json=BIAS, headers={"Authorization": wrong}) == 403
    assert entries(live.stored(), "event") == before
    result = (await answer(client, json=BIAS))["result"]
    assert [each["tick"] for each in entries(live.stored(), "event")[len(before) :]] == [result["tick"]]


async def test_other_hosts_and_origins_are_refused_even_with_the_token(client, live):
    for host in ("localhost", "LOCALHOST:9", "127.0.0.1:9", "[::1]:9", "[::1]"):
        assert await status_of(client, "/", Host=host, Origin=f"http://{host}") == 200
    for host in ("site.test", f"localhost.site.test:{live.link.port}", "127.0.0.1.site.test", ":"):
        assert await status_of(client, "/", Host=host) == 403
    for origin in ("http://site.test", "null", "http://127.0.0.1:1"):
        assert await answer(client, json=BIAS, headers={"Origin": origin}) == 403
        with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
            await client.ws_connect("/stream", origin=origin)


async def test_only_the_pages_own_files_are_served_under_a_strict_policy(client):
    async with client.get("/") as response:
        policy = response.headers["Content-Security-Policy"]
    assert policy.startswith("default-src 'none'")
    assert "frame-ancestors 'none'" in policy
    assert "unsafe" not in policy
    for path in ("/server.py", "/..%2fserver.py", "/out/run.json", "/body.html"):
        assert await status_of(client, path) == 404


@pytest.mark.parametrize(
    "keys",
    [
        {"signal": {"kind": "table", "file": "table.csv"}},
        {"signal": {"kind": "table", "FILE": "table.csv"}},
        {"signal_": {"kind": "table", "file": "table.csv"}},
        {"Signal": {"kind": "table", "file": "table.csv"}},
    ],
)
async def test_a_table_never_makes_the_server_read_a_file(client, live, keys):
    (live.folder / "table.csv").write_text("t,v\n0,1\n1,2\n")
    order = {"command": "inject", "event": {"kind": "sensor", "agent": 1, **keys}}
    assert "opens no file" in (await answer(client, json=order))["refusal"]


async def test_a_table_may_bring_its_samples(client):
    event = {"kind": "setpoint", "signal": {"kind": "table", "times": [0, 1], "values": [1, 2]}}
    assert (await answer(client, json={"command": "inject", "event": event}))["result"]["tick"] >= 0


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (b"\xff{", "not JSON"),
        (b"[" * 60_000, "nested too deeply"),
        (b"[]", "not a command"),
        (b'{"command": "close"}', "not a command"),
        (b'{"command": "inject", "event": {"agent": 1}}', "not a command"),
        (b'{"command": "inject", "event": {"kind": "crash", "self": 1}}', "not a command"),
        (b'{"command": "inject", "event": {"kind": "crash", "agent": 9}}', "9"),
        (b'{"command": "speed", "speed": NaN}', "not finite"),
        (b'{"command": "speed", "speed": -1}', "speed must be"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
async def test_a_bad_command_is_told_why(client, body, words):
    assert words in (await answer(client, data=body))["refusal"]


async def test_requests_and_wishes_are_bounded(client):
    assert await answer(client, data=b" " * 70_000) == 413
    for wish in ("[5]", "[true]", "{", json.dumps([1] * 1000)):
        async with client.ws_connect("/stream") as stream:
            await stream.send_str(wish)
            async with asyncio.timeout(60):
                assert not [message async for message in stream if message.json().get("ending")]


async def test_one_page_too_many_is_told_so_until_another_closes(client):
    async def first_message(stack):
        stream = await stack.enter_async_context(client.ws_connect("/stream"))
        return await stream.receive_json()

    async with AsyncExitStack() as stack:
        messages = [await first_message(stack) for _ in range(MOST_VIEWERS + 1)]
    assert ["opening" in each for each in messages] == [True] * MOST_VIEWERS + [False]
    assert "open already" in messages[-1]["refusal"]
    async with AsyncExitStack() as stack:
        assert "opening" in await first_message(stack)


async def test_a_browser_that_stops_reading_holds_up_neither_the_clock_nor_another_page(client, live):
    with socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled.connect((live.link.host, live.link.port))
        stalled.sendall(
            b"GET /plotly.js HTTP/1.1\r\nHost: localhost\r\n\r\n" * 4  # more than the socket's buffers hold
        )
        async with client.ws_connect("/stream") as stream:
            await stream.send_json([3])
            then = (await next_with(stream, "status"))["status"]["t"]
            while (
                not (t := unpacked((await next_with(stream, "curves"))["curves"])["t"]).size
                or t[-1] < then + 5
            ):
                pass
    assert live.status_when(lambda _: True)["t"] >= then + 5


async def test_a_stream_that_nobody_reads_is_dropped(live, monkeypatch):
    monkeypatch.setattr(viewer, "_SEND_SECONDS", 0.3)
    feed = Feed(Follower(live.folder / "out"), steering=None)
    feed.opening = {"name": "x" * 20_000_000}  # more than the socket's buffers hold
    site = Site(feed, steering=None, access=Access("127.0.0.1", "127.0.0.1", "token"))
    async with TestServer(site.application()) as server, asyncio.timeout(60):
        with socket.create_connection((server.host, server.port)) as stalled:
            stalled.sendall(
                b"GET /stream HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
                b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: " + b"A" * 22 + b"==\r\n\r\n"
            )
            for count in (1, 0):
                while len(feed.viewers) != count:
                    await asyncio.sleep(0)
            assert stalled.recv(12) == b"HTTP/1.1 101"
