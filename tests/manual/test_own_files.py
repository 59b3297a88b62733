"""A user's paths, values and modules, whatever they are called."""

import subprocess
import sys
from pathlib import Path

import pytest
from pyarrow import parquet

import coopftc
from coopftc.cli import cli
from tests.support.scenarios import paper

NAMES = ["run-12:30", "~", "file:", "a b é日 %20#?[x]*", "\udcff", "n" * 240]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    return coopftc.run(paper(size=2, duration=0.2), engine="local", figure=False, out=out)


@pytest.fixture
def home(tmp_path, monkeypatch):
    """It stays empty."""
    for name in ("home", "work"):
        (tmp_path / name).mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path / "work")
    yield
    assert not list((tmp_path / "home").glob("[!.]*"))


@pytest.mark.parametrize("name", NAMES, ids=lambda name: ascii(name[:12]))
def test_a_file_is_written_where_its_path_says(run, home, name):
    files = [f"{name}/{name}.{ending}" for ending in ("csv", "mat", "parquet")]
    for file in files * 2:  # the second time, each is read to see that it is an export
        run.export(file)
    assert sorted(map(str, Path(name).iterdir())) == files
    with Path(files[-1]).open("rb") as file:
        assert parquet.read_table(file).num_rows == 40


@pytest.mark.parametrize("name", ["~/run-12:30 é\udcff", "file:/x"], ids=ascii)
def test_a_run_is_kept_where_its_path_says(home, name):
    coopftc.run(paper(size=2, duration=0.2), engine="local", figure=False, out=name)
    assert coopftc.replay(name, f"{name}/again", figure=False).matched
    assert coopftc.load(f"{name}/scenario.yaml").name == "test"
    assert coopftc.report(name).read_bytes().startswith(b"<!")
    assert len(coopftc.open_run(name).arrays()["t"]) == 20


@pytest.mark.parametrize(
    "assignments",
    [
        ["clock.duration=5", "clock.seed=2"],
        ["clock.dt=1 ms", "agents.*.motor.R=8.4 ohm"],
        ["setpoint={kind: table, file: a b=c.csv}", "agents.0.x0=[1, 2]"],
        ["name=Ann's motors", "agents.0.name=Bob's"],
        ['name="gain k=2 ]"', "clock.seed = 2"],
    ],
)
def test_assignments_in_the_environment_may_have_spaces(monkeypatch, assignments):
    monkeypatch.setenv("COOPFTC_SET", f" {'  '.join(assignments)}\n")
    assert cli.commands["design"].make_context("design", ["x"]).params["overrides"] == tuple(assignments)


def test_an_assignment_in_the_environment_may_be_quoted_whole(monkeypatch):
    monkeypatch.setenv("COOPFTC_SET", "'name=a b=c' \"clock.dt=1 ms\"")
    parsed = cli.commands["design"].make_context("design", ["x"]).params["overrides"]
    assert parsed == ("name=a b=c", "clock.dt=1 ms")


STUDY = """
{before}
import coopftc
short = coopftc.load("paper-star", {{"clock.duration": 0.01, "design": "auto"}})
print(coopftc.run(short, processes=1, figure=False).summary["ticks"])
import agents, common, coordinator
print(agents.mine, common.mine, coordinator.mine)
"""


@pytest.mark.parametrize("before", ["", "import agents, common, coordinator"])
def test_a_script_and_coopftc_each_get_their_own_modules_of_the_same_name(tmp_path, before):
    (tmp_path / "coordinator").mkdir()
    for number, own in enumerate(["agents.py", "common.py", "coordinator/__init__.py"]):
        (tmp_path / own).write_text(f"mine = {number}")
    (tmp_path / "study.py").write_text(STUDY.format(before=before))
    done = subprocess.run(
        [sys.executable, "study.py"], cwd=tmp_path, capture_output=True, text=True, timeout=90
    )
    assert done.stdout == "10\n0 1 2\n", done.stderr
