"""`docker compose up` of the paper's run in real time, beside the first release. BASE_IMAGE is passed on."""

import json
import shutil
import subprocess
import time

import psutil

from benchmarks.measure import row, table
from benchmarks.release import RELEASE, checkout

_LONGEST_SECONDS = 300


def containers(scratch, repeats):
    compose = ["docker-compose"] if shutil.which("docker-compose") else ["docker", "compose"]
    folders = {
        commit: checkout(commit, scratch / f"coopftc-bench-{commit.lower()}") for commit in (RELEASE, "HEAD")
    }

    def call(folder, *words):
        return subprocess.run(words, cwd=folder, capture_output=True, text=True, check=True).stdout

    sizes = {}
    try:
        for commit, folder in folders.items():
            (folder / "docker-compose.override.yml").write_text("networks: {default: {internal: true}}\n")
            call(folder, *compose, "build")
            image = call(folder, "docker", "images", "-q", f"{folder.name}?agent1").strip()
            sizes[commit] = int(call(folder, "docker", "inspect", "--format", "{{.Size}}", image)) / 1e9
        headings = "windows that overran, of 800", "seconds", "cores busy", "image (GB)"
        table("The 40 s cyclic run in five containers", "source", *headings)
        for _ in range(repeats):
            for commit, folder in folders.items():
                call(folder, *compose, "up", "--detach")
                start = _awaited(folder, "start")[1]
                end, used = _awaited(folder, "end")
                cores = (used - start) / end["wall_time"]
                row(
                    commit, end["overruns"], f"{end['wall_time']:.1f}", f"{cores:.2f}", f"{sizes[commit]:.2f}"
                )
                call(folder, *compose, "down")
                shutil.rmtree(folder / "runs")
    finally:
        for folder in folders.values():
            subprocess.run([*compose, "down", "--volumes", "--rmi", "local"], cwd=folder, capture_output=True)


def _awaited(folder, kind):
    """The journal's entry, and the seconds for which all the machine's cores have worked by then."""
    deadline = time.monotonic() + _LONGEST_SECONDS
    while time.monotonic() < deadline:
        for journal in folder.glob("runs/*/events.jsonl"):
            for entry in map(json.loads, journal.read_text().split("\n")[:-1]):
                if entry["type"] == kind:
                    times = psutil.cpu_times()
                    return entry, times.user + times.nice + times.system + times.softirq
        time.sleep(0.2)
    raise TimeoutError(f"the run in {folder} did not reach its {kind}")
