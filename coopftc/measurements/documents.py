"""What `fit` and `diagnose` return."""

from typing import Any, TypedDict


class FittedValue(TypedDict):
    value: float
    uncertainty: float  # half of its 95% interval
    unit: str


class LogFacts(TypedDict):
    rows: int
    dt: float
    skipped_lines: int
    missing_cells: int
    gaps: int
    notes: list[str]


class Fit(TypedDict):
    """A motor that is fitted to a log. It is a plain dict.

    Attributes
    ----------
    agent : dict
        The scenario keys of one agent.
    values : dict
        By name, each value that the log determines: its `value`, its `uncertainty` at 95%, and its `unit`.
    brakes : bool or None
        Whether the drive brakes, or None if the log does not show it.
    noise : dict
        The standard deviation of each sensor's noise.
    fit_percent : dict
        For each sensor, 100·(1 − ‖y − model‖ / ‖y − mean y‖), with the model run freely.
    validation_percent : dict or None
        The same on the log's second half, for a motor that is fitted on the first.
    log : dict
        Its `rows` and `dt`, what was skipped, and `notes` on how it was read.
    cautions : list of str

    Examples
    --------
    >>> found = coopftc.fit("bench-log.csv", input="voltage", speed="speed")
    >>> round(found["values"]["time_constant"]["value"], 2)
    0.1
    """

    agent: dict[str, Any]
    values: dict[str, FittedValue]
    brakes: bool | None
    noise: dict[str, float]
    fit_percent: dict[str, float]
    validation_percent: dict[str, float] | None
    log: LogFacts
    cautions: list[str]


class LoggedAlarm(TypedDict):
    t: float
    sensor: str
    until: float | None  # when the sensor was taken back
    reading: float  # of the speed, at `t`
    estimate: float  # the speed that was used


class Diagnosis(TypedDict):
    """What the adaptive observer makes of a log. It is a plain dict.

    Attributes
    ----------
    alarms : list of dict
        Each has its time `t`, the `sensor`, and the time `until` which that stayed rejected, or None. It also has the
        speed's `reading` at `t`, and the `estimate` that the controller would have used, in rad/s.
    sensors : list of str
        Those that were judged.
    delay : float
        The seconds by which the log's sensors lag its input.
    log : dict
        As in a `Fit`.
    cautions : list of str

    Examples
    --------
    >>> motor = {"motor": {"J": 2.3e-5, "b": 8e-6, "M": 0.04, "R": 7.5, "L": 0.012}, "encoder": 2048}
    >>> coopftc.diagnose("bench-log.csv", agent=motor, input="voltage", speed="speed")["sensors"]
    ['speed']
    """

    alarms: list[LoggedAlarm]
    sensors: list[str]
    delay: float
    log: LogFacts
    cautions: list[str]
