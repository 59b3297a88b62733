"""Which agents to show, where a table or a figure has no room for all."""

from collections.abc import Sequence
from itertools import chain, zip_longest
from typing import Literal

import numpy as np

from coopftc.results.summary.keys import AgentSummary

_SPREAD = 8


def select_agents(agents: Sequence[AgentSummary], most: int) -> list[int]:
    """Ids from a summary, in turn from an even spread, missed faults, alarms, and the worst by each error."""

    def worst(error: Literal["tracking_error", "fault_estimate_error"]) -> list[int]:
        return [agent["id"] for agent in sorted(agents, key=lambda agent: -(agent[error]["rms"] or 0.0))]

    spread = sorted({round(each) for each in np.linspace(1, len(agents), _SPREAD).tolist()})
    alarmed = [agent["id"] for agent in agents if agent["alarms"]]
    missed = [agent["id"] for agent in agents if agent["missed_faults"]]
    turns = zip_longest(spread, missed, alarmed, worst("tracking_error"), worst("fault_estimate_error"))
    return list(dict.fromkeys(filter(None, chain.from_iterable(turns))))[:most]
