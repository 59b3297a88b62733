"""Sentences that say why a summary's figures are what they are."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from common.naming import name_agents
from coopftc.results.snapshot import Snapshot
from coopftc.results.summary.inputs import InputWatch
from coopftc.results.summary.keys import AgentSummary, Alarm
from coopftc.results.summary.messages import savings
from coopftc.results.summary.neighbours import liars
from coopftc.results.summary.rejections import rejections
from coordinator.journal import JournalEntry
from coordinator.scenario import Scenario
from coordinator.scenario.events import Event, ParameterEvent

_LOSSES = {"friction": "friction", "brush_drop": "brush drop"}
_UNSEEN = {
    "disturbance": "load",
    "parameter": "parameter drift",
    **_LOSSES,
    "actuator": "actuator fault",
    "own": "difference between the plant and its model",
}
_RESTORED = {
    "exactly": "it restored exactly in a short trial. `coopftc replay` shows whether it did here too",
    "nearly": "it restores only nearly. The run then does not replay to the bit",
}


def remarks(run: Snapshot, agents: Sequence[AgentSummary], inputs: InputWatch) -> list[str]:
    """`agents` are the summary's."""
    scenario = run.scenario
    return [
        *_blind_spots(scenario, run.events, agents),
        *rejections(scenario.agents, agents, scenario.clock.seconds(run.ticks)),
        *_missed(scenario, agents),
        *_alarms(agents),
        *_limits(scenario, inputs),
        *savings(run, [each["messages_sent"] for each in agents]),
        *liars(run, agents),
        *_restored(run),
        *_network(run.journal),
        *_silent_laws(run),
    ]


def _suffered(scenario: Scenario, events: Sequence[Event]) -> dict[int, set[str]]:
    """For each agent, the kinds of event that struck it and the losses that its motor had."""
    suffered: dict[int, set[str]] = defaultdict(set)
    for event in events:
        kinds = {event.kind}
        if isinstance(event, ParameterEvent):
            # A factor cannot make a loss that was not there.
            kinds = {name for name in _LOSSES if event.values.get(name)}
            kinds |= {"parameter"} if {*event.scale, *event.values} - {*_LOSSES} else set()
        for target in event.agents:
            suffered[target] |= kinds
    for agent in scenario.agents:
        suffered[agent.id] |= {name for name in _LOSSES if getattr(agent.plant.motor, name, 0)}
        suffered[agent.id] |= {"own"} if agent.own_plant else set()
        if agent.disturbance.bound(1.0).any():
            suffered[agent.id].add("disturbance")
    return suffered


def _blind_spots(scenario: Scenario, events: Sequence[Event], rows: Sequence[AgentSummary]) -> Iterator[str]:
    suffered = _suffered(scenario, events)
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
        if helped := [each for each in blind if suffered[each] & {*_UNSEEN} != {"actuator"}]:
            yield (
                f"{name_agents(helped)}: `observer: adaptive` uses the sensor for as long as it is sound, which "
                "removes a steady error. Give it the largest load and friction in `bounds.disturbance`, and how far "
                "the plant may be off in `tolerance`."
            )
    if raw := [
        each.id for each in scenario.agents if each.observer == "none" and "sensor" in suffered[each.id]
    ]:
        yield (
            f"{name_agents(raw)}: there is no observer, so a sensor fault moves the true output. The estimated output "
            "is the raw sensor, and the fault estimate is zero."
        )


def _missed(scenario: Scenario, rows: Sequence[AgentSummary]) -> Iterator[str]:
    by_cause: dict[str, list[AgentSummary]] = defaultdict(list)
    for agent, row in zip(scenario.agents, rows, strict=True):
        if agent.law:
            cause = "A law of your own raises no alarm"
        elif agent.observer == "none":
            cause = "Without an observer there is no alarm"
        elif any(alarm["hides_fault"] for alarm in row["alarms"]):
            cause = "An alarm that is up already cannot rise"
        elif agent.observer == "adaptive":
            cause = (
                "An agent rejects a sensor only for readings that its `bounds` and `tolerance` cannot explain. A "
                "small or slow fault can pass, above all while no second sensor is in use"
            )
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

    def is_spurious(alarm: Alarm) -> bool:
        return alarm["detection_delay"] is None and not alarm["wrong_sensor"]

    if spurious := having(lambda alarm: is_spurious(alarm) and alarm["channel"] is None):
        yield (
            f"{name_agents(spurious)}: an alarm rose with no sensor fault in force. A load, noise or x0 went beyond "
            "the agent's `bounds`, or the plant or its actuator differs from the model. A larger `bounds.noise` "
            "makes room for any of these, but hides smaller faults."
        )
    if spurious := having(lambda alarm: is_spurious(alarm) and alarm["channel"] is not None):
        # The reading jumps back when a fault that crept in ends.
        jump = any(rows[each - 1]["missed_faults"] for each in spurious)
        yield (
            f"{name_agents(spurious)}: a sensor was rejected with no sensor fault in force. "
            f"{'Unless a missed fault had just ended, the' if jump else 'The'} plant or its actuator is further from "
            "the model than `tolerance` allows, or a load, friction or noise went beyond `bounds`. Widening the one "
            "that is too tight makes room for it, but hides smaller faults."
        )
    if mistaken := having(lambda alarm: alarm["wrong_sensor"]):
        yield (
            f"{name_agents(mistaken)}: a sound sensor was rejected while another had a fault. That alarm does not "
            "count as a detection."
        )
    if hidden := having(lambda alarm: alarm["hides_fault"]):
        yield f"{name_agents(hidden)}: a real sensor fault began while that alarm was still up."


def _limits(scenario: Scenario, inputs: InputWatch) -> Iterator[str]:
    saturated: dict[str, list[int]] = defaultdict(list)
    for agent in scenario.agents:
        for channel, limit in inputs.limits_reached(agent.id - 1):
            which = "the input" if agent.plant.B.shape[1] == 1 else f"input {channel}"
            uncertified = "" if agent.law else ", where the certificate does not hold"
            saturated[f"{which} reached {limit}{uncertified}"].append(agent.id)
    for what, agents in saturated.items():
        yield f"{name_agents(agents)}: {what}."
    if (every := scenario.clock.record_every) > 1:
        yield f"Only one tick in {every} was recorded, and all figures but the alarms come from those."


def _restored(run: Snapshot) -> Iterator[str]:
    entries = run.folder.gains["certificate"].get("own_code", []) if run.scenario.code else []
    moved = {agent for each in run.journal if each["type"] == "lost" for agent in each["agents"]}
    resumed = any(each["type"] == "restart" for each in run.journal)
    for restores, then in _RESTORED.items():
        fmus = {agent for entry in entries if entry.get("restores") == restores for agent in entry["agents"]}
        if agents := fmus if resumed else fmus & moved:
            yield f"{name_agents(agents)}: the FMU may have gone on from a saved state, which {then}."


def _silent_laws(run: Snapshot) -> Iterator[str]:
    laws = {agent.id for agent in run.scenario.agents if agent.law}
    if dropped := {sender for sender, _ in run.dropped_links} & laws:
        yield (
            f"{name_agents(dropped)}: a neighbour with the built-in law heard nothing for `network.stale_after`, and "
            "dropped the link. If the law held its messages back, raise that time or send more often."
        )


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
