"""Memory against a run's length, and how soon commands answer."""

import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import coopftc
from benchmarks.measure import COMMAND, command, high_water, medians, row, table

_ANY_PORT = ("--bind", "tcp://127.0.0.1:0")


def memory(scratch, repeats):
    peaks = []
    for duration in (40, 400):
        run = scratch / f"long-{duration}"
        steps = {
            "run, with summary and figure": (
                "run",
                "paper-star",
                "--set",
                f"clock.duration={duration}",
                "--out",
                run,
                *_ANY_PORT,
            )
        }
        steps |= {
            f"export to {each}": ("export", run, scratch / f"trace.{each}")
            for each in ("csv", "parquet", "mat")
        }
        steps["replay"] = ("replay", run)
        peaks.append({name: command(*arguments)[1] for name, arguments in steps.items()})
    table("Peak resident memory (MB), paper-star", "", "40 s", "400 s", "growth")
    for name, short in peaks[0].items():
        row(name, f"{short:.0f}", f"{peaks[1][name]:.0f}", f"{peaks[1][name] / short - 1:+.1%}")


def commands(scratch, repeats):
    address = f"ipc://{scratch}/coordinator"
    endless = coopftc.load("paper-cyclic", {"clock.duration": None})
    with ThreadPoolExecutor() as pool, coopftc.connect(address, timeout=60) as network:
        pool.submit(coopftc.run, endless, out=scratch / "live", speed=1, bind=address, figure=False)
        try:
            while network.status()["t"] < 3:
                time.sleep(0.1)
            agent = max(high_water(each["pid"]) for each in network.status()["agents"])
            there = ("--coordinator", address)
            lines = {
                "--help": ("--help",),
                "status": ("status", *there),
                "inject": ("inject", "sensor", "--agent", "1", "--value", "1", *there),
            }
            seconds = medians({name: partial(_seconds, line) for name, line in lines.items()}, 3 * repeats)
        finally:
            network.stop()
    table("Commands, start to exit", "", "measured")
    for name, taken in seconds.items():
        row(f"`coopftc {name}`", f"{taken:.2f} s")
    row("an agent's peak resident memory", f"{agent:.0f} MB")


def _seconds(arguments):
    start = time.perf_counter()
    subprocess.run([COMMAND, *arguments], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start
