"""`python -m tests.adaptive.study [DRAWS]` prints the tables of docs/reference/adaptive.md."""

from dataclasses import dataclass

import numpy as np

from tests.adaptive.rigs import DT, FAULTS, LOAD_TIMES, SETPOINT, trial
from tests.adaptive.simulate import Simulation

TICKS = round(10 / DT)
CHANGES = sorted(round(t / DT) for t in (*SETPOINT["times"], *LOAD_TIMES, 10))
STEADY = (4000, 6000, 8000, 10_000)  # the speed is judged over the 0.3 s before each
LEVELS = np.array(SETPOINT["values"])[np.searchsorted(SETPOINT["times"], np.arange(TICKS) * DT, "right") - 1]
# Reversals, a stop, and half a second that no supply can follow.
ROUGH = {"kind": "steps", "times": [0, 1.5, 3, 4.5, 6, 6.5], "values": [100, -150, 0, 150, 2000, 100]}


@dataclass
class Case:
    seed: int
    sensors: int
    fault: tuple | None
    steady: float  # the worst error in percent, at the times that come a second or more after the fault
    peak: float  # the most that the fault moves the speed, in percent, until the setpoint or the load changes
    alarms: list  # (ticks after the fault, channel); a negative channel is taken back
    weak: bool  # the certificate says that the back-EMF is too weak

    @property
    def named(self):
        return [channel for _, channel in self.alarms]


def study(rigs, graph, faults):
    """Each rig runs once for each entry of `faults`, which has its sensors and a fault for each rig."""
    written = trial([], 1, graph=graph)
    for sensors, own in faults:
        for rig, fault in zip(rigs, own, strict=True):
            agent = len(written["agents"]) + 1
            written["agents"].append(rig.agent(sensors))
            written["events"] += [*rig.events(agent), *([rig.fault(agent, *fault)] if fault else [])]
    run, cases, healthy = Simulation(written), [], {}
    entries = run.design.document["certificate"]["agents"]
    for role, (sensors, own) in enumerate(faults):
        for seed, (rig, fault) in enumerate(zip(rigs, own, strict=True)):
            index = role * len(rigs) + seed
            y, start = run.y[:, index], round(rig.fault_time / DT) if fault else 0
            twin = healthy.setdefault((seed, sensors), y)
            steady = max(
                abs(y[end - 300 : end].mean() / LEVELS[end - 1] - 1) for end in STEADY if end >= start + 1000
            )
            span = slice(start, next(tick for tick in CHANGES if tick > start))
            peak = np.abs((y - twin)[span] / LEVELS[span]).max()
            alarms = [(tick - start, channel) for tick, channel in run.alarms[index + 1]]
            weak = any("back-EMF" in each for each in entries[index]["cautions"])
            cases.append(Case(seed, sensors, fault, 100 * steady, 100 * peak, alarms, weak))
    return cases, run.design


def roles(count):
    """A healthy twin comes before the faults that are measured against it."""

    def drawn(names, channel):
        return [(names[seed % len(names)], channel) for seed in range(count)]

    healthy = [None] * count
    return [
        (2, healthy),
        (2, drawn(FAULTS, 1)),
        (2, drawn(FAULTS, 2)),
        (1, healthy),
        (1, drawn(FAULTS[:3], 1)),
    ]


def rough(rigs, graph, design):
    """Healthy sensors through a rough ride, while the winding warms by 20%. `design` is that of `study`."""
    written = trial([*rigs, *rigs], 2, graph=graph, setpoint=ROUGH)
    written["agents"][len(rigs) :] = [rig.agent(1) for rig in rigs]
    written["events"].append({"at": 0, "kind": "parameter", "agent": "all", "scale": {"R": 1.2}, "over": 10})
    models = design.models[: len(rigs)] + design.models[3 * len(rigs) : 4 * len(rigs)]
    run = Simulation(written, type(design)(models, design.document))
    return [
        Case(
            index % len(rigs),
            2 - index // len(rigs),
            None,
            abs(y[-300:].mean() - 100),
            0,
            run.alarms[index + 1],
            False,
        )
        for index, y in enumerate(run.y.T)
    ]
