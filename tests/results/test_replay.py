import gc
import json

import numpy as np
import pytest

import coopftc
from tests.support.scenarios import assert_same_bits, eventful, paper


def nudge(run, tick, by):
    """Change agent 2's stored input at one tick."""
    value, path = run.arrays()["u"][tick, 1, 0], run.path / "trace.arrows"
    assert path.read_bytes().count(value.tobytes()) == 1
    path.write_bytes(path.read_bytes().replace(value.tobytes(), np.float64(by(value)).tobytes()))


def test_a_replay_matches_without_designing_and_replays_in_turn(simulate, tmp_path, monkeypatch):
    run = simulate(eventful())
    monkeypatch.delattr("coordinator.design.design_network")
    once = coopftc.replay(run, tmp_path / "once", figure=False)
    twice = coopftc.replay(once.run, tmp_path / "twice", figure=False)
    assert (once.matched, twice.matched, twice.ticks) == (True, True, 300)
    assert_same_bits(run, twice.run)


def test_one_changed_bit_is_found(simulate, commands):
    run = simulate(paper())
    nudge(run, 77, lambda value: np.nextafter(value, np.inf))
    failed = commands.run("replay", run.path, code=4)
    assert "first at tick 77, agent 2, u_1" in failed.stdout
    assert "platform and versions are the same" in failed.stderr


def test_another_platform_is_named_with_the_largest_difference(simulate, commands):
    run = simulate(paper())
    nudge(run, 77, lambda value: value + 2**-30)
    manifest = run.path / "run.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"numpy": "2.0.0"}))
    failed = commands.run("replay", run.path, code=4)
    assert "largest difference is 9.31e-10" in failed.stdout
    assert "numpy 2.0.0, now" in failed.stderr


@pytest.mark.parametrize("overlap", [True, False])
def test_a_difference_is_put_down_to_a_corrected_result_only_where_one_applies(simulate, commands, overlap):
    stuck = {"at": 0.1, "kind": "sensor", "agent": 1, "mode": "stuck", "for": 0.2}
    run = simulate(paper(events=[stuck, stuck | {"at": 0.2 if overlap else 0.5, "mode": "dropout"}]))
    nudge(run, 77, lambda value: value + 1)
    assert coopftc.replay(run, commands.folder / "new", figure=False).correction is None
    manifest = json.loads((run.path / "run.json").read_text())
    del manifest["rules"]
    (run.path / "run.json").write_text(json.dumps(manifest))
    assert ("has faults on a stuck sensor" in commands.run("replay", run.path, code=4).stderr) == overlap


@pytest.mark.parametrize(
    "name",
    ["run.json", "scenario.yaml", "gains.json", "matrices.msgpack", "checkpoint.msgpack", "trace.arrows"],
)
@pytest.mark.parametrize("damage", ["missing", "cut", "garbage"])
def test_a_damaged_folder_is_refused_with_the_files_name(simulate, tmp_path, name, damage):
    run = simulate(paper())
    path = run.path / name
    if damage == "missing":
        path.unlink()
    else:
        path.write_bytes(path.read_bytes()[:100] if damage == "cut" else b"\x01garbage" * 9)
    with pytest.raises(coopftc.InputError, match=name):
        coopftc.replay(run.path, tmp_path / "again", figure=False)


def test_a_journal_saved_on_windows_is_whole_and_a_damaged_line_is_named(simulate):
    run = simulate(eventful())
    path, events = run.path / "events.jsonl", run.events
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n").rstrip())
    assert run.events == events
    path.write_bytes(path.read_bytes().replace(b'"agents"', b'"agent"', 1))
    with pytest.raises(coopftc.InputError, match=r"events\.jsonl, line 1"):
        coopftc.open_run(run.path).write_results()


def test_an_emptied_journal_is_refused(simulate):
    run = simulate(paper())
    (run.path / "events.jsonl").write_bytes(b"")
    with pytest.raises(coopftc.InputError, match=r"events\.jsonl: it is empty"):
        coopftc.open_run(run.path).write_results()


def test_a_replay_without_a_folder_leaves_nothing_behind(simulate):
    result = coopftc.replay(simulate(paper()))
    scratch = result.run.path
    assert (result.matched, len(result.run.arrays()["t"])) == (True, 200)
    del result
    gc.collect()
    assert not scratch.exists()
