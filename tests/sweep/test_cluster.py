"""Sweeps on a real scheduler with two workers."""

import json
import math
import shlex
import signal
import socket
import threading
from pathlib import Path

import pytest
from distributed import Client

import coopftc
from coopftc.sweeps.cluster.connection import ClusterClient
from tests.support.commands import PATIENCE, eventually
from tests.sweep.samples import read_table, recorded_cases, small


def assert_row_is_run(row, run):
    agents = run.summary["agents"]
    assert row["status"] == "done"
    if run.scenario.tables:  # a table setpoint makes no steps
        assert (row["settling_time"], row["overshoot_percent"]) == ("", "")
    else:
        assert row["settling_time"] == max(agent["settling_time"] or math.inf for agent in agents)
        assert row["overshoot_percent"] == max(agent["overshoot_percent"] for agent in agents)
    assert row["peak_input"] == max(agent["peak_input"] for agent in agents)
    for name in ("tracking_error", "fault_estimate_error"):
        for form in ("rms", "final"):
            assert row[f"{name}_{form}"] == max(agent[name][form] for agent in agents)
    assert row["detection_delay"] == agents[1]["alarms"][0]["detection_delay"]
    assert row["decay_rate"] == run.gains["certificate"]["loop"]["decay_rate"]


def test_every_row_has_the_bits_of_a_direct_run(sweep, simulate):
    vary = {"agents.0.motor.L": "500 mH,0.4", "events.0.loss": [0.1, 0.6], "clock.seed": "integers(0,999)"}
    steps = []
    results = sweep(small(), vary, samples=2, progress=lambda *step: steps.append(step))
    rows = read_table(results.path)
    assert [(row["agents.0.motor.L"], row["events.0.loss"], row["sample"]) for row in rows] == [
        (inductance, loss, sample) for inductance in (0.5, 0.4) for loss in (0.1, 0.6) for sample in (1, 2)
    ]
    assert len({row["tracking_error_rms"] for row in rows}) == 8
    for row in rows:
        assert_row_is_run(row, simulate(coopftc.load(small(), {key: row[key] for key in vary})))
    assert [step[1:] for step in steps if step[0] == "sweeping"] == [(done, 8) for done in range(1, 9)]
    assert results.dataframe()["peak_input"].tolist() == [row["peak_input"] for row in rows]


def test_tables_travel_and_a_rows_command_repeats_it(commands, cluster):
    for name, level in (("low.csv", 1), ("high.csv", 2)):
        (commands.folder / name).write_text(f"t;v\n0;{level},5\n9;{level},5\n")
    scenario = commands.write(small(setpoint={"kind": "table", "file": "low.csv"}), "my rig.json")
    vary = ("--vary", "setpoint.file=low.csv,high.csv,absent.csv", "--vary", "agents.*.motor.R=900 mohm")
    swept = commands.run("sweep", scenario, *vary, "--set", "clock.seed=3", "--scheduler", cluster)
    assert "2 done, 1 invalid" in swept.stdout
    (folder,) = (commands.folder / "runs").iterdir()
    assert (folder / "figure.png").read_bytes().startswith(b"\x89PNG")
    low, high, absent = read_table(folder)
    assert high["peak_input"] == pytest.approx(low["peak_input"] * 2.5 / 1.5, rel=1e-9)
    assert "absent.csv" in absent["reason"]
    commands.run(*shlex.split(high["command"])[1:], "--out", "out", "--no-figure", "--bind", commands.address)
    assert_row_is_run(high, commands.stored())


def test_cases_that_go_wrong_are_rows(sweep):
    results = sweep(small(), {"design.integral_gain": "90,1e6,fast", "divergence_limit": "1e9,2"})
    assert [row["status"] for row in results.rows] == ["done", "diverged", *["refused"] * 2, *["invalid"] * 2]
    assert "agent 1" in results.rows[1]["reason"]
    assert "unstable" in results.rows[2]["reason"]
    assert "design.integral_gain" in results.rows[4]["reason"]
    assert all(row["peak_input"] is None for row in results.rows[1:])


def test_text_stays_text_in_a_spreadsheet(sweep):
    names = ["=1+1", "@SUM(A1)", "-x", 'a;=1,"b"', r"$\frac$"]
    rows = read_table(sweep(small(), {"name": names, "setpoint": [-1]}).path)
    assert [row["name"] for row in rows] == ["'=1+1", "'@SUM(A1)", "'-x", 'a;=1,"b"', r"$\frac$"]
    assert {row["setpoint"] for row in rows} == {-1.0}


def test_what_is_in_flight_is_bounded(sweep, monkeypatch):
    submit, sent, flying = ClusterClient.submit, [], []

    def counting(self, scenario):
        sent.append(submit(self, scenario))
        flying.append(sum(not each.done() for each in sent))
        return sent[-1]

    monkeypatch.setattr(ClusterClient, "submit", counting)
    sweep(small(), samples=20)
    assert (len(sent), max(flying)) == (20, 4)


