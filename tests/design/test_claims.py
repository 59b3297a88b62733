"""Attempts to break each claim of the certificate, in real runs of random networks.

Set COOPFTC_TEST_SEEDS to try more networks; a failure's test id is its seed.
"""

import os
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import coopftc
from coordinator.design import design_network, each_agent
from coordinator.scenario.graph import Edge, Graph
from tests.design import reference
from tests.design.random_networks import DT, followed, random_scenario, ringing_scenario
from tests.support.scenarios import entries

SEEDS = int(os.environ.get("COOPFTC_TEST_SEEDS", "2"))
TICKS = 2000


class Case:
    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.written = ringing_scenario(rng) if seed % 5 == 1 else None
        while self.written is None:
            self.written = designable(rng)
        self.scenario = coopftc.load(self.written)
        design = design_network(self.scenario)
        self.models, self.certificate = design.models, design.document["certificate"]
        self.entries, self.size = self.certificate["agents"], len(design.models)

    def with_(self, ticks, agents=None, **keys):
        """The setpoint must keep its levels of 0 and 1, and so the gains."""
        agents = [
            old | new for old, new in zip(self.written["agents"], agents or [{}] * self.size, strict=True)
        ]
        clock = {"dt": DT, "duration": round(ticks * DT, 9)}
        return self.written | {"clock": clock, "agents": agents, "divergence_limit": 1e100, **keys}

    def alone(self, index):
        return reference.Network(
            replace(self.scenario, graph=Graph(1, (Edge(0, 1, 1.0),))), [self.models[index]]
        )

    def links(self, rng, **draws):
        return [
            {"kind": "link", "from": edge.sender, "to": edge.receiver}
            | {key: draw() for key, draw in draws.items()}
            for edge in self.scenario.graph.edges
            if rng.random() < 0.7
        ]


def designable(rng):
    """A random scenario. If it is refused, every remedy must end that refusal, and one of them is kept."""
    try:
        scenario = random_scenario(rng)
    except coopftc.DesignError:
        return None
    refusal = refusal_of(scenario)
    while refusal is not None:
        results = [(each, refusal_of(each)) for each in followed(scenario, refusal)]
        if not results:
            return None
        assert all(new is None or new.split(":")[0] != refusal.split(":")[0] for _, new in results), refusal
        scenario, refusal = results[-1]
        if scenario["clock"]["dt"] != DT:
            return None
    return scenario


def refusal_of(scenario):
    try:
        coopftc.design(scenario)
    except coopftc.DesignError as error:
        return str(error)
    return None


@pytest.fixture(scope="module", params=range(SEEDS))
def seed(request):
    return request.param


