"""Reads a whole scenario. Sections are checked one by one, so that an error in one hides none in another."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, get_args

import numpy as np
from pydantic import ConfigDict
from pydantic.json_schema import GenerateJsonSchema

from common.arrays import Array
from common.user_code.blame import CodeError
from common.wording import counted, nearest, quoted
from coordinator import limits
from coordinator.scenario import Agent, LossPolicy, Scenario
from coordinator.scenario.events import Event
from coordinator.scenario.graph import Graph
from coordinator.scenario.parsing.agent_files import AgentFiles
from coordinator.scenario.parsing.files.plain import PlainCopier, count_values
from coordinator.scenario.parsing.files.source import SourceFile
from coordinator.scenario.parsing.overrides import override
from coordinator.scenario.parsing.own_code.laws import with_tried_law
from coordinator.scenario.parsing.own_code.shelf import Shelf
from coordinator.scenario.parsing.problems import KeyPath, Place, Problems
from coordinator.scenario.parsing.sections.agent_keys import (
    AgentDefaults,
    AgentSpec,
    DesignKeys,
    DesignSpec,
    parse_design,
)
from coordinator.scenario.parsing.sections.agents import AgentEntry
from coordinator.scenario.parsing.sections.event_keys import EventSpec
from coordinator.scenario.parsing.sections.events import EventTargets, resolve_event
from coordinator.scenario.parsing.sections.graphs import GraphSpec, parse_graph, resolve_graph
from coordinator.scenario.parsing.sections.signals import (
    NO_SIGNAL,
    ReadSignal,
    SignalSpec,
    Surroundings,
    parse_signal,
)
from coordinator.scenario.parsing.sections.tables import Tables
from coordinator.scenario.parsing.sections.timing import (
    ClockSpec,
    NetworkSpec,
    resolve_clock,
    resolve_network,
)
from coordinator.scenario.parsing.values.numbers import Positive, parse_number
from coordinator.scenario.parsing.values.spec import Name, Parsed, Spec, keyword, matching_key, validated
from coordinator.scenario.signals import ENDLESS

VERSION = 1


def _parse_version(value: Any) -> int:
    if parse_number(value) != VERSION:
        raise ValueError(f"this release reads version {VERSION}, not {quoted(value)}")
    return VERSION


class _Settings(Spec):
    version: Annotated[int, Parsed(_parse_version, {"const": VERSION})] = VERSION
    """The version of this format."""
    name: Name | None = None
    """Default: the file's name."""
    on_agent_loss: Annotated[LossPolicy, keyword(*get_args(LossPolicy))] = Scenario.on_agent_loss
    """What the run does when an agent's process is lost."""
    divergence_limit: Positive = Scenario.divergence_limit
    """A state, estimate or input beyond this ends the run."""


_SETPOINT_OR_LAWS: list[Any] = [
    {"required": ["setpoint"]},
    {"required": ["defaults"], "properties": {"defaults": {"required": ["law"]}}},
    {"properties": {"agents": {"items": {"required": ["law"]}}}},
]


class ScenarioSpec(_Settings):
    """A network of agents that track one setpoint, and the events that disturb it."""

    model_config = ConfigDict(title="coopftc scenario", json_schema_extra={"anyOf": _SETPOINT_OR_LAWS})

    clock: ClockSpec
    setpoint: SignalSpec | None = None
    """What node 0 asks every agent's output to follow. Only a network of own laws can do without."""
    graph: GraphSpec
    design: DesignKeys | None = None
    network: NetworkSpec | None = None
    defaults: AgentDefaults | None = None
    """Keys for every agent that does not set them itself."""
    agents: list[AgentSpec]
    """Their ids are 1, 2, ... in this order."""
    events: list[EventSpec] | None = None


