"""Running a scenario: as a whole network, or as its coordinator alone."""

from pathlib import Path
from typing import Literal

from common.errors import InputError, InterruptError, RunError
from common.naming import shares
from common.open_files import require_files
from common.options import option
from common.wire.address import ANY_LOOPBACK_PORT, DEFAULT_ADDRESS
from common.wire.sockets import Security
from coopftc.launch.folders import killed_run, resumable
from coopftc.launch.session import Session
from coopftc.launch.trust import stored_code
from coopftc.progress import Progress, silent
from coopftc.runs import Run
from coopftc.scenarios import ScenarioSource, load
from coordinator.clock.recording import Outcome
from coordinator.protocol.commands import checked_speed

Engine = Literal["processes", "local"]

_MOST_UNASKED = 200
_FILES_PER_PROCESS = 3  # its pipe, its error log and its connection
_OWN_FILES = 16


def run(
    scenario: ScenarioSource,
    *,
    out: str | Path | None = None,
    engine: Engine = "processes",
    processes: int | None = None,
    speed: float | None = None,
    bind: str | None = None,
    keys: str | Path | None = None,
    insecure: bool = False,
    dashboard: bool | str = False,
    figure: bool = True,
    progress: Progress = silent,
) -> Run:
    """Design a scenario, run its whole network to the end, and return the stored run.

    Parameters
    ----------
    scenario : Scenario, mapping, str or Path
        Anything that `load` takes.
    out : str or Path, optional
        The run folder, which must be new or empty. The default is runs/NAME-DATE-TIME.
    engine : {"processes", "local"}, default "processes"
        Run the agents as processes over ZeroMQ, or all in this one. The trace is the same.
    processes : int, optional
        Share the agents among so many processes. The default is one each.
    speed : float, optional
        Simulated seconds per second, so 1 is real time. The default is as fast as it goes.
    bind : str, optional
        The address at which `connect` can reach the run. "auto" is tcp://127.0.0.1:5550, or a free port if that
        is taken.
    keys : str or Path, optional
        The folder that `coopftc keygen` made. Every connection is then encrypted.
    insecure : bool, default False
        Allow an address that other machines can reach, without keys.
    dashboard : bool or str, default False
        Serve the live page and log its link. True is the default address, and "HOST:PORT" another.
    figure : bool, default True
        Draw figure.png at the end.
    progress : callable, optional
        Called as `progress(activity, done, total)` while the work goes on. `total` may be None.

    Returns
    -------
    Run

    Raises
    ------
    DesignError
        If no verified design exists.
    RunError
        If the run diverges or fails. The error's `folder` holds the results so far.

    Examples
    --------
    >>> short = coopftc.load("paper-star", {"clock.duration": 1})
    >>> coopftc.run(short, engine="local", figure=False).summary["ending"]
    'done'
    """
    if engine not in ("processes", "local"):
        raise InputError(f"there is no engine {engine!r}. Use processes or local.")
    if processes is not None and (engine == "local" or processes < 1):
        raise InputError(
            f"{option('processes')} is a count of 1 or more for the processes engine. Correct it, or leave it out."
        )
    scenario, speed = load(scenario), checked_speed(speed)
    if engine == "processes":
        _check_room(len(scenario.agents), processes)
    with Session(Security(_path(keys), insecure), progress, own_agents=True) as session:
        if bind is not None or engine == "processes" or dashboard:
            session.listen(None if bind == "auto" else bind or ANY_LOOPBACK_PORT, scenario.name)
        session.open_dashboard(dashboard)
        # Agents load while the design is made, unless they need its run folder for the user's code.
        if early := engine == "processes" and not scenario.code:
            session.launch_agents(scenario, processes)
        session.begin(scenario, _path(out))
        if engine == "local":
            session.host_agents()
        elif not early:
            session.launch_agents(scenario, processes)
        outcome = session.serve(speed)
    return conclude(session.folder, session.with_advice(outcome), figure, progress)


