"""Which run a command without an address reaches, and the addresses in hints."""

import re
import shlex
import socket
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest
import zmq

import coopftc
from common.wire.address import DEFAULT_ADDRESS, Address
from common.wire.keys import create_keys
from common.wire.sockets import Security, Sockets
from common.wording import command_line
from coopftc.client.registry import live_runs, locate, registered
from tests.support.commands import Commands, eventually
from tests.support.scenarios import entries, paper

OTHER, THIRD = "tcp://127.0.0.1:1", "tcp://127.0.0.1:2"


@pytest.fixture(autouse=True)
def private_registry(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("tmp")
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.mark.parametrize(
    ("runs", "reached"),
    [
        ([], DEFAULT_ADDRESS),
        ([("there", DEFAULT_ADDRESS)], DEFAULT_ADDRESS),
        ([("there", OTHER)], DEFAULT_ADDRESS),
        ([("there", OTHER), ("there", THIRD)], DEFAULT_ADDRESS),
        ([("there", DEFAULT_ADDRESS), ("here", OTHER)], OTHER),
        ([("there", DEFAULT_ADDRESS), ("there", OTHER)], None),
        ([("here", DEFAULT_ADDRESS), ("here", OTHER)], None),
    ],
)
def test_the_folder_decides(tmp_path, monkeypatch, runs, reached):
    for name in ("here", "there"):
        (tmp_path / name).mkdir()
    with ExitStack() as going:
        for folder, address in runs:
            monkeypatch.chdir(tmp_path / folder)
            going.enter_context(registered("test", Address.parse(address), None))
        monkeypatch.chdir(tmp_path / "here")
        assert locate(THIRD, None) == (Address.parse(THIRD), None)
        if reached:
            assert locate(None, None) == (Address.parse(reached), None)
        else:
            with pytest.raises(coopftc.InputError) as refusal:
                coopftc.connect()
            assert set(re.findall(r"`address='(.*?)'`", str(refusal.value))) == {DEFAULT_ADDRESS, OTHER}
    assert live_runs() == []


def test_a_folder_whose_own_run_has_ended_does_not_reach_an_older_run_of_another(tmp_path, monkeypatch):
    for name in ("here", "there", "elsewhere"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "there")
    with registered("first", Address.parse(DEFAULT_ADDRESS), None):
        monkeypatch.chdir(tmp_path / "here")
        with registered("second", Address.parse(OTHER), None):
            pass
        with pytest.raises(coopftc.InputError, match=r"from this folder has ended(.|\n)* for first"):
            coopftc.connect()
        monkeypatch.chdir(tmp_path / "elsewhere")
        assert locate(None, None) == (Address.parse(DEFAULT_ADDRESS), None)


def test_a_registry_that_others_can_write_is_not_believed(private_registry):
    with registered("test", Address.parse(OTHER), None):
        assert len(live_runs()) == 1
        next(private_registry.iterdir()).chmod(0o777)
        assert live_runs() == []


def test_each_project_reaches_its_own_run_and_its_hints_work_anywhere(commands, monkeypatch):
    bare = {"environment": {"COOPFTC_COORDINATOR": ""}}
    (commands.folder / "b \udcff").mkdir()
    first = commands.launch(
        "run", paper(size=1, graph="path", duration=None), "--speed", 1, "--engine", "local"
    )
    with Commands(commands.folder / "b \udcff", "tcp://127.0.0.1:0") as project:
        create_keys(project.folder / "my keys")
        scenario = paper("path", size=1, duration=None, name="second")
        second = project.launch("coordinator", scenario, "--speed", 1, "--keys", "my keys")
        second.says("waiting for agent 1")
        commands.after(0.1)
        monkeypatch.chdir(project.folder)
        address, keys = locate(None, None)
        assert (f"coordinator at {address}," in second.stderr, keys) == (True, project.folder / "my keys")

        def pasted(line):
            """The arguments that a shell makes of a hint."""
            words = subprocess.check_output(
                ["bash", "-c", f"printf '%s\\0' {line}"], errors="surrogateescape"
            )
            return words.split("\0")[1:-1]

        hint = project.run("status", "--expect", 1, code=4, **bare).stderr.partition("with: ")[2]
        agent = commands.start(*pasted(hint))
        agent.says(f"joined second, {commands.folder}/b \\udcff/out")
        agent.process.terminate()
        second.says("start it again")
        assert pasted(re.search("start it again: (.*)", second.stderr)[1]) == pasted(hint)
        project.start("agent", "--id", 1, **bare).says("joined")

        refusal = project.run("inject", "crash", "--agent", 9, code=2, **bare).stderr
        assert "Refused by second" in refusal
        for line in ("inject setpoint --value 2", "stop"):
            assert project.run(*line.split(), **bare).stdout.endswith(
                f" in second, {commands.folder}/b \\udcff/out\n"
            )
        second.ends()
        assert len(entries(project.stored(), "event")) == 1

    assert commands.after(0.1)["state"] == "running"
    assert not entries(commands.stored(), "event")
    assert [run.pid for run in live_runs()] == [first.process.pid]
    first.process.kill()
    first.ends(-9)
    assert live_runs() == []


def test_the_hint_to_resume_carries_the_address_and_keys(commands):
    commands.keys = create_keys(commands.folder / "keys").parent
    launcher = commands.launch("run", paper("path", size=1, duration=None), "--speed", 1, "--engine", "local")
    reached = commands.after(0.1)["tick"]
    launcher.process.terminate()
    hints = re.findall(r"`coopftc (.*?)`", launcher.ends(130).stderr)
    assert [commands.address in hint for hint in hints] == [True, True]
    (commands.folder / "elsewhere").mkdir()
    with Commands(commands.folder / "elsewhere", OTHER) as elsewhere:
        for hint in hints:
            elsewhere.start(*shlex.split(hint))
        commands.status_when(lambda status: status["agents"][0]["up"] and status["tick"] > reached)


def test_a_command_line_gives_a_shell_its_words_back():
    words = ["a b", "it's", "$HOME", "~", "\udcff\\'\n", "é\x1b1", ""]
    printed = subprocess.check_output(["bash", "-c", f"printf '%s\\0' {command_line(words)}"])
    assert printed.decode(errors="surrogateescape").split("\0")[:-1] == words


def test_an_ipc_bind_replaces_only_a_dead_socket(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("notes", "@notes"):
        Path(name).write_text("mine")
    Path("link").symlink_to("nowhere")
    with Sockets(Security()) as sockets, socket.socket(socket.AF_UNIX) as listener:
        for name in ("notes", "@notes", "link"):
            with pytest.raises(coopftc.InputError, match="never replaced"):
                sockets.bind(zmq.ROUTER, Address.parse(f"ipc://{name}"))
        assert (Path("notes").read_text(), Path("@notes").read_text()) == ("mine", "mine")

        listener.bind("live")
        listener.listen()
        with pytest.raises(coopftc.InputError, match="ipc://live is already in use"):
            sockets.bind(zmq.ROUTER, Address.parse("ipc://live"))
        listener.close()
        router, _ = sockets.bind(zmq.ROUTER, Address.parse("ipc://live"))
        caller = sockets.connect(zmq.DEALER, Address.parse("ipc://live"))
        caller.send(b"hello")
        assert eventually(lambda: router.poll(20) and router.recv_multipart(), "the message")[1] == b"hello"
