"""Seeded runs on the simulated network. Set COOPFTC_TEST_SEEDS to try more; a failure names its seed."""

import os
import shutil
from collections import Counter
from functools import cache
from itertools import combinations, product

import pytest

import coopftc
from coordinator.design import design_network
from coordinator.store.folder import RunFolder
from tests.protocol.simulated.mischief import CHOICES, HARMLESS, TICKS, Mischief, choices, script
from tests.protocol.simulated.world import World
from tests.support.journal import STORY
from tests.support.scenarios import assert_same_bits, entries, paper

BLOCK = 50
SEEDS = int(os.environ.get("COOPFTC_TEST_SEEDS", BLOCK))
CONSEQUENCES = {
    *(f"ended as {ending}" for ending in ("done", "stopped", "aborted", "diverged", "failed")),
    *(f"killed while writing the {file}" for file in ("trace", "journal", "checkpoint")),
    "agent gave its coordinator up",
    "client gave up",
    "client retried across a restart",
    "corrupt frame dropped",
    "dead connection renewed",
    "states worked out again",
}


@cache
def design(graph):
    return design_network(coopftc.load(paper(graph)))


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    """The power cuts here are simulated, and the paper's gains depend on the graph alone."""
    monkeypatch.setattr("os.fsync", lambda _: None)
    monkeypatch.setattr(
        "coordinator.design.design_network", lambda scenario, _: design(scenario.document["graph"]["kind"])
    )


def try_seed(seed, folder):
    """Returns what happened, counted."""
    chosen = choices(seed)
    deadline = chosen["deadline"]
    document = paper(
        chosen["graph"],
        duration=TICKS / 100,
        clock={"window": chosen["window"]},
        agent={"x0": [0.1, 0.1]},  # a plant at rest would not diverge
        on_agent_loss=chosen["policy"],
        network={
            "stale_after": 0.05,
            "deadline": deadline,
            "coordinator_timeout": 6 * deadline,
            "join_timeout": 40 * deadline,
        },
        events=script(seed, chosen["script"]),
    )
    options = {name: chosen[name] for name in ("groups", "loss", "disorder", "rate")}
    speed = 0.7 / deadline if chosen["paced"] else None
    world = World(
        seed, coopftc.load(document), design(chosen["graph"]), folder / "run", speed=speed, **options
    )
    mischief = Mischief(seed, world, chosen["mood"])
    outcome = world.run()

    run = coopftc.open_run(folder / "run")
    ticks = run.arrays()["tick"].tolist()
    assert ticks == list(range(TICKS if outcome.ending == "done" else len(ticks)))
    if outcome.ending == "stopped":
        assert "stop" in mischief.chosen
    else:
        assert (outcome.ending == "diverged") == (chosen["script"] == "divergence")
    if HARMLESS.issuperset(mischief.chosen) and not chosen["loss"] and not chosen["disorder"]:
        assert not entries(run, "lost"), "a healthy process was lost"
    live = [each for each in entries(run, "event") if each["source"] == "live"]
    stamps = {each["request"]: each["tick"] for each in live}
    assert len(stamps) == len(live), "an event acts twice"
    for name, call in world.calls.items():
        if call.command == "inject" and call.reply and not call.reply.code:
            assert stamps[name] == call.reply.result["tick"], "an acknowledged event was lost or moved"
    check_replay(run, folder)
    if chosen["policy"] != "continue":
        assert not entries(run, "absent")
    if chosen["policy"] != "continue" and outcome.ending == "done":
        # In the order of their arrival, which numbers their random draws.
        arrived = [each["event"] for each in RunFolder(run.path).journal() if each.get("source") == "live"]
        scripted = document | {"events": document["events"] + arrived}
        assert_same_bits(run, coopftc.run(scripted, out=folder / "calm", engine="local", figure=False))
    return +world.seen


def check_replay(run, folder):
    replay = coopftc.replay(run, folder / "again", figure=False)
    assert replay.matched, replay.first_difference
    assert entries(replay.run, *STORY) == entries(run, *STORY)
    scripted = [[each for each in one.events if each.get("source") == "script"] for one in (run, replay.run)]
    assert scripted[0] == scripted[1]


@pytest.mark.parametrize("first", range(0, SEEDS, BLOCK))
def test_any_mischief_ends_in_a_run_that_replays(tmp_path, first):
    seen = Counter()
    for seed in range(first, min(first + BLOCK, SEEDS)):
        try:
            seen += try_seed(seed, tmp_path / str(seed))
        except BaseException as error:
            error.add_note(f"seed {seed}: {choices(seed)}")
            raise
        shutil.rmtree(tmp_path / str(seed))
    if first == 0:
        assert not {*Mischief.names(), *CONSEQUENCES} - seen.keys(), "these never happened"


def test_the_seeds_of_ci_reach_every_combination_of_three_choices():
    drawn = [choices(seed) for seed in range(400)]
    for names in [*combinations(CHOICES, 3), ("graph", "policy", "loss", "groups")]:
        reached = {tuple(each[name] for name in names) for each in drawn}
        assert reached == set(product(*(CHOICES[name] for name in names))), names
