"""Commands that design or start a network."""

import json
import math
from functools import partial
from pathlib import Path
from typing import Any

import click

import coopftc
from common.naming import parse_ids
from common.wire.address import DEFAULT_ADDRESS, Address
from coopftc.cli import options
from coopftc.cli.logs import log_to
from coopftc.client.registry import locate, mark_folder

_bind = partial(options.flag_or_variable, "--bind", metavar="ADDR")
_dashboard = click.option("--dashboard", is_flag=True, help="Serve a live page, and print its link.")
_dashboard_bind = options.flag_or_variable(
    "--dashboard-bind",
    metavar="HOST:PORT",
    help="Where to serve it. [default: 127.0.0.1:8550, or a free port if that is taken]",
)


def _with_dashboard(dashboard: bool, dashboard_bind: str | None, **settings: Any) -> dict[str, Any]:
    """Typing --dashboard-bind asks for a dashboard. Having it in the environment does not."""
    source = click.get_current_context().get_parameter_source("dashboard_bind")
    wanted = dashboard or source is click.core.ParameterSource.COMMANDLINE
    return settings | {"dashboard": wanted and (dashboard_bind or True)}


@click.command()
@options.scenario
@options.out
@click.option(
    "--engine",
    type=click.Choice(["processes", "local"], case_sensitive=False),
    default="processes",
    show_default=True,
    help="Agents as processes over ZeroMQ, or all in this one. The trace is the same.",
)
@click.option(
    "--processes", type=int, metavar="N", help="Share the agents among N processes. [default: one each]"
)
@options.speed
@options.overrides
@_bind(
    default="auto",
    help=f"Where the coordinator listens. [default: {DEFAULT_ADDRESS}, or a free port if that is taken]",
)
@options.keys
@options.insecure
@_dashboard
@_dashboard_bind
@options.figure
def run(scenario: str, overrides: tuple[str, ...], **settings: Any) -> None:
    """Design a scenario and run its whole network.

    SCENARIO is a file or the name of a bundled scenario.

    \b
    Examples:
      coopftc run paper-cyclic
      coopftc run motors.yaml --speed 1 --out runs/first
    """
    mark_folder()  # at once, since loading takes seconds
    from coopftc.cli.terminal import run_and_summarise

    run_and_summarise(coopftc.run, options.load_with(scenario, overrides), _with_dashboard(**settings))


@click.command()
@options.scenario
@options.overrides
@options.as_json
def design(scenario: str, overrides: tuple[str, ...], as_json: bool) -> None:
    """Print the gains and their certificate, without running.

    \b
    Example:
      coopftc design paper-cyclic --json
    """
    from coopftc.cli.terminal import plain_console, progress_bar

    loaded = options.load_with(scenario, overrides)
    with progress_bar() as progress:
        document = coopftc.design(loaded, progress=progress)
    if as_json:
        click.echo(json.dumps(document, indent=1))
    else:
        from coopftc.cli.design_text import print_design

        print_design(document, plain_console())


@click.command()
@options.scenario
@options.out
@options.speed
@options.overrides
@click.option(
    "--resume", is_flag=True, help="Go on with the run in --out, or the scenario's latest in runs/."
)
@click.option(
    "--auto-resume", is_flag=True, help="Resume that latest run only if its coordinator was killed."
)
@options.trust_code
@_bind(default=DEFAULT_ADDRESS, help=f"Where to listen. [default: {DEFAULT_ADDRESS}]")
@options.keys
@options.insecure
@_dashboard
@_dashboard_bind
@options.figure
def coordinator(scenario: str, overrides: tuple[str, ...], auto_resume: bool, **settings: Any) -> None:
    """Be node 0, for agents that you start yourself.

    \b
    Examples:
      coopftc coordinator paper-cyclic --speed 1 --out runs/live
      coopftc coordinator paper-cyclic --speed 1 --out runs/live --resume
    """
    mark_folder()  # at once, since loading takes seconds
    from coopftc.cli.terminal import run_and_summarise

    loaded = options.load_with(scenario, overrides, run_code=settings["trust_code"] or not settings["resume"])
    if auto_resume and not settings["resume"]:
        settings["resume"] = "if-killed"
    run_and_summarise(coopftc.coordinate, loaded, _with_dashboard(**settings))


@click.command()
@options.flag_or_variable("--id", "ids", required=True, metavar="N", help="3, or many: 1-250.")
@options.coordinator
@_bind(help="Where neighbours' estimates arrive. [default: a free port, on the way to the coordinator]")
@options.flag_or_variable(
    "--advertise", metavar="HOST", help="The name or IP address by which neighbours reach this machine."
)
@options.keys
@options.insecure
@options.flag_or_variable(
    "--wait", default=120.0, help="Seconds to wait for the coordinator's first answer.", **options.SECONDS
)
@options.flag_or_variable(
    "--code",
    type=click.Path(path_type=Path, exists=True),
    multiple=True,
    metavar="PATH",
    help="This machine's copy of an own plant or law: a file, its folder, or the run folder. May be repeated.",
)
@click.option(
    "--supervised", is_flag=True, hidden=True, help="Be quiet, and exit when standard input closes."
)
def agent(
    ids: str,
    coordinator: str | None,
    bind: str | None,
    advertise: str | None,
    keys: Path | None,
    insecure: bool,
    wait: float,
    code: tuple[Path, ...],
    supervised: bool,
) -> None:
    """Be one agent, or several. The coordinator sends the rest.

    \b
    Examples:
      coopftc agent --id 1
      coopftc agent --id 2 --coordinator tcp://lab-pc:5550 --keys keys
      coopftc agent --id 3 --code .
    """
    from common.shutdown import exit_with_parent, interruption

    address, keys = locate(coordinator, keys)
    if supervised:
        exit_with_parent()
        wait = math.inf  # so that Ctrl-Z on the launcher, however long, loses no agent
    else:
        log_to(lambda line: click.echo(line, err=True))
    from agents.process import AgentOptions, run_agent
    from common.wire.sockets import Security

    inbox = None if bind is None else Address.parse(bind)
    chosen = AgentOptions(parse_ids(ids), address, inbox, advertise, Security(keys, insecure), wait, code)
    with interruption() as interrupted:
        run_agent(chosen, interrupted)


COMMANDS = (run, design, coordinator, agent)
