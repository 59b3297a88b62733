"""The clock and the network's timeouts."""

import math
from dataclasses import dataclass
from typing import Annotated

from coordinator import limits
from coordinator.scenario import NetworkSettings
from coordinator.scenario.clock import Clock
from coordinator.scenario.parsing.problems import Place
from coordinator.scenario.parsing.values.numbers import Duration, Seed, number, whole
from coordinator.scenario.parsing.values.spec import Flag, Spec

_Ticks = Annotated[int, whole(1, limits.TICKS)]


class ClockSpec(Spec):
    dt: Annotated[float, number("s", least=limits.SMALLEST_DT, most=limits.SECONDS)]
    """The step, in seconds."""
    duration: Duration | None = None
    """Seconds, a whole number of steps. Without it the run has no set end."""
    seed: Seed = 0
    """Seeds noise, link loss, random initial states, families and random graphs."""
    window: _Ticks | None = None
    """The most ticks granted at once. It changes no result."""
    record_every: _Ticks = 1
    """Keep every n-th tick in the trace."""
    cut_short: Flag | None = None
    """Accept scripted events that start after the end. They never act."""


class NetworkSpec(Spec):
    stale_after: Duration | None = None
    """Simulated seconds of silence after which a neighbour is dropped. Default: 1 s, at least 20 ticks."""
    deadline: Duration = NetworkSettings.deadline
    """Wall-clock seconds of silence after which an agent's process is lost."""
    join_timeout: Duration = NetworkSettings.join_timeout
    """The longest the clock waits for missing agents, in wall-clock seconds."""
    coordinator_timeout: Duration = NetworkSettings.coordinator_timeout
    """Wall-clock seconds of silence after which an agent gives its coordinator up."""


@dataclass(frozen=True)
class Timing:
    """The clock, or a stand-in for a refused one, which lets the checks that need no clock go on."""

    clock: Clock
    known: bool = True
    cut_short: bool = False  # what is scripted past the end is accepted

    @property
    def horizon(self) -> float:
        return math.inf if self.clock.ticks is None else self.clock.seconds(self.clock.ticks)

    def report(self, place: Place, message: str) -> None:
        if self.known:
            place.report(message)

    def whole_ticks(self, seconds: float, place: Place) -> int:
        clock = self.clock
        ticks = clock.tick_at(seconds)
        if seconds > 0 and not (
            ticks and math.isclose(seconds / clock.dt, ticks, rel_tol=1e-14, abs_tol=1e-9)
        ):
            ticks = max(ticks, 1)
            valid = " or ".join(f"{clock.seconds(count):.15g}" for count in (ticks - 1, ticks) if count)
            self.report(place, f"{seconds:.15g} s is not a whole number of {clock.dt:g} s ticks; use {valid}")
        return ticks


def resolve_clock(spec: ClockSpec | None, place: Place) -> Timing:
    if spec is None:
        return Timing(Clock(1.0, None), known=False)
    ticks = None
    if spec.duration is not None:
        ticks = Timing(Clock(spec.dt, None)).whole_ticks(spec.duration, place / "duration")
        if ticks > limits.TICKS:
            (place / "duration").report(f"is more than {limits.TICKS:.0e} ticks; leave it out for no set end")
    return Timing(
        Clock(spec.dt, ticks, spec.seed, spec.window, spec.record_every), cut_short=bool(spec.cut_short)
    )


def resolve_network(spec: NetworkSpec, timing: Timing, place: Place) -> NetworkSettings:
    if spec.stale_after is None:
        stale_after = max(timing.clock.tick_at(1.0), 20)
    else:
        stale_after = timing.whole_ticks(spec.stale_after, place / "stale_after")
    return NetworkSettings(**dict(spec) | {"stale_after": stale_after})