def coordinate(
    scenario: ScenarioSource,
    *,
    out: str | Path | None = None,
    speed: float | None = None,
    bind: str = DEFAULT_ADDRESS,
    keys: str | Path | None = None,
    insecure: bool = False,
    resume: bool | Literal["if-killed"] = False,
    trust_code: bool = False,
    dashboard: bool | str = False,
    figure: bool = True,
    progress: Progress = silent,
) -> Run:
    """Be node 0 for agents that are started elsewhere, with `coopftc agent`.

    Parameters
    ----------
    scenario : Scenario, mapping, str or Path
        Anything that `load` takes.
    out : str or Path, optional
        The run folder, which must be new or empty. The default is runs/NAME-DATE-TIME.
    speed : float, optional
        Simulated seconds per second, so 1 is real time. The default is as fast as it goes.
    bind : str, default "tcp://127.0.0.1:5550"
        The address at which agents and `connect` reach it.
    keys : str or Path, optional
        The folder that `coopftc keygen` made. Every connection is then encrypted.
    insecure : bool, default False
        Allow an address that other machines can reach, without keys.
    resume : bool or "if-killed", default False
        True goes on with the run in `out`, or with the scenario's latest in runs/. "if-killed" does so only if that
        latest run's coordinator died, and otherwise starts a new run.
    trust_code : bool, default False
        Allow a resume to run the plants and laws that the run folder holds.
    dashboard : bool or str, default False
        Serve the live page and log its link. True is the default address, and "HOST:PORT" another.
    figure : bool, default True
        Draw figure.png at the end.
    progress : callable, optional
        Called as `progress(activity, done, total)` while the work goes on. `total` may be None.

    Returns
    -------
    Run

    Raises
    ------
    DesignError
        If no verified design exists.
    RunError
        If the run diverges or fails. The error's `folder` holds the results so far.

    Examples
    --------
    >>> run = coopftc.coordinate("paper-star", speed=1)  # doctest: +SKIP
    """
    scenario, speed = load(scenario, run_code=trust_code or resume is not True), checked_speed(speed)
    if resume == "if-killed" and out is not None:
        raise InputError(
            f"a killed run is looked for in runs/. Leave out {option('out')}, or use {option('resume', True)}."
        )
    stored = (
        killed_run(scenario) if resume == "if-killed" else resumable(scenario, _path(out)) if resume else None
    )
    code = () if stored is None else stored_code(stored, trust_code)
    with Session(Security(_path(keys), insecure), progress, own_agents=False) as session:
        session.listen(bind, scenario.name)
        session.open_dashboard(dashboard)
        if stored is None:
            session.begin(scenario, _path(out))
        else:
            session.resume(stored, scenario, code)
        outcome = session.serve(speed)
    return conclude(session.folder, session.with_advice(outcome), figure, progress)


def conclude(folder: Path, outcome: Outcome, figure: bool, progress: Progress) -> Run:
    """Write the summary and the figure, then raise if the run did not end well."""
    stored = Run(folder)
    progress("summarising", 0, None)
    try:
        stored.write_results(figure=figure)
    except InputError as error:  # the disk is full, which is likely why the run ended
        outcome = outcome if outcome.exit_code else Outcome("failed", str(error))
    if outcome.exit_code:
        failure = (InterruptError if outcome.ending == "interrupted" else RunError)(outcome.reason)
        failure.folder = folder
        raise failure
    return stored


def _check_room(agents: int, processes: int | None) -> None:
    if processes is None and agents > _MOST_UNASKED:
        raise InputError(
            f"one process for each of {agents:,} agents would take about {agents * 0.04:.0f} GB of memory. "
            f"Pass {option('processes')} with the number of cores, or {option('engine', 'local')}; "
            f"{option('processes', agents)} insists."
        )
    children = len(shares(agents, processes))
    require_files(_OWN_FILES + _FILES_PER_PROCESS * children, f"pass a smaller {option('processes')}")


def _path(path: str | Path | None) -> Path | None:
    return None if path is None else Path(path)
