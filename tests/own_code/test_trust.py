"""Code runs only where a user named it, and a run survives the loss of its processes as any other."""

import hashlib
import json
import shutil
from pathlib import Path

import pytest

import coopftc
from tests.own_code.support import GIVEN, LAG, network, plant_source, write
from tests.support.scenarios import assert_same_bits, entries

STORED = Path(__file__).parents[1] / "stored" / "format-2" / "own-code"
LAW = """
import os, pathlib
import common

if "WITNESS" in os.environ:
    pathlib.Path(os.environ["WITNESS"]).touch()
GAIN = float((pathlib.Path(__file__).parent / "gain.txt").read_text())

def law(now, state, params):
    total = state.get("total", 0.0) + now.dt * common.gap(now)
    return {"u": -GAIN * total, "state": {"total": total}}
"""
HELPER = "def gap(now):\n    return now.y[0] - now.setpoint[0]\n"


def project(folder, **keys):
    """Its files have the names of two of our packages."""
    write(folder, LAW, "agents.py"), write(folder, HELPER, "common.py"), write(folder, "3", "gain.txt")
    write(folder, plant_source('return u - params["loss"] * x**3'), "rig.py")
    plant = {"python": "rig.py:Plant", "params": {"loss": 1}}
    law = {"python": "agents.py:law", "files": "gain.txt"}
    return network(
        {"plant": plant, "law": law}, {"plant": plant, "model": LAG, "design": GIVEN}, graph="cyclic", **keys
    )


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """A run whose own files are gone. Its code leaves a file behind if it is ever loaded again."""
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")
    run = coopftc.run(project(Path()), engine="local", figure=False, out=tmp_path / "out")
    monkeypatch.chdir(tmp_path)
    shutil.rmtree("project")
    monkeypatch.setenv("WITNESS", str(tmp_path / "witness"))
    return coopftc.open_run(run.path)


def test_looking_at_a_run_executes_nothing_and_only_a_trusted_replay_does(stored):
    assert stored.summary["ticks"] == len(stored.arrays()["t"]) == 100
    stored.export("trace.csv"), stored.report(), stored.plot()
    for refused in (
        coopftc.replay,
        lambda run: coopftc.run(run.scenario),
        lambda run: coopftc.design(run.scenario),
    ):
        with pytest.raises(coopftc.InputError, match=r"(?i)if you trust"):
            refused(stored)
    assert not Path("witness").exists()
    again = coopftc.replay(stored, "again", trust_code=True, figure=False)
    assert (again.matched, Path("witness").exists()) == (True, True)
    assert coopftc.replay("again", trust_code=True).matched
    assert_same_bits(coopftc.run(stored.path / "scenario.yaml", engine="local", figure=False), stored)


@pytest.mark.parametrize("key", ["sha256", "found"])
def test_a_folder_cannot_get_its_code_run_by_leaving_out_what_describes_it(stored, address, key):
    file = stored.path / "scenario.yaml"
    scenario = json.loads(file.read_text())
    del scenario["agents"][0]["plant"][key]
    file.write_text(json.dumps(scenario))
    with pytest.raises(coopftc.InputError, match=r"agents.0.plant"):
        coopftc.open_run(stored.path).report()
    with pytest.raises(coopftc.InputError, match=r"agents.0.plant"):
        coopftc.coordinate(file, out=stored.path, resume=True, bind=address)
    assert not Path("witness").exists()


def test_the_folder_keeps_each_file_with_its_hash_and_an_edited_copy_is_refused(stored):
    (rig,), (helper,) = (stored.path.glob(f"code/*/{name}") for name in ("rig.py", "common.py"))
    assert (
        stored.scenario.document["agents"][0]["plant"]["sha256"]
        == hashlib.sha256(rig.read_bytes()).hexdigest()
    )
    helper.write_text(HELPER + "# edited")
    with pytest.raises(coopftc.InputError, match="its hash is not that of the code which ran"):
        coopftc.replay(stored, trust_code=True)
    with pytest.raises(coopftc.InputError, match="which is not `sha256`"):
        coopftc.load(stored.path / "scenario.yaml")
    assert not Path("witness").exists()
    shutil.rmtree(stored.path / "code")
    assert coopftc.open_run(stored.path).summary["ending"] == "done"


def test_agents_load_their_own_copy_and_the_run_outlives_an_agent_and_its_coordinator(commands):
    scenario, elsewhere = project(commands.folder, duration=None), commands.folder / "elsewhere"
    elsewhere.mkdir()
    project(elsewhere), write(elsewhere, "4", "gain.txt")
    coordinator = commands.launch("coordinator", scenario, "--speed", 2)
    bare, other = (
        commands.start("agent", "--id", 2),
        commands.start("agent", "--id", 1, "--code", "elsewhere"),
    )
    assert (
        "agent 2: it runs rig.py:Plant, and no code travels to an agent. Pass --code rig.py"
        in bare.ends(2).stderr
    )
    assert "elsewhere/agents.py, or a file that it needs, is not the run's" in other.ends(2).stderr
    coordinator.says("it was refused")

    first, second = (
        commands.start("agent", "--id", 1, "--code", "."),
        commands.start("agent", "--id", 2, "--code", "rig.py"),
    )
    commands.after(0.3)
    with commands.connect() as live:
        live.inject("parameter", agent="all", scale={"loss": 2})
        with pytest.raises(coopftc.InputError, match="law: unknown key"):
            live.inject("parameter", agent=1, law="agents.py:law")
        with pytest.raises(coopftc.InputError, match="expected a number"):
            live.inject("parameter", agent=1, set={"loss": "__import__('os')"})
    first.process.kill()
    commands.status_when(lambda status: not status["agents"][0]["up"])
    first = commands.start("agent", "--id", 1, "--code", "out")
    commands.status_when(lambda status: status["agents"][0]["up"])
    commands.after(0.3)

    coordinator.process.kill()
    coordinator.process.wait()
    resume = (
        "coordinator",
        "out/scenario.yaml",
        "--out",
        "out",
        "--resume",
        "--no-figure",
        "--bind",
        commands.address,
    )
    refused = commands.run(*resume, code=2, environment={"WITNESS": "witness"})
    assert ("pass --trust-code" in refused.stderr, (commands.folder / "witness").exists()) == (True, False)
    coordinator = commands.start(*resume, "--trust-code")
    commands.after(0.3)
    commands.stop()
    for each in (coordinator, first, second):
        each.ends()
    assert [each["agents"] for each in entries(commands.stored(), "absent")][:2] == [[1], []]
    assert coopftc.replay(commands.stored(), trust_code=True).matched


def test_a_sweep_takes_the_code_to_its_workers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scenario = project(tmp_path, duration=0.5)
    rows = coopftc.sweep(scenario, {"agents.0.plant.params.loss": [1, 50, "x"]}, workers=1, figure=False).rows
    alone = coopftc.run(
        coopftc.load(scenario, {"agents.0.plant.params.loss": 50}), engine="local", figure=False
    )
    assert [row["status"] for row in rows] == ["done", "done", "invalid"]
    assert (
        rows[0]["peak_input"]
        != rows[1]["peak_input"]
        == max(each["peak_input"] for each in alone.summary["agents"])
    )
    assert rows[1]["messages_sent"] == 100


def test_a_stored_run_with_own_code_replays_to_the_bit():
    """Never regenerate it."""
    assert coopftc.replay(STORED, trust_code=True).matched
