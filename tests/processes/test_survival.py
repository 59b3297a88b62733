"""Real crashes."""

import resource
import select
import signal
import socket
import time
from contextlib import ExitStack, suppress

import numpy as np
import pytest
from scipy.linalg import expm

import coopftc
from tests.support.continuous import motor_matrices
from tests.support.scenarios import assert_same_bits, entries, paper, paper_motor

QUICK = {"deadline": 2}


def start(commands, scenario, *arguments):
    coordinator = commands.launch("coordinator", scenario, *arguments)
    agents = commands.agents(*range(1, len(scenario["agents"]) + 1))
    commands.after(0.5)
    return coordinator, agents


def test_the_rest_go_on_and_a_killed_agent_rejoins_having_coasted(commands):
    coordinator, agents = start(commands, paper(duration=None, network=QUICK), "--speed", 20)
    commands.after(8)
    agents[1].process.kill()
    coordinator.says("agent 2 lost: silent for 2 s")
    with commands.connect() as network:
        assert [agent["up"] for agent in network.status()["agents"]] == [True, False, True, True]
        network.inject("setpoint", signal=2)
    commands.after(15)
    agents[1] = commands.start("agent", "--id", 2, "--bind", "tcp://127.0.0.2:0")
    commands.status_when(lambda status: status["agents"][1]["up"])
    commands.after(15)
    commands.stop()
    for each in (coordinator, *agents):
        each.ends()

    trace = commands.stored().arrays()
    down = np.flatnonzero(~trace["up"][:, 1])
    assert down.tolist() == list(range(down[0], down[-1] + 1))
    np.testing.assert_allclose(trace["y"][down[-1], [0, 2, 3]], 2, atol=2e-3)
    A, _ = motor_matrices(**paper_motor(2))
    for ticks in (50, len(down)):
        coasted = expm(A * ticks * 0.01) @ trace["x"][down[0], 1]
        np.testing.assert_allclose(trace["x"][down[0] + ticks, 1], coasted, rtol=1e-9)
    np.testing.assert_allclose(trace["y"][-1], 2, atol=2e-3)
    commands.assert_replays()


def test_a_slow_agent_stays_and_a_frozen_one_is_named_and_returns_by_itself(commands):
    coordinator, agents = start(commands, paper(size=2, duration=None, network={"deadline": 3}), "--speed", 5)
    for _ in range(5):
        agents[0].process.send_signal(signal.SIGSTOP)
        time.sleep(0.7)
        agents[0].process.send_signal(signal.SIGCONT)
        commands.after(0.01)
    assert "lost" not in coordinator.stderr
    agents[0].process.send_signal(signal.SIGSTOP)
    coordinator.says("agent 1 down")
    agents[0].process.send_signal(signal.SIGCONT)
    coordinator.says("agent 1 up again")
    commands.stop()
    for each in (coordinator, *agents):
        each.ends()
    assert [each["agents"] for each in entries(commands.stored(), "lost")] == [[1]]
    commands.assert_replays()


def test_wait_gives_the_trace_of_an_undisturbed_run(commands, simulate):
    scenario = paper(duration=4, on_agent_loss="wait", network=QUICK, agent={"x0": "random"})
    coordinator, agents = start(commands, scenario, "--speed", 1)
    agents[2].process.kill()
    coordinator.says("agent 3 lost")
    status = commands.status_when(lambda status: status["state"] == "waiting")
    assert (status["waiting_for"], 0 < status["tick"] < 400) == ([3], True)
    commands.start("agent", "--id", 3).ends()
    coordinator.ends()
    assert_same_bits(commands.stored(), simulate(scenario))


def test_abort_exits_4_with_all_results_so_far(commands):
    coordinator, agents = start(commands, paper(size=2, duration=None, on_agent_loss="abort", network=QUICK))
    reached = commands.after(0)["tick"]
    agents[0].process.kill()
    assert "agent 1 lost" in coordinator.ends(4).stderr
    out, address = commands.folder / "out", commands.address
    assert (
        f"`coopftc coordinator {out}/scenario.yaml --out {out} --resume --bind {address}`, and "
        f"`coopftc agent --id 1,2 --coordinator {address}`"
    ) in coordinator.stderr
    assert "agent 1 lost" in agents[1].ends(4).stderr
    assert commands.stored().summary["ticks"] >= reached
    assert (commands.folder / "out" / "summary.json").exists()


def test_a_killed_coordinator_resumes_with_every_tick_and_event(commands, simulate):
    scenario = paper(size=3, duration=4, network={"deadline": 10})
    coordinator, agents = start(commands, scenario, "--speed", 1)
    with commands.connect() as network:
        reached = network.status()["tick"]
        stamp = network.inject("sensor", agent=2, signal={"kind": "noise", "std": 1})
        coordinator.process.kill()
    coordinator.ends(-9)
    assert commands.stored().summary["ticks"] >= reached
    # What a kill in the middle of a commit leaves behind.
    with (commands.folder / "out" / "trace.arrows").open("ab") as trace:
        trace.write(b"\xff\xff\xff\xff torn")
    with (commands.folder / "out" / "events.jsonl").open("a") as journal:
        journal.write('{"tick": 399, "t": 3.99, "type": "alarm", "agent": 1}\n{"tick": 3')

    assert (
        "differ in: clock."
        in commands.launch("coordinator", scenario, "--resume", "--set", "clock.seed=2").ends(2).stderr
    )
    for each in (
        commands.launch(
            "coordinator", scenario, "--resume", "--set", "network.deadline=20", "--set", "clock.window=7"
        ),
        *agents,
    ):
        each.ends()
    event = {"at": stamp["t"], "kind": "sensor", "agent": 2, "signal": {"kind": "noise", "std": 1}}
    undisturbed = simulate(scenario | {"events": [event]})
    assert_same_bits(commands.stored(), undisturbed)
    assert entries(commands.stored(), "alarm") == entries(undisturbed, "alarm")
    assert "has ended" in commands.launch("coordinator", scenario, "--resume").ends(2).stderr