def test_a_torn_ledger_costs_only_its_last_case(sweep):
    first = sweep(small(), samples=4)
    ledger, order = first.path / "cases.jsonl", recorded_cases(first.path)
    ledger.write_bytes(torn := ledger.read_bytes()[:-30])
    assert sweep(small(), samples=4).rows == first.rows
    assert json.loads(ledger.read_bytes().removeprefix(torn))["case"] == order[-1]


def test_a_finished_sweep_needs_no_cluster_and_refuses_any_other(sweep, address, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text("t,v\n0,1\n9,1\n")
    scenario, vary = small(setpoint={"kind": "table", "file": "a.csv"}), {"events.0.loss": "uniform(0,1)"}
    first = sweep(scenario, vary, samples=2)
    files = {path: path.read_bytes() for path in first.path.iterdir()}
    assert sweep(scenario, vary, samples=2, scheduler=address, wait=0.1).rows == first.rows
    for change, part in (
        ({"seed": 1}, "`vary`"),
        ({"samples": 3}, "`vary`"),
        ({"overrides": {"name": "x"}}, "`overrides`"),
    ):
        with pytest.raises(coopftc.InputError, match=f"different sweep, with another {part}"):
            sweep(scenario, vary, **{"samples": 2} | change)
    Path("a.csv").write_text("t,v\n0,2\n9,2\n")
    with pytest.raises(coopftc.InputError, match="different sweep, with another scenario"):
        sweep(scenario, vary, samples=2)
    with pytest.raises(coopftc.InputError, match="holds no sweep"):
        sweep(scenario, vary, samples=2, out=tmp_path)
    with pytest.raises(coopftc.InputError, match="cannot use"):
        sweep(scenario, vary, samples=2, out="a.csv")
    assert files == {path: path.read_bytes() for path in first.path.iterdir()}


def test_a_scenario_edited_midway_is_not_mixed_in(sweep, tmp_path):
    path = tmp_path / "rig.json"
    path.write_text(json.dumps(small()))

    def edit(activity, done, total):
        if activity == "sweeping" and done == 1:
            with pytest.raises(coopftc.InputError, match="another sweep is writing"):
                sweep(path, samples=20)
            path.write_text(json.dumps(small(setpoint=100)))

    with pytest.raises(coopftc.InputError, match="changed during the sweep") as caught:
        sweep(path, samples=20, progress=edit)
    assert 1 <= len(read_table(caught.value.folder)) < 20
    path.write_text(json.dumps(small()))
    assert all(row["peak_input"] < 100 for row in sweep(path, samples=20).rows)


def test_a_key_that_changes_nothing_is_pointed_out(sweep, caplog):
    sweep(small(), {"defaults.motor.R": "1,2", "events.0.loss": "0,0.1"})
    assert [line.split()[0] for line in caplog.messages if "change nothing" in line] == ["defaults.motor.R"]


def test_an_interrupt_frees_the_clusters_workers(sweep, cluster):
    with Client(cluster, set_as_default=False) as client:

        def busy():
            return any(client.run(lambda dask_worker: dask_worker.state.executing_count).values())

        def interrupt():
            eventually(busy, "a running case")
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

        threading.Thread(target=interrupt).start()
        with pytest.raises(coopftc.InterruptError):
            sweep(small(), samples=2, overrides={"clock.duration": 1e8, "clock.record_every": 1000})
        eventually(lambda: not busy(), "idle workers")


def test_workers_of_another_version_are_refused(sweep, monkeypatch):
    monkeypatch.setattr("coopftc.sweeps.cluster.connection.version", lambda _: "0.0")
    with pytest.raises(coopftc.RunError, match=r"has coopftc .*, and this is 0\.0\. Install the same"):
        sweep(small(), samples=2)


def test_a_case_that_kills_its_worker_is_a_row_and_blames_no_other(sweep):
    rows = sweep(small(), {"name": "a,killer,b,c,bottomless"}).rows
    assert [row["status"] for row in rows] == ["done", "failed", "done", "done", "failed"]
    assert "RecursionError" in rows[4]["reason"]
    assert "worker died" in rows[1]["reason"]


def test_a_scheduler_that_is_absent_or_mute_is_a_bounded_error(address, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        for samples, scheduler in enumerate((address, f"tcp://127.0.0.1:{mute.getsockname()[1]}"), 1):
            with pytest.raises(coopftc.RunError, match=f"scheduler at {scheduler} .* Check the address"):
                coopftc.sweep(small(), samples=samples, scheduler=scheduler, wait=0.2, out=tmp_path)
    assert "coopftc-sweep" not in [thread.name for thread in threading.enumerate()]


def test_a_scheduler_with_no_workers_and_one_that_dies(idle_scheduler, tmp_path):
    options = {"scheduler": idle_scheduler.address, "out": tmp_path}
    with pytest.raises(coopftc.RunError, match=r"no workers for 4 s\. Start some with `dask worker"):
        coopftc.sweep(small(), samples=2, wait=4, **options)

    def kill_once_connected(activity, done, total):
        if activity == "sweeping":
            idle_scheduler.process.kill()

    with pytest.raises(coopftc.RunError, match=r"(?s)was lost.*1 of 2 cases are kept"):
        coopftc.sweep(
            small(), {"events.0.loss": "2,0"}, wait=PATIENCE, progress=kill_once_connected, **options
        )
