"""`python -m tests.adaptive.study GRAPH DRAWS` prints the table of docs/reference/adaptive.md for one graph."""

import sys
from dataclasses import dataclass, replace

import numpy as np

from tests.adaptive.rigs import DT, FAULTS, LOAD_TIMES, SETPOINT, Rig, random_rig
from tests.adaptive.simulate import Simulation

TICKS = round(10 / DT)
CHANGES = sorted(round(t / DT) for t in (*SETPOINT["times"], *LOAD_TIMES, 10))
STEADY = (4000, 6000, 8000, 10_000)  # the speed is judged over the 0.3 s before each
LEVELS = np.array(SETPOINT["values"])[np.searchsorted(SETPOINT["times"], np.arange(TICKS) * DT, "right") - 1]
# Reversals, a stop, and half a second that no supply can follow.
ROUGH = {"kind": "steps", "times": [0, 1.5, 3, 4.5, 6, 6.5], "values": [100, -150, 0, 150, 2000, 100]}
BATCH = 10  # draws in one network; each event costs time for every agent


@dataclass(frozen=True)
class Case:
    rig: Rig
    sensors: int
    fault: tuple | None = None  # its name and its channel
    steady: float = 0  # the worst error in percent, at the times that come a second or more after the fault
    peak: float = (
        0  # the most that the fault moves the speed, in percent, until the setpoint or the load changes
    )
    alarms: tuple = ()  # (ticks after the fault, channel); a negative channel is taken back
    weak: bool = False  # the certificate says that the back-EMF is weak

    @property
    def named(self):
        return [channel for _, channel in self.alarms]

    @property
    def settled(self):
        """Whether the fault came half a second or more after the last change."""
        return not any(0 <= round(self.rig.fault_time / DT) - tick < 500 for tick in CHANGES)


def scenario(cases, graph, **keys):
    clock = {"dt": DT, "duration": 10, "seed": 1}
    written = {"clock": clock, "setpoint": SETPOINT, "graph": graph, "agents": [], "events": [], **keys}
    for agent, case in enumerate(cases, 1):
        written["agents"].append(case.rig.agent(case.sensors))
        written["events"] += [
            *case.rig.events(agent),
            *([case.rig.fault(agent, *case.fault)] if case.fault else []),
        ]
    return written


def judged(cases, run):
    """A fault is measured against the same rig without one, which must come earlier among the cases."""
    healthy = {}
    for index, case in enumerate(cases):
        y, start = run.y[:, index], round(case.rig.fault_time / DT) if case.fault else 0
        twin = healthy.setdefault((id(case.rig), case.sensors), y)
        ends = [end for end in STEADY if end >= start + 1000]
        span = slice(start, next(tick for tick in CHANGES if tick > start))
        yield replace(
            case,
            steady=100 * max(abs(y[end - 300 : end].mean() / LEVELS[end - 1] - 1) for end in ends),
            peak=100 * np.abs((y - twin)[span] / LEVELS[span]).max(),
            alarms=tuple((tick - start, channel) for tick, channel in run.alarms[index + 1]),
            weak=any(
                "back-EMF" in each for each in run.design.document["certificate"]["agents"][index]["cautions"]
            ),
        )


def rough(cases, graph, design):
    """Sound sensors on a rough ride, while the winding warms by 20%. `design` has these cases first."""
    written = scenario(cases, graph, setpoint=ROUGH)
    written["events"].append({"at": 0, "kind": "parameter", "agent": "all", "scale": {"R": 1.2}, "over": 10})
    run = Simulation(written, replace(design, models=design.models[: len(cases)]))
    return [
        replace(case, steady=abs(run.y[-300:, index].mean() - 100), alarms=tuple(run.alarms[index + 1]))
        for index, case in enumerate(cases)
    ]


def study(seeds, graph):
    """The cases of the trial, and those of the rough ride."""
    rigs = {seed: random_rig(seed) for seed in seeds}
    cases = [Case(rig, sensors) for sensors in (2, 1) for rig in rigs.values()]
    healthy = list(cases)
    for sensors, channel, names in ((2, 1, FAULTS), (2, 2, FAULTS), (1, 1, FAULTS[:3])):
        cases += [Case(rig, sensors, (names[seed % len(names)], channel)) for seed, rig in rigs.items()]
    run = Simulation(scenario(cases, graph))
    return list(judged(cases, run)), rough(healthy, graph, run.design)


def _within(values, limit):
    return f"{sum(each <= limit for each in values)} ({max(values, default=0):.2g}%)"


def _print_faults(title, cases):
    right = [each for each in cases if each.named[:1] == [each.fault[1]] and each.alarms[0][0] >= 0]
    delay = np.median([each.alarms[0][0] for each in right]) if right else np.nan
    steady, peak = _within([each.steady for each in cases], 0.5), _within([each.peak for each in cases], 3)
    unnoticed = sum(not each.alarms for each in cases)
    print(f"| {title} | {len(cases)} | {steady} | {peak} | {len(right)} | {unnoticed} | {delay:.0f} ms |")


def main(graph, draws):
    batches = [study(range(first, min(first + BATCH, draws)), graph) for first in range(0, draws, BATCH)]
    cases, rides = ([case for batch in batches for case in batch[part]] for part in (0, 1))
    print("| Sound sensors | Runs | Within 0.2% | With an alarm |")
    for ride, group in (("the trial", [each for each in cases if not each.fault]), ("the rough ride", rides)):
        for sensors in (2, 1):
            own = [each for each in group if each.sensors == sensors]
            errors, alarmed = [each.steady for each in own], sum(bool(each.alarms) for each in own)
            print(f"| {sensors} on {ride} | {len(own)} | {_within(errors, 0.2)} | {alarmed} |")
    print("| Fault | Runs | Steady within 0.5% | Peak within 3% | Named first | Unnoticed | Median delay |")
    faulty = [each for each in cases if each.fault and each.sensors == 2]
    for channel, sensor in ((1, "speed"), (2, "current")):
        for name in FAULTS:
            _print_faults(
                f"{sensor}, {name}",
                [each for each in faulty if each.fault == (name, channel) and not each.weak],
            )
    _print_faults("any, with a weak back-EMF", [each for each in faulty if each.weak])
    print("| Speed sensor alone | Runs | Caught within 3 ticks | Within 1% |")
    for settled in (True, False):
        own = [each for each in cases if each.fault and each.sensors == 1 and each.settled == settled]
        caught = sum(bool(each.alarms) and 0 <= each.alarms[0][0] < 3 for each in own)
        peaks = _within([each.peak for each in own], 1)
        print(f"| {'settled' if settled else 'moving'} | {len(own)} | {caught} | {peaks} |")
    return cases, rides


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
