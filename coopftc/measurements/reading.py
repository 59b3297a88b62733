"""Finds a log's signals in its files, and converts them to SI."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from common.arrays import Array
from common.errors import InputError
from common.options import option
from common.wording import counted, quoted
from coopftc.measurements.log import Log, Series
from coopftc.measurements.timing import ordered
from coordinator import limits
from coordinator.scenario.parsing.values import units
from coordinator.scenario.parsing.values.numbers import number
from coordinator.tables.captures import STAMP
from coordinator.tables.columns import time_column
from coordinator.tables.files import find_column, read_sheets
from coordinator.tables.headings import Heading
from coordinator.tables.log_columns import log_columns
from coordinator.tables.sheet import Sheet

LogSource: TypeAlias = str | Path | Sequence[str | Path]
Column: TypeAlias = str | int

FEWEST_ROWS = 20
_SI = {"input": "V", "speed": units.SPEED, "current": "A"}
_COUNTS = re.compile(r"(?:count|tick|pulse)s?(?:/(row|sample|s))?", re.IGNORECASE)
_QUANTITIES = {"dt": "s", "supply": "V", "pwm_max": "1", "encoder": "1"}


@dataclass(frozen=True)
class Columns:
    """Where a log's signals are, and what their numbers mean. `coopftc.fit` describes each field."""

    input: Column
    speed: Column
    current: Column | None = None
    time: Column | None = None
    dt: float | str | None = None
    time_unit: str | None = None
    input_unit: str | None = None
    speed_unit: str | None = None
    current_unit: str | None = None
    input_scale: float = 1.0
    speed_scale: float = 1.0
    current_scale: float = 1.0
    supply: float | str | None = None
    pwm_max: float | None = None
    encoder: float | None = None
    decimal: Literal["point", "comma"] | None = None

    def quantity(self, name: str) -> float | None:
        try:
            written = getattr(self, name)
            return None if written is None else float(number(_QUANTITIES[name], above=0).parse(written))
        except ValueError as error:
            raise InputError(f"{option(name)}: {error}.") from None


class _Found(NamedTuple):
    path: Path
    sheet: Sheet
    column: int


def read_log(source: LogSource, columns: Columns) -> Log:
    paths = _paths(source)
    _check(paths, columns)
    names = {role: str(getattr(columns, role)) for role in _SI if getattr(columns, role) is not None}
    paths += [Path(name) for name in names.values() if "." in name[:-1] and _is_file(name)]
    files = {}
    for path in dict.fromkeys(paths):
        with _in(path):
            files[path] = read_sheets(path, limits.LOG_BYTES, limits.LOG_VALUES)
    found = {role: _find(files, name) for role, name in names.items()}
    if len({(id(each.sheet), each.column) for each in found.values()}) < len(found):
        raise InputError(f"{paths[0]}: one column is named for two signals. Give each its own.")

    reader = _Reader(columns)
    for sheet in {id(each.sheet): each.sheet for each in found.values()}.values():
        own = {role: each for role, each in found.items() if each.sheet is sheet}
        with _in(next(iter(own.values())).path):
            reader.read(sheet, {role: each.column for role, each in own.items()})
    with _in(found["speed"].path):
        return reader.log(str(found["speed"].path))


def _paths(source: LogSource) -> list[Path]:
    return [Path(each) for each in ([source] if isinstance(source, str | Path) else source)]


def check_outputs(source: LogSource, *outputs: str | Path | None) -> None:
    logs = {path.resolve() for path in _paths(source)}
    for output in outputs:
        if output and Path(output).resolve() in logs:
            raise InputError(f"{output} is the log itself, and would be overwritten. Give another name.")


def _check(paths: list[Path], columns: Columns) -> None:
    if not paths:
        raise InputError("no log is named. Give a file.")
    if columns.time is not None and columns.dt is not None:
        raise InputError(f"{option('time')} and {option('dt')} both give the times. Keep one.")
    if columns.decimal not in (None, "point", "comma"):
        raise InputError(f"{option('decimal')} is point or comma, not {quoted(columns.decimal)}.")
    if columns.pwm_max is not None and columns.supply is None:
        raise InputError(f"{option('pwm_max')} needs {option('supply')}, the volts at full duty. Add it.")
    for role in _SI:
        if not 0 < abs(getattr(columns, f"{role}_scale")) < limits.MAGNITUDE:
            raise InputError(f"{option(f'{role}_scale')} must be a finite number other than 0.")


def _is_file(name: str) -> bool:
    try:
        return Path(name).is_file()
    except (OSError, ValueError):
        return False


@contextmanager
def _in(path: Path) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        joint = ", " if str(error).startswith("line ") else ": "
        raise InputError(f"{path}{joint}{error}{'' if str(error).endswith('?') else '.'}") from None


