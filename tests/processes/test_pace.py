"""What a live run tells those who watch over it."""

import re
import time

from coopftc.launch import session
from coordinator.membership import Membership
from tests.support.commands import eventually
from tests.support.scenarios import paper


def test_a_run_that_falls_behind_says_so_at_once_and_again_when_it_keeps_pace(commands):
    run = commands.launch("run", paper(dt=0.001, duration=None), "--speed", "10000")
    run.says("behind its pace")
    said = re.search(
        r"at a speed of (\S+) where 10000 was asked.* pass --speed ([\d.]+), .*--engine local", run.stderr
    )
    assert 0 < float(said[2]) < float(said[1]) < 1000
    with commands.connect() as network:
        network.set_speed(0.05)
    run.says("keeps its pace again")
    commands.stop()
    run.ends()


def test_the_health_file_comes_back_only_while_a_process_is_in_a_run(commands, tmp_path):
    files = {name: tmp_path / name for name in ("coordinator", "agent")}
    wishes = {name: {"environment": {"COOPFTC_HEALTH_FILE": str(path)}} for name, path in files.items()}
    agent = commands.start("agent", "--id", "1-4", **wishes["agent"])
    agent.says("no answer yet")
    assert not files["agent"].exists()
    coordinator = commands.launch(
        "coordinator", paper(duration=None), "--speed", "1", **wishes["coordinator"]
    )
    for path in [*files.values()] * 2:
        eventually(path.exists, path.name)
        path.unlink()
    commands.stop()
    coordinator.ends()
    agent.ends()


def test_a_health_file_that_cannot_be_made_is_refused(commands):
    wish = {"COOPFTC_HEALTH_FILE": "no/such/folder"}
    assert (
        "cannot write no/such/folder" in commands.run("agent", "--id", "1", code=2, environment=wish).stderr
    )


def test_hellos_from_connections_that_were_given_up_during_the_design_admit_nobody(simulate, monkeypatch):
    design = session.designed
    monkeypatch.setattr(session, "designed", lambda *arguments: time.sleep(7) or design(*arguments))
    admitted, hear = set(), Membership.hear
    monkeypatch.setattr(Membership, "hear", lambda *arguments: admitted.add(arguments[1]) or hear(*arguments))
    simulate(paper(), engine="processes", processes=1)
    assert len(admitted) == 1
