"""Signals: a number, a list with one number per channel, or a mapping with a `kind`."""

import re
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import PlainValidator

from common.wording import counted, quoted
from coordinator import limits
from coordinator.scenario.parsing.problems import Place
from coordinator.scenario.parsing.sections.tables import TableKeys, Tables
from coordinator.scenario.parsing.sections.timing import Timing
from coordinator.scenario.parsing.values import units
from coordinator.scenario.parsing.values.matrices import (
    Channels,
    Magnitudes,
    Numbers,
    Rows,
    fits,
    parse_channels,
)
from coordinator.scenario.parsing.values.numbers import Duration, Seconds
from coordinator.scenario.parsing.values.spec import Spec, by_kind, kinds_of
from coordinator.scenario.parsing.values.written_units import Wanted, WrittenUnit, check_units, units_of
from coordinator.scenario.signals import ZERO, Constant, Noise, Ramp, Signal, Sine, Steps, Table

_FILE_NAME = re.compile(r"\.(?:csv|tsv|txt|dat|log|mat|xlsx?)$", re.IGNORECASE)


@dataclass(frozen=True)
class Surroundings:
    """What a signal needs from the rest of its scenario."""

    timing: Timing
    tables: Tables


@dataclass(frozen=True)
class ReadSignal:
    """A signal with its written form, still to be checked against what it drives."""

    signal: Signal
    document: Any
    channels: int = 1
    units: frozenset[WrittenUnit] = frozenset()

    def drives(
        self, channels: int, noun: str, unit: Wanted | str | None, place: Place, owner: str = ""
    ) -> bool:
        """Report any misfit, and return whether the channels agree. A `unit` of None takes any."""
        check_units(self.units, unit, place)
        return fits(self.channels, channels, noun, place, owner)


NO_SIGNAL = ReadSignal(ZERO, 0.0)


class _SignalSpec(Spec):
    @abstractmethod
    def resolve(self, around: Surroundings, place: Place) -> ReadSignal: ...

    def _read(self, signal: Signal, written_units: frozenset[WrittenUnit], place: Place) -> ReadSignal:
        """For signals whose parameters each hold one number, or one per channel."""
        sizes = {key: len(value) for key, value in self if isinstance(value, tuple)}
        channels = max(sizes.values())
        if not all(fits(size, channels, "channel", place / key) for key, size in sizes.items()):
            return NO_SIGNAL
        document = {key: _unwrapped(value) for key, value in self.document().items()}
        return ReadSignal(signal, document, channels, written_units)


def _unwrapped(value: Any) -> Any:
    return value[0] if isinstance(value, list) and len(value) == 1 else value


class ConstantSpec(_SignalSpec):
    kind: Literal["constant"]
    value: Channels

    def resolve(self, around: Surroundings, place: Place) -> ReadSignal:
        return self._read(Constant(np.array(self.value)), units_of(self.value), place)


class BareConstant(ConstantSpec):
    """A constant written as a number or a list, without a `kind`."""

    def resolve(self, around: Surroundings, place: Place) -> ReadSignal:
        value = np.array(self.value)
        return ReadSignal(Constant(value), _unwrapped(value.tolist()), len(value), units_of(self.value))


class StepsSpec(_SignalSpec):
    kind: Literal["steps"]
    times: Numbers
    """When each value begins, in seconds. The signal is zero before the first."""
    values: Rows
    """One for each time: a number, or a list with one number per channel."""

    def resolve(self, around: Surroundings, place: Place) -> ReadSignal:
        check_units(units_of(self.times), "s", place / "times")
        if not _paired(self.times, self.values, place):
            return NO_SIGNAL
        if self.times[0] < 0 or self.times[-1] > limits.SECONDS:
            (place / "times").report(f"must lie from 0 to {limits.SECONDS:g} s")
            return NO_SIGNAL
        ticks = np.array([around.timing.clock.tick_at(time) for time in self.times], dtype=np.int64)
        for index in np.flatnonzero(np.diff(ticks) == 0)[:1]:
            both = f"{self.times[index]:.15g} and {self.times[index + 1]:.15g} s"
            around.timing.report(place / "times", f"{both} fall on one tick; drop one, or shorten clock.dt")
        values = np.array(self.values)
        document = self.document() | {"values": [_unwrapped(row) for row in values.tolist()]}
        return ReadSignal(Steps(ticks, values), document, values.shape[1], units_of(*self.values))


