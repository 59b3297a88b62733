import os
import socket
from itertools import count

import pytest

import coopftc
from tests.support.commands import Commands

os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ.setdefault("COOPFTC_FAST", "0")  # or what a test runs would depend on the tests before it


@pytest.fixture
def compiled(monkeypatch):
    monkeypatch.setenv("COOPFTC_FAST", "1")


@pytest.fixture
def simulate(tmp_path):
    """Runs a scenario in a folder of its own, on the local engine unless told otherwise."""
    numbers = count()

    def run(scenario, **options):
        defaults = {"engine": "local", "figure": False, "out": tmp_path / f"run-{next(numbers)}"}
        return coopftc.run(scenario, **defaults | options)

    return run


@pytest.fixture
def address():
    """A closed loopback port, kept bound so that nobody else is given it. A coordinator can still listen on it."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{holder.getsockname()[1]}"


@pytest.fixture
def commands(tmp_path, address):
    with Commands(tmp_path, address) as running:
        yield running
