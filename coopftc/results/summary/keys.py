"""The keys of summary.json. docs/reference/run-folder.md says what each means."""

from typing import Literal, TypedDict

from coordinator.journal import Ending


class ErrorFigures(TypedDict):
    final: float | None
    rms: float | None


class SynchronisationFigures(ErrorFigures):
    peak: float | None


class Trimmed(TypedDict):
    """A neighbour that an agent trimmed for long."""

    neighbour: int
    t: float  # when it was named
    until: float | None


class Alarm(TypedDict):
    t: float
    channel: int | None
    detection_delay: float | None
    cleared: float | None
    hides_fault: bool
    wrong_sensor: bool


class DetectionFigures(TypedDict):
    alarms: list[Alarm]
    missed_faults: int
    missed_at: list[float]


class TraceFigures(TypedDict):
    settling_time: float | None
    settling_exceeds: float | None
    overshoot_percent: float | None
    settling_time_hat: float | None
    settling_exceeds_hat: float | None
    overshoot_percent_hat: float | None
    tracking_error: ErrorFigures
    tracking_error_hat: ErrorFigures
    output_estimate_error: ErrorFigures
    fault_estimate_error: ErrorFigures
    current_fault_estimate_error: ErrorFigures
    peak_input: float | None


class AgentSummary(TraceFigures, DetectionFigures):
    id: int
    name: str | None
    messages_sent: int
    trimmed: list[Trimmed]


class Summary(TypedDict):
    """A run's figures, as `Run.summary` returns them and summary.json holds them.

    Examples
    --------
    >>> summary: coopftc.Summary = coopftc.open_run("runs/first").summary
    >>> summary["ending"], summary["agents"][0]["missed_faults"]
    ('done', 0)
    """

    version: int
    name: str
    ending: Ending | Literal["unfinished"]
    reason: str
    ticks: int
    duration: float
    overruns: int
    synchronisation_error: SynchronisationFigures
    agents: list[AgentSummary]
    remarks: list[str]


def first_detection_delay(agent: AgentSummary) -> float | None:
    return next(
        (each["detection_delay"] for each in agent["alarms"] if each["detection_delay"] is not None), None
    )
