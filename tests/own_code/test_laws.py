"""Own laws: what they are told, what they send, and the built-in agents beside them."""

import inspect
import runpy

import numpy as np
import pytest

import coopftc
from common import draws
from tests.own_code.support import EXAMPLES, GIVEN, LAG, law_source, network, write
from tests.support.scenarios import FAULT, assert_same_bits, entries, paper, paper_motor

BAD_LINKS = [
    {"at": 0.2, "for": 1, "kind": "link", "from": 1, "to": 2, "loss": 0.3, "delay": 0.03, "jitter": 0.1},
    {"at": 0.3, "for": 0.2, "kind": "link", "from": 0, "to": 1, "cut": True},
]


@pytest.mark.parametrize("own", [(1, 2, 3, 4), (2,)], ids=["all", "one"])
def test_the_papers_law_written_as_an_own_law_gives_the_built_in_trace(simulate, own):
    events = [{"at": 0.5, "kind": "sensor", "agent": "all", "signal": FAULT}, *BAD_LINKS]
    scenario = paper(events=events, agent={"x0": "random", "disturbance": 0.1})
    built_in = simulate(scenario)
    for id in own:
        params = {
            "motor": paper_motor(id),
            "K": built_in.gains["agents"][id - 1]["K"][0],
            "integral_gain": 90,
        }
        scenario["agents"][id - 1]["law"] = {"python": f"{EXAMPLES}/laws.py:paper", "params": params}
    trace = simulate(scenario).arrays()
    for name, expected in built_in.arrays().items():
        np.testing.assert_allclose(trace[name], expected, rtol=0, atol=1e-12, err_msg=name)
    laws = runpy.run_path(EXAMPLES / "laws.py")
    assert sum(len(inspect.getsourcelines(laws[name])[0]) for name in ("paper", "_one_tick")) < 30


CHATTY = """
def law(now, state, params):
    heard = [*now.neighbours[0].message, now.neighbours[0].age] if now.neighbours else [-1] * 4
    tick = round(now.t / now.dt)
    return {"u": now.random.normal(), "message": [tick, 7, 8], "send": tick % 3 == 0, "record": {"heard": heard}}
"""


def chatty(folder, **keys):
    agent = {"model": LAG, "law": f"{write(folder, CHATTY)}:law"}
    listener = {"model": LAG, "design": GIVEN}
    return network(agent, agent, listener, graph="path", duration=2, events=BAD_LINKS, **keys)


def test_a_law_holds_the_newest_message_that_was_sent_and_has_arrived(simulate, tmp_path):
    run = simulate(chatty(tmp_path))
    lost, extra = draws.uniform(3, "link/1/2/loss", 0, 200) < 0.3, draws.uniform(3, "link/1/2/jitter", 0, 200)
    arrival = {
        sent: sent + (3 + int(11 * extra[sent])) * (20 <= sent < 120)
        for sent in range(0, 200, 3)
        if not (20 <= sent < 120 and lost[sent])
    }
    newest = [max((sent for sent, at in arrival.items() if at < tick), default=None) for tick in range(200)]
    expected = [
        [-1] * 4 if sent is None else [sent, 7, 8, (tick - sent) * 0.01] for tick, sent in enumerate(newest)
    ]
    np.testing.assert_array_equal(run.arrays()["heard"][:, 1], expected)
    assert [agent["messages_sent"] for agent in run.summary["agents"]] == [67, 67, 200]
    assert (
        "agents 1, 2: sent 134 messages, where one on every tick would be 400. That saves 66.5%."
        in run.summary["remarks"]
    )


def test_windows_and_processes_change_no_bit(simulate, tmp_path):
    reference = simulate(chatty(tmp_path))
    for window in (1, 7):
        assert_same_bits(simulate(chatty(tmp_path, window=window)), reference)
    assert_same_bits(simulate(chatty(tmp_path), engine="processes"), reference)
    u = reference.arrays()["u"][:, :2]
    assert len(np.unique(u)) == u.size  # each agent and tick has its own draws
    assert not np.array_equal(
        simulate(coopftc.load(chatty(tmp_path), {"clock.seed": 4})).arrays()["u"][:, :2], u
    )