def _paired(times: Sequence[float], values: Sequence[Any], place: Place, *, jumps: bool = False) -> bool:
    """With `jumps`, a time may come twice."""
    if len(times) != len(values):
        sizes = f"{counted(len(values), 'value')} for {counted(len(times), 'time')}"
        (place / "values").report(f"has {sizes}; give one for each time")
        return False
    steps = np.diff(times)
    twice = (steps == 0) & np.append(True, steps[:-1] > 0)[: len(steps)]
    for index in np.flatnonzero((steps <= 0) & ~(twice & jumps)).tolist():
        (place / "times").report(f"must rise, but {times[index + 1]:.15g} follows {times[index]:.15g}")
        return False
    return True


class RampSpec(_SignalSpec):
    kind: Literal["ramp"]
    slope: Channels
    """The change per second."""
    offset: Channels = (0.0,)
    """The value at the start."""
    until: Duration | None = None
    """Seconds after which the value holds."""
    over: Seconds | None = None
    """Seconds in which the slope builds up evenly from zero, as when a leader accelerates. Default: 0."""

    def resolve(self, around: Surroundings, place: Place) -> ReadSignal:
        ramp = Ramp(np.array(self.offset), np.array(self.slope), self.until or np.inf, self.over or 0.0)
        slope_units = {unit._replace(source="slope") for unit in units_of(self.slope)}
        return self._read(ramp, units_of(self.offset) | slope_units, place)


class SineSpec(_SignalSpec):
    hints: ClassVar[Mapping[str, str]] = dict.fromkeys(
        ["frequency", "freq", "period"], "give omega, in rad/s or with a unit as in 'omega: 2 Hz'"
    )

    kind: Literal["sine"]
    amplitude: Channels
    omega: Channels
    """In rad/s, or with a unit such as Hz."""
    offset: Channels = (0.0,)
    phase: Channels = (0.0,)
    """In radians, or with a unit such as deg."""

    def resolve(self, around: Surroundings, place: Place) -> ReadSignal:
        check_units(units_of(self.omega), units.SPEED, place / "omega")
        check_units(units_of(self.phase), "rad", place / "phase")
        sine = Sine(*map(np.array, (self.offset, self.amplitude, self.omega, self.phase)))
        return self._read(sine, units_of(self.offset, self.amplitude), place)


class NoiseSpec(_SignalSpec):
    kind: Literal["noise"]
    std: Magnitudes
    """The standard deviation of white Gaussian noise, which is cut at six times this."""
    offset: Channels = (0.0,)

    def resolve(self, around: Surroundings, place: Place) -> ReadSignal:
        noise = Noise(np.array(self.offset), np.array(self.std))
        return self._read(noise, units_of(self.offset, self.std), place)


class TableSpec(TableKeys, _SignalSpec):
    def resolve(self, around: Surroundings, place: Place) -> ReadSignal:
        if self.times and self.values and not _paired(self.times, self.values, place, jumps=True):
            return NO_SIGNAL
        samples = around.tables.samples(self, place)
        if samples is None:
            return NO_SIGNAL
        if samples.times[0] >= min(around.timing.horizon, limits.SECONDS) and not around.timing.cut_short:
            late = f"the table begins at {samples.times[0]:.15g} s, after the run's end"
            place.report(f"{late}; set time_unit, or 'start: first' to count from its first row")
        table = Table(samples.times, samples.values)
        return ReadSignal(table, samples.stored or samples.inline(), samples.values.shape[1], samples.units)


_WithKind = ConstantSpec | StepsSpec | RampSpec | SineSpec | NoiseSpec | TableSpec
_KINDS: dict[str, type[_SignalSpec]] = kinds_of(_WithKind)


def parse_signal(written: Any) -> _SignalSpec:
    if isinstance(written, dict):
        return by_kind(written, _KINDS)
    if isinstance(written, str) and _FILE_NAME.search(written):
        raise ValueError(f"{quoted(written)} looks like a file; write {{kind: table, file: {written[:200]}}}")
    return BareConstant.model_construct(kind="constant", value=parse_channels(written))


SignalSpec = Annotated[_SignalSpec, PlainValidator(parse_signal, json_schema_input_type=Channels | _WithKind)]
