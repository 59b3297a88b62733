"""Events that arrive while a run goes on, or come back from its journal."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from coordinator.scenario import Scenario
from coordinator.scenario.events import Event
from coordinator.scenario.parsing.files.plain import PlainCopier
from coordinator.scenario.parsing.problems import Place, Problems
from coordinator.scenario.parsing.sections.events import EventTargets, resolve_event
from coordinator.scenario.parsing.sections.signals import Surroundings, TableSpec, parse_signal
from coordinator.scenario.parsing.sections.tables import Tables
from coordinator.scenario.parsing.sections.timing import Timing
from coordinator.scenario.parsing.values.spec import matching_key, validated


def read_event(document: Mapping[str, Any], scenario: Scenario, earliest: int) -> Event:
    """An event that acts no sooner than tick `earliest`. It opens no file, so any client's words are safe."""
    place = Place(Problems())
    around = Surroundings(Timing(scenario.clock), Tables(None, scenario.tables))
    event_targets = EventTargets(scenario.agents, scenario.graph, around, earliest, scenario.has_setpoint)
    event = resolve_event(PlainCopier(place).copy(document), event_targets, place)
    place.problems.raise_if_any()
    assert event is not None
    return event


def inline_tables(document: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The event as plain data, with the samples of a table file in place of its name."""
    place = Place(Problems())
    event: dict[str, Any] = PlainCopier(place).copy(document)
    key = matching_key("signal", event)
    if key and isinstance(event[key], dict) and matching_key("file", event[key]):
        spec = validated(parse_signal, event[key], place / key)
        if isinstance(spec, TableSpec):
            event[key] = _inlined(spec, folder, place / key)
    place.problems.raise_if_any()
    return event


def _inlined(spec: TableSpec, folder: Path, place: Place) -> dict[str, Any] | None:
    """The values keep their unit, as only the coordinator knows whether it fits."""
    samples = Tables(folder).samples(spec, place)
    if samples is None or samples.values.shape[1] > 1 or not samples.units:
        return samples.inline() if samples else None
    (unit,) = samples.units
    as_written = Tables(folder).samples(spec.model_copy(update={"unit": "1", "scale": 1.0}), place)
    return as_written.inline() | {"unit": unit.text, "scale": spec.scale} if as_written else None
