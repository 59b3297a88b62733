"""The network of processes against the paper."""

import numpy as np
import pytest

import coopftc
from tests.support import continuous
from tests.support.scenarios import FAULT, paper

GRAPHS = ["star", "cyclic", "path"]


@pytest.mark.parametrize("graph", GRAPHS)
def test_processes_follow_the_continuous_equations_to_first_order(simulate, graph):
    errors = []
    for dt in (0.002, 0.001):
        scenario = paper(
            graph,
            dt=dt,
            duration=3,
            agent={"disturbance": 0.1, "x0": "random"},
            setpoint={"kind": "steps", "times": [0, 2], "values": [1, 2]},
            events=[{"at": 1, "kind": "sensor", "agent": "all", "signal": FAULT}],
        )
        run = simulate(scenario, engine="processes")
        trace = run.arrays()
        exact = continuous.solve(
            graph,
            run.gains["agents"],
            trace["x"][0],
            trace["t"],
            setpoint=lambda t: 1 if t < 2 else 2,
            fault=lambda t: 0 if t < 1 else 3 + 2 * np.sin(0.2 * (t - 1)),
            breaks=[1, 2],
        )
        errors.append({name: np.abs(trace[name] - exact[name]).max() for name in exact})
        errors[-1]["speed"] = np.abs(trace["y"] - exact["x"][..., :1]).max()
    coarse, fine = errors
    assert fine["speed"] < 1e-3
    for name in ("speed", "x", "x_hat", "u"):
        assert coarse[name] / fine[name] == pytest.approx(2, abs=0.02), name
    # The estimation error does not depend on u, so holding u costs it nothing.
    assert fine["fault_hat"] < 1e-7


@pytest.mark.parametrize(("graph", "settling"), [("star", 2.19), ("cyclic", 6.05), ("path", 4.93)])
def test_a_unit_step_settles_as_the_reference_says(simulate, graph, settling):
    run = simulate(paper(graph, dt=0.001, duration=9))
    trace = run.arrays()
    outside = np.flatnonzero((np.abs(trace["y_hat"] - 1) > 0.02).any(axis=(1, 2)))
    measured = trace["t"][outside[-1] + 1]
    assert measured == pytest.approx(settling, abs=0.02)
    assert trace["y_hat"].max() < 1.0003
    assert max(agent["settling_time_hat"] for agent in run.summary["agents"]) == measured


def test_the_bundled_experiment_ends_with_the_reference_estimation_errors(simulate):
    trace = simulate("paper-cyclic").arrays()
    reference = [
        [0.0014985, 0.0049850],
        [0.0028185, 0.0104800],
        [0.0040140, 0.0165165],
        [0.0051229, 0.0231288],
    ]
    np.testing.assert_allclose((trace["x"] - trace["x_hat"])[-1], reference, atol=6e-8)
    assert len(trace["t"]) == 40_000
    assert np.flatnonzero(trace["fault"][:, 0, 0])[0] == 10_000


def test_the_papers_observer_takes_a_load_for_a_sensor_fault(simulate):
    scenario = paper("star", size=1, duration=20, agent={"disturbance": 0.02}, design={"integral_gain": 90})
    del scenario["agents"][0]["D"]
    run = simulate(scenario)
    end = {name: values[-1].item() for name, values in run.arrays().items() if values[-1].size == 1}
    assert end["y_hat"] == pytest.approx(1, abs=1e-6)
    assert end["y"] == pytest.approx(1 - 0.1998, abs=1e-5)
    assert end["fault_hat"] == pytest.approx(-0.1998, abs=1e-5)
    assert "cannot see the load" in run.summary["remarks"][0]
    assert "0.2 from its estimate" in run.summary["remarks"][0]


def test_ticks_are_exact(simulate):
    event = {"at": 0.28, "for": 0.12, "kind": "sensor", "agent": 2, "signal": 1}
    trace = simulate(paper(dt=0.04, duration=300, events=[event])).arrays()
    assert trace["tick"].tolist() == list(range(7500))
    assert np.flatnonzero(trace["fault"][:, 1, 0]).tolist() == [7, 8, 9]
    assert (trace["t"][7], trace["t"][-1]) == (0.28, 299.96)


@pytest.mark.parametrize("engine", ["local", "processes"])
@pytest.mark.parametrize("growth", [200.0, 1e6])
def test_divergence_names_the_agent_and_the_time(simulate, engine, growth):
    """The faster growth overflows at once, and must not stall the neighbours that wait for its ŷ."""
    drift = {"at": 1, "kind": "parameter", "agent": 3, "set": {"A": [[growth, 0], [0, -1]]}}
    with pytest.raises(coopftc.RunError, match="agent 3 diverged at t = 1") as failure:
        simulate(paper(agent={"observer": "none"}, events=[drift]), engine=engine)
    speed = coopftc.open_run(failure.value.folder).arrays()["x"][:, 2, 0]
    ticks_to_the_limit = np.log(1e9 / speed[100]) / (growth * 0.01)
    assert len(speed) == 100 + np.ceil(ticks_to_the_limit)
    assert f"(tick {len(speed)})" in str(failure.value)
