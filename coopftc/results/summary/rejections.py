"""Sentences on the sensors that adaptive agents rejected, and on what that left them with."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from common.naming import name_agents
from coopftc.results.sensors import sensor_phrase
from coopftc.results.summary.keys import AgentSummary, Alarm
from coordinator.scenario import Agent

_MOST_HISTORIES = 6


class _History(NamedTuple):
    """Of a sensor that was rejected."""

    agent: int
    sensor: str
    repeated: bool
    first: float
    back: float | None  # after the last rejection


def rejections(agents: Sequence[Agent], rows: Sequence[AgentSummary], end: float) -> Iterator[str]:
    """`end` is the time at which the run ended."""
    alarmed = [
        (agent, row["alarms"])
        for agent, row in zip(agents, rows, strict=True)
        if agent.observer == "adaptive" and row["alarms"]
    ]
    yield from _histories(alarmed)
    yield from _open_loops(alarmed, end)


def _histories(alarmed: Sequence[tuple[Agent, list[Alarm]]]) -> Iterator[str]:
    histories = [
        _History(
            agent.id, sensor_phrase(agent, channel, "the"), len(own) > 1, own[0]["t"], own[-1]["cleared"]
        )
        for agent, alarms in alarmed
        for channel in dict.fromkeys(filter(None, (each["channel"] for each in alarms)))
        if (own := [each for each in alarms if each["channel"] == channel])
    ]
    # Where the sentences would be too many, histories that differ only in their times share one.
    exact = len({each[1:] for each in histories}) <= _MOST_HISTORIES
    alike: dict[object, list[_History]] = defaultdict(list)
    for each in histories:
        alike[each[1:] if exact else (each.sensor, each.repeated, each.back is None)].append(each)
    for group in alike.values():
        sensor, repeated = group[0].sensor, group[0].repeated
        backs = [each.back for each in group if each.back is not None]
        outcome = f"{'last ' * repeated}taken back {_when(backs)}" if backs else "was still out at the end"
        yield (
            f"{name_agents(each.agent for each in group)}: {sensor} was rejected "
            f"{'more than once, first ' * repeated}{_when(each.first for each in group)}, and {outcome}."
        )


def _open_loops(alarmed: Sequence[tuple[Agent, list[Alarm]]], end: float) -> Iterator[str]:
    blind = [
        (agent, spans)
        for agent, alarms in alarmed
        if (spans := _without_sensors(alarms, agent.plant.F.shape[1], end))
    ]
    if not blind:
        return
    totals = {round(sum(stop - start for start, stop in spans), 12) for _, spans in blind}
    yield (
        f"{name_agents(agent.id for agent, _ in blind)}: left without any sensor "
        f"{_when(spans[0][0] for _, spans in blind)}, for {'up to ' * (len(totals) > 1)}{max(totals):g} s in all. "
        "An agent then runs open loop on its model, and cannot see a load that changes."
    )
    if lone := [agent.id for agent, _ in blind if agent.plant.motor and agent.plant.F.shape[1] == 1]:
        yield (
            f"{name_agents(lone)}: with `sensors: [speed, current]`, the current stands in for a rejected speed "
            "sensor, provided that the motor's back-EMF is strong enough."
        )


def _without_sensors(alarms: Sequence[Alarm], sensors: int, end: float) -> list[tuple[float, float]]:
    """The times from and to which all sensors were rejected at once."""
    # At one time a return sorts before a rejection, so blame that moves leaves a sensor in use.
    steps = sorted(
        step
        for each in alarms
        for step in ((each["t"], 1), (end if each["cleared"] is None else each["cleared"], -1))
    )
    spans, rejected = [], 0
    for at, (t, step) in enumerate(steps):
        if (rejected := rejected + step) == sensors:
            spans.append((t, steps[at + 1][0]))
    return spans


def _when(times: Iterable[float]) -> str:
    first, *later = sorted(set(times))
    return f"at times from t = {first:g} s to {later[-1]:g} s" if later else f"at t = {first:g} s"
