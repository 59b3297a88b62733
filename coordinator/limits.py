"""How large an input may be. docs/reference/scenario.md lists these."""

YAML_BYTES = 2 * 2**20  # YAML is parsed in Python, some hundred times slower than JSON
FILE_BYTES = 64 * 2**20
NESTING = 20
VALUES = 2_000_000  # in a scenario, with aliases and families expanded; and again in its tables
NAME_LENGTH = 200
LINE_LENGTH = 100_000  # in a table
LOG_BYTES = 256 * 2**20
LOG_VALUES = 8_000_000

AGENTS = 10_000
EDGES = 200_000
DIMENSION = 100  # states, inputs, sensors or disturbances of one agent
EVENTS = 10_000
EVENT_TARGETS = 2_000_000  # agents and edges, summed over the scripted events

MAGNITUDE = 1e100
SECONDS = 1e9
SMALLEST_DT = 1e-9
TICKS = 10**12
DELAY_TICKS = 100_000
VALUES_IN_FLIGHT = 1_000_000