def test_a_built_in_agent_follows_a_law_and_drops_it_when_it_falls_silent(simulate, tmp_path):
    file = write(
        tmp_path, law_source('return {"u": 0, "message": [5, 99], "send": now.t < 0.1 or now.t > 0.995}')
    )
    edges = {"edges": [{"from": 1, "to": 2}]}
    agents = {"model": LAG, "law": f"{file}:law"}, {"model": LAG, "design": {"settling_time": 0.5}}
    run = simulate(network(*agents, graph=edges, duration=3, network={"stale_after": 0.5}))
    assert [
        (each["type"], each["tick"]) for each in entries(run, "link_dropped", "link_restored", "isolated")
    ] == [
        ("link_dropped", 60),
        ("link_restored", 100),
    ]
    assert run.arrays()["y"][-1, 1, 0] == pytest.approx(5)
    assert [each["id"] for each in run.gains["certificate"]["agents"]] == [2]
    assert "do not cover a loop that runs through it" in run.report().read_text()


def test_a_law_beside_them_changes_no_bit_of_the_built_in_agents(simulate, tmp_path):
    scenario = paper("path", events=BAD_LINKS)
    alone = simulate(scenario).arrays()
    scenario["agents"][3]["law"] = lambda now, state, params: {"u": 1, "message": [1, 2, 3]}
    beside = simulate(scenario).arrays()
    for name in ("x", "x_hat", "u"):
        assert beside[name][:, :3].tobytes() == alone[name][:, :3].tobytes()


def test_a_law_is_told_the_applied_input_its_senders_and_the_setpoint_and_rests_while_down(
    simulate, tmp_path
):
    source = """
    def law(now, state, params):
        told = [now.u[0], len(now.senders), now.setpoint[0], now.setpoint_weight, now.setpoint_age, *now.y]
        calls = state.get("calls", 0) + 1
        grid = state.get("grid", params["grid"]) * 2
        return {"u": 9, "state": {"calls": calls, "grid": grid}, "record": {"told": told, "e": [calls, grid[1, 0]]}}
    """
    law = {"python": f"{write(tmp_path, source)}:law", "params": {"grid": [[0, 0], ["1 mm", 0]]}}
    agent = {"motor": paper_motor(1), "sensors": ["speed", "current"], "u_max": 2, "law": law, "count": 3}
    crash = {"at": 0.03, "for": 0.02, "kind": "crash", "agent": 1}
    run = simulate(
        network(agent, graph="cyclic", duration=0.08, events=[crash], clock={"dt": 0.01, "duration": 0.08})
    )
    trace = run.arrays()
    np.testing.assert_allclose(trace["told"][2, 0], [2, 2, 1, 0.4, 0.01, *trace["x"][2, 0]], rtol=1e-15)
    np.testing.assert_allclose(trace["told"][5, 0, :5], [0, 2, 1, 0.4, 0.03], rtol=1e-15)
    np.testing.assert_array_equal(trace["u"][:, 0, 0], [2, 2, 2, 0, 0, 2, 2, 2])
    np.testing.assert_array_equal(trace["e"][-1, 0], [6, 0.064])
    assert [agent["messages_sent"] for agent in run.summary["agents"]] == [6, 8, 8]


@pytest.mark.parametrize("graph", ["star", {"kind": "tree"}, {"edges": [{"from": 1, "to": 2}]}], ids=str)
def test_a_network_of_laws_needs_no_setpoint_and_no_design(simulate, tmp_path, graph):
    agent = {"model": {"A": 1, "B": 0, "C": 1}, "law": f"{write(tmp_path, CHATTY)}:law", "count": 3}
    crash = {"at": 0.5, "kind": "crash", "agent": 1}
    run = simulate(network(agent, graph=graph, setpoint=None, events=[crash]))
    assert np.isnan(run.arrays()["setpoint"]).all()
    assert (run.gains["agents"], entries(run, "isolated")) == ([], [])
    assert run.summary["agents"][0]["tracking_error"] == {"final": None, "rms": None}
    assert '"heard 4"' in run.report().read_text()
    assert coopftc.replay(run, trust_code=True).matched


def test_messages_are_counted_between_the_recorded_ticks_too(simulate, tmp_path):
    run = simulate(coopftc.load(chatty(tmp_path), {"clock.record_every": 50}))
    assert [agent["messages_sent"] for agent in run.summary["agents"]] == [67, 67, 200]


