"""Code that fails is named with its file, line, agent and time, and the ticks before are kept."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest

import coopftc
from tests.own_code.support import GIVEN, LAG, law_source, network, plant_source, write

LATE = "if now.id == 2 and now.t > 0.495:"
QUICK = {"network": {"deadline": 1}}
IMPURE = "line 3, in law: it gave two answers for the same arguments"


def with_law(folder, body, before="", **keys):
    agent = {"model": LAG, "law": f"{write(folder, law_source(body, before))}:law", "count": 2}
    return network(agent, {"model": LAG, "design": GIVEN}, graph="cyclic", **keys)


def assert_fails(simulate, scenario, words, *, ticks=50, agent=2, **options):
    with pytest.raises(coopftc.RunError) as failure:
        simulate(scenario, **options)
    assert re.fullmatch(
        rf"agent {agent} failed at t = {ticks / 100} s \(tick {ticks}\): mine.py, {words}.*",
        str(failure.value),
    )
    run = coopftc.open_run(failure.value.folder)
    assert (run.summary["ending"], len(run.arrays()["t"])) == ("failed", ticks)
    return run


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("1 / 0", "line 4, in law: ZeroDivisionError: division by zero"),
        ("np.linalg.inv([[0.0]])", "line 4, in law: LinAlgError: Singular matrix"),
        ("sys.exit(3)", "line 4, in law: SystemExit: 3"),
        ('return {"u": np.sqrt(-1.0)}', "line 4, in law: it returned NaN in `u`"),
        ('return {"u": [1, 2]}', "line 4, in law: it returned 2 numbers as `u`, where it needs 1"),
        ('return {"u": 1j}', "line 4, in law: it returned 1j as `u`"),
        (
            'return {"u": 1, "state": {"new": 1}}',
            "line 4, in law: it returned a `state` with the new name 'new'",
        ),
        ("return", "line 4, in law: it returned None"),
        ("sum(1 for _ in iter(int, 1))", "line 4: it had not returned after 0.5 s, as in an endless loop"),
        ("time.sleep(1e6)", "line 4, in law: it had not returned after 0.5 s"),
    ],
)
def test_a_law_that_fails_ends_the_run_there(simulate, tmp_path, body, words):
    run = assert_fails(simulate, with_law(tmp_path, f"{LATE} {body}", **QUICK), words)
    assert coopftc.replay(run, trust_code=True).matched


def test_an_endless_loop_in_an_agents_process_is_named_before_the_process_is_taken_for_lost(
    simulate, tmp_path
):
    scenario = with_law(tmp_path, f"{LATE} sum(1 for _ in iter(int, 1))")
    run = assert_fails(simulate, scenario, "line 4: it had not returned after 1.5 s", engine="processes")
    assert [each for each in run.events if each["type"] == "lost"] == []


def test_an_endless_loop_is_interrupted_in_any_thread(simulate, tmp_path):
    scenario = with_law(tmp_path, f"{LATE} sum(1 for _ in iter(int, 1))", **QUICK)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(assert_fails, simulate, scenario, "line 4: it had not returned").result(90)


@pytest.mark.parametrize(
    ("before", "body", "ticks"),
    [
        ("", f'{LATE} return {{"u": random.random()}}', 51),
        ("seen = []", f'{LATE} seen.append(1); return {{"u": len(seen)}}', 51),
        ("tripped = {}", f'{LATE} tripped[2] = 1\n        if now.id in tripped: return {{"u": 0.0}}', 50),
        ("", f'{LATE} params["n"] = params.get("n", 0) + 1; return {{"u": params["n"]}}', 51),
    ],
    ids=["random", "counter", "latch", "params"],
)
def test_hidden_state_that_shows_only_later_is_named(simulate, tmp_path, before, body, ticks):
    assert_fails(simulate, with_law(tmp_path, body, before), IMPURE, ticks=ticks)


@pytest.mark.parametrize(
    ("before", "body", "words"),
    [
        ("", 'return {"u": np.random.normal()}', IMPURE),
        (
            "W = np.random.normal()",
            'return {"u": W * now.y}',
            "other answers each time that its file is loaded",
        ),
        ("first = {}", 'return {"u": first.setdefault("y", now.y[0])}', "It remembers earlier calls"),
        ("", 'state["z"]', "KeyError: 'z'. The state starts empty"),
        ("", "now.neighbors", "did you mean 'neighbours'"),
        ("", "now.neighbours[0]", "none on the first tick"),
    ],
)
def test_what_fails_from_the_start_is_refused_before_the_run(tmp_path, before, body, words):
    with pytest.raises(coopftc.InputError, match=words):
        coopftc.load(with_law(tmp_path, body, before))


def test_a_replay_that_differs_names_the_code(commands, monkeypatch):
    scenario = with_law(commands.folder, 'return {"u": float(os.environ["GAIN"])}', "import os")
    monkeypatch.setenv("GAIN", "1")
    coopftc.run(scenario, engine="local", figure=False, out=commands.folder / "out")
    replay = commands.run("replay", "out", "--trust-code", code=4, environment={"GAIN": "2"})
    assert "did not match" in replay.stdout
    assert "Look in mine.py:law for hidden state" in replay.stderr


@pytest.mark.parametrize(
    ("rates", "outputs", "words", "ticks"),
    [
        ("return u - x + math.sqrt(0.505 - t)", "x", "line 6, in updfcn: ValueError: math domain error", 50),
        ("return u - x if t < 0.505 else np.nan", "x", "line 6, in updfcn: it returned NaN", 50),
        ("return u - x if t < 0.505 else [1, 2]", "x", "line 6, in updfcn: it returned 2 numbers", 50),
        (
            "return u - x",
            "x if t < 0.495 else [[1], 2]",
            "line 8, in outfcn: it returned as the outputs a list",
            50,
        ),
        ("return u - x + (0.505 - t) ** 0.5", "x", "line 6, in updfcn: it returned .* real numbers", 50),
        ("return u - x", "x + (t > 0.495) * random.random()", "line 7, in outfcn: it gave two answers", 51),
        (
            "return u - x if t < 0.505 else -1e3 * np.sign(x)",
            "x",
            "line 5, in updfcn: it cannot be integrated",
            50,
        ),
    ],
)
def test_a_plant_that_fails_ends_the_run_there(simulate, tmp_path, rates, outputs, words, ticks):
    agent = {"plant": f"{write(tmp_path, plant_source(rates, outputs))}:Plant", "model": LAG, "design": GIVEN}
    assert_fails(simulate, network(agent, network={"deadline": 60}), words, agent=1, ticks=ticks)


def test_the_advice_to_smooth_a_switch_works(simulate, tmp_path):
    file = write(tmp_path, plant_source("return u - x if t < 0.505 else -1e3 * np.tanh(x / 0.001)"))
    run = simulate(network({"plant": f"{file}:Plant", "model": LAG, "design": GIVEN}))
    assert run.arrays()["x"][-1] == pytest.approx(0, abs=1e-12)


def test_a_law_that_diverges_is_called_that_and_not_blamed_for_the_nan_that_follows(simulate, tmp_path):
    with pytest.raises(coopftc.RunError, match=r"agents 1, 2 diverged .* Look at mine.py:law"):
        simulate(with_law(tmp_path, 'return {"u": 1 + 1e6 * now.y * abs(now.y)}'))


def test_slow_code_keeps_its_process_alive(simulate, tmp_path):
    """It takes longer than the deadline both to load and to run a window."""
    file = write(tmp_path, law_source("time.sleep(0.02)", "time.sleep(2.5 * ('agent' in sys.argv))"))
    run = simulate(
        network({"model": LAG, "law": f"{file}:law"}, duration=0.7, network={"deadline": 2}),
        engine="processes",
    )
    assert (run.summary["ending"], [each for each in run.events if each["type"] == "lost"]) == ("done", [])


def test_a_script_that_names_itself_is_told_to_guard_its_run(tmp_path):
    file = tmp_path / "mine.py"
    scenario = network({"model": LAG, "law": f"{file}:law"})
    write(tmp_path, law_source("pass", f"import coopftc; coopftc.load({scenario!r})"))
    with pytest.raises(
        coopftc.InputError, match=r"line 2: .* starts coopftc when it is imported. Put that under"
    ):
        coopftc.load(scenario)


def test_what_one_agent_leaves_in_a_module_never_reaches_another(simulate, tmp_path):
    body = 'if now.t > 0.495: return {"u": first.setdefault("id", now.id)}'
    u = simulate(with_law(tmp_path, body, "first = {}")).arrays()["u"]
    assert u[-1, :2, 0].tolist() == [1, 2]


def test_a_file_that_was_not_named_is_missing_on_the_local_engine_too(simulate, tmp_path):
    write(tmp_path, "2", "k.txt")
    scenario = with_law(tmp_path, f"{LATE} open(__file__[:-7] + 'k.txt')")
    assert_fails(simulate, scenario, "line 4, in law: FileNotFoundError: .* under `files`")


def test_a_refused_law_is_not_also_told_to_add_a_setpoint():
    scenario = network(
        {"model": LAG, "law": {"python": "mine.py:law", "params": {"a": "2 tanks"}}}, setpoint=None
    )
    with pytest.raises(coopftc.InputError, match=r"^[^\n]*'tanks' is not a known unit[^\n]*$"):
        coopftc.load(scenario)
