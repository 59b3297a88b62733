"""Where a run goes when the user does not say, and which run to resume."""

import re
import time
from itertools import count
from pathlib import Path

from common.errors import InputError
from common.options import option
from coordinator.scenario import Scenario
from coordinator.store.folder import MANIFEST, SCENARIO, RunFolder

RUNS = Path("runs")


def new_folder(scenario: Scenario) -> Path:
    """Making the folder claims it, so runs that start in the same second do not collide."""
    stem = f"{_slug(scenario)}-{time.strftime('%Y%m%d-%H%M%S')}"
    names = (stem if attempt == 1 else f"{stem}-{attempt}" for attempt in count(1))
    while True:
        path = RUNS / next(names)
        try:
            RUNS.mkdir(exist_ok=True)
            if not path.exists():
                path.mkdir()
                return path
        except OSError as error:
            if not path.is_dir():
                raise InputError(
                    f"cannot create {path}: {error.strerror}. Give {option('out')} another folder."
                ) from None


def latest_run(scenario: Scenario) -> RunFolder | None:
    manifests = RUNS.glob(f"{_slug(scenario)}-{'[0-9]' * 8}-*/{MANIFEST}")
    latest = max(manifests, key=lambda path: path.stat().st_mtime, default=None)
    return None if latest is None else RunFolder(latest.parent)


def killed_run(scenario: Scenario) -> RunFolder | None:
    """The scenario's latest run, if its coordinator died without ending it."""
    folder = latest_run(scenario)
    return folder if folder and folder.ending() is None and not _differences(folder, scenario) else None


def resumable(scenario: Scenario, out: Path | None) -> RunFolder:
    folder = latest_run(scenario) if out is None else RunFolder(out)
    if folder is None:
        raise InputError(
            f"there is no run of this scenario in {RUNS}/ to resume. Name its folder with {option('out')}."
        )
    if differences := _differences(folder, scenario):
        raise InputError(
            f"{folder.path} is a run of another scenario; they differ in: {', '.join(differences)}. Give "
            f"{folder.path / SCENARIO} as the scenario; only on_agent_loss, clock.window and the timeouts may change."
        )
    if (end := folder.ending()) and end["ending"] in ("done", "diverged"):
        raise InputError(f"{folder.path} cannot be resumed: it has ended ({end['ending']}). Start a new run.")
    return folder


def _differences(folder: RunFolder, scenario: Scenario) -> list[str]:
    """The keys that differ, of those that decide the trace."""
    then, now = (
        {
            **each.document,
            "clock": {**each.document["clock"], "window": None},
            "on_agent_loss": None,
            "network": each.network.stale_after,
            "tables": each.tables,
        }
        for each in (folder.scenario, scenario)
    )
    return [key for key in then | now if then.get(key) != now.get(key)]


def _slug(scenario: Scenario) -> str:
    return re.sub(r"[^\w-]+", "-", scenario.name).strip("-")[:40] or "run"
