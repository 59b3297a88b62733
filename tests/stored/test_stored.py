"""Runs and scenarios of every released format must open, whole. Never regenerate these files."""

import json
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

import coopftc

pytestmark = pytest.mark.parametrize(
    "stored", sorted(Path(__file__).parent.glob("format-*")), ids=lambda path: path.name
)


def assert_contains(now, then):
    """Later releases may add keys, and may reword sentences."""
    if isinstance(then, dict):
        for key in then.keys() - {"remarks", "reason"}:
            assert_contains(now[key], then[key])
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_contains(*pair)
    else:
        assert now == (pytest.approx(then, rel=1e-12) if isinstance(then, float) else then)


def test_the_run_opens_whole(stored, tmp_path):
    run = coopftc.open_run(stored / "run")
    assert run.dataframe().equals(pa.ipc.open_stream(run.path / "trace.arrows").read_pandas())
    assert len(run.events) == len((run.path / "events.jsonl").read_text().splitlines())
    assert {"lost", "absent", "up", "alarm", "link_dropped"} <= {each["type"] for each in run.events}
    assert_contains(run.summary, json.loads((run.path / "summary.json").read_text()))
    assert "Theorems 1 and 2" in coopftc.report(run, tmp_path / "report.html").read_text()
    run.export(tmp_path / "trace.parquet")
    assert parquet.read_table(tmp_path / "trace.parquet").to_pandas().equals(run.dataframe())


def test_the_run_replays(stored, tmp_path):
    """To the last bit where it was made; elsewhere sines and logarithms may round differently."""
    result = coopftc.replay(stored / "run", tmp_path / "again")
    assert len(result.run.arrays()["t"]) == 60
    assert result.largest_difference < 1e-12


def test_the_scenario_means_what_it_meant(stored, simulate):
    now, then = simulate(stored / "scenario.yaml"), coopftc.open_run(stored / "run")
    assert_contains(dict(now.scenario.document), dict(then.scenario.document))
    # Before the live event and the crash, on the agent that hears only node 0 and has the paper's design.
    np.testing.assert_allclose(now.arrays()["x"][:10, 0], then.arrays()["x"][:10, 0], rtol=1e-4)
