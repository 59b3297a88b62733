"""Commands whose terminal closes, or whose output is full, closed or in a legacy code page."""

import fcntl
import json
import os
import pty
import signal
import subprocess
import sys
import termios

import pytest

from tests.support.commands import PATIENCE
from tests.support.scenarios import paper

COOPFTC = [sys.executable, "-m", "coopftc"]


def test_closing_the_terminal_ends_the_run_in_order(commands):
    window, terminal = pty.openpty()

    def sit_at_the_terminal():
        signal.signal(signal.SIGHUP, signal.SIG_DFL)  # the tests may be running under nohup
        os.setsid()
        fcntl.ioctl(terminal, termios.TIOCSCTTY)
        for stream in range(3):
            os.dup2(terminal, stream)

    launcher = commands.launch(
        "run", paper(size=2, duration=None), "--speed", 1, preexec_fn=sit_at_the_terminal
    )
    os.close(terminal)
    assert os.read(window, 1)
    commands.after(0.1)
    os.close(window)
    # A shell passes the hang-up on, so that more arrive while the run is ending.
    for _ in range(PATIENCE * 50):
        try:
            launcher.process.wait(0.02)
            break
        except subprocess.TimeoutExpired:
            launcher.process.send_signal(signal.SIGHUP)
    launcher.ends(130)
    assert json.loads((commands.folder / "out" / "summary.json").read_text())["ending"] == "interrupted"


def test_nohup_is_respected(commands):
    nohup = {"preexec_fn": lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN)}
    launcher = commands.launch("run", paper(duration=None), "--speed", 1, "--engine", "local", **nohup)
    commands.after(0.1)
    launcher.process.send_signal(signal.SIGHUP)
    assert commands.after(0.3)["state"] == "running"
    commands.stop()
    launcher.ends()


def redirected(commands, redirection, *arguments, **environment):
    return subprocess.run(
        ["sh", "-c", f'"$@" {redirection}', "sh", *COOPFTC, *arguments],
        cwd=commands.folder,
        env=os.environ | environment,
        capture_output=True,
        timeout=PATIENCE,
        check=False,
    )


@pytest.mark.parametrize("arguments", [["--help"], ["init"], ["completion", "bash"]])
def test_a_full_stdout_is_an_error_with_a_remedy(commands, arguments):
    result = redirected(commands, ">/dev/full", *arguments)
    assert result.returncode == 2
    assert result.stderr.decode().splitlines() == [
        "error: the command was carried out, but its output could not be written: No space left on device. "
        "Make room, or send the output elsewhere."
    ]


@pytest.mark.parametrize(("redirection", "code"), [(">/dev/full 2>&1", 2), ("<&- >&- 2>&-", 0)])
def test_a_run_outlives_its_output(commands, redirection, code):
    scenario = commands.write(paper(size=2, events=[{"at": 1, "kind": "sensor", "agent": 1, "signal": 5}]))
    options = ("--out", "out", "--bind", commands.address, "--no-figure")
    assert redirected(commands, redirection, "run", scenario, *options).returncode == code
    assert commands.stored().summary["ending"] == "done"


def test_a_legacy_code_page_loses_no_symbol(commands):
    result = redirected(commands, "", "design", "paper-star", PYTHONIOENCODING="cp1252")
    text = result.stdout.decode("cp1252")
    for spelt in ("u = K x_hat - K_ell xi", "Hinf gains", "delta", "<= "):
        assert spelt in text
    assert "?" not in text
    assert "\\u" not in text
    assert "\\" not in text


@pytest.mark.parametrize(
    ("name", "encoding", "printed"),
    [
        (b"\xff \x1b[1m.yaml", "utf-8", b"\xff \x1b[1m.yaml"),
        ("é日.yaml".encode(), "cp1252", b"\xe9\\u65e5.yaml"),
    ],
)
def test_a_printed_path_is_whole(commands, name, encoding, printed):
    assert redirected(commands, "", "init", name, PYTHONIOENCODING=encoding).stdout == printed + b"\n"
    assert (commands.folder / os.fsdecode(name)).is_file()
