"""Simulated time against wall time."""

from typing import NamedTuple

_WINDOW_SECONDS = 0.05
_SECONDS_PER_AGENT = 0.0005  # a window costs something per agent, so large networks get longer ones


class Behind(NamedTuple):
    """Every window of the last `seconds` has overrun."""

    lag: float
    seconds: float
    speed: float  # that it has reached in that time


class Pacer:
    """Every due time is reckoned from one anchor, so lateness never adds up to drift."""

    def __init__(self, dt: float, agents: int, longest: int, speed: float | None) -> None:
        self._dt, self._longest = dt, longest
        self._period = max(_WINDOW_SECONDS, agents * _SECONDS_PER_AGENT)
        self.speed = speed
        self.overruns = 0
        self.largest_lag = 0.0
        self.behind: Behind | None = None
        self.caught_up = False  # the last window was on time
        self._anchor: tuple[float, int] | None = None
        self._first_overrun: tuple[float, int] | None = None

    def restart(self) -> None:
        """After a pause or a wait the clock goes on from now; it does not race to catch up."""
        self._anchor = self._first_overrun = self.behind = None

    @property
    def window(self) -> int:
        if self.speed is None:
            return self._longest
        return max(1, min(self._longest, round(self._period * self.speed / self._dt)))

    def due(self, start: int, stop: int, now: float) -> float:
        """When ticks [start, stop) may run: once their time has passed."""
        if self.speed is None:
            return now
        self._anchor = self._anchor or (now, start)
        return self._anchor[0] + (stop - self._anchor[1]) * self._dt / self.speed

    def committed(self, stop: int, now: float) -> None:
        """A window overruns if it ends after the next one was due."""
        if self.speed is not None and self._anchor is not None:
            lag = now - self.due(stop, stop, now)
            self.largest_lag = max(self.largest_lag, lag)
            self.caught_up = lag <= self.window * self._dt / self.speed
            if self.caught_up:
                self._first_overrun = self.behind = None
                return
            self.overruns += 1
            self._first_overrun = since, tick = self._first_overrun or (now, stop)
            if now > since:
                self.behind = Behind(lag, now - since, (stop - tick) * self._dt / (now - since))
