"""Cooperative fault-tolerant control, run as a real network. See docs/guides/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from coopftc.shadowing import unshadow

unshadow()

from common.errors import CoopftcError, DesignError, InputError, InterruptError, RunError  # noqa: E402

if TYPE_CHECKING:
    from common.wire.status import Status
    from coopftc.client.network import Network, connect
    from coopftc.launch.replaying import Replay, replay
    from coopftc.launch.running import coordinate, run
    from coopftc.measurements.diagnosis import diagnose
    from coopftc.measurements.documents import Diagnosis, Fit
    from coopftc.measurements.fitting import fit
    from coopftc.results.summary.keys import Summary
    from coopftc.runs import Run, open_run, plot, report
    from coopftc.scenarios import Scenario, design, load
    from coopftc.sweeps.sweeping import Sweep, sweep
    from coordinator.certificate import Certificate, DesignDocument
    from coordinator.journal import JournalEntry

# Loaded on first use: an agent or `coopftc status` must not pay for SciPy and the plotting libraries.
_MODULES = {
    "common.wire.status": ("Status",),
    "coopftc.client.network": ("Network", "connect"),
    "coopftc.launch.replaying": ("Replay", "replay"),
    "coopftc.launch.running": ("coordinate", "run"),
    "coopftc.measurements.diagnosis": ("diagnose",),
    "coopftc.measurements.documents": ("Diagnosis", "Fit"),
    "coopftc.measurements.fitting": ("fit",),
    "coopftc.results.summary.keys": ("Summary",),
    "coopftc.runs": ("Run", "open_run", "plot", "report"),
    "coopftc.scenarios": ("Scenario", "design", "load"),
    "coopftc.sweeps.sweeping": ("Sweep", "sweep"),
    "coordinator.certificate": ("Certificate", "DesignDocument"),
    "coordinator.journal": ("JournalEntry",),
}

__all__ = [
    "Certificate", "CoopftcError", "DesignDocument", "DesignError", "Diagnosis", "Fit", "InputError",
    "InterruptError", "JournalEntry", "Network", "Replay", "Run", "RunError", "Scenario", "Status", "Summary", "Sweep",
    "connect", "coordinate", "design", "diagnose", "fit", "load", "open_run", "plot", "replay", "report", "run",
    "sweep",
]  # fmt: skip


if not TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                unshadow()  # again, since a notebook may have written such a file by now
                return getattr(import_module(module), name)
        raise AttributeError(f"module 'coopftc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