def _find(files: dict[Path, list[Sheet]], name: str) -> _Found:
    """A file with one signal goes by its own name, by a word of that, or by its place among such files."""
    alone = [
        _Found(path, sheets[0], signals[0])
        for path, sheets in files.items()
        if len(sheets) == len(signals := _signals(sheets[0])) == 1
    ]
    for place, each in enumerate(alone if len(files) > 1 else (), 1):
        words = re.split(r"[\W_]+", each.path.stem.casefold())
        aliases = {str(each.path).casefold(), each.path.name.casefold(), each.path.stem.casefold()}
        others = " ".join(path.stem.casefold() for path in files if path != each.path)
        aliases |= set(words) - set(re.split(r"[\W_]+", others))
        if name.casefold() in aliases or (name == str(place) and len(alone) == len(files)):
            return each
    found, refusals = [], []
    for path, sheets in files.items():
        try:
            with _in(path):
                found.append(_Found(path, *find_column(sheets, name)))
        except InputError as refusal:
            refusals.append(refusal)
    if len(found) == 1:
        return found[0]
    if len(files) == 1:
        raise refusals[0]
    cause = "is in several of the files" if found else "is no file's name and no column's heading"
    raise InputError(
        f"{quoted(name)} {cause}. Name a signal by its file, as in {quoted(list(files)[-1].name)}."
    )


def _signals(sheet: Sheet) -> list[int]:
    times = sheet.headed_as_time() or [0] * (len(sheet.headings) == 2)
    return [index for index in range(len(sheet.headings)) if index not in times]


