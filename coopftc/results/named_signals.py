"""The signals of a trace that own laws added."""

from collections.abc import Iterable

from common.signals import RECORDED
from coordinator.store.trace import KEY_COLUMNS


def named_signals(columns: Iterable[str]) -> list[str]:
    """Those that the laws recorded, and then their count of messages."""
    names = dict.fromkeys(name.rpartition("_")[0] for name in columns if name not in KEY_COLUMNS)
    return sorted(
        (name for name in names if name not in (*RECORDED, "setpoint", "x_error", "target", "y_error")),
        key="sent".__eq__,
    )
