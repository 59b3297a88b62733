"""Tries to break the certificate's claim about liars. `python -m tests.formations.study DRAWS` prints the count."""

import sys
import tempfile

import numpy as np

import coopftc
from tests.formations.networks import lags


def random_lie(rng):
    size = float(rng.choice([-1, 1]) * 10.0 ** rng.choice([-1.5, -0.5, 0, 1, 50]))
    return [
        {"signal": size},
        {"signal": {"kind": "sine", "amplitude": size, "omega": float(rng.uniform(0.2, 20))}},
        {"signal": {"kind": "noise", "std": abs(size)}},
        {"mode": "scale", "factor": 1 + size},
        {"mode": "stuck"},
        {"mode": "stuck", "signal": float(rng.uniform(0, 1))},
        {"mode": "dropout"},
    ][rng.integers(7)]


def random_network(seed):
    """A random graph with the edges that its certificate asks for, and as many liars as that then tolerates."""
    rng = np.random.default_rng(seed)
    size, trim = int(rng.integers(4, 11)), int(rng.integers(1, 3))
    pinned = [1, *(np.flatnonzero(rng.random(size) < 0.4) + 1).tolist()]
    graph = {"kind": "random", "degree": int(rng.integers(1, 6)), "pinned": pinned, "seed": seed}
    agents = [{"design": {"integral_gain": float(rng.uniform(0.6, 0.9))}} for _ in range(size)]
    written = lags(graph, agents, 300, dt=0.1, defaults={"trim": trim}, network={"stale_after": 300})
    edges = [[*edge[:2], float(rng.uniform(0.5, 2))] for edge in coopftc.load(written).graph.edges]
    written["graph"] = {"edges": edges + coopftc.design(written)["certificate"]["liars"]["edges"]}
    edges = [edge[:2] for edge in written["graph"]["edges"]]
    liars = (rng.permutation(size)[:trim] + 1).tolist()
    written["events"] = [
        {"at": int(rng.integers(0, 10)), "kind": "lie", "agent": sender, "to": to, **random_lie(rng)}
        for sender, to in edges
        if sender in liars
    ] + [
        {
            "kind": "link",
            "from": sender,
            "to": to,
            "loss": float(rng.uniform(0, 0.7)),
            "delay": int(rng.integers(8)) / 10,
            "jitter": 0.3,
        }
        for sender, to in edges
        if rng.random() < 0.5
    ]
    return written, trim


def outcome(seed, folder):
    """The liars that are claimed and present, how far any output left the honest range, and the last error."""
    written, liars = random_network(seed)
    run = coopftc.run(written, engine="local", figure=False, out=folder)
    claim, y = run.gains["certificate"]["liars"], run.arrays()["y"]
    return (
        claim["proven"] and claim["tolerated"] >= liars,
        max(y.max() - 1, -y.min()),
        np.abs(y[-1] - 1).max(),
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        claimed, beyond, last = np.transpose(
            [outcome(seed, f"{scratch}/{seed}") for seed in range(int(sys.argv[1]))]
        )
    print(
        f"{claimed.sum():.0f} claimed; {beyond.max():.2g} outside the range; {last.max():.2g} off at the end"
    )
