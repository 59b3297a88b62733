"""A summary of a folder that is still being written."""

import shutil

import pytest

import coopftc
from coordinator.store.folder import RunFolder
from coordinator.store.recorder import FolderRecorder
from tests.support.scenarios import paper


@pytest.fixture
def growing(tmp_path, simulate, monkeypatch):
    """A function that brings one folder to where a run stood at a tick, or at its end."""
    stages, commit = {}, FolderRecorder.commit

    def commit_and_copy(recorder, window):
        commit(recorder, window)
        stages[window.stop] = shutil.copytree(recorder.path, tmp_path / f"at-{window.stop}")

    monkeypatch.setattr(FolderRecorder, "commit", commit_and_copy)
    fault = {"at": 1, "kind": "sensor", "agent": 1, "signal": 1}
    stages["end"] = simulate(paper("star", size=1, clock={"window": 100}, events=[fault])).path
    return lambda stage: shutil.copytree(stages[stage], tmp_path / "live", dirs_exist_ok=True)


def test_the_summary_follows_the_run_and_is_kept_while_it_stands_still(growing):
    run = coopftc.open_run(growing(100))
    assert (run.summary["ticks"], run.summary["ending"]) == (100, "unfinished")
    assert run.summary is run.summary
    growing("end")
    assert (run.summary["ticks"], run.summary["ending"]) == (200, "done")
    assert run.summary == coopftc.open_run(run.path).summary


def test_an_end_with_no_further_tick_is_noticed(growing):
    run = coopftc.open_run(growing("end"))
    journal = run.path / "events.jsonl"
    journal.write_text("".join(journal.read_text().splitlines(keepends=True)[:-1]))
    assert (run.summary["ticks"], run.summary["ending"]) == (200, "unfinished")
    growing("end")
    assert run.summary["ending"] == "done"


def test_commits_made_while_it_is_worked_out_do_not_enter_it(growing, monkeypatch):
    run = coopftc.open_run(growing(100))
    expected, journal = coopftc.open_run(run.path).summary, RunFolder.journal

    def after_the_run_went_on(folder):
        growing("end")
        return journal(folder)

    monkeypatch.setattr(RunFolder, "journal", after_the_run_went_on)
    assert run.summary == expected
    assert run.summary["ticks"] == 200
