"""python -m benchmarks [PART ...] prints the tables of docs/reference/performance.md."""

import os
import platform
import tempfile
from importlib.metadata import version
from pathlib import Path

import click

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for every contender alike, and before NumPy loads

from benchmarks import containers, footprint, imperfect, logs, own_code, release, scale, speed

PARTS = {
    each.__name__: each
    for each in (
        release.release,
        speed.networks,
        speed.local,
        scale.scale,
        imperfect.imperfect,
        own_code.own_code,
        logs.logs,
        footprint.memory,
        footprint.commands,
    )
}
# These need Docker, a package index, or ten minutes, and run only if named.
ON_REQUEST = {each.__name__: each for each in (containers.containers, release.install, scale.largest)}


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice([*PARTS, *ON_REQUEST]))
@click.option("--repeats", default=2, show_default=True, help="Each time is the median of this many.")
def main(parts, repeats):
    versions = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "llvmlite", "pyzmq", "helics", "mosaik", "control")
    )
    print(f"{os.cpu_count()} cores, {platform.system()} {platform.machine()}")
    print(f"Python {platform.python_version()}, {versions}")
    with tempfile.TemporaryDirectory() as scratch:
        for name in parts or PARTS:
            (PARTS | ON_REQUEST)[name](Path(scratch), repeats)


if __name__ == "__main__":
    main()
