import os
from itertools import combinations

import numpy as np
import pytest

import coopftc
from tests.formations import naive
from tests.formations.networks import errors, lags
from tests.formations.study import outcome
from tests.own_code.support import EXAMPLES
from tests.parsing.samples import refusal
from tests.support.scenarios import assert_same_bits, entries

COMPLETE = {
    agent: {other: 1 for other in range(6) if other != agent and (other or agent < 4)}
    for agent in range(1, 6)
}


@pytest.mark.parametrize("trim", [0, 1, 2])
def test_lies_delays_and_trimming_are_as_the_manual_says(simulate, trim):
    events = [
        {"kind": "link", "from": "1-5", "delay": 0.06},
        {"at": 1, "kind": "lie", "agent": 2, "signal": {"kind": "ramp", "slope": 0.1}},
        {"at": 2, "kind": "lie", "agent": 2, "to": [1, 5], "mode": "scale", "factor": -2},
        {"at": 3, "kind": "clear", "from": 2, "to": 5, "only": "lie"},
        {"at": 1.5, "for": 2, "kind": "lie", "agent": 4, "to": 3, "mode": "stuck"},
    ]
    agents = [{"follow": {"ratio": 1 + each / 7}} for each in range(1, 6)]
    run = simulate(
        lags({"kind": "complete", "pinned": "1-3"}, agents, 5, defaults={"trim": trim}, events=events)
    )
    y = run.arrays()["y"][:, :, 0]

    def told(sender, receiver, tick, value):
        if (sender, receiver) == (4, 3) and 75 <= tick < 175:
            return y[74, 3]
        if sender != 2 or tick < 50 or (receiver == 5 and tick >= 150):
            return value
        return -2 * value if receiver in (1, 5) and tick >= 100 else value + 0.1 * 0.02 * (tick - 50)

    places = {node: (1 + node / 7, 0) for node in range(6)}
    np.testing.assert_allclose(
        y, naive.simulate(COMPLETE, lambda _: 1, 250, 0.02, lambda _: places, trim, told, 3), atol=1e-12
    )


def test_on_the_papers_graph_trim_keeps_the_honest_on_the_setpoint_and_names_the_liar(simulate):
    believed, trimmed = simulate("liar"), simulate("liar-trimmed")
    assert (np.abs(errors(believed)[-1]) > 0.1).all()
    assert np.abs(errors(trimmed)[4000:]).max() < 1e-5
    named = [[each["neighbour"] for each in agent["trimmed"]] for agent in trimmed.summary["agents"]]
    assert named == [[2], [], [2], []]
    assert any(
        each.startswith("agent 2: trimmed for long by agents 1, 3") for each in trimmed.summary["remarks"]
    )


def test_honest_agents_are_not_named_however_unlike(simulate):
    agents = [{"design": {"integral_gain": gain}} for gain in (1, 0.1, 0.5, 1)]
    steps = {"kind": "steps", "times": [0, 60], "values": [1, -3]}
    run = simulate(lags("cyclic", agents, 200, steps, dt=0.1, defaults={"trim": 1}))
    assert [agent["trimmed"] for agent in run.summary["agents"]] == [[]] * 4


@pytest.mark.parametrize("trim", [0, 1])
@pytest.mark.parametrize(
    "lie",
    [{"signal": 1e100}, {"mode": "scale", "factor": -1e100}, {"signal": {"kind": "ramp", "slope": 1e100}}],
)
def test_huge_lies_do_not_stop_the_run(simulate, lie, trim):
    run = simulate(
        lags("cyclic", 4, 30, defaults={"trim": trim}, events=[{"at": 1, "kind": "lie", "agent": 2, **lie}])
    )
    assert run.summary["ending"] == "done"
    assert (np.abs(errors(run)[-1]).max() < 1e-3) == bool(trim)


def test_an_own_law_can_lie_and_be_lied_to_whatever_the_window(simulate):
    law = {"python": f"{EXAMPLES}/laws.py:sliding_mode", "params": {"k1": 1, "k2": 1}}
    events = [
        {"kind": "link", "from": "1-3", "delay": 0.04, "jitter": 0.06, "loss": 0.2},
        {"at": 1, "kind": "lie", "agent": 1, "signal": 2},
        {"at": 2, "kind": "lie", "agent": 2, "mode": "stuck", "for": 1},
    ]
    written = lags(
        "path", [{}, {"law": law, "follow": {"offset": 1}}, {"follow": {"ratio": 2}}], 25, events=events
    )
    run = simulate(written)
    np.testing.assert_allclose(run.arrays()["y"][-1, :, 0], [1, 4, 6], atol=0.02)
    assert_same_bits(run, simulate(coopftc.load(written, {"clock.window": 3})))


