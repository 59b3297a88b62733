"""Under a low limit on open files, a command raises it or names it."""

import resource

from tests.support.scenarios import paper, paper_agent

HARD = resource.getrlimit(resource.RLIMIT_NOFILE)[1]


def limit(soft, hard=None):
    return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard or soft))}


def network(size):
    """Every agent hears every other."""
    edges = [
        {"from": one, "to": other} for one in range(size + 1) for other in range(1, size + 1) if one != other
    ]
    return paper({"kind": "edges", "edges": edges}, agents=[paper_agent(1)] * size, duration=0.5)


def assert_names_the_limit(command, number):
    said = command.ends(4).stderr
    assert f"may open only {number} files" in said
    assert "ulimit -n" in said
    return said


def test_a_low_soft_limit_is_raised(commands):
    commands.launch("run", network(2), **limit(16, HARD)).ends()
    assert commands.stored().summary["ending"] == "done"


def test_the_launcher_names_a_low_hard_limit_and_a_number_that_is_enough(commands):
    said = assert_names_the_limit(commands.launch("run", network(4), **limit(25)), 25)
    assert not (commands.folder / "out").exists()
    enough = int(said.partition("needs about ")[2].partition(".")[0])
    commands.launch("run", network(4), **limit(enough)).ends()


def test_a_coordinator_that_cannot_take_all_its_agents_says_so(commands):
    coordinator = commands.launch("coordinator", network(5), **limit(24))
    coordinator.says("recording to")
    commands.agents(*range(1, 6))
    assert_names_the_limit(coordinator, 24)
    assert commands.stored().summary["ending"] == "failed"


def test_an_agent_that_cannot_reach_all_its_peers_says_so(commands):
    commands.launch("coordinator", network(5)).says("recording to")
    commands.agents(2, 3, 4, 5)
    assert_names_the_limit(commands.start("agent", "--id", 1, **limit(21)), 21)


def test_a_sweep_names_a_low_limit(commands):
    sweep = commands.start("sweep", commands.write(network(2)), "--vary", "clock.seed=1,2", **limit(30))
    assert "--workers" in assert_names_the_limit(sweep, 30)
