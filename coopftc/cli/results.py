"""Commands that work on stored runs."""

import tempfile
from pathlib import Path

import click

import coopftc
from coopftc.cli import options
from coopftc.cli.streams import print_path


@click.command()
@click.argument("run", type=options.PATH)
@click.option(
    "--out", type=options.PATH, metavar="DIR", help="Keep the new run here. [default: only compare]"
)
@options.trust_code
@options.figure
def replay(run: Path, out: Path | None, trust_code: bool, figure: bool) -> None:
    """Run a stored run again, and check that every bit matches.

    \b
    Example:
      coopftc replay runs/live --out runs/again
    """
    from coopftc.cli.terminal import progress_bar

    with progress_bar() as progress:
        result = coopftc.replay(run, out, trust_code=trust_code, figure=figure, progress=progress)
    if result.matched:
        click.echo(f"matched: all {result.ticks:,} ticks are bit-identical")
        return
    click.echo(
        f"did not match: first at {result.first_difference}; the largest difference is {result.largest_difference:.3g}"
    )
    if result.correction:
        raise coopftc.RunError(f"{result.correction}. The replay has the true result; --out keeps it.")
    if result.suspect and not result.environment_changes:
        raise coopftc.RunError(f"{run} did not replay. {result.suspect}.")
    if changes := [f"{name} {then}, now {now}" for name, (then, now) in result.environment_changes.items()]:
        raise coopftc.RunError(
            f"{run} was recorded elsewhere ({'; '.join(changes)}), and across platforms or versions the last bits "
            "may differ. For an exact replay, install the versions in its run.json."
        )
    raise coopftc.RunError(
        f"{run} did not replay, though platform and versions are the same. If none of its files was edited "
        "or damaged, please report this with the folder."
    )


@click.command()
@click.argument("run", type=options.PATH)
@click.argument("file", type=options.PATH)
def export(run: Path, file: Path) -> None:
    """Write a run's trace as .csv, .parquet or .mat.

    \b
    Example:
      coopftc export runs/first trace.csv
    """
    coopftc.open_run(run).export(file)
    print_path(file)


@click.command()
@click.argument("runs", nargs=-1, required=True, type=options.PATH, metavar="RUN...")
@click.option(
    "--out", type=options.PATH, default="figure.png", show_default=True, help="A .png, .pdf or .svg file."
)
def plot(runs: tuple[Path, ...], out: Path) -> None:
    """Draw one run, or compare several.

    Each RUN is a run folder, or a scenario to run first with the local engine.

    \b
    Examples:
      coopftc plot runs/first --out figure.pdf
      coopftc plot paper-star paper-cyclic paper-path --out topologies.png
    """
    from coopftc.cli.terminal import progress_bar

    with tempfile.TemporaryDirectory() as scratch, progress_bar() as progress:
        stored = [
            coopftc.open_run(each)
            if each.is_dir()
            else coopftc.run(
                each, out=Path(scratch, str(index)), engine="local", figure=False, progress=progress
            )
            for index, each in enumerate(runs)
        ]
        coopftc.plot(stored, out)
    print_path(out)


@click.command()
@click.argument("runs", nargs=-1, required=True, type=options.PATH, metavar="RUN...")
@click.option(
    "--out",
    type=options.PATH,
    metavar="FILE",
    help="An .html file. [default: RUN/report.html, or for several runs ./report.html]",
)
def report(runs: tuple[Path, ...], out: Path | None) -> None:
    """Write an HTML report of one run, or compare several.

    \b
    Examples:
      coopftc report runs/first
      coopftc report runs/first runs/second --out both.html
    """
    print_path(coopftc.report(runs, out))


COMMANDS = (replay, export, plot, report)
