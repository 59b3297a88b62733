"""From what people write (files, mappings, command lines) to a checked Scenario or Event, and back."""

from coordinator.scenario.parsing.files.writing import write_scenario
from coordinator.scenario.parsing.live import inline_tables, read_event
from coordinator.scenario.parsing.overrides import parse_value
from coordinator.scenario.parsing.scenario import load_scenario, scenario_schema
from coordinator.scenario.parsing.values.units import load_units

__all__ = [
    "inline_tables",
    "load_scenario",
    "load_units",
    "parse_value",
    "read_event",
    "scenario_schema",
    "write_scenario",
]
