"""One trouble at a time on the simulated network: a run moves, or says why not."""

import shutil

import pytest

import coopftc
from agents.tick.window import stand_in
from common.wire.messages import Estimates, Grant, Report, Welcome
from coordinator.clock.committed_run import CommittedRun
from coordinator.clock.recording import NoRecorder
from coordinator.design import design_network
from coordinator.protocol.states import State
from coordinator.store.folder import RunFolder
from tests.protocol.simulated.links import COORDINATOR
from tests.protocol.simulated.world import World
from tests.support.scenarios import assert_same_bits, entries, paper, paper_agent

MEGABIT = 125_000  # bytes a second
ONE_EACH = ((1,), (2,), (3,), (4,))


@pytest.fixture
def make_world(tmp_path):
    def make(document, groups=ONE_EACH, **options):
        scenario = coopftc.load(document)
        world = World(0, scenario, design_network(scenario), tmp_path / "world", groups, **options)
        world.restarts = False
        return world

    return make


def from_tick(world, tick, action):
    def look():
        if world.node.run.tick >= tick and world.node.state is State.RUNNING:
            world.after_turn = lambda: None
            action()

    world.after_turn = look


def losses(world):
    return [(each["agents"], each["reason"]) for each in entries(coopftc.open_run(world.path), "lost")]