@pytest.mark.parametrize(
    ("body", "keys", "words"),
    [
        ("return 1.0", {}, 'line 4, in law: it returned a float. Return a dict, as in {"u": 0.0}'),
        ('return {"u": 0, "mesage": 1}', {}, "unknown key 'mesage'; did you mean 'message'"),
        ('return {"u": 0, "state": [1]}', {}, "a `state` that is no dict of names"),
        (
            'return {"u": 0, "record": {"y": 1}}',
            {},
            "a record called 'y', which is a column of the trace already",
        ),
        ('return {"u": 0, "record": {"y_hat": [1, 2]}}', {}, "records 2 numbers as 'y_hat'"),
        (
            'return {"u": [0, 1]}',
            {},
            "agent 1, at t = 0 s: mine.py, line 4, in law: it returned 2 numbers as `u`",
        ),
        ('return {"u": 0, "message": []}', {}, "sends 0 numbers, but agent 2 has the built-in law"),
        ("pass", {"observer": "adaptive"}, "observer: has no use beside a `law`"),
        ("pass", {"law": "mine.py"}, "'mine.py' names no code; write FILE.py:NAME"),
        ("pass", {"law": "yours.py:law"}, "cannot read yours.py: No such file"),
        ("pass", {"law": "mine.py:lawn"}, "mine.py has no 'lawn'; did you mean 'law'"),
        ("pass", {"law": lambda now: 0}, "a law is a function of three arguments"),
        ("return (", {}, "mine.py, line 4: SyntaxError"),
    ],
)
def test_a_wrong_law_is_refused_before_the_run(tmp_path, monkeypatch, body, keys, words):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, law_source(body))
    with pytest.raises(coopftc.InputError) as refusal:
        coopftc.load(network({"model": LAG, "law": "mine.py:law", **keys}, {"model": LAG}, graph="path"))
    assert words in str(refusal.value)


def test_a_built_in_agent_still_needs_a_setpoint(tmp_path):
    law = {"model": LAG, "law": f"{write(tmp_path, CHATTY)}:law"}
    with pytest.raises(coopftc.InputError, match=r"^setpoint: is missing"):
        coopftc.load(network(law, {"model": LAG}, setpoint=None))


def test_a_law_may_change_its_state_in_place_and_leave_out_a_message_that_it_holds_back(simulate):
    def law(now, state, params):
        state["n"] = state.get("n", 0) + 1
        return {"u": state["n"], "send": False} if now.t else {"u": 1, "message": [1, 2, 3]}

    run = simulate(network({"model": LAG, "law": law}, duration=0.04))
    assert (run.arrays()["u"].ravel().tolist(), run.summary["agents"][0]["messages_sent"]) == (
        [1, 2, 3, 4],
        1,
    )


def test_records_are_empty_while_the_agent_is_down_and_the_summary_judges_the_rest(simulate):
    def law(now, state, params):
        return {"u": 1, "record": {"five": 5, "y_hat": now.y + 0.25}}

    events = [{"at": 0.02, "for": 0.02, "kind": "crash", "agent": 1}]
    run = simulate(network({"model": LAG, "law": law}, duration=0.05, events=events))
    np.testing.assert_array_equal(run.arrays()["five"].ravel(), [5, 5, np.nan, np.nan, 5])
    assert run.summary["agents"][0]["output_estimate_error"] == pytest.approx({"final": 0.25, "rms": 0.25})


@pytest.mark.parametrize(
    ("written", "value"),
    [("[1 2; 3 4]", [[1, 2], [3, 4]]), (["4 4"], [4, 4]), ("2nd", "2nd"), ("2 kHz", 2000), ("5 ms", 0.005)],
)
def test_params_arrive_as_they_were_meant(written, value):
    law = {"python": lambda now, state, params: {"u": 0}, "params": {"k": written}}
    assert coopftc.load(network({"model": LAG, "law": law})).agents[0].law.params == {"k": value}


def test_a_report_knows_every_kind_of_part(commands, simulate):
    agents = (
        {"model": LAG, "law": lambda now, state, params: {"u": 0}},
        {"model": LAG, "observer": "adaptive"},
    )
    commands.run("report", str(simulate(network(*agents)).path), "--out", "report.html")
    assert "Sensors in use" in (commands.folder / "report.html").read_text()


def test_an_event_on_a_laws_params_is_refused():
    law = {"python": lambda now, state, params: {"u": 0}, "params": {"k": 1}}
    event = {"kind": "parameter", "agent": 1, "set": {"k": 2}}
    with pytest.raises(coopftc.InputError, match="no event changes a law's `params`, such as 'k'"):
        coopftc.load(network({"model": LAG, "law": law}, events=[event]))


def test_the_summary_says_why_a_silent_law_was_dropped(simulate):
    agents = {"model": LAG, "law": lambda now, state, params: {"u": 0, "send": False}}, {"model": LAG}
    run = simulate(network(*agents, graph="path", network={"stale_after": 0.2}))
    assert any(each.startswith("agent 1: a neighbour with the built-in") for each in run.summary["remarks"])
