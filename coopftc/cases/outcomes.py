"""How a case ended, and its figures: the worst over its agents."""

import math
from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple

from coopftc.results.summary.keys import AgentSummary, Summary, first_detection_delay
from coordinator.certificate import Certificate

CaseStatus = Literal["done", "invalid", "refused", "diverged", "failed"]

METRICS = {
    "settling_time": "settling time (s)",
    "overshoot_percent": "overshoot (%)",
    "tracking_error_rms": "tracking error, RMS",
    "tracking_error_final": "tracking error, final",
    "synchronisation_error_rms": "synchronisation error, RMS",
    "synchronisation_error_final": "synchronisation error, final",
    "synchronisation_error_peak": "synchronisation error, peak",
    "fault_estimate_error_rms": "fault-estimate error, RMS",
    "fault_estimate_error_final": "fault-estimate error, final",
    "peak_input": "peak input",
    "detection_delay": "detection delay (s)",
    "false_alarms": "false alarms",
    "missed_faults": "missed faults",
    "messages_sent": "messages sent",
    "decay_rate": "certified decay rate (1/s)",
    "any_delay_radius": "any-delay test, radius",
}


class CaseOutcome(NamedTuple):
    status: CaseStatus
    reason: str = ""
    metrics: Mapping[str, float | None] = {}


def design_metrics(certificate: Certificate) -> dict[str, float | None]:
    if "loop" not in certificate:
        return {}
    return {
        "decay_rate": certificate["loop"]["decay_rate"],
        "any_delay_radius": certificate["any_delay"]["spectral_radius"],
    }


def run_metrics(summary: Summary) -> dict[str, float | None]:
    agents = summary["agents"]
    missed = sum(agent["missed_faults"] for agent in agents)
    return {
        "settling_time": _worst(map(_settling_time, agents)),
        "overshoot_percent": _worst(agent["overshoot_percent"] for agent in agents),
        "tracking_error_rms": _worst(agent["tracking_error"]["rms"] for agent in agents),
        "tracking_error_final": _worst(agent["tracking_error"]["final"] for agent in agents),
        "synchronisation_error_rms": summary["synchronisation_error"]["rms"],
        "synchronisation_error_final": summary["synchronisation_error"]["final"],
        "synchronisation_error_peak": summary["synchronisation_error"]["peak"],
        "fault_estimate_error_rms": _worst(agent["fault_estimate_error"]["rms"] for agent in agents),
        "fault_estimate_error_final": _worst(agent["fault_estimate_error"]["final"] for agent in agents),
        "peak_input": _worst(agent["peak_input"] for agent in agents),
        "detection_delay": math.inf if missed else _worst(map(first_detection_delay, agents)),
        "false_alarms": sum(each["detection_delay"] is None for agent in agents for each in agent["alarms"]),
        "missed_faults": missed,
        "messages_sent": sum(agent["messages_sent"] for agent in agents),
    }


def _settling_time(agent: AgentSummary) -> float | None:
    """A summary has no time either if there was no step, or if the agent never settled."""
    never = agent["settling_time"] is None and agent["overshoot_percent"] is not None
    return math.inf if never else agent["settling_time"]


def _worst(values: Iterable[float | None]) -> float | None:
    return max((value for value in values if value is not None), default=None)
