"""python -m benchmarks [PART ...] prints the tables of docs/reference/performance.md."""

import os
import platform
import tempfile
from importlib.metadata import version
from pathlib import Path

import click

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for every contender alike, and before NumPy loads

from benchmarks import footprint, imperfect, own_code, scale, speed

PARTS = {
    each.__name__: each
    for each in (
        speed.networks,
        speed.local,
        scale.scale,
        imperfect.imperfect,
        own_code.own_code,
        footprint.memory,
        footprint.commands,
    )
}


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--repeats", default=3, show_default=True, help="Each time is the median of this many.")
def main(parts, repeats):
    versions = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "pyzmq", "helics", "mosaik", "control")
    )
    print(f"{os.cpu_count()} cores, {platform.system()} {platform.machine()}")
    print(f"Python {platform.python_version()}, {versions}")
    with tempfile.TemporaryDirectory() as scratch:
        for name in parts or PARTS:
            PARTS[name](Path(scratch), repeats)


if __name__ == "__main__":
    main()
