"""Makes a log's times rise, through restarts of the clock and stamps that are too coarse."""

import numpy as np

from common.arrays import Array, Indices
from common.options import option
from common.wording import counted
from coopftc.measurements.log import GAP

_DAY = 86_400.0
_EPOCH = 1e6  # later times count from some date, and would lose their digits


def ordered(t: Array, of_day: bool, notes: list[str]) -> Array:
    """NaN stays, and takes the place of the first of two rows at one time. What was assumed is added to `notes`."""
    known, result = np.isfinite(t), np.full(len(t), np.nan)
    if known.sum() < 3:
        return result
    times = t[known] - (t[known][0] if abs(t[known][0]) > _EPOCH else 0.0)
    if of_day:
        times += _DAY * np.append(0, np.cumsum(np.diff(times) < -_DAY / 2))
    steps = np.diff(times)
    if np.mean(steps < 0) > 0.05 or not (steps > 0).any():
        remedy = (
            f"name the right column with {option('time')}, or give {option('dt')}, the seconds between rows"
        )
        raise ValueError(f"has times that do not rise from row to row; {remedy}")
    if back := int((steps < 0).sum()):
        notes.append(
            f"Its clock went back {counted(back, 'time')}. The rows after that follow on after a gap."
        )
        steps = np.where(steps < 0, 2 * GAP * np.median(steps[steps > 0]), steps)
        times = times[0] + np.append(0.0, np.cumsum(steps))
    if np.mean(steps == 0) > 0.2:
        notes.append("Many rows share a time stamp, so the rows are taken to be evenly spaced.")
        times = _evenly(times, np.flatnonzero(known))
    else:
        times[:-1][steps == 0] = np.nan
    result[known] = times
    return result


def _evenly(times: Array, rows: Indices) -> Array:
    """A straight line through each stretch between pauses."""
    steps = np.diff(times)
    pauses = np.flatnonzero(steps > GAP * np.quantile(steps[steps > 0], 0.9)) + 1
    lines = []
    for own, stamps in zip(np.split(rows, pauses), np.split(times, pauses), strict=True):
        spread = np.ptp(stamps) > 0
        lines.append(np.polyval(np.polyfit(own, stamps, 1), own) if spread else np.full(len(own), np.nan))
    return np.concatenate(lines)
