"""The default cluster, in real processes."""

import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil

from tests.support.commands import PATIENCE, eventually
from tests.sweep.samples import read_table, recorded_cases, small

_SAMPLES = 16
_UNGUARDED_SCRIPT = """
import asyncio, coopftc

async def cell():
    return coopftc.sweep("rig.json", samples=%d, workers=1, out="out", figure=False)

print(len(asyncio.run(cell()).rows))
"""


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def signal_midway(command, out, number):
    eventually(lambda: recorded_cases(out), "a finished case")
    family = psutil.Process(command.process.pid).children(recursive=True)
    command.process.send_signal(number)
    command.ends(-number if number == signal.SIGKILL else 130)
    eventually(lambda: not any(map(is_alive, family)), f"the cluster's end after {number.name}")
    assert len(family) >= 2
    kept = recorded_cases(out)
    assert len(kept) < _SAMPLES
    if number != signal.SIGKILL:
        assert [row["case"] for row in read_table(out)] == sorted(kept)
        assert len(command.stderr.splitlines()) == 3
        assert f"{len(kept)} of {_SAMPLES} cases are kept" in command.stderr


def test_no_signal_leaves_anything_behind_and_each_sweep_goes_on(commands, sweep, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    scenario = tmp_path / commands.write(small())
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGKILL)
    folders = [tmp_path / number.name for number in numbers]
    arguments = ("sweep", scenario, "--samples", _SAMPLES, "--workers", 1, "--out")
    started = [commands.start(*arguments, out, environment={"TMPDIR": str(scratch)}) for out in folders]
    with ThreadPoolExecutor(len(numbers)) as pool:
        list(pool.map(signal_midway, started, folders, numbers))
    assert list(scratch.iterdir()) == []
    for out in folders:
        assert {row["status"] for row in sweep(scenario, samples=_SAMPLES, out=out).rows} == {"done"}
        assert sorted(recorded_cases(out)) == list(range(1, _SAMPLES + 1))


def test_a_script_in_an_event_loop_gets_a_quiet_private_cluster_that_outlives_a_worker(tmp_path):
    (tmp_path / "rig.json").write_text(json.dumps(small()))
    (tmp_path / "study.py").write_text(_UNGUARDED_SCRIPT % _SAMPLES)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "4"}
    with psutil.Popen([sys.executable, "study.py"], cwd=tmp_path, env=environment, **pipes) as script:
        try:
            eventually(
                lambda: recorded_cases(tmp_path / "out") or script.poll() is not None, "a finished case"
            )
            family = script.children(recursive=True)
            (worker,) = [each for each in family if "spawn_main" in " ".join(each.cmdline())]
            sockets = [socket for each in (script, *family) for socket in each.net_connections()]
            assert {socket.laddr.ip for socket in sockets} == {"127.0.0.1"}
            assert sum(socket.status == "LISTEN" for socket in sockets) == 3  # scheduler, nanny and worker
            assert worker.environ()["OPENBLAS_NUM_THREADS"] == "1"
            worker.kill()
            assert script.communicate(timeout=PATIENCE)[0] == f"{_SAMPLES}\n"
        finally:
            with suppress(psutil.NoSuchProcess):
                script.kill()
    assert [row["status"] for row in read_table(tmp_path / "out")] == ["done"] * _SAMPLES


def test_help_loads_nothing_heavy(commands):
    command = commands.run("sweep", "--help", environment={"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {line.rpartition("|")[2].strip() for line in command.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & {"numpy", "dask", "distributed", "coopftc.sweeps"}