class _Reader:
    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self._series: dict[str, Series] = {}
        self._headings: dict[str, Heading] = {}
        self._notes: list[str] = []
        self._skipped_lines = self._missing_cells = 0

    def read(self, sheet: Sheet, indices: dict[str, int]) -> None:
        for role, index in indices.items():
            if sheet.headings[index] is STAMP:
                raise ValueError(
                    f"column 1 is the monitor's time stamp, not the {role}; its numbers begin at 2"
                )
        dt, time = self._columns.quantity("dt"), self._time_column(sheet, list(indices.values()))
        timed = [] if time is None else [time]
        read = log_columns(sheet, [*timed, *indices.values()], bool(timed), self._columns.decimal)
        if dt is not None:
            t: Array = dt * np.arange(read.values.shape[1], dtype=np.float64)
            self._note_ignored_times(sheet, dt)
        else:
            unit = (
                "s" if read.has_clock_times else self._columns.time_unit or sheet.headings[timed[0]].time_unit
            )
            t = ordered(read.values[0] * _seconds(unit, read.values[0]), read.has_clock_times, self._notes)
        for (role, index), values in zip(indices.items(), read.values[len(timed) :], strict=True):
            self._series[role] = Series(t, values).where(np.isfinite(t + values))
            self._headings[role] = sheet.headings[index]
        self._missing_cells += int(np.isnan(np.delete(read.values, read.garbled, axis=1)).sum())
        if lines := read.skipped_lines:
            self._skipped_lines += len(lines)
            self._notes.append(
                f"Skipped {counted(len(lines), 'line')} without a whole row, from line {lines[0]}."
            )

    def _time_column(self, sheet: Sheet, taken: list[int]) -> int | None:
        if self._columns.dt is not None:
            return None
        name = None if self._columns.time is None else str(self._columns.time)
        index = time_column(sheet, name, taken, option("time"))
        if index in taken:
            remedy = (
                f"give {option('dt')}, the seconds between its rows, or name the column with {option('time')}"
            )
            raise ValueError(f"has no column of times; {remedy}")
        return index

    def _note_ignored_times(self, sheet: Sheet, dt: float) -> None:
        for index in sheet.headed_as_time()[:1]:
            heading = quoted(sheet.headings[index].text)
            self._notes.append(
                f"The rows are taken to be {dt:g} s apart, whatever the column {heading} says."
            )

    def log(self, name: str) -> Log:
        for role, series in self._series.items():
            if len(series.t) < (1 if role == "input" else FEWEST_ROWS):
                rows = f"has {counted(len(series.t), 'reading')} of the {role}"
                raise ValueError(f"{rows}, and at least {FEWEST_ROWS} are needed; record for longer")
        signals = {role: self._in_si(role) for role in self._series}
        start = max(each.t[0] for each in signals.values())
        stop = min(each.t[-1] for role, each in signals.items() if role != "input")
        if self._missing_cells:
            self._notes.append(f"Skipped {counted(self._missing_cells, 'cell')} without a number.")
        log = Log(
            name, signals["input"], signals["speed"], signals.get("current"), self._columns.quantity("supply")
        )
        if len((log := log.between(start, stop)).speed.t) < FEWEST_ROWS:
            raise ValueError("has signals whose times hardly overlap; record them with one clock")
        if len(gaps := log.gaps):
            self._notes.append(
                f"It has {counted(len(gaps), 'gap')} in time, the first at {gaps[0, 0]:.6g} s."
            )
        return replace(
            log,
            notes=tuple(dict.fromkeys(self._notes)),
            skipped_lines=self._skipped_lines,
            missing_cells=self._missing_cells,
        )

    def _in_si(self, role: str) -> Series:
        (t, values), columns = self._series[role], self._columns
        stated: str | None = getattr(columns, f"{role}_unit")
        unit, values = stated or self._headings[role].unit, values * getattr(columns, f"{role}_scale")
        if role == "speed" and (columns.encoder is not None or _COUNTS.fullmatch(unit or "")):
            return self._counted(Series(t, values), unit or "counts")
        if role == "input" and (full := self._full_duty(unit, values)):
            return Series(t, values * (columns.quantity("supply") or 1.0) / full)
        if unit is None or unit == "1":
            self._notes += [] if unit else [f"The {role} has no unit, and is taken to be in {_SI[role]}."]
            return Series(t, values)
        if not stated and unit in ("MA", "MV"):  # from a heading in capitals; no motor takes megaamperes
            unit = f"m{unit[1]}"
            self._notes.append(f"The {role} is taken to be in {unit}.")
        if not (units.converts(unit, _SI[role]) and (stated or units.is_clear(unit))):
            remedy = (
                f"give {option(f'{role}_unit')} one that converts to {_SI[role]}, or 1 for the bare numbers"
            )
            raise ValueError(f"{quoted(unit)} is not a unit for the {role}; {remedy}")
        return Series(t, values * float(units.si_factor(unit)))

    def _full_duty(self, unit: str | None, values: Array) -> float | None:
        """The value of an input that is a duty cycle, at the full supply."""
        supply, largest = self._columns.quantity("supply"), float(np.abs(values).max())
        full = self._columns.quantity("pwm_max") or {"%": 100.0, "percent": 100.0}.get((unit or "").lower())
        if full is None and unit is None and supply is not None and largest > 1.2 * supply:
            remedy = f"for PWM counts give {option('pwm_max')}, and for percent {option('input_unit', '%')}"
            raise ValueError(f"has inputs of up to {largest:g}, which is beyond the supply; {remedy}")
        # A spreadsheet shows 0.58 as 58%.
        is_share = (unit in (None, "1") and full is None) or (full == 100 and self._columns.pwm_max is None)
        if is_share and supply is not None and largest <= min(1, supply / 4):
            self._notes.append("The input is taken to be a duty cycle from 0 to 1.")
            return 1.0
        if full is not None and supply is None:
            raise ValueError(f"has its input in percent; give {option('supply')}, the volts at 100%")
        if full is not None and largest > 1.01 * full:
            raise ValueError(
                f"has inputs of up to {largest:g}, beyond a full duty of {full:g}; check {option('pwm_max')}"
            )
        return full

    def _counted(self, series: Series, unit: str) -> Series:
        (t, counts), per_turn, form = series, self._columns.quantity("encoder"), _COUNTS.fullmatch(unit)
        if per_turn is None:
            raise ValueError(f"has its speed in {unit}; give {option('encoder')}, the counts in one turn")
        if form is None:
            remedy = f"leave it out, or give {option('speed_unit')} as counts, counts/row or counts/s"
            raise ValueError(f"has its speed in {unit}, and {option('encoder')} is for counts; {remedy}")
        if (form[1] or "").lower() == "s":
            return Series(t, counts * math.tau / per_turn)
        seconds = np.diff(t)
        usual = np.median(seconds)
        if form[1]:  # a row that was lost takes its counts with it
            passed, seconds = counts[1:], np.where(seconds > 1.5 * usual, usual, seconds)
        else:
            passed = _unwrapped(np.diff(counts))
        return Series(t[1:], passed * math.tau / per_turn / seconds)


def _seconds(unit: str | None, times: Array) -> float:
    if unit is None and (step := np.nanmedian(np.diff(times))) >= 1:
        remedy = f"give {option('time_unit')}, such as ms, or {option('dt')} if that column is not the time"
        raise ValueError(
            f"has times without a unit that are {step:g} apart, which is slow for seconds; {remedy}"
        )
    if unit not in (None, "s") and not units.converts(str(unit), "s"):
        raise ValueError(f"{quoted(unit)} is not a unit of time; give {option('time_unit')}, such as s or ms")
    return 1.0 if unit is None or unit == "s" else float(units.si_factor(unit))


def _unwrapped(steps: Array) -> Array:
    """A counter that overflows jumps by nearly its whole range."""
    largest = np.abs(steps).max()
    if largest < 200 or largest < 4 * np.quantile(np.abs(steps), 0.6):
        return steps
    period = 2.0 ** round(math.log2(largest))
    wraps = np.abs(steps) > period / 2
    is_counter = (np.abs(steps[wraps]) > 0.7 * period).all() and not (wraps[1:] & wraps[:-1]).any()
    return steps - period * np.sign(steps) * wraps if is_counter else steps
