"""Installing into a clean environment outside the checkout."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = [pytest.mark.packaging, pytest.mark.timeout(1200)]

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_coopftc_runs_the_paper(tmp_path, source):
    def run(*command, code=0):
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert result.returncode == code, result.stderr
        return result

    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", "dist", ROOT)
        (target,) = tmp_path.glob("dist/*.whl")
    else:
        target = f"git+{ROOT.as_uri()}"
    run(sys.executable, "-m", "venv", "env")
    run("env/bin/pip", "install", "--no-compile", "-c", ROOT / "constraints.txt", target)
    # A user's own folder of that name must not be imported in place of ours.
    (tmp_path / "agents.py").write_text("raise SystemExit('the wrong agents')")

    run(
        "env/bin/coopftc",
        "run",
        "paper-cyclic",
        "--out",
        "out",
        "--bind",
        "tcp://127.0.0.1:0",
        "--dashboard",
        "--dashboard-bind",
        "127.0.0.1:0",
    )
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert (summary["ending"], summary["ticks"]) == ("done", 40_000)
    run("env/bin/coopftc", "report", "out")
    run("env/bin/coopftc", "export", "out", "trace.parquet")
    assert (
        "[sweep]" in run("env/bin/coopftc", "sweep", "paper-star", "--vary", "clock.seed=1,2", code=2).stderr
    )
