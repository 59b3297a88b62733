"""Sentences that say why a summary's figures are what they are."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from common.arrays import Array
from common.naming import name_agents
from coopftc.results.summary.keys import AgentSummary, Alarm
from coordinator.journal import JournalEntry
from coordinator.scenario import Agent, Scenario
from coordinator.scenario.events import Event

_UNSEEN = {"disturbance": "load", "parameter": "parameter drift", "actuator": "actuator fault"}


def remarks(
    scenario: Scenario,
    events: Sequence[Event],
    journal: Sequence[JournalEntry],
    agents: Sequence[AgentSummary],
    peak_inputs: Array,
) -> list[str]:
    """`agents` are the summary's, and `peak_inputs` is (agents, inputs)."""
    return [
        *_blind_spots(scenario, events, agents),
        *_missed(scenario, agents),
        *_alarms(agents),
        *_limits(scenario, peak_inputs),
        *_network(journal),
    ]


def _blind_spots(scenario: Scenario, events: Sequence[Event], rows: Sequence[AgentSummary]) -> Iterator[str]:
    suffered: dict[int, set[str]] = defaultdict(set)
    for event in events:
        for target in event.agents:
            suffered[target].add(event.kind)
    for agent in scenario.agents:
        if agent.disturbance.bound(1.0).any():
            suffered[agent.id].add("disturbance")
    if blind := [
        each.id for each in scenario.agents if each.observer == "paper" and suffered[each.id] & {*_UNSEEN}
    ]:
        causes = " or ".join(
            word for kind, word in _UNSEEN.items() if any(kind in suffered[each] for each in blind)
        )
        errors = [rows[each - 1]["output_estimate_error"] for each in blind]
        final, rms = max(each["final"] or 0.0 for each in errors), max(each["rms"] or 0.0 for each in errors)
        yield (
            f"{name_agents(blind)}: the paper's observer is a copy of the model that no sensor corrects, so it "
            f"cannot see the {causes}. The true output is as much as {final:.3g} from its estimate at the end "
            f"({rms:.3g} rms), and the observer takes that for a sensor fault."
        )
        # An observer that measures relies on the model: a drift or a weak actuator can make its loop unstable.
        loaded = [each for each in blind if suffered[each] & {*_UNSEEN} == {"disturbance"}]
        yield from _load_remedies([scenario.agents[each - 1] for each in loaded])
    if raw := [
        each.id for each in scenario.agents if each.observer == "none" and "sensor" in suffered[each.id]
    ]:
        yield (
            f"{name_agents(raw)}: there is no observer, so a sensor fault moves the true output. The estimated output "
            "is the raw sensor, and the fault estimate is zero."
        )


def _load_remedies(agents: Sequence[Agent]) -> Iterator[str]:
    by_remedy: dict[str, list[int]] = defaultdict(list)
    for agent in agents:
        motor, check = agent.plant.motor, "`coopftc design` says whether it then estimates this load"
        if motor is None:
            remedy = (
                f"give the model a trusted sensor in C_meas and F, and use `observer: measuring`. {check}"
            )
        elif motor.M and np.array_equal(agent.plant.D, motor.load_torque):
            remedy = "`observer: current` estimates a steady load, provided that R is well known"
        else:
            remedy = f"`observer: current` adds a current sensor. {check}"
        by_remedy[remedy].append(agent.id)
    for remedy, ids in by_remedy.items():
        yield f"{name_agents(ids)}: {remedy}."


def _missed(scenario: Scenario, rows: Sequence[AgentSummary]) -> Iterator[str]:
    by_cause: dict[str, list[AgentSummary]] = defaultdict(list)
    for agent, row in zip(scenario.agents, rows, strict=True):
        if agent.observer == "none":
            cause = "Without an observer there is no alarm"
        elif any(alarm["hides_fault"] for alarm in row["alarms"]):
            cause = "An alarm that is up already cannot rise"
        else:
            cause = (
                "An agent alarms only while it is up and its fault estimate is over a threshold, "
                "which grows with its `bounds`"
            )
        if row["missed_faults"]:
            by_cause[cause].append(row)
    for cause, own in by_cause.items():
        onsets = [t for row in own for t in row["missed_at"]]
        faults = "a sensor fault" if len(onsets) == 1 else f"{len(onsets):,} sensor faults, the first"
        yield f"{name_agents(row['id'] for row in own)}: no alarm rose for {faults} at t = {min(onsets):g} s. {cause}."


def _alarms(rows: Sequence[AgentSummary]) -> Iterator[str]:
    def having(test: Callable[[Alarm], bool]) -> list[int]:
        return [row["id"] for row in rows if any(map(test, row["alarms"]))]

    if spurious := having(lambda alarm: alarm["detection_delay"] is None):
        yield (
            f"{name_agents(spurious)}: an alarm rose with no sensor fault in force. A load, noise or x0 went beyond "
            "the agent's `bounds`, or the plant or its actuator differs from the model. A larger `bounds.noise` "
            "makes room for any of these, but hides smaller faults."
        )
    if hidden := having(lambda alarm: alarm["hides_fault"]):
        yield f"{name_agents(hidden)}: a real sensor fault began while that alarm was still up."


def _limits(scenario: Scenario, peak_inputs: Array) -> Iterator[str]:
    saturated: dict[str, list[int]] = defaultdict(list)
    for agent, peaks in zip(scenario.agents, peak_inputs, strict=True):
        if agent.u_max is not None:
            for index in np.flatnonzero(peaks[: len(agent.u_max)] >= agent.u_max):
                saturated["the input" if len(agent.u_max) == 1 else f"input {index + 1}"].append(agent.id)
    for which, agents in saturated.items():
        yield f"{name_agents(agents)}: {which} reached u_max, where the certificate does not hold."
    if (every := scenario.clock.record_every) > 1:
        yield f"Only one tick in {every} was recorded, and all figures but the alarms come from those."


def _network(journal: Sequence[JournalEntry]) -> Iterator[str]:
    if down := {agent for each in journal if each["type"] == "down" for agent in each["agents"]}:
        yield f"{name_agents(down)}: down for part of the run, coasting with no input."
    if isolated := {agent for each in journal if each["type"] == "isolated" for agent in each["agents"]}:
        yield f"{name_agents(isolated)}: without a path from node 0 for part of the run."
    ends = [each for each in journal if each["type"] == "end"]
    if overruns := sum(each["overruns"] for each in ends):
        lag = max(each["largest_lag"] for each in ends)
        yield f"The clock overran its pace in {overruns} windows, by up to {lag:.3g} s. The trace is unaffected."
    if dropped := sum(each["dropped_messages"] for each in ends):
        yield f"{dropped} malformed messages were dropped."