def test_a_resumed_run_keeps_its_pause_and_its_speed_until_another_is_asked_for(commands):
    scenario = paper(size=1, duration=None)
    coordinator, _ = start(commands, scenario, "--speed", 1)
    with commands.connect() as network:
        network.set_speed(3)
        tick = network.pause()["tick"]
    for options, speed in [(("--speed", 1), 3), ((), 3), (("--speed", "inf"), None)]:
        coordinator.process.kill()
        coordinator.ends(-9)
        coordinator = commands.launch("coordinator", scenario, "--resume", *options)
        status = commands.status_when(lambda status: not status["waiting_for"])
        assert (status["state"], status["tick"], status["speed"]) == ("paused", tick, speed)
        coordinator.says(f"to go on: coopftc resume --coordinator {commands.address}")


def test_a_report_that_outlasts_the_deadline_on_a_slow_link_arrives(commands, simulate):
    """Agents reach the coordinator through a relay of ours, which passes 1 Mbit/s. The report takes 3.2 s."""
    scenario = paper(duration=12.5, on_agent_loss="abort", network=QUICK)
    coordinator = commands.launch("coordinator", scenario)
    commands.status_when(lambda _: True)
    with socket.create_server(("127.0.0.1", 0)) as relay:
        relay.settimeout(60)
        commands.start("agent", "--id", "1-4", "--coordinator", "tcp://{}:{}".format(*relay.getsockname()))
        port = int(commands.address.rpartition(":")[2])
        with relay.accept()[0] as near, socket.create_connection(("127.0.0.1", port)) as far:
            while coordinator.process.poll() is None:
                for ready in select.select([near, far], [], [], 0.05)[0]:
                    with suppress(OSError):
                        (far if ready is near else near).sendall(data := ready.recv(4096))
                        time.sleep(len(data) / 125_000)
    coordinator.ends()
    assert_same_bits(commands.stored(), simulate(scenario))


def test_a_running_folder_cannot_be_resumed_a_second_time(commands):
    scenario = paper(size=1, duration=None)
    commands.launch("run", scenario, "--engine", "local", "--speed", 1)
    commands.after(0.1)
    with pytest.raises(coopftc.InputError, match="another coordinator is writing"):
        coopftc.coordinate(scenario, out=commands.folder / "out", resume=True, bind="tcp://127.0.0.1:0")
    assert commands.after(0.1)["state"] == "running"


def test_a_full_disk_ends_the_run_with_a_readable_folder(commands):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))

    failed = commands.launch("run", paper(duration=100, clock={"window": 1000}), preexec_fn=limit_files).ends(
        4
    )
    assert "cannot write to out" in failed.stderr
    assert (commands.stored().summary["ending"], commands.stored().summary["ticks"]) == ("failed", 2000)
    commands.assert_replays()


def test_agents_leave_when_their_coordinator_stays_away(commands):
    coordinator, agents = start(
        commands, paper(size=2, duration=None, network={"coordinator_timeout": 1.5, "deadline": 1})
    )
    coordinator.process.kill()
    for agent in agents:
        assert "silent for 1.5 s" in agent.ends(4).stderr


def test_the_wait_for_agents_has_a_bound(tmp_path, address):
    with pytest.raises(coopftc.RunError, match=r"waited 0\.3 s for agents 1-4"):
        coopftc.coordinate(paper(network={"join_timeout": 0.3}), out=tmp_path, bind=address)


def test_a_peer_connection_that_dies_without_notice_is_replaced(commands, simulate):
    """Agent 2 advertises a relay of ours, which swallows its first connection and forwards the next."""
    scenario = paper("path", size=2)
    with socket.create_server(("127.0.0.2", 0)) as relay, ExitStack() as connections:
        relay.settimeout(60)
        inbox = ("127.0.0.3", relay.getsockname()[1])
        coordinator = commands.launch("coordinator", scenario)
        commands.agents(1)
        commands.start("agent", "--id", 2, "--bind", "tcp://{}:{}".format(*inbox), "--advertise", "127.0.0.2")
        _swallowed, near = (connections.enter_context(relay.accept()[0]) for _ in range(2))
        far = connections.enter_context(socket.create_connection(inbox))
        while coordinator.process.poll() is None:
            for ready in select.select([near, far], [], [], 0.05)[0]:
                with suppress(OSError):
                    (far if ready is near else near).sendall(ready.recv(65536))
    assert "lost" not in coordinator.ends().stderr
    assert_same_bits(commands.stored(), simulate(scenario))


def test_an_agent_that_its_peers_cannot_reach_is_told_so_and_the_rest_go_on(commands):
    """It listens on 127.0.0.1 and advertises 127.0.0.2, where that port is closed."""
    coordinator = commands.launch("coordinator", paper("path", size=3, network=QUICK))
    commands.agents(1, 3)
    hidden = commands.start("agent", "--id", 2, "--advertise", "127.0.0.2")
    assert "agent 1 cannot reach it at tcp://127.0.0.2:" in hidden.ends(4).stderr
    assert "agent 3: no path from node 0" in coordinator.ends().stderr
    assert commands.stored().arrays()["up"].all(axis=0).tolist() == [True, False, True]
