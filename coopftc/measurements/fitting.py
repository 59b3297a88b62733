"""From a log to a motor."""

from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from common.errors import DesignError, InputError
from common.options import option
from coopftc.measurements import checks
from coopftc.measurements.agent import FittedAgent
from coopftc.measurements.agent_file import write_agent
from coopftc.measurements.documents import Fit
from coopftc.measurements.findings import fitted_values, shown_to_brake
from coopftc.measurements.guess import first_order
from coopftc.measurements.reading import Column, Columns, LogSource, check_outputs, read_log
from coopftc.measurements.search import Search
from coopftc.progress import Progress, silent

_USUAL_STEPS = 130


def fit(
    log: LogSource,
    *,
    input: Column,
    speed: Column,
    current: Column | None = None,
    time: Column | None = None,
    dt: float | str | None = None,
    out: str | Path | None = None,
    figure: str | Path | None = None,
    progress: Progress = silent,
    **reading: Any,
) -> Fit:
    """Find the motor that best explains a measured log, with no starting guess.

    The motor J dω/dt = M i − b ω − friction · sign(ω), L di/dt = u − R i − M ω − brush_drop · sign(i) is run freely
    on the logged input, and its values are changed until it matches the logged speed and current.

    Parameters
    ----------
    log : str, Path or a list of them
        A text, .xlsx or .mat file, or one file for each signal.
    input : str or int
        The column of the voltage, by its heading or by its number from 1.
    speed : str or int
        The column of the speed.
    current : str or int, optional
        The column of the current. Without it, the result is a `model` and has no physical values.
    time : str or int, optional
        The column of the time. By default it is the one that is headed so, or else the first.
    dt : float or str, optional
        The seconds between rows, for a log without times.
    out : str or Path, optional
        Write the agent to this YAML file, which a scenario can name.
    figure : str or Path, optional
        Draw the log and the model in this .png, .pdf or .svg file.
    progress : callable, optional
        Called as `progress(activity, done, total)` while the work goes on.
    **reading
        What the numbers mean: `time_unit`, `input_unit`, `speed_unit`, `current_unit`, `input_scale`, `speed_scale`,
        `current_scale`, `supply`, `pwm_max`, `encoder` and `decimal`. docs/reference/fit.md describes them.

    Returns
    -------
    Fit

    Raises
    ------
    InputError
        If the log cannot be read or cannot support a model. The message says what to record.

    Examples
    --------
    >>> found = coopftc.fit("bench-log.csv", input="voltage", speed="speed", current="current")
    >>> round(found["agent"]["motor"]["R"], 1)
    7.5
    """
    check_outputs(log, out, figure)
    if out is not None and Path(out).suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{option('out')} {out}: the agent is written as YAML. End the name in .yaml.")
    progress("reading", 0, None)
    read = read_log(log, Columns(input, speed, current, time, dt, **reading))
    checks.check_signals(read)
    rough, steps, cautions = first_order(read), count(1), []
    checks.check_signs(read, rough)
    if read.current is not None and checks.turns_without_input(read):
        read = replace(read, current=None)
        cautions.append("The current was left out, since R and M need an input that is the motor's voltage.")

    def tick() -> None:
        done = next(steps)  # their number is not known, so the bar slows down
        progress("fitting", round(100 * done / (done**2 + (_USUAL_STEPS / 2) ** 2) ** 0.5), 100)

    search = Search(read, rough, tick)
    if figure:
        _draw(search, figure)
    checks.check_fit(search)
    values, brakes = fitted_values(search), shown_to_brake(search)
    try:
        agent = FittedAgent(search, values, tick)
    except DesignError as error:
        raise InputError(f"{read.name}: the motor that fits it cannot be controlled, as {error}") from None
    found: Fit = {
        "agent": agent.keys,
        "values": values,
        "brakes": brakes,
        "noise": agent.noise,
        "fit_percent": search.best.fit_percent(),
        "validation_percent": search.validation(),
        "log": read.facts,
        "cautions": [*checks.cautions(search, values, brakes), *cautions, *agent.cautions],
    }
    if out is not None:
        write_agent(found, read.name, Path(out))
    return found


def _draw(search: Search, path: str | Path) -> None:
    from coopftc.figures.logs import Channel, draw_log

    log, percent = search.log, search.best.fit_percent()
    channels = [
        Channel(name, *series, series.t, modelled, f"model: {percent[name]:.1f}% fit")
        for (name, series), modelled in zip(log.outputs.items(), search.best.outputs, strict=True)
    ]
    draw_log(Path(log.name).name, log.input, channels, path, with_errors=True)
