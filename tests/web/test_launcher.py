"""The dashboard's process: where it listens, and that it never outlives or holds up its run."""

import logging
import socket

import aiohttp
import psutil
import pytest
from yarl import URL

import coopftc
from common.wire.keys import create_keys
from coopftc.launch import dashboard as launcher
from tests.support.commands import eventually
from tests.support.scenarios import assert_same_bits, paper
from tests.web.support import ANY_PORT, endless, link_of


@pytest.fixture
def taken():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        yield f"127.0.0.1:{holder.getsockname()[1]}"


def test_a_taken_port_that_was_asked_for_is_named_before_the_run_starts(commands, taken):
    environment = {"COOPFTC_DASHBOARD_BIND": taken}
    refused = commands.launch("coordinator", paper(), "--dashboard", environment=environment).ends(2)
    assert f"cannot listen on {taken}: Address already in use. Pass --dashboard-bind" in refused.stderr
    assert not (commands.folder / "out").exists()


def test_the_variable_alone_starts_no_dashboard(commands, taken):
    run = commands.launch("run", paper(), "--engine", "local", environment={"COOPFTC_DASHBOARD_BIND": taken})
    assert "dashboard" not in run.ends().stderr


def test_a_taken_default_gives_way_to_a_free_port_and_the_trace_is_the_same(
    simulate, taken, monkeypatch, caplog
):
    monkeypatch.setattr(launcher, "DEFAULT_BIND", taken)
    with caplog.at_level(logging.WARNING):
        watched = simulate(paper(), dashboard=True)
    link = URL(caplog.text.partition("dashboard at ")[2].split()[0])
    assert link.host == "127.0.0.1"
    assert str(link.port) != taken.partition(":")[2]
    assert len(link.query["token"]) == 32
    assert not [child for child in psutil.Process().children() if "coopftc.web.dashboard" in child.cmdline()]
    assert_same_bits(watched, simulate(paper()))


@pytest.mark.parametrize(
    ("bind", "words"),
    [
        ("0.0.0.0:0", "would let other machines in"),
        ("8550", "not a host and a port"),
        ("ipc://x", "not a host"),
    ],
)
def test_a_bind_that_will_not_do_is_refused(simulate, bind, words):
    with pytest.raises(coopftc.InputError, match=words):
        simulate(paper(), dashboard=bind)


async def test_beyond_loopback_even_looking_needs_the_token(commands):
    commands.keys = create_keys(commands.folder / "keys").parent
    link = URL(link_of(commands.launch("coordinator", endless(), "--dashboard-bind", "0.0.0.0:0")))
    assert link.host == "127.0.0.1"
    async with aiohttp.ClientSession(link.origin()) as client:
        for host, status in (("localhost:8550", 200), ("0.0.0.0:8550", 403), ("site.test", 403)):
            async with client.get("/", headers={"Host": host}) as response:
                assert response.status == status
        async with client.ws_connect("/stream") as stream:
            assert [list(message.json()) async for message in stream] == [["refusal"]]
        async with client.ws_connect("/stream", params=link.query) as stream:
            assert (await stream.receive_json())["maySteer"]


def test_a_frozen_or_dead_dashboard_leaves_the_clock_running(commands):
    run = commands.launch("run", endless(), "--engine", "local", "--speed", 10, *ANY_PORT)
    token = URL(link_of(run)).query["token"]
    (dashboard,) = psutil.Process(run.process.pid).children()
    try:
        assert token not in " ".join([*dashboard.cmdline(), *dashboard.environ().values()])
        dashboard.suspend()
        commands.after(2)
    finally:
        dashboard.kill()
    commands.after(2)
    commands.stop()
    run.ends()


def test_it_ends_with_a_killed_launcher(commands):
    run = commands.launch("coordinator", endless(), *ANY_PORT)
    link_of(run)
    (dashboard,) = psutil.Process(run.process.pid).children()
    run.process.kill()

    def gone():
        try:
            return dashboard.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert eventually(gone, "the dashboard end")
    assert "Traceback" not in run.stderr
