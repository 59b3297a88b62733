"""Draws fit.png and diagnosis.png. Run it from the source folder."""

import coopftc

COLUMNS = {"input": "voltage", "speed": "speed", "current": "current"}

agent = coopftc.fit("examples/bench-log.csv", figure="docs/images/fit.png", **COLUMNS)["agent"]
coopftc.diagnose("examples/bench-fault.csv", agent=agent, figure="docs/images/diagnosis.png", **COLUMNS)