@pytest.mark.parametrize(
    ("graph", "size", "hosts", "duration"),
    [("star", 250, 1, 0.6), ("path", 250, 2, 0.4), ("complete", 60, 2, 0.3), ("path", 4, 4, 5)],
)
def test_a_link_of_one_megabit_costs_only_time(make_world, simulate, graph, size, hosts, duration):
    """All processes share it, with the default deadline. Nothing large is sent twice."""
    ids = range(1, size + 1)
    if graph == "complete":
        graph = {"edges": [{"from": one, "to": other} for other in ids for one in range(other)]}
    agents = [{"count": size, **paper_agent(1)}]
    document = paper(graph, dt=0.001, duration=duration, agents=agents, on_agent_loss="abort")
    groups = [tuple(ids[part * size // hosts : (part + 1) * size // hosts]) for part in range(hosts)]
    world = make_world(document, groups, rate=MEGABIT)
    assert world.run(lambda: world.outcomes).ending == "done"
    run = coopftc.open_run(world.path)
    assert_same_bits(run, simulate(document))
    # x, x̂, y, y_meas, ŷ, u, f and f̂ are ten numbers; v, f and noise are three.
    agent_ticks = size * round(duration * 1000)
    assert 80 * agent_ticks < world.links.bytes["Report"] < 88 * agent_ticks
    assert world.links.bytes["Grant"] < 48 * agent_ticks
    assert world.agenda.now < 1.1 * world.links.bytes.total() / MEGABIT + 15


def test_a_stop_reaches_a_process_behind_grants_that_a_pause_made_needless(make_world):
    world = make_world(paper(duration=80), [(1, 2, 3, 4)], rate=MEGABIT)

    def steer():
        for seconds, command in enumerate(["pause", "resume", "pause", "resume", "stop"]):
            world.agenda.later(0.6 * seconds, world.ask, command, {})

    from_tick(world, 0, steer)
    assert world.run().ending == "stopped"
    assert world.dismissals == ["stopped on request at t = 0 s"]


def test_a_link_too_slow_for_the_window_is_named_with_a_remedy_that_works(make_world):
    def slow(**clock):
        return make_world(paper(size=1, duration=20, clock=clock), [(1,)], rate=MEGABIT / 50)

    world = slow()
    world.run(lambda: world.dismissals)
    assert "slower than 1 Mbit/s, lower clock.window" in world.dismissals[0]
    shutil.rmtree(world.path)
    world = slow(window=20)
    assert world.run(lambda: world.outcomes).ending == "done"
    assert losses(world) == []


def test_a_process_that_dies_in_every_window_cannot_hold_the_run_for_ever(make_world):
    world = make_world(paper(size=1), [(1,)])
    world.restarts = True

    def die_instead(sender, receiver, message):
        if isinstance(message, Report):
            world.end_host(sender)
        return isinstance(message, Report)

    world.links.block(die_instead)
    outcome = world.run(lambda: world.outcomes)
    assert (outcome.ending, len(losses(world))) == ("failed", 10)
    assert "agent 1 lost at t = 0 s (silent for 3 s), for the 10th time at that tick" in outcome.reason


@pytest.mark.parametrize(
    ("kind", "reason"), [(Report, "its reports do not arrive"), (Grant, "its grants do not reach it")]
)
def test_a_process_whose_heartbeats_alone_get_through_is_dismissed(make_world, kind, reason):
    world = make_world(paper("path", duration=80))

    def block():
        victim = world.host_of(3)
        world.links.block(lambda *link: victim in link[:2] and isinstance(link[2], kind))

    from_tick(world, 0, block)
    assert world.run().ending == "done"
    ((agents, said),) = losses(world)
    assert (agents, reason in said) == ([3], True)
    assert f"agent 3: {reason}" in world.dismissals[0]
    assert world.agenda.now < 25, "two deadlines suffice, however large the messages"


def test_a_process_that_cannot_be_welcomed_is_told_so(make_world):
    world = make_world(paper(size=1, network={"join_timeout": 12}), [(1,)])
    world.links.block(lambda *link: isinstance(link[2], Welcome))
    assert "One was turned away, since its admission" in world.run(lambda: world.outcomes).reason
    assert "its admission does not reach it" in world.dismissals[0]
    assert "its admission does not reach it" in losses(world)[0][1]


def test_a_process_that_has_everything_and_does_nothing_is_dismissed(make_world):
    world = make_world(paper("path", clock={"window": 50}))

    def hang():
        host = world.hosts[world.host_of(2)]
        begin = host._begin

        def begin_and_stall(grant):
            begin(grant)
            host._window.heard, host._window.runnable = [host._window.length], 0

        host._begin = begin_and_stall

    from_tick(world, 50, hang)
    assert world.run().ending == "done"
    ((agents, reason),) = losses(world)
    assert (agents, "its window has not moved for 12 s" in reason) == ([2], True)


@pytest.mark.parametrize("direction", ["out", "in"])
@pytest.mark.parametrize(("graph", "victim"), [("cyclic", 1), ("cyclic", 3), ("path", 2), ("path", 3)])
def test_the_process_whose_peer_traffic_is_blocked_is_the_one_dismissed(make_world, graph, victim, direction):
    """On the path, the one blocked link would fit either of its ends."""
    world = make_world(paper(graph, clock={"window": 50}))
    end = 0 if direction == "out" else 1

    def block():
        name = world.host_of(victim)
        world.links.block(lambda *link: link[end] == name and COORDINATOR not in link[:2])

    from_tick(world, 50, block)
    assert world.run().ending == "done"
    ((agents, reason),) = losses(world)
    assert agents == [victim]
    assert ("it cannot reach agent" if direction == "out" else "cannot reach it at") in reason
    assert "may be at the other end" not in reason


def test_with_no_witness_the_doubt_is_stated(make_world):
    world = make_world(paper("path", size=2), [(1,), (2,)])
    world.links.block(lambda sender, receiver, _: COORDINATOR not in (sender, receiver))
    assert world.run().ending == "done"
    ((agents, reason),) = losses(world)
    assert (agents, reason.endswith("check the firewall of agent 1")) == ([2], True)


def test_lost_estimates_are_sent_again(make_world, simulate):
    world, lost = make_world(paper()), []

    def lose_one(sender, receiver, message):
        if isinstance(message, Estimates) and message.offset > 100 and not lost:
            lost.append(message)
            return True
        return False

    world.links.block(lose_one)
    assert (world.run().ending, len(lost), losses(world)) == ("done", 1, [])
    assert_same_bits(coopftc.open_run(world.path), simulate(paper()))


def test_paused_time_does_not_count_against_the_wait_for_agents(make_world):
    world = make_world(paper(network={"join_timeout": 10}), [(1, 2, 3)])
    world.agenda.later(5, world.ask, "pause", {})
    world.agenda.later(60, world.ask, "resume", {})
    world.agenda.later(65, world.start_host, (4,))
    assert world.run(lambda: world.outcomes).ending == "done"


def test_a_divergence_inside_a_window_leaves_the_states_of_its_own_tick(make_world):
    """A coordinator that is killed before it has journalled the end resumes from them."""
    blow_up = {"at": 0.5, "kind": "parameter", "agent": 4, "scale": {"A": -200}}
    world = make_world(paper(events=[{"kind": "link", "delay": 0.03}, blow_up]))
    assert world.run().ending == "diverged"
    folder = RunFolder(world.path)
    history = folder.history(folder.checkpoint())
    worked_out = CommittedRun(folder.scenario, folder.models, NoRecorder(), stand_in)._states_after(history)
    for stored, true in zip(history.states, worked_out, strict=True):
        assert (stored.vector.tolist(), stored.packets.tolist()) == (
            true.vector.tolist(),
            true.packets.tolist(),
        )
