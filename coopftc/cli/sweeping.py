"""The command that runs one scenario many times."""

from typing import Any

import click

import coopftc
from coopftc.cli import options


@click.command()
@options.scenario
@click.option(
    "--vary", multiple=True, metavar="KEY=VALUES", help="A scenario key and what it takes. May be repeated."
)
@click.option(
    "--samples", type=int, metavar="N", help="Random draws; of clock.seed, if no key has a distribution."
)
@click.option("--seed", type=int, default=0, metavar="N", show_default=True, help="Seeds those draws.")
@options.overrides
@click.option("--out", type=options.PATH, metavar="DIR", help="The sweep's folder. [default: runs/sweep-ID]")
@click.option(
    "--workers", type=int, metavar="N", help="Processes of the local cluster. [default: one a core]"
)
@click.option("--scheduler", metavar="ADDR", help="Use the Dask cluster at tcp://HOST:PORT.")
@click.option(
    "--wait",
    default=30.0,
    help="Seconds to wait for that scheduler's answer, or for it to have a worker.",
    **options.SECONDS,
)
@click.option("--metric", "metrics", multiple=True, metavar="NAME", help="A column to draw. May be repeated.")
@options.figure
def sweep(scenario: str, vary: tuple[str, ...], overrides: tuple[str, ...], **settings: Any) -> None:
    """Run a scenario over a grid of values or random draws, on Dask.

    Writes results.csv, a row a case, and figure.png. After an interrupt, the same command goes on.

    \b
    VALUES, where a unit may follow a range or a bracket:
      a grid    0,0.2,0.5   1..10   0..50:10 ms   linspace(0,1,5)   geomspace(1,100,5)
      draws     uniform(0,1)   loguniform(1,100)   normal(8.4,0.4) ohm   integers(0,9)   choice(a,b)

    \b
    Examples:
      coopftc sweep lossy-links --vary events.0.loss=0..0.9:0.1 --samples 5
      coopftc sweep datasheet --vary 'defaults.motor.R=normal(8.4,0.4) ohm' --samples 50
    """
    from coopftc.cli.sweep_text import print_sweep
    from coopftc.cli.terminal import plain_console, progress_bar

    fixed, varied = options.parse_overrides(overrides), options.assignments("--vary", vary)
    with progress_bar() as progress:
        results = coopftc.sweep(scenario, varied, overrides=fixed, progress=progress, **settings)
    print_sweep(results, plain_console())


COMMANDS = (sweep,)