@pytest.fixture(scope="module")
def case(seed):
    """Each unit is designed once, though the case is run many times."""
    designs, design_unit = {}, each_agent.design_unit

    def once(agent, dt, levels):
        key = (each_agent.design_key(agent, levels), dt, levels.tobytes())
        if key not in designs:
            designs[key] = design_unit(agent, dt, levels)
        return designs[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(each_agent, "design_unit", once)
        yield Case(seed)


@pytest.fixture
def rng(seed):
    return np.random.default_rng([seed, 1])


def seconds(ticks):
    return round(float(ticks) * DT, 9)


def steps(values):
    """A signal with these values, a row a tick."""
    ticks = np.flatnonzero(np.diff(values, axis=0, prepend=np.nan).any(axis=1))
    return {"kind": "steps", "times": [seconds(tick) for tick in ticks], "values": values[ticks].tolist()}


def worst_input(respond, channels):
    """The signs that drive the first output of a linear system highest at the last tick."""
    impulses = np.eye(TICKS)[0][None, :, None] * np.eye(channels)[:, None]
    return np.sign(np.column_stack([respond(impulse)[::-1, 0] for impulse in impulses]))


def test_the_bound_on_the_estimates_holds_under_hostile_links(case, rng, simulate):
    test, outputs = case.certificate["any_delay"], case.scenario.outputs
    if not test["without_drops"]["passed"]:
        pytest.skip("nothing is claimed")
    ringing = case.alone(int(np.argmax([entry["l1_gain"] for entry in case.entries])))
    signs = worst_input(lambda impulse: ringing.run(TICKS, impulse).y_hat, outputs)
    high = np.vstack([signs[:, :1] > 0, np.repeat(rng.random((20, 1)) < 0.5, TICKS // 20, axis=0)])
    draws = {"delay": lambda: seconds(rng.integers(30)), "jitter": lambda: seconds(rng.integers(20))}
    events, bound, up = (
        case.links(rng, **draws),
        test["without_drops"]["amplification"],
        list(range(case.size)),
    )
    if test["passed"]:
        draws |= {"at": lambda: seconds(rng.integers(TICKS)), "for": lambda: seconds(rng.integers(1, 900))}
        events += case.links(rng, **draws, loss=lambda: 1 - 10 ** rng.uniform(-3, 0))
        events += case.links(rng, **draws | {"delay": lambda: seconds(rng.integers(300))}, cut=lambda: True)
        events += [
            {"kind": "crash", "agent": up.pop(rng.integers(case.size)) + 1, "at": seconds(4.5 * TICKS)}
        ]
        # At last node 0 falls silent in the middle of a step, and values circle at full weight.
        high = np.vstack([high, ~high[-1:]])
        events += [{"kind": "link", "from": 0, "cut": True, "at": seconds(2 * TICKS + 40)}]
        events += case.links(rng, at=lambda: seconds(2 * TICKS), delay=lambda: seconds(rng.integers(300)))
        bound = test["amplification"]
    stored = simulate(case.with_(5 * TICKS, setpoint=steps(high * np.ones(outputs)), events=events))
    assert bool(entries(stored, "link_dropped")) <= test["passed"]
    # From rest the setpoint is within ½ of ½, and by linearity the bound holds about that middle too.
    assert np.abs(stored.arrays()["y_hat"][:, up] - 0.5).max() <= 0.5 * bound + 1e-7


def test_the_network_is_stable_anywhere_in_the_ranges(case, rng, simulate):
    ranges = {entry["id"]: entry["model_error"] for entry in case.entries if entry["model_error"]}
    if not ranges:
        pytest.skip("nothing is claimed")
    with_drops, edges = next(iter(ranges.values()))["with_drops"], case.scenario.graph.edges
    for attempt in reversed(range(60)):
        scales = {}
        for each, figures in ranges.items():
            name = str(rng.choice(list(figures["stable"])))
            ends = figures["stable"][name]
            scales[each] = {name: (ends[0], ends[1], ends[rng.integers(2)], rng.uniform(*ends))[attempt % 4]}
        true = [
            replace(model, plant=agent.plant.drifted(scales.get(agent.id, {}), {}).sampled(DT))
            for model, agent in zip(case.models, case.scenario.agents, strict=True)
        ]
        kept = [edge for edge in edges if not with_drops or rng.random() < 0.7]
        # An agent that hears nobody has no error, as if it heard itself.
        lone = set(range(1, case.size + 1)) - {edge.receiver for edge in kept}
        graph = Graph.normalised(case.size, kept + [Edge(each, each, 1.0) for each in lone])
        poles = np.linalg.eigvals(reference.Network(replace(case.scenario, graph=graph), true).Phi)
        assert np.abs(poles).max() < 1 + 1e-9, scales

    events = [{"kind": "parameter", "agent": each, "scale": scale} for each, scale in scales.items()]
    if with_drops:
        events += case.links(rng, delay=lambda: seconds(rng.integers(100)))
        cut = {"kind": "link", "cut": True, "at": 3}
        events += [cut | {"from": edge.sender, "to": edge.receiver} for edge in edges if edge not in kept]
    y_hat = np.abs(simulate(case.with_(3 * TICKS, events=events)).arrays()["y_hat"])
    assert y_hat[-TICKS:].max() <= 1.05 * max(y_hat[:-TICKS].max(), 1)


def test_each_agent_alone_steps_as_stated(case, simulate):
    for channel in np.eye(case.scenario.outputs):
        stored = simulate(case.with_(TICKS, graph={"kind": "star"}, setpoint=channel.tolist()))
        trace = stored.arrays()
        for index, entry in enumerate(stored.gains["certificate"]["agents"]):
            y, settled = trace["y"][:, index], round(entry["settling_time"] / DT)
            assert (np.abs(y[settled:] - channel) <= 0.02).all()
            assert (y @ channel).max() <= 1 + entry["overshoot"] + 1e-6
            assert (np.abs(trace["u"][:, index]).max(axis=0) <= np.array(entry["peak_input"]) * 1.0001).all()


def test_the_network_settles_at_the_stated_rate_and_error(case, rng, simulate):
    ticks = 200 + int(30 / case.certificate["loop"]["decay_rate"] / DT)
    if ticks > 10 * TICKS:
        pytest.skip("too slow to run to its end")
    loads = [
        {"disturbance": rng.normal(size=each.plant.D.shape[1]).tolist()} for each in case.scenario.agents
    ]
    stored = simulate(case.with_(ticks, loads))
    stated = [entry["steady_error"] for entry in stored.gains["certificate"]["agents"]]
    y = stored.arrays()["y"]
    assert_allclose(y[-1] - 1, stated, rtol=0, atol=1e-8 * np.abs(y).max())


def test_the_worst_noise_and_load_raise_no_alarm_and_keep_inside_the_iss_bound(case, rng, simulate):
    agents, loads = [], []
    for index, agent in enumerate(case.scenario.agents):
        alone, (states, channels) = case.alone(index), agent.plant.D.shape
        loads.append(worst_input(lambda v, alone=alone: alone.run(TICKS, 0, v=v).fault_hat, channels))
        noise = worst_input(
            lambda f, alone=alone: alone.run(TICKS, 0, sensor=f).fault_hat, len(agent.plant.F)
        )
        x0 = rng.choice([-9.0, 9.0], states).tolist()
        agents.append({"disturbance": steps(loads[-1]), "noise": steps(0.1 * noise), "x0": x0})
    events = case.links(rng, loss=lambda: rng.uniform(0, 1), delay=lambda: seconds(rng.integers(3)))
    stored = simulate(
        case.with_(TICKS, agents, events=events if case.certificate["any_delay"]["passed"] else [])
    )
    assert entries(stored, "alarm") == []

    trace, iss = stored.arrays(), case.certificate["iss"]
    x = [trace["x"][:, index, : len(model.plant.Phi)] for index, model in enumerate(case.models)]
    rest = [x[index] @ model.controller.K.T - trace["u"][:, index] for index, model in enumerate(case.models)]
    largest = np.maximum.accumulate(np.linalg.norm(np.hstack(loads + rest), axis=1))
    bounded = [(np.hstack(x), iss["state_c1"], iss["state_c3"])]
    if iss["c1"] is not None:
        laplacian = np.eye(case.size) - reference.weights(case.scenario.graph)[0]
        bounded.append(((laplacian @ np.stack(x, axis=1)).reshape(TICKS, -1), iss["c1"], iss["c3"]))
    for vector, c1, c3 in bounded:
        size = np.linalg.norm(vector, axis=1)
        assert (size <= c1 * np.exp(-iss["c2"] * trace["t"]) * size[0] + c3 * largest).all()


def test_a_crash_cuts_off_as_many_as_stated(case, rng, simulate):
    stated = {entry["id"]: entry["cuts_off"] for entry in case.certificate["critical_agents"]}
    crashed = int(rng.choice(list(stated) or range(1, case.size + 1)))
    u = simulate(case.with_(50, events=[{"kind": "crash", "agent": crashed}])).arrays()["u"]
    assert (~u.any(axis=(0, 2))).sum() == 1 + stated.get(crashed, 0)
