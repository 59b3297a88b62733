"""Commands that work on measured logs."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import coopftc
from coopftc.cli import options

_COLUMN: dict[str, Any] = {"metavar": "COLUMN"}
_READING = [
    click.argument("log", nargs=-1, required=True, type=options.PATH, metavar="LOG..."),
    click.option("--input", required=True, help="The voltage: a heading, or a number from 1.", **_COLUMN),
    click.option("--speed", required=True, help="The speed, or the encoder's count.", **_COLUMN),
    click.option("--current", help="The current.", **_COLUMN),
    click.option("--time", help="The time. [default: the column headed so, or the first]", **_COLUMN),
    click.option("--dt", metavar="SECONDS", help="The time between rows, if no column has it."),
    *(
        click.option(
            f"--{name}-unit", metavar="UNIT", help=f"Such as {usual}. [default: from the heading, or SI]"
        )
        for name, usual in {"time": "ms", "input": "%", "speed": "rpm or counts/row", "current": "mA"}.items()
    ),
    *(
        click.option(f"--{name}-scale", type=float, default=1.0, metavar="X", help=f"Multiplies the {name}.")
        for name in ("input", "speed", "current")
    ),
    click.option("--supply", metavar="VOLTS", help="The voltage at full duty."),
    click.option(
        "--pwm-max", type=float, metavar="N", help="The input at full duty, if it is in PWM counts."
    ),
    click.option(
        "--encoder", type=float, metavar="N", help="The counts in a turn, if the speed is in counts."
    ),
    click.option(
        "--decimal", type=click.Choice(["point", "comma"]), help="The mark, if the numbers leave it open."
    ),
    click.option("--figure", type=options.PATH, metavar="FILE", help="A .png, .pdf or .svg file."),
    click.option("--no-figure", is_flag=True, help="Draw none."),
    options.as_json,
]


def _reading_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_READING):
        command = option(command)
    return command


@click.command()
@_reading_options
@click.option("--out", type=options.PATH, metavar="FILE", help="Write the agent to this .yaml file.")
def fit(out: Path | None, figure: Path | None, no_figure: bool, as_json: bool, **reading: Any) -> None:
    """Find a motor's values from a measured log.

    LOG is a text, .xlsx or .mat file, or one file for each signal. The figure goes beside the --out file, or to
    fit.png. With --json, it is drawn only if you name it.

    \b
    Examples:
      coopftc fit bench.csv --input voltage --speed speed --current current --out motor.yaml
      coopftc fit capture.txt --dt 0.01 --input 1 --pwm-max 255 --supply 12 --speed 2 --speed-unit rpm
    """
    from coopftc.cli.measurement_text import print_fit
    from coopftc.cli.terminal import progress_bar

    usual = out.with_suffix(".png") if out and out.name else Path("fit.png")
    figure = None if no_figure else figure or (None if as_json else usual)
    with progress_bar() as progress:
        found = coopftc.fit(out=out, figure=figure, progress=progress, **reading)
    if as_json:
        click.echo(json.dumps(found, indent=2))
    else:
        print_fit(found, out, figure)


@click.command()
@click.option(
    "--agent", required=True, type=options.PATH, metavar="FILE", help="One agent's keys, as `fit` writes."
)
@_reading_options
def diagnose(figure: Path | None, no_figure: bool, as_json: bool, **reading: Any) -> None:
    """Run the adaptive observer over a measured log, and list its alarms.

    The figure goes to diagnosis.png. With --json, it is drawn only if you name it.

    \b
    Example:
      coopftc diagnose today.csv --agent motor.yaml --input voltage --speed speed --current current
    """
    from coopftc.cli.measurement_text import print_diagnosis
    from coopftc.cli.terminal import progress_bar

    figure = None if no_figure else figure or (None if as_json else Path("diagnosis.png"))
    with progress_bar() as progress:
        found = coopftc.diagnose(figure=figure, progress=progress, **reading)
    if as_json:
        click.echo(json.dumps(found, indent=2))
    else:
        print_diagnosis(found, figure)


COMMANDS = (fit, diagnose)
