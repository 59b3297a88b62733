"""A run folder whose last writes never reached the disk."""

import os
import shutil

import numpy as np
import pytest

import coopftc
from coordinator.store import durable
from coordinator.store.folder import RunFolder
from coordinator.store.recorder import FolderRecorder
from tests.support.journal import STORY
from tests.support.scenarios import assert_same_bits, entries, eventful, paper

NOISY = {"noise": {"kind": "noise", "std": 0.1}}  # so that the last column has no zeros of its own


def cut(run, size):
    trace = run.path / "trace.arrows"
    os.truncate(trace, trace.stat().st_size - size)


def test_every_intact_tick_opens_and_the_user_is_told_how_many(simulate, commands):
    """The last column of the one batch loses 512 of its 800 numbers, which leaves 72 ticks of four agents."""
    whole = (run := simulate(paper(agent=NOISY))).arrays()
    cut(run, 4096)
    assert (run.summary["ticks"], run.summary["ending"]) == (72, "unfinished")
    assert "as after a power cut" in run.summary["reason"]
    for name, values in run.arrays().items():
        assert values.tobytes() == whole[name][:72].tobytes(), name
    told = commands.run("export", run.path, "trace.csv").stderr
    assert "trace.arrows is cut short" in told
    assert "The first 72 ticks (0.72 s) of 200 (2 s) are intact" in told
    assert len((commands.folder / "trace.csv").read_text().splitlines()) == 1 + 72 * 4
    assert coopftc.replay(run, commands.folder / "again", figure=False).matched
    assert "Theorems 1 and 2" in run.report().read_text()


@pytest.mark.parametrize("also", ["nothing", "shorter", "blank checkpoint"])
@pytest.mark.parametrize(("zeros", "ticks"), [(3, 199), (4096, 72), (6000, 12), (50_000, 0)])
def test_an_end_that_was_left_as_zeros_is_not_taken_for_results(simulate, zeros, ticks, also):
    run = simulate(paper(agent=NOISY))
    whole, size = run.arrays(), (run.path / "trace.arrows").stat().st_size
    cut(run, zeros)
    os.truncate(run.path / "trace.arrows", size - zeros // 2 * (also == "shorter"))
    if also == "blank checkpoint":
        (run.path / "checkpoint.msgpack").write_bytes(b"")
    assert run.summary["ticks"] == ticks
    assert run.arrays()["fault_hat"].tobytes() == whole["fault_hat"][:ticks].tobytes()


def test_wherever_the_cut_falls_what_opens_is_the_start_of_the_run(simulate):
    run = simulate(eventful(clock={"dt": 0.01, "duration": 3, "record_every": 3}))
    whole, events, lengths = run.arrays(), run.events, []
    while (run.path / "trace.arrows").stat().st_size > 3000:
        cut(run, 797)
        arrays = run.arrays()
        lengths.append(len(arrays["t"]))
        for name, values in arrays.items():
            np.testing.assert_array_equal(values, whole[name][: lengths[-1]])
        assert run.events == events[: len(run.events)]
    assert lengths == sorted(lengths, reverse=True)
    assert len(set(lengths)) > 15


@pytest.mark.parametrize("damage", ["cut trace", "blank checkpoint"])
def test_the_run_resumes_to_the_same_bits(simulate, commands, damage):
    whole = simulate(eventful())
    shutil.copytree(whole.path, commands.folder / "out")
    trace = commands.folder / "out" / "trace.arrows"
    os.truncate(trace, trace.stat().st_size * 2 // 3)
    if damage == "blank checkpoint":
        (commands.folder / "out" / "checkpoint.msgpack").write_bytes(b"")
    intact = commands.stored().summary["ticks"]
    coordinator = commands.launch("coordinator", eventful(), "--resume")
    for each in (*commands.agents("1-4"), coordinator):
        each.ends()
    assert coordinator.stderr.count(f"The first {intact} ticks") == 1
    assert [each["tick"] for each in entries(commands.stored(), "restart")] == [intact]
    assert 150 < intact < 250
    assert_same_bits(commands.stored(), whole)
    assert entries(commands.stored(), "event", *STORY) == entries(whole, "event", *STORY)


@pytest.mark.parametrize("writes", [0, 1])
def test_a_resume_that_is_killed_while_it_mends_the_trace_skips_no_tick(simulate, monkeypatch, writes):
    """Arrow pads a batch, so the one that is written again with a tick less can be as long as the old one."""
    run = simulate(paper("star", size=1, duration=0.02, agent=NOISY))
    cut(run, 1)
    write, allowed = FolderRecorder._checkpoint, iter(range(writes))
    monkeypatch.setattr(FolderRecorder, "_checkpoint", lambda self, new: (next(allowed), write(self, new)))
    with pytest.raises(StopIteration), FolderRecorder(run.path, print) as recorder:
        recorder.reopen(RunFolder(run.path))
    assert RunFolder(run.path).checkpoint().tick == len(run.arrays()["t"]) == 1


def test_the_journal_reaches_the_disk_before_the_trace_and_the_trace_as_the_run_goes(tmp_path, monkeypatch):
    journal, trace = tmp_path / "events.jsonl", tmp_path / "trace.arrows"
    synced, append = {}, durable.AppendOnly.append

    def fsync(descriptor):
        status = os.fstat(descriptor)
        synced.setdefault(status.st_ino, []).append(status.st_size)

    def checked_append(file, data):
        if file._file.name == str(trace) and b'"start"' in journal.read_bytes():
            assert synced[journal.stat().st_ino][-1] == journal.stat().st_size
        append(file, data)

    monkeypatch.setattr("os.fsync", fsync)
    monkeypatch.setattr(durable, "_SYNC_SECONDS", 0.0)
    monkeypatch.setattr(durable.AppendOnly, "append", checked_append)
    coopftc.run(eventful(), out=tmp_path, engine="local", figure=False)
    sizes = synced[trace.stat().st_ino]
    assert (len(set(sizes)) > 2, sizes[-1]) == (True, trace.stat().st_size)
    for name in ("scenario.yaml", "gains.json", "matrices.msgpack", "run.json", "."):
        assert (tmp_path / name).stat().st_ino in synced, name
