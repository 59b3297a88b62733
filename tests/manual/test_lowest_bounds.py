"""Every command, with each dependency at the lowest version that pyproject.toml allows."""

import json
import re
import subprocess
import tomllib
import urllib.request
import venv
from pathlib import Path

import pytest

from coopftc.cli import cli
from tests.support.commands import Commands

pytestmark = [pytest.mark.packaging, pytest.mark.timeout(1200)]

ROOT = Path(__file__).parents[2]


@pytest.fixture
def python(tmp_path, monkeypatch):
    from uv import find_uv_bin

    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.setenv("COOPFTC_FAST", "1")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    wanted = [*project["dependencies"], *extras["fast"], *extras["sweep"], *extras["pandas"]]
    assert [each for each in wanted if ">=" not in each and ";" not in each] == []
    venv.create(tmp_path / "env", symlinks=True)
    python = tmp_path / "env" / "bin" / "python"
    lowest = [each.replace(">=", "==") for each in wanted]
    # pip would spend a minute more on finding what goes with these versions.
    subprocess.run(
        [
            find_uv_bin(),
            "pip",
            "install",
            "--quiet",
            "--python",
            python,
            "--reinstall-package",
            "coopftc",
            ROOT,
            *lowest,
        ],
        check=True,
    )
    return python


def test_every_command_works_on_the_lowest_bounds(tmp_path, address, python):
    with Commands(tmp_path, address, python) as commands:
        used = set()

        def start(line):
            used.add(line.split()[0])
            return commands.start(*line.split())

        def run(line):
            return start(line).ends().stdout

        run("init motors.yaml --like datasheet")
        assert json.loads(run("schema"))["properties"]["agents"]
        assert "_COOPFTC_COMPLETE" in run("completion bash")
        assert "agent1:" in run("compose motors.yaml --image mine")
        assert "Sampled loop" in run("design motors.yaml")
        assert "done" in run(f"run paper-cyclic --set clock.duration=2 --out first --bind {address}")
        assert "2 done" in run("sweep paper-star --set clock.duration=1 --vary clock.seed=1,2 --workers 1")

        columns = "--input voltage --speed speed --current current"
        assert "brakes" in run(f"fit {ROOT}/examples/bench-log.csv {columns} --out fitted.yaml")
        assert "1 alarm" in run(f"diagnose {ROOT}/examples/bench-fault.csv {columns} --agent fitted.yaml")

        run("keygen")
        commands.keys = tmp_path / "keys"
        coordinator = start(
            f"coordinator motors.yaml --set clock.duration=null --speed 1 --out live --bind {address} "
            "--dashboard-bind 127.0.0.1:0"
        )
        coordinator.says("waiting for")
        agent = start(f"agent --id 1-{len(json.loads(run('status --json'))['agents'])}")
        commands.after(0.2)
        link = re.search(r"http://\S+", coordinator.stderr)[0]
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(link, timeout=90) as page:
            assert b"dashboard.js" in page.read()
        for line in ("inject sensor --agent 1 --value 5", "pause", "resume", "stop"):
            assert "at tick" in run(line)
        coordinator.ends()
        agent.ends()

        assert "matched" in run("replay live")
        for line in (
            *(f"export live trace.{ending}" for ending in ("csv", "parquet", "mat")),
            "plot first live --out both.pdf",
            "report first live --out both.html",
        ):
            assert (tmp_path / run(line).strip()).stat().st_size > 1000
        assert used == set(cli.commands)

    frame = "import coopftc; assert len(coopftc.open_run('first').dataframe()) == 8000"
    subprocess.run([python, "-c", frame], cwd=tmp_path, check=True)
