"""The `coopftc` command: a thin layer on the Python API. Commands import what they need when they run."""

import os
import signal
import sys

import click

from common.errors import CoopftcError, InputError, InterruptError
from common.files import remedy_for
from common.options import name_as_flags
from common.shutdown import on_signals
from common.wording import printable
from coopftc.cli import control, measurements, network, results, setup, sweeping
from coopftc.cli.streams import Streams

_ONE_BLAS_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class _InOrder(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(cls=_InOrder, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="coopftc")
def cli() -> None:
    """Run a cooperative fault-tolerant design as a real network of processes.

    \b
    Example:
      coopftc run paper-cyclic
    """


for _module in (network, control, results, sweeping, measurements, setup):
    for _command in _module.COMMANDS:
        cli.add_command(_command)


def main() -> None:
    # Matrices here are tiny; BLAS threads would only spin on cores that agents need.
    os.environ.update(_ONE_BLAS_THREAD)
    on_signals(_interrupt, signal.SIGTERM)
    streams = Streams()
    name_as_flags()
    try:
        cli.main(prog_name="coopftc", standalone_mode=False)
        streams.check_delivered()
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except (click.Abort, KeyboardInterrupt):
        _fail(InterruptError("interrupted"))
    except CoopftcError as error:
        _fail(error)
    except OSError as error:
        if error.filename is None:
            raise
        _fail(InputError(f"cannot use {error.filename}: {error.strerror}. {remedy_for(error)}."))


def _interrupt() -> None:
    raise KeyboardInterrupt


def _fail(error: CoopftcError) -> None:
    prefix = "" if isinstance(error, InterruptError) else "error: "
    lines = [f"{prefix}{error}", *getattr(error, "__notes__", ())]
    click.echo(printable("\n".join(lines)), err=True)
    sys.exit(error.exit_code)
