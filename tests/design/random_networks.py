"""Random scenarios, as a user would write them, and the following of advice on one."""

import copy
import re

import numpy as np
import yaml

import coopftc
from tests.support.scenarios import paper_agent

DT = 0.02


def random_plant(rng, outputs):
    if outputs == 1 and rng.random() < 0.4:
        values = np.array([0.02, 0.01, 0.2, 1, 0.1]) * 2 ** rng.uniform(-1.5, 1.5, 5)
        motor = dict(zip("JbMRL", values.tolist(), strict=True))
        return {"motor": motor, "observer": str(rng.choice(["paper", "current", "current", "none"]))}
    states, observer = outputs + rng.integers(3), str(rng.choice(["paper", "measuring", "measuring", "none"]))
    A = 2 * rng.normal(size=(states, states))
    slowest = rng.uniform(-3, 1 if observer == "measuring" else -0.5)
    A += (slowest - np.linalg.eigvals(A).real.max()) * np.eye(states)
    B, C = rng.normal(size=(states, outputs)), rng.normal(size=(outputs, states))
    model = {"A": A, "B": B, "C": C, "C_meas": np.vstack([C, np.eye(states)])}
    model["F"] = np.eye(outputs + states, outputs)
    D = rng.normal(size=(states, rng.integers(1, 3))).tolist()
    return {"model": {name: matrix.tolist() for name, matrix in model.items()}, "D": D, "observer": observer}


def random_edges(rng, size):
    pairs = {(int(rng.integers(receiver)), receiver) for receiver in range(1, size + 1)}
    pairs |= {(int(a), int(b)) for a, b in rng.integers(1, size + 1, (rng.integers(3 * size), 2)) if a != b}
    return [{"from": a, "to": b, "weight": 10 ** rng.uniform(-1, 0)} for a, b in sorted(pairs)]


def random_scenario(rng):
    """Up to five agents of two kinds. Some kinds are given values near those of `auto`, and so ring or fail."""
    size, outputs = int(rng.integers(2, 6)), 2 if rng.random() < 0.1 else 1
    kinds = [random_plant(rng, outputs) for _ in range(2)]
    scenario = {"clock": {"dt": DT, "duration": 1}, "setpoint": 1, "graph": {"kind": "star"}}
    for kind in kinds:
        if rng.random() < 0.4:
            (auto,) = coopftc.design(scenario | {"agents": [kind]})["agents"]
            values = {
                "delta": auto["delta"],
                "alpha": auto["alpha"],
                "integral_gain": np.array(auto["K_ell"]),
            }
            kind["design"] = {
                key: (value * 3 ** rng.uniform(-0.5, 1, ())).tolist()
                for key, value in values.items()
                if rng.random() < 0.8
            }
    agents = [copy.deepcopy(kinds[rng.integers(2)]) for _ in range(size)]
    return scenario | {"graph": {"edges": random_edges(rng, size)}, "agents": agents}


def ringing_scenario(rng):
    """The paper's motors on its cycle, where node 0 has enough weight to hide that they ring."""
    design = {"delta": 0.3, "alpha": 0.2, "integral_gain": rng.uniform(100, 260)}
    agents = [paper_agent(int(i), design=design) for i in rng.integers(1, 3, rng.integers(2, 6))]
    return {"clock": {"dt": DT, "duration": 1}, "setpoint": 1, "graph": {"kind": "cyclic"}, "agents": agents}


def changes_in(message):
    """Each "set `key` to value and `key` to value" of a message, as a mapping."""
    pair = r"`([\w.]+)`(?: and `\w+`)* to (`auto`|\[[-+\d.e, \[\]]*\]|[-+\d.e]*\d)"
    return [
        {key: yaml.safe_load(value.strip("`")) for key, value in re.findall(f"(?={pair})", clause)}
        for clause in re.split(r"\b[Ss]et (?=`)", message)[1:]
    ]


def changed(scenario, change, ids):
    scenario = copy.deepcopy(scenario)
    for key, value in change.items():
        if key == "clock.dt":
            scenario["clock"]["dt"] = value
        for agent in (scenario["agents"][each - 1] for each in ids if key != "clock.dt"):
            (agent if key == "u_max" else agent.setdefault("design", {}))[key] = value
    return scenario


def followed(scenario, message):
    """The scenario after each remedy of a refusal that names a value."""
    ids = [int(each) for each in re.findall(r"agent (\d+)", message.partition(":")[0])]
    results = [changed(scenario, change, ids) for change in changes_in(message)]
    if found := re.search(r"node 0 with at least ([\d.]+)%", message):
        share, edges = float(found[1]) / 100, scenario["graph"]["edges"]
        edges = [edge for edge in edges if edge["from"] or edge["to"] not in ids]
        for each in ids:
            others = sum(edge.get("weight", 1) for edge in edges if edge["to"] == each)
            edges.append({"from": 0, "to": each, "weight": others * share / (1 - share)})
        results.append(scenario | {"graph": {"edges": edges}})
    return results
