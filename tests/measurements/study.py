"""`python -m tests.measurements.study DRAWS` prints the table of docs/reference/fit.md."""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import coopftc
from tests.measurements.rigs import COLUMNS, random_rig, saved

SPREAD = {"R": (0.85, 1.26), "M": (0.92, 1.11), "J": (0.85, 1.15), "L": (0.85, 1.15), "friction": (0.7, 1.3)}


def trial(seed, folder):
    """The truth, the fit, the alarms on another motor of the type, and the rows until a dropout or a bias is found."""
    rig, u = random_rig(seed)
    found = coopftc.fit(saved(folder / "log.csv", rig.log(u)), **COLUMNS)
    rng = np.random.default_rng(seed)
    other = replace(rig.sibling(**{name: rng.uniform(*ends) for name, ends in SPREAD.items()}), seed=seed + 1)
    log = other.log(u)

    def alarms(columns):
        return coopftc.diagnose(saved(folder / "log.csv", columns), agent=found["agent"], **COLUMNS)["alarms"]

    at = len(u) // 2 + int(np.abs(log["speed"][len(u) // 2 : -20]).argmax())
    faulty = log["speed"] - (np.arange(len(u)) >= at) * (log["speed"] if seed % 2 else log["speed"][at] / 2)
    late = [
        round(each["t"] / rig.dt) - at
        for each in alarms(log | {"speed": faulty})
        if each["sensor"] == "speed"
    ]
    return rig.motor | {"delay": rig.delay * rig.dt / 4}, rig, found, alarms(log), late


def main(draws):
    with tempfile.TemporaryDirectory() as folder:
        trials = [trial(seed, Path(folder)) for seed in range(draws)]
    print("| Value | Determined | Of those, within 5% | Worst | Truth inside the interval |")
    for name in trials[0][0]:
        pairs = [(truth[name], found["values"][name]) for truth, _, found, _, _ in trials]
        inside = sum(abs(each["value"] - true) <= each["uncertainty"] for true, each in pairs)
        errors = [
            abs(each["value"] / true - 1)
            for true, each in pairs
            if each["uncertainty"] < 0.05 * each["value"]
        ]
        print(
            f"| {name} | {len(errors)} | {sum(each < 0.05 for each in errors)} | {max(errors):.1%} | {inside} |"
        )
    print("drive judged right:", sum(found["brakes"] == rig.brakes for _, rig, found, _, _ in trials))
    print(
        "encoder found:", sum(found["agent"].get("encoder") == rig.encoder for _, rig, found, _, _ in trials)
    )
    print("siblings with an alarm:", [seed for seed, each in enumerate(trials) if each[3]])
    print(
        "faults not found in 3 rows:",
        [seed for seed, each in enumerate(trials) if not {0, 1, 2} & set(each[4])],
    )
    return trials


if __name__ == "__main__":
    main(int(sys.argv[1]))
