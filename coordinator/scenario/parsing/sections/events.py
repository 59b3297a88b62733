"""Resolves an event against the agents, graph and clock it acts on."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, partial
from typing import Any

import numpy as np

from common.naming import name_agents
from common.user_code.calling import is_numeric
from common.user_code.parts import FmuPlant
from common.wording import counted, quoted, suggestion
from coordinator import limits
from coordinator.scenario import Agent, events
from coordinator.scenario.graph import Graph
from coordinator.scenario.parsing.problems import Place
from coordinator.scenario.parsing.sections import event_keys as keys
from coordinator.scenario.parsing.sections import plants
from coordinator.scenario.parsing.sections.signals import ConstantSpec, ReadSignal, SignalSpec, Surroundings
from coordinator.scenario.parsing.values import units
from coordinator.scenario.parsing.values.matrices import shaped
from coordinator.scenario.parsing.values.numbers import check_factor
from coordinator.scenario.parsing.values.selections import selected
from coordinator.scenario.parsing.values.spec import validated
from coordinator.scenario.parsing.values.written_units import Wanted, check_units
from coordinator.scenario.plant import Plant
from coordinator.scenario.signals import Constant


@dataclass(frozen=True)
class EventTargets:
    """What events act on. An agent or graph that was refused is None, and the checks on it are skipped."""

    agents: Sequence[Agent | None]
    graph: Graph | None
    around: Surroundings
    earliest: int = 0
    has_setpoint: bool = True
    names_plants: bool = False  # some agent does, though it may have been refused

    @cached_property
    def own_plants(self) -> dict[int, Agent]:
        return {agent.id: agent for agent in self.agents if agent and agent.own_plant}

    @property
    def outputs(self) -> int | None:
        return next((len(agent.plant.C) for agent in self.agents if agent), None)

    def check_setpoint(self, signal: ReadSignal, place: Place) -> None:
        has_motor = bool(signal.units) and any(agent and agent.plant.motor for agent in self.agents)
        signal.drives(self.outputs or signal.channels, "output", units.SPEED if has_motor else None, place)


def resolve_event(written: Any, targets: EventTargets, place: Place) -> events.Event | None:
    if name := _of_a_law(written, targets):
        place.report(f"no event changes a law's `params`, such as {name}; let the law change it by `now.t`")
        return None
    spec = validated(
        partial(keys.parse_event, own_plants=targets.names_plants or bool(targets.own_plants)), written, place
    )
    if isinstance(spec, keys.OwnParameterSpec):
        agents = selected(spec.agent, 1, len(targets.agents), place / "agent")
        if any(targets.agents[id - 1] and id not in targets.own_plants for id in agents):
            spec = validated(keys.parse_event, written, place)
    return None if spec is None else getattr(_Resolver(spec, targets, place), spec.kind)(spec)


def _of_a_law(written: Any, targets: EventTargets) -> str | None:
    """The first name that the event changes, if only laws have it."""
    groups = [written.get(key) for key in ("set", "scale")] if isinstance(written, dict) else []
    for name in (each for group in groups if isinstance(group, dict) for each in group):
        if (
            name not in (*plants.MOTOR_PARAMETERS, "A", "B")
            and any(agent and agent.law and name in agent.law.params for agent in targets.agents)
            and not any(
                name in each.own_plant.params for each in targets.own_plants.values() if each.own_plant
            )
        ):
            return quoted(name)
    return None


class _Resolver:
    """Each kind of event is made by the method of its name."""

    def __init__(self, spec: keys.EventKeys, targets: EventTargets, place: Place) -> None:
        self._targets, self._place, self._timing = targets, place, targets.around.timing
        at = self._timing.clock.seconds(targets.earliest) if spec.at is None else spec.at
        self._document = {"kind": spec.kind, "at": at} | spec.document()
        agent = getattr(spec, "agent", None)
        self._agents = () if agent is None else selected(agent, 1, len(targets.agents), place / "agent")
        start, stop = self._ticks(at, getattr(spec, "lasts", None))
        self._common: dict[str, Any] = {
            "start": start,
            "stop": stop,
            "document": self._document,
            "agents": self._agents,
        }

    def _ticks(self, at: float, lasts: float | None) -> tuple[int, int | None]:
        clock, earliest = self._timing.clock, self._targets.earliest
        start = clock.tick_at(at)
        stop = None if lasts is None else clock.tick_at(float(Decimal(repr(at)) + Decimal(repr(lasts))))
        if start < earliest:
            remedy = f"use {clock.seconds(earliest):.15g} s or later, or leave it out to act at once"
            (self._place / "at").report(f"{at:.15g} s is in the past; {remedy}")
        elif clock.ticks is not None and start >= clock.ticks and not self._timing.cut_short:
            last = f"the run's last tick is at {clock.seconds(clock.ticks - 1):.15g} s"
            (self._place / "at").report(
                f"{at:.15g} s is too late to act: {last}; move the event or remove it"
            )
        if stop is not None and stop <= start:
            self._timing.report(self._place / "for", f"covers no tick; make it at least {clock.dt:g} s")
        return start, stop

    def _plants(
        self, trait: Callable[[Plant], object] = lambda _: None, *, built_in: bool = False
    ) -> Iterator[tuple[str, Plant]]:
        """One of each kind of plant among the event's agents, so that a problem is reported once."""
        seen = set()
        for agent in filter(None, (self._targets.agents[id - 1] for id in self._agents)):
            plant = agent.plant
            kind = (plant.motor is None, plant.B.shape, plant.D.shape, plant.F.shape, trait(plant))
            if kind not in seen and not (built_in and agent.own_plant):
                seen.add(kind)
                yield agent.label, plant

    def _with_own_plants(self) -> Iterable[Agent]:
        """One for each piece of code and set of parameters."""
        agents = (self._targets.own_plants.get(id) for id in self._agents)
        return {
            (each.own_plant.code, *each.own_plant.params): each for each in agents if each and each.own_plant
        }.values()

    def _signal(self, spec: SignalSpec) -> ReadSignal:
        signal = spec.resolve(self._targets.around, self._place / "signal")
        self._document["signal"] = signal.document
        return signal

    def _channel(self, channel: int | None, noun: str, count: Callable[[Plant], int]) -> int | None:
        for label, plant in self._plants():
            if channel is not None and channel > count(plant):
                (self._place / "channel").report(
                    f"is {channel}, but {label} has {counted(count(plant), noun)}"
                )
        return None if channel is None else channel - 1

    def sensor(self, spec: keys.SensorSpec) -> events.Event:
        channel = self._channel(spec.channel, "fault channel", lambda plant: plant.F.shape[1])
        signal = None if spec.signal is None else self._signal(spec.signal)
        # One number cannot be meant for a speed and a current alike.
        has_both = any(plant.motor and plant.F.shape[1] == 2 for _, plant in self._plants())
        if channel is None and has_both and (signal is None or signal.channels == 1):
            channel, self._document["channel"] = 0, 1
        signal, factor, stuck = self._distortion(spec, signal)
        if signal is None:
            return events.SensorEvent(**self._common, factor=factor, stuck=stuck, channel=channel)
        for label, plant in self._plants():
            channels = plant.F.shape[1] if channel is None else 1
            unit: Wanted | str | None = (
                None if channels > 1 else "A" if plant.motor and channel == 1 else plants.output_unit(plant)
            )
            if has_both and channel == 0 and isinstance(unit, str):
                unit = Wanted(unit, "the speed sensor is struck unless `channel` is 2")
            signal.drives(channels, "fault channel", unit, self._place / "signal", label)
        return events.SensorEvent(**self._common, signal=signal.signal, factor=factor, channel=channel)

    def lie(self, spec: keys.LieSpec) -> events.Event:
        signal, factor, stuck = self._distortion(
            spec, None if spec.signal is None else self._signal(spec.signal)
        )
        for label, plant in self._plants():
            if signal:
                signal.drives(
                    len(plant.C), "output", plants.output_unit(plant), self._place / "signal", label
                )
        edges: tuple[tuple[int, int], ...] = ()
        if (graph := self._targets.graph) and self._agents:
            wanted = set(selected(spec.to, 1, graph.size, self._place / "to"))
            heard = [(agent, listener) for agent in self._agents for listener in graph.listeners[agent]]
            edges = tuple(edge for edge in heard if edge[1] in wanted)
            deaf = wanted - {listener for _, listener in edges} if spec.to != "all" else set()
            if not heard:
                (self._place / "agent").report(f"nobody hears agent {spec.agent}, so it has nobody to lie to")
            elif deaf:
                hearers = name_agents(listener for _, listener in heard)
                (self._place / "to").report(
                    f"agent {min(deaf)} does not hear the liar; choose from {hearers}"
                )
        return events.LieEvent(
            **self._common, edges=edges, signal=signal.signal if signal else None, factor=factor, stuck=stuck
        )

    def follow(self, spec: keys.FollowSpec) -> events.Event:
        if spec.ratio is None and spec.offset is None:
            self._place.report("needs a ratio or an offset")
        found = [spec.for_plant(plant, self._place) for _, plant in self._plants()]
        ratio, offset = found[0] if found else (None, None)
        return events.FollowEvent(**self._common, ratio=ratio, offset=offset)

    def _distortion(
        self, spec: keys.SensorSpec | keys.LieSpec, signal: ReadSignal | None
    ) -> tuple[ReadSignal | None, float, bool]:
        """What is added to the value, the factor on it, and whether it is stuck."""
        if spec.mode == "scale":
            return None, self._factor(spec, signal), False
        if spec.factor is not None:
            (self._place / "factor").report("needs 'mode: scale'")
        elif signal is None and spec.mode is None:
            self._place.report("needs a signal to add, or a mode: stuck, scale or dropout")
        if signal is None:
            return None, float(spec.mode == "stuck"), spec.mode == "stuck"
        if spec.mode == "dropout":
            (self._place / "signal").report(
                "a dropout reads zero and takes none; 'mode: stuck' takes a value"
            )
        elif spec.mode == "stuck" and not isinstance(signal.signal, Constant):
            (self._place / "signal").report("a stuck sensor reads a constant; give a number, or leave it out")
        return signal, 0.0 if spec.mode else 1.0, False

    def _factor(self, spec: keys.SensorSpec | keys.LieSpec, signal: ReadSignal | None) -> float:
        if spec.factor is not None and signal is None:
            return spec.factor
        if spec.factor is None and signal and isinstance(spec.signal, ConstantSpec) and signal.channels == 1:
            validated(check_factor, spec.signal.value[0], self._place / "signal")
            check_units(signal.units, "1", self._place / "signal")
            del self._document["signal"]
            self._document["factor"] = factor = float(spec.signal.value[0])
            return factor
        self._place.report("'mode: scale' takes one number, as 'factor'; a signal to add is a second event")
        return 1.0

    def disturbance(self, spec: keys.DisturbanceSpec) -> events.Event:
        signal, place = self._signal(spec.signal), self._place / "signal"
        for label, plant in self._plants(lambda plant: signal.units and plants.disturbance_unit(plant)):
            signal.drives(plant.D.shape[1], "disturbance input", plants.disturbance_unit(plant), place, label)
        for agent in self._with_own_plants():
            plants.check_takes_load(agent, self._place / "agent")
        return events.DisturbanceEvent(**self._common, signal=signal.signal)

    def setpoint(self, spec: keys.SetpointSpec) -> events.Event:
        signal = self._signal(spec.signal)
        if not self._targets.has_setpoint:
            self._place.report("the scenario has no setpoint, so nobody hears node 0; give it one")
        self._targets.check_setpoint(signal, self._place / "signal")
        return events.SetpointEvent(**self._common, signal=signal.signal)

    def actuator(self, spec: keys.ActuatorSpec) -> events.Event:
        channel = self._channel(spec.channel, "input", lambda plant: plant.B.shape[1])
        return events.ActuatorEvent(**self._common, effectiveness=spec.effectiveness, channel=channel)

    def parameter(self, spec: keys.ParameterSpec) -> events.Event:
        scale, values = (
            {name: value for name, value in dict(group or ()).items() if value is not None}
            for group in (spec.scale, spec.values)
        )
        if not scale and not values:
            self._place.report("needs scale or set, as in 'scale: {R: 1.1}'")
        for agent in self._with_own_plants():
            self._check_params(agent, scale, values)
        for label, plant in self._plants(built_in=True):
            for key, names in (("scale", scale), ("set", values)):
                for name in names:
                    if plant.motor is None and name in plants.MOTOR_PARAMETERS:
                        (self._place / key / name).report(f"{label} is not a motor; choose from A, B, D")
            for name in sorted(values.keys() & set("ABD")):
                rows, columns = getattr(plant, name).shape
                matrix = shaped(
                    np.asarray(values[name]), rows, columns, f"as in {label}", self._place / "set" / name
                )
                values[name] = values[name] if matrix is None else matrix
        over = self._timing.clock.tick_at(spec.over or 0.0)
        return events.ParameterEvent(**self._common, scale=scale, values=values, over=over)

    def _check_params(self, agent: Agent, scale: dict[str, Any], values: dict[str, Any]) -> None:
        assert agent.own_plant is not None
        params = {name: value for name, value in agent.own_plant.params.items() if is_numeric(value)}
        for key, changes in (("scale", scale), ("set", values)):
            for name, value in changes.items():
                place = self._place / key / name
                if name not in params:
                    what = (
                        "tunable parameter"
                        if isinstance(agent.own_plant, FmuPlant)
                        else "number among its `params`"
                    )
                    remedy = suggestion(name, params) if params else "it has none, so give it one"
                    place.report(f"the plant of {agent.label} has no such {what}; {remedy}")
                elif key == "set" and (not is_numeric(value) or np.shape(value) != np.shape(params[name])):
                    shape = "×".join(map(str, np.shape(params[name])))
                    place.report(
                        f"expected {f'{shape} numbers' if shape else 'a number'}, not {quoted(value)}"
                    )

    def _edges(self, sender: int | str, receiver: int | str) -> tuple[tuple[int, int], ...]:
        graph, size = self._targets.graph, len(self._targets.agents)
        senders = set(selected(sender, 0, size, self._place / "from"))
        receivers = selected(receiver, 1, size, self._place / "to")
        if graph is None or not senders or not receivers:
            return ()
        heard = [edge for agent in receivers for edge in graph.incoming[agent]]
        edges = tuple((edge.sender, edge.receiver) for edge in heard if edge.sender in senders)
        if not edges:
            known = ", ".join(f"{edge.sender}→{edge.receiver}" for edge in heard[:10])
            self._place.report(f"the graph has no edge from {sender} to {receiver}; it has {known}")
        return edges

    def link(self, spec: keys.LinkSpec) -> events.Event:
        if all(value is None for value in (spec.loss, spec.delay, spec.jitter, spec.cut)):
            self._place.report("needs at least one of loss, delay, jitter and cut")
        return events.LinkEvent(
            **self._common,
            edges=self._edges(spec.sender, spec.to),
            loss=spec.loss,
            delay=self._lag(spec.delay, self._place / "delay"),
            jitter=self._lag(spec.jitter, self._place / "jitter"),
            cut=spec.cut,
        )

    def _lag(self, seconds: float | None, place: Place) -> int | None:
        if seconds is None:
            return None
        ticks = self._timing.whole_ticks(seconds, place)
        edges = len(self._targets.graph.edges) if self._targets.graph else 1
        per_tick = max(edges, 1) * (1 + (self._targets.outputs or 1))
        most = min(limits.DELAY_TICKS, limits.VALUES_IN_FLIGHT // per_tick)
        if ticks > most:
            limit = f"{self._timing.clock.seconds(most):.15g} s ({counted(most, 'tick')})"
            self._timing.report(
                place, f"is more than the limit of {limit} on a graph of {counted(edges, 'edge')}"
            )
        return ticks

    def crash(self, spec: keys.CrashSpec) -> events.Event:
        return events.CrashEvent(**self._common)

    def clear(self, spec: keys.ClearSpec) -> events.Event:
        names_links = spec.sender is not None or spec.to is not None
        names_agents = spec.agent is not None
        if names_agents and spec.only in ("link", "setpoint"):
            (self._place / "agent").report(f"a {spec.only} event is not on an agent; remove this key")
        if names_links and spec.only not in ("link", "lie", None):
            (self._place / "only").report(f"{spec.only} events are not on links; remove 'from' and 'to'")
        sender, receiver = ("all" if end is None else end for end in (spec.sender, spec.to))
        edges = () if names_agents and not names_links else self._edges(sender, receiver)
        if not names_agents and not names_links:
            self._common["agents"] = tuple(range(1, len(self._targets.agents) + 1))
        return events.ClearEvent(**self._common, edges=edges, only=spec.only)
