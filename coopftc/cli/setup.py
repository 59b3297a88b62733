"""Commands that write files to start from."""

import json
from pathlib import Path

import click
from click.shell_completion import get_completion_class

import coopftc
from common.errors import InputError
from common.files import output_file
from coopftc.bundled import CONFIGS, bundled_names
from coopftc.cli import options
from coopftc.cli.streams import print_path


@click.command()
@click.argument("file", type=options.PATH, default="scenario.yaml")
@click.option(
    "--like",
    type=click.Choice(bundled_names()),
    default="starter",
    metavar="NAME",
    help=f"Copy a bundled scenario: {', '.join(bundled_names())}.",
)
@click.option(
    "--agent", type=options.PATH, metavar="FILE", help="Write a network of the agent that `fit` wrote."
)
def init(file: Path, like: str, agent: Path | None) -> None:
    """Write a commented scenario to start from (default: scenario.yaml).

    \b
    Example:
      coopftc init motors.yaml && coopftc run motors.yaml
    """
    if file.exists():
        raise InputError(f"{file} exists, and is never overwritten. Give another name.")
    if file.suffix.lower() == ".json":
        raise InputError(f"{file}: the starter is YAML, for the sake of its comments. End the name in .yaml.")
    content = (CONFIGS / f"{like}.yaml").read_bytes()
    if agent is not None:
        from coopftc.measurements.network import network_around

        if like != "starter":
            raise InputError("--like and --agent each choose what is written. Keep one.")
        content = network_around(agent, file.parent).encode()
    with output_file(file) as draft:
        draft.write_bytes(content)
    print_path(file)


@click.command()
@options.scenario
@click.option(
    "--containers", type=click.IntRange(1), metavar="N", help="Share the agents among N. [default: one each]"
)
@click.option("--image", metavar="NAME", help="Use this image. [default: build from the source folder]")
def compose(scenario: str, containers: int | None, image: str | None) -> None:
    """Print a Compose file that runs a scenario in containers.

    Save it in the working directory, since its paths start there.

    \b
    Example:
      coopftc compose motors.yaml > docker-compose.yml && docker compose up
    """
    from coopftc.containers.compose import compose_file

    click.echo(compose_file(scenario, coopftc.load(scenario), containers, image).encode(), nl=False)


@click.command()
@click.argument("folder", type=options.PATH, default="keys")
def keygen(folder: Path) -> None:
    """Make the key that lets a network leave loopback.

    Copy FOLDER (default: keys) to every machine, and pass it to each command as --keys.

    \b
    Example:
      coopftc keygen && coopftc coordinator paper-cyclic --bind tcp://0.0.0.0:5550 --keys keys
    """
    from common.wire.keys import create_keys

    print_path(create_keys(folder))


@click.command()
def schema() -> None:
    """Print the JSON Schema of a scenario, for an editor.

    \b
    Example:
      coopftc schema > scenario.schema.json
    """
    from coordinator.scenario.parsing import scenario_schema

    click.echo(json.dumps(scenario_schema(), indent=2))


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print the script that completes commands, options and scenario names.

    \b
    Example:
      eval "$(coopftc completion bash)"
    """
    if script := get_completion_class(shell):
        click.echo(script(context.find_root().command, {}, "coopftc", "_COOPFTC_COMPLETE").source())


COMMANDS = (init, compose, keygen, schema, completion)