def brute_force_unsafe(graph, trim):
    """The largest set of agents of which none hears node 0, or 2F + 1 agents outside the set."""
    heard = {agent: {edge.sender for edge in edges} for agent, edges in graph.incoming.items()}
    for size in range(graph.size, -1, -1):
        for group in combinations(heard, size):
            if all(0 not in heard[each] and len(heard[each] - set(group)) <= 2 * trim for each in group):
                return list(group)
    raise AssertionError


@pytest.mark.parametrize("seed", range(6))
def test_the_certificate_names_the_unsafe_and_edges_that_cure_them_with_none_to_spare(seed):
    graph = {"kind": "random", "degree": 2 + seed % 3, "pinned": f"1-{1 + seed % 4}", "seed": seed}
    scenario = coopftc.load(lags(graph, 8, defaults={"trim": 1}))
    certificate = coopftc.design(scenario)["certificate"]
    liars, edges = certificate["liars"], [list(edge[:2]) for edge in scenario.graph.edges]
    assert liars["unsafe"] == brute_force_unsafe(scenario.graph, 1)
    assert (liars["tolerated"] == 1, certificate["warnings"] == []) == (not liars["unsafe"],) * 2

    def unsafe_with(added):
        return brute_force_unsafe(coopftc.load(lags({"edges": edges + added}, 8)).graph, 1)

    assert unsafe_with(liars["edges"]) == []
    assert all(unsafe_with([each for each in liars["edges"] if each != spared]) for spared in liars["edges"])


def test_what_the_certificate_warns_of_does_happen(simulate):
    run = simulate(lags("path", 2, defaults={"trim": 1}))
    assert run.gains["certificate"]["liars"]["tolerated"] is None
    assert "may never reach the setpoint" in run.gains["certificate"]["warnings"][0]
    assert errors(run)[-1] == pytest.approx([0, -1], abs=1e-6)


@pytest.mark.parametrize("seed", range(int(os.environ.get("COOPFTC_TEST_SEEDS", 3))))
def test_no_run_breaks_the_tolerance_that_is_claimed(tmp_path, seed):
    claimed, beyond, last = outcome(seed, tmp_path)
    assert (claimed, beyond < 1e-9, last < 0.01) == (True, True, True)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (
            {"events": [{"kind": "lie", "agent": 1, "to": 3, "signal": 1}]},
            "agent 3 does not hear the liar; choose from agent 2",
        ),
        ({"events": [{"kind": "lie", "agent": 3, "signal": 1}]}, "nobody hears agent 3"),
        ({"events": [{"kind": "lie", "agent": 1}]}, "needs a signal to add, or a mode"),
        ({"events": [{"kind": "follow", "agent": 1}]}, "needs a ratio or an offset"),
        ({"agents.0.follow.ratio": 0}, "neighbours divide by it"),
        ({"agents.0.follow.ratio": "+2%"}, "write 102% or 1.02"),
        ({"agents.0.follow.offset": [1, 2]}, "has 2 values for 1 output"),
    ],
)
def test_refusals(changes, expected):
    assert expected in refusal(coopftc.load, lags("path", 3), changes)


@pytest.mark.parametrize(
    ("ratios", "limit"), [((1e-3, 1), 1e9), ((1, 1e5), 1e9), ((1, 1), 1e3)], ids=["small", "large", "limit"]
)
def test_no_ratio_or_limit_lets_a_lie_stop_the_run(simulate, ratios, limit):
    agents, lie = (
        [{"follow": {"ratio": each}} for each in ratios],
        {"kind": "lie", "agent": 1, "signal": 1e100},
    )
    run = simulate(lags("path", agents, events=[lie], divergence_limit=limit))
    assert errors(run)[-1, 1] == pytest.approx(limit / 1e4, rel=1e-6)


def test_the_edges_of_the_advice_can_be_added_to_a_named_graph_where_no_honest_agent_is_named(simulate):
    written = lags({"kind": "ring"}, 8, 150, dt=0.05, defaults={"trim": 1})
    written["graph"]["edges"] = coopftc.design(written)["certificate"]["liars"]["edges"]
    run = simulate(written)
    assert (run.gains["certificate"]["liars"]["tolerated"], run.gains["certificate"]["warnings"]) == (1, [])
    assert np.abs(errors(run)[-1]).max() < 1e-3
    assert entries(run, "link_trimmed") == []
