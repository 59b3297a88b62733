"""Faults in a measured log, as the adaptive observer would have found them."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from common.draws import NORMAL_BOUND
from common.options import command, option
from coopftc.measurements import checks
from coopftc.measurements.documents import Diagnosis
from coopftc.measurements.guess import first_order
from coopftc.measurements.log import Log, noise_of
from coopftc.measurements.reading import Column, Columns, LogSource, check_outputs, read_log
from coopftc.measurements.supervision import Supervision
from coopftc.progress import Progress, silent


def diagnose(
    log: LogSource,
    *,
    agent: Mapping[str, Any] | str | Path,
    input: Column,
    speed: Column,
    current: Column | None = None,
    time: Column | None = None,
    dt: float | str | None = None,
    figure: str | Path | None = None,
    progress: Progress = silent,
    **reading: Any,
) -> Diagnosis:
    """Run an agent's adaptive observer over a measured log, and report when it rejects which sensor.

    Parameters
    ----------
    log : str, Path or a list of them
        As for `fit`, like all the columns.
    agent : str, Path or mapping
        A file or a mapping with the scenario keys of one agent, as `fit` gives them.
    input : str or int
    speed : str or int
    current : str or int, optional
        It is judged if the agent lists it under `sensors`.
    time : str or int, optional
    dt : float or str, optional
    figure : str or Path, optional
        Draw the readings, the estimated speed and the rejections in this .png, .pdf or .svg file.
    progress : callable, optional
        Called as `progress(activity, done, total)` while the work goes on.
    **reading
        As for `fit`.

    Returns
    -------
    Diagnosis

    Examples
    --------
    >>> motor = {"motor": {"J": 2.3e-5, "b": 8e-6, "M": 0.04, "R": 7.5, "L": 0.012}, "encoder": 2048}
    >>> coopftc.diagnose("bench-log.csv", agent=motor, input="voltage", speed="speed")["alarms"]
    []
    """
    check_outputs(log, figure)
    progress("reading", 0, None)
    read = read_log(log, Columns(input, speed, current, time, dt, **reading))
    keys = agent if isinstance(agent, Mapping) else {"file": str(agent)}
    rows = len(read.speed.t)
    found = Supervision(
        read, keys, len(read.outputs), lambda done: progress("observing", min(done, rows), rows)
    )
    if figure:
        _draw(read, found, figure)
    return {
        "alarms": found.alarms,
        "sensors": found.sensors,
        "delay": found.delay,
        "log": read.facts,
        "cautions": list(_cautions(read, found)),
    }


def _cautions(log: Log, found: Supervision) -> Iterator[str]:
    agent = found.agent
    if len(found.sensors) < len(log.outputs):
        yield "The current was not judged. That takes a `motor` with `sensors: [speed, current]`."
    if not np.ptp(log.speed.values):
        yield "The speed never changes. A sensor that is dead from the start may pass for a motor that a load holds."
    if not found.alarms:
        return
    if sign := checks.sign_problem(log, first_order(log)):
        yield f"The alarms may come from the log itself: {sign[0]}. {sign[1]}."
    bounds = agent.bounds.noise + agent.plant.resolution(log.dt)
    first = found.alarms[0]
    for name, bound in zip(found.sensors, bounds, strict=True):
        seen = noise_of(log.outputs[name].values)
        may_be_noise = name == "current" or abs(first["reading"] - first["estimate"]) < NORMAL_BOUND * seen
        if name == first["sensor"] and may_be_noise and 2 * seen > bound:
            yield (
                f"The {name} is noisier than the agent says. If its sensor is sound, raise its `bounds.noise` to "
                f"{NORMAL_BOUND * seen:.2g}, or let {command('fit')} find the bounds."
            )
    if agent.u_max is not None and log.volts > 3 * agent.u_max[0]:
        yield f"The input is far beyond the agent's `u_max`. If it is not in volts, give {option('supply')}."


def _draw(log: Log, found: Supervision, path: str | Path) -> None:
    from coopftc.figures.logs import Channel, draw_log

    t, estimate = (
        np.concatenate([np.append(each, np.nan) for each in parts] or [np.zeros(0)])
        for parts in ([each.t for each in found.stretches], found.estimates)
    )
    channels = []
    for name in found.sensors:
        own = [each for each in found.alarms if each["sensor"] == name]
        spans = [(each["t"], log.speed.t[-1] if each["until"] is None else each["until"]) for each in own]
        shown, label = (slice(None), "used by the controller") if name == "speed" else (slice(0), "")
        channels.append(Channel(name, *log.outputs[name], t[shown], estimate[shown], label, spans))
    draw_log(Path(log.name).name, log.input, channels, path, with_errors=False)
