"""Steering a live network from the command line."""

import json
import time

import numpy as np

from tests.support.scenarios import assert_same_bits, entries, paper

INJECTIONS = [
    ("sensor --agent 1 --value 1.5", {"agent": 1, "signal": 1.5}),
    (
        "sensor --agent 2-3 --mode scale --value 0.5 --for 0.1",
        {"agent": [2, 3], "mode": "scale", "factor": 0.5, "for": 0.1},
    ),
    (
        "disturbance --agent all --signal {kind:~noise,std:~2}",
        {"agent": "all", "signal": {"kind": "noise", "std": 2}},
    ),
    ("setpoint --value -2", {"signal": -2}),
    ("actuator --agent 4 --effectiveness 0.5", {"agent": 4, "effectiveness": 0.5}),
    ("parameter --agent 4 --scale R=1.1 --set J=0.02", {"agent": 4, "scale": {"R": 1.1}, "set": {"J": 0.02}}),
    (
        "parameter --agent 2 --set friction=1mNm --over 0.4",
        {"agent": 2, "set": {"friction": 0.001}, "over": 0.4},
    ),
    (
        "link --from 0 --to 1 --loss 0.3 --delay 0.05 --jitter 0.02",
        {"from": 0, "to": 1, "loss": 0.3, "delay": 0.05, "jitter": 0.02},
    ),
    ("link --from 3 --to 4 --cut", {"from": 3, "to": 4, "cut": True}),
    ("crash --agent 3", {"agent": 3}),
    ("clear --agent 4", {"agent": 4}),
]


def test_live_events_act_exactly_as_scripted_ones(commands, simulate):
    launcher = commands.launch("run", paper(duration=None), "--speed", 1)
    commands.after(0.1)
    scripted = []
    for line, event in INJECTIONS:
        words = [word.replace("~", " ") for word in line.split()]
        answer = json.loads(commands.run("inject", *words, "--json").stdout)
        scripted.append({"at": answer["t"], "kind": words[0], **event})

    for line, cause in [
        ("--agent 9 --value 1", "9"),
        ("--agent 1 --value 1 --at 0", "past"),
        ("--agent 1", "signal"),
    ]:
        assert cause in commands.run("inject", "sensor", *line.split(), code=2).stderr

    commands.after(1.1)
    text = commands.run("status").stdout
    for line in (
        "running at tick",
        "down: agent 3",
        "link 3 -> 4: cut, dropped",
        "link 0 -> 1: loss 0.3, delay 0.05",
    ):
        assert line in text
    assert json.loads(commands.run("status", "--json").stdout)["agents"][0]["alarm"]
    commands.run("stop")
    launcher.ends()

    run = commands.stored()
    assert run.summary["ending"] == "stopped"
    assert np.flatnonzero(run.arrays()["fault"][:, 0, 0])[0] == round(scripted[0]["at"] * 100)
    assert_same_bits(run, simulate(paper(duration=run.summary["duration"], events=scripted)))
    assert "matched" in commands.run("replay", "out", "--out", "again", "--no-figure").stdout


def test_a_pause_longer_than_the_deadline_holds_the_clock_and_evicts_nobody(commands):
    launcher = commands.launch("run", paper(size=2, duration=None, network={"deadline": 2}))
    commands.after(0.1)
    commands.run("pause")
    with commands.connect() as network:
        paused = network.status()
        stamp = network.inject("setpoint", signal=3)
        time.sleep(3)
        assert (paused["state"], network.status()["tick"]) == ("paused", paused["tick"])
    commands.run("resume", "--speed", 50)
    assert commands.status_when(lambda status: status["tick"] > stamp["tick"])["speed"] == 50
    commands.stop()
    launcher.ends()
    assert not entries(commands.stored(), "lost")
    assert np.flatnonzero(commands.stored().arrays()["setpoint"][:, 0, 0] == 3)[0] == stamp["tick"]


def test_a_pace_that_cannot_be_kept_is_reported(simulate):
    summary = simulate(paper(duration=50, clock={"window": 1000}), speed=1e6).summary
    assert summary["overruns"] == 5
    assert "overran its pace in 5 windows" in summary["remarks"][-1]