class _EditorSchema(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def default_schema(self, schema: Any) -> dict[str, Any]:
        return {key: value for key, value in super().default_schema(schema).items() if value is not None}


def scenario_schema() -> dict[str, Any]:
    """A JSON Schema for editors. It knows keys in their usual letter case only."""
    schema = ScenarioSpec.model_json_schema(schema_generator=_EditorSchema)
    return {"$schema": _EditorSchema.schema_dialect} | schema


def load_scenario(
    source: Path | Mapping[str, Any], overrides: Mapping[str, Any] | None = None, *, run_code: bool = True
) -> Scenario:
    """Read a file or a mapping, after setting each dotted key of `overrides`, such as `agents.*.u_max`.

    Without `run_code`, it takes only such code as a run has stored and described, and the scenario cannot be run.
    """
    file = None if isinstance(source, Mapping) else SourceFile(Path(source))
    name, folder = (file.path.stem, file.path.parent) if file else ("scenario", Path())
    overridden: set[KeyPath] = set()
    agent_files = AgentFiles(folder)

    def locate(path: KeyPath) -> tuple[str, int | None]:
        if elsewhere := agent_files.locate(path):
            return elsewhere
        if any(path[:length] in overridden for length in range(1, len(path) + 1)):
            return "override", None
        return (str(file.path), file.line_of(path)) if file else ("", None)

    root = Place(Problems(locate))
    for path, flaw in file.flaws if file else ():
        root.problems.add(path, flaw)
        root.problems.explained.add(path)
    copier = PlainCopier(root)
    document = copier.copy(file.root if file else source)
    if not isinstance(document, dict):
        root.report(f"expected keys such as clock and agents, not {quoted(document)}; see 'coopftc init'")
        root.problems.raise_if_any()
    written_duration = _duration(document)
    for key, value in (overrides or {}).items():
        keys = key.split(".", limits.NESTING)
        overridden.update(override(document, keys, copier.copy(value, tuple(keys)), root))
    if _duration(document) < written_duration:
        override(document, ["clock", "cut_short"], True, root)
    agent_files.expand(document, copier, root)
    with Shelf(folder if run_code else None) as shelf:
        return _Reader(document, root, shelf).scenario(name, Tables(folder))


def _duration(document: dict[str, Any]) -> float:
    clock = document.get(matching_key("clock", document) or "")
    try:
        return parse_number(clock[matching_key("duration", clock)] if isinstance(clock, dict) else None)
    except (KeyError, ValueError):
        return float("inf")


def _names_a_law(written: Mapping[str, Any]) -> bool:
    agents = written.get("agents")
    entries = [written.get("defaults"), *(agents if isinstance(agents, list) else ())]
    return any(isinstance(each, dict) and "law" in each for each in entries)


def _first_level(setpoint: ReadSignal, around: Surroundings) -> Array:
    """The first that is not zero, if there is one."""
    with np.errstate(all="ignore"):
        levels = setpoint.signal.levels(min(around.timing.horizon, ENDLESS))
    return np.resize(next((level for level in levels if level.any()), 0.0), setpoint.channels)


class _Reader:
    def __init__(self, document: dict[str, Any], root: Place, shelf: Shelf) -> None:
        self._written, self._root, self._shelf = ScenarioSpec.with_known_keys(document), root, shelf
        self._law_places: dict[int, Place] = {}
        self._agent_documents: list[dict[str, Any]] = []
        self._values, self._names_plants = 0, False

    def scenario(self, default_name: str, tables: Tables) -> Scenario:
        root = self._root
        sections = ScenarioSpec.model_fields.keys() - _Settings.model_fields.keys()
        loose = {key: value for key, value in self._written.items() if key not in sections}
        settings = validated(_Settings.model_validate, loose, root)
        clock = self._section("clock", ClockSpec.model_validate)
        around = Surroundings(resolve_clock(clock, root / "clock"), tables)
        network_spec = self._section("network", NetworkSpec.model_validate) or NetworkSpec()
        network = resolve_network(network_spec, around.timing, root / "network")
        self._shelf.patience = network.call_limit
        design = self._section("design", parse_design) or DesignSpec()
        setpoint_spec = self._section("setpoint", parse_signal)
        setpoint = setpoint_spec.resolve(around, root / "setpoint") if setpoint_spec else NO_SIGNAL
        graph_spec = self._section("graph", parse_graph)
        agents, all_counted = self._agents(design, around, _first_level(setpoint, around))
        needs_setpoint = not self._law_places or any(agent and not agent.law for agent in agents)
        has_setpoint = needs_setpoint or self._written.get("setpoint") is not None
        # An entry that was refused may have had a law.
        self._require("setpoint", needs_setpoint and (any(agents) or not _names_a_law(self._written)))
        if self._law_places and any(agent and agent.design.tracks_ramp for agent in agents):
            next(iter(self._law_places.values())).report(
                "passes on no slope, which `design.tracks: ramp` needs of every agent; remove one of the two"
            )
        graph = None
        if graph_spec and all_counted:
            labels = [agent.label if agent else f"agent {id}" for id, agent in enumerate(agents, 1)]
            laws, seed = list(self._law_places), around.timing.clock.seed
            graph = resolve_graph(
                graph_spec, labels, seed, root / "graph", laws=laws, has_setpoint=has_setpoint
            )
            if graph and all(agents) and self._shelf.runs_code:
                agents = list(self._with_tried_laws(list(filter(None, agents)), graph, around))
        known = agents if all_counted else [None] * limits.AGENTS
        event_targets = EventTargets(
            known, graph, around, has_setpoint=has_setpoint, names_plants=self._names_plants
        )
        event_targets.check_setpoint(setpoint, root / "setpoint")
        events = self._events(event_targets)
        root.problems.raise_if_any()
        assert settings
        assert graph

        name = settings.name or "".join(filter(str.isprintable, default_name))[: limits.NAME_LENGTH].strip()
        document = {"version": VERSION, "name": name or "scenario"} | settings.document()
        document |= {
            "clock": clock.document(),
            "network": {"stale_after": around.timing.clock.seconds(network.stale_after)}
            | network_spec.document(),
            **({"setpoint": setpoint.document} if has_setpoint else {}),
            "graph": graph_spec.document(),
            "design": design.document(),
            "agents": self._agent_documents,
            "events": [event.document for event in events],
        }
        # What is accepted must read back from a run folder.
        self._count(count_values(document | {"agents": []}), root)
        return Scenario(
            name=str(document["name"]),
            clock=around.timing.clock,
            setpoint=setpoint.signal,
            graph=graph,
            agents=tuple(filter(None, agents)),
            events=events,
            network=network,
            on_agent_loss=settings.on_agent_loss,
            divergence_limit=settings.divergence_limit,
            document=document,
            tables=tables.copies,
            has_setpoint=has_setpoint,
            bundles=self._shelf.bundles,
        )

    def _section(self, key: str, parse: Any) -> Any:
        if self._written.get(key) is not None:
            return validated(parse, self._written[key], self._root / key)
        self._require(key, ScenarioSpec.model_fields[key].is_required())
        return None

    def _require(self, key: str, required: bool) -> None:
        misspelt = any(getattr(value, "meant", None) == key for value in self._written.values())
        if required and self._written.get(key) is None and not misspelt:
            (self._root / key).report("is missing; add it")

    def _with_tried_laws(self, agents: list[Agent], graph: Graph, around: Surroundings) -> Iterator[Agent]:
        failed = set()
        for agent in agents:
            try:
                is_tried = agent.law and agent.law.code not in failed
                yield (
                    with_tried_law(agent, agents, graph, around.timing.clock, self._shelf)
                    if is_tried
                    else agent
                )
            except CodeError as error:
                failed.add(agent.code[-1])
                self._law_places[agent.id].report(f"{agent.label}, at t = 0 s: {error}")
                yield agent

    def _list(self, key: str, most: int) -> list[Any]:
        def parse(written: Any) -> list[Any]:
            if not isinstance(written, list):
                raise ValueError(f"expected a list, with '- ' before each entry, not {quoted(written)}")
            if len(written) > most:
                raise ValueError(f"has {len(written):,} entries, and the limit is {most:,}")
            return written

        return self._section(key, parse) or []

    def _agents(
        self, design: DesignSpec, around: Surroundings, level: Array
    ) -> tuple[list[Agent | None], bool]:
        """The agents, with None for each one refused, and whether their number is known."""
        place = self._root / "agents"
        defaults = AgentDefaults()
        if self._written.get("defaults") is not None:
            defaults = self._section("defaults", AgentDefaults.model_validate)  # None if refused
        if self._written.get("agents") == []:
            place.report("is empty; add at least one agent")
        agents: list[Agent | None] = []
        all_counted = True
        for index, written in enumerate(self._list("agents", limits.AGENTS)):
            spec = validated(AgentSpec.model_validate, {} if written is None else written, place / index)
            if spec is None and isinstance(written, dict) and nearest("count", written):
                all_counted = False
            size = len(agents) + (spec.count if spec else 1)
            if size > limits.AGENTS:
                (place / index).report(f"makes {size:,} agents, and the limit is {limits.AGENTS:,}")
                return agents, False
            if spec and defaults:
                entry = AgentEntry(spec, defaults, design, around, self._shelf, place / index)
                self._names_plants |= entry.has("plant")
                if entry.has("law"):
                    self._law_places |= dict.fromkeys(range(len(agents) + 1, size + 1), entry.where("law"))
                agents += self._members(entry, agents, level, place / index)
            agents += [None] * (size - len(agents))
        return agents, all_counted and bool(agents)

    def _members(
        self, entry: AgentEntry, earlier: list[Agent | None], level: Array, place: Place
    ) -> list[Agent]:
        first = next(filter(None, earlier), None)
        members = []
        for agent, document in entry.members(len(earlier) + 1, level):
            if first and len(agent.plant.C) != len(first.plant.C):
                sizes = (
                    f"{counted(len(agent.plant.C), 'output')}, but {first.label} tracks {len(first.plant.C)}"
                )
                place.report(f"tracks {sizes}; all agents follow one setpoint, so give each C as many rows")
                break
            self._count(count_values(document), place)
            self._agent_documents.append(document)
            members.append(agent)
        return members

    def _count(self, values: int, place: Place) -> None:
        self._values += values
        if self._values > limits.VALUES:
            place.report(f"written out in full, the scenario passes the limit of {limits.VALUES:,} values")
            place.problems.raise_if_any()

    def _events(self, event_targets: EventTargets) -> tuple[Event, ...]:
        events, targets = [], 0
        for index, written in enumerate(self._list("events", limits.EVENTS)):
            place = self._root / "events" / index
            if event := resolve_event(written, event_targets, place):
                events.append(event)
                targets += len(event.agents) + len(event.edges)
            if targets > limits.EVENT_TARGETS:
                place.report(f"the events so far pass the limit of {limits.EVENT_TARGETS:,} agents and edges")
                break
        return tuple(events)
