"""The error that a moving setpoint leaves once the start has died away.

It is worked out for the whole network, since each agent adds its own lag to that of those it hears. Values are as the
setpoint's, with ratios and offsets taken out, until the last step.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from common.arrays import Array
from common.parts import Lead
from coordinator.design.certificate.last_links import Links
from coordinator.design.targets import Targets
from coordinator.design.unit import UnitDesign
from coordinator.scenario import Scenario
from coordinator.scenario.signals import ENDLESS, Ramp, Signal, Sine

_LARGE = 0.05  # of a sine's amplitude, of the way that a ramp goes, or of the least gap in a formation
_MOST_TICKS = 40_000  # of a table that are worked through
_MOST_TRIMMINGS = 30


class MovingError(NamedTuple):
    kind: str
    errors: Array  # (agents, outputs): y − target, or the amplitude of that
    steady: Array | None  # the same once the start is over, if the setpoint moves to the end of the run
    size: float  # of the setpoint's move


class _Aims(NamedTuple):
    ahead: Array  # the lag that each agent makes up for
    relays: Array  # whether it passes on the acceleration


class Following:
    def __init__(
        self, scenario: Scenario, targets: Targets, units: Sequence[UnitDesign], lags: Array
    ) -> None:
        self._scenario, self._targets, self._units, self._lags = scenario, targets, units, lags
        self._ratios = np.array([targets.last_place(agent.id).ratio for agent in scenario.agents])
        self._trims = np.array([agent.trim for agent in scenario.agents])
        self._links, self.cut_off = Links.at_end(scenario)

    def errors(self, leads: Sequence[Lead | None]) -> list[MovingError]:
        """One for each of the setpoint's signals that moves."""
        clock, signals = self._scenario.clock, self._targets.signals
        ahead = np.array(
            [0 * lag if lead is None else lead.lag for lead, lag in zip(leads, self._lags, strict=True)]
        )
        aims = _Aims(
            self._common(ahead), np.array([bool(lead and lead.relays_acceleration) for lead in leads])
        )
        found = []
        for (signal, origin), stop in zip(signals.values(), [*list(signals)[1:], None], strict=True):
            end = clock.ticks if stop is None else stop
            if line := signal.gliding():
                seconds = ENDLESS if end is None else (end - origin) * clock.dt
                found.append(self._of_signal(line, seconds, aims, is_last=stop is None))
        return found

    def _of_signal(self, line: Signal, seconds: float, aims: _Aims, *, is_last: bool) -> MovingError:
        size, steepest = float(np.ptp(line.levels(seconds), axis=0).max()), self._steepest(line)
        variants, ratios = self._trimmed(steepest, aims), self._ratios
        if isinstance(line, Sine):
            errors = _worst(self._of_sine(line, aims, links) for links in (self._links, *variants)) * np.abs(
                ratios
            )
            return MovingError("sine", errors, errors if is_last else None, size / 2)
        t, slopes = line.slopes()
        lasts = is_last and any(
            np.interp(seconds - self._scenario.clock.dt / 2, t, each) for each in slopes.T
        )
        if isinstance(line, Ramp):
            errors = _worst(self._of_slope(steepest, aims, links) for links in variants)
            errors = (errors if lasts else np.clip(errors, -size, size)) * ratios
            return MovingError("ramp", errors, errors if lasts else None, size)
        errors, later = _worst(self._of_table(line, seconds, aims, links) for links in variants) * ratios
        return MovingError("table", errors, later if lasts else None, size)

    def is_large(self, moving: MovingError) -> bool:
        offsets = np.array([self._targets.place(agent).offset for agent in range(len(self._units) + 1)])
        gaps = np.abs(offsets[self._links.receivers] - offsets[self._links.senders])
        size = min(moving.size, gaps[gaps > 0].min(initial=np.inf))
        return bool(np.abs(moving.errors / self._ratios).max() > _LARGE * size)

    def _steepest(self, signal: Signal) -> Array:
        slopes = signal.slopes()[1]
        return np.broadcast_to(slopes[np.abs(slopes).max(axis=1).argmax()], self._scenario.outputs)

    def _trimmed(self, slope: Array, aims: _Aims) -> list[Links]:
        """The edges that may be left once the agents lag behind this slope.

        Whom an agent trims depends on its own lag, so there can be several answers. One search starts from no
        trimming, and one with each agent behind all that it hears.
        """
        if not self._trims.any():
            return [self._links]
        output, links = int(np.abs(slope).argmax()), self._links
        late = links.ages * self._scenario.clock.dt * slope[output]

        def apart(kept: Links) -> Array:
            errors = np.append(0.0, self._of_slope(slope, aims, kept)[:, output])
            gaps = errors[links.senders] - errors[links.receivers] - late
            return np.where(np.abs(gaps) > 1e-9 * abs(slope[output]), gaps, 0.0)

        def settled(first: Links) -> list[Links]:
            tried = [first]
            while len(tried) < _MOST_TRIMMINGS and (left := links.trimmed(apart(tried[-1]), self._trims)):
                if again := [
                    at for at, each in enumerate(tried) if np.array_equal(each.weights, left.weights)
                ]:
                    return tried[again[0] :]
                tried.append(left)
            return tried[-1:]

        gaps = apart(links)
        behind = links.trimmed(gaps + 2 * np.sign(slope[output]) * np.abs(gaps).max(), self._trims)
        return list(
            {each.weights.tobytes(): each for each in (*settled(links), *settled(behind or links))}.values()
        )

    def _of_slope(self, slope: Array, aims: _Aims, links: Links) -> Array:
        """As if it lasted."""
        delay = np.bincount(links.receivers - 1, links.weights * links.ages * self._scenario.clock.dt)
        own = (aims.ahead - self._common(self._lags)) @ slope - delay[:, None] * slope
        return np.asarray(_solved(links.coupling(1.0)[0], own).real)

    def _of_table(self, table: Signal, seconds: float, aims: _Aims, links: Links) -> Array:
        """The worst error of a network that starts at rest on the table, and the worst in the second half."""
        clock, outputs, (t, slopes) = self._scenario.clock, self._scenario.outputs, table.slopes()
        slowest = max(unit.response.settling_time for unit in self._units)
        ticks = clock.tick_at(min(seconds, t[-1] + 2 * slowest))
        sharpest = clock.tick_at(t[2:][np.abs(np.diff(slopes[1:], axis=0)).sum(axis=1).argmax()])
        first, count = (
            max(0, min(sharpest, ticks - _MOST_TICKS // 2) - _MOST_TICKS // 2),
            min(ticks, _MOST_TICKS),
        )
        values = np.broadcast_to(table.sample(clock, first, count + 2, outputs, ""), (count + 2, outputs))
        ideal, steepest = replace(links, ages=0 * links.ages), self._steepest(table)
        halves = [_worst(each) for each in self._extremes(values - values[0], aims, ideal)]
        errors, steep = np.array([_worst(halves), halves[1]]), self._of_slope(steepest, aims, links)
        late = np.abs(steep - self._of_slope(steepest, aims, ideal))
        errors += np.where(errors, np.sign(errors), -np.sign(steepest)) * late
        size = np.ptp(table.levels(seconds), axis=0).max()
        return errors if count == ticks else _worst([errors, 0 * errors + np.clip(steep, -size, size)])

    def _extremes(self, values: Array, aims: _Aims, links: Links) -> Array:
        """For each half, the lowest and highest error. The state is the loops', the slopes and the accelerations."""
        dt, outputs, (heard, pins) = self._scenario.clock.dt, self._scenario.outputs, links.coupling(1.0)
        each, pairs = sparse.eye_array(outputs), list(zip(self._units, self._ratios, strict=True))
        W, P = sparse.kron(heard.real, each), sparse.kron(pins.real[:, None], each)
        R, H = W @ sparse.diags_array(np.repeat(1.0 * aims.relays, outputs)), sparse.block_diag(aims.ahead)
        Phi: Any = sparse.block_diag([unit.loop.A for unit in self._units])
        B = sparse.block_diag([unit.loop.B * ratio for unit, ratio in pairs])
        C = sparse.block_diag([unit.loop.C / ratio[:, None] for unit, ratio in pairs])
        step = sparse.block_array(
            [
                [Phi + B @ W @ C, B @ H @ W, dt * B @ H @ R, B @ P, B @ H @ P, None],
                [None, W, dt * R, None, P, None],
                [None, None, R, None, None, P],
                [C, None, None, -sparse.kron(np.ones((len(pairs), 1)), each), None, None],
            ],
            format="csr",
        )
        slopes = np.diff(values, axis=0) / dt
        states, extremes = step.shape[1] - 3 * outputs, np.zeros((2, 2, C.shape[0]))
        known = np.zeros(step.shape[1])
        sent = np.hstack([values[:-2], slopes[:-1], np.diff(slopes, axis=0) / dt])
        for (low, high), half in zip(extremes, np.array_split(sent, 2), strict=True):
            for known[states:] in half:
                stepped = step @ known
                known[:states], error = stepped[:states], stepped[states:]
                np.minimum(low, error, out=low)
                np.maximum(high, error, out=high)
        return extremes.reshape(2, 2, -1, outputs)

    def _of_sine(self, sine: Sine, aims: _Aims, links: Links) -> Array:
        outputs, dt = self._scenario.outputs, self._scenario.clock.dt
        omegas, phasors = (
            np.broadcast_to(each, outputs) for each in (sine.omega, sine.amplitude * np.exp(1j * sine.phase))
        )
        amplitudes = np.zeros(self._ratios.shape)
        for omega in np.unique(omegas[omegas != 0]).tolist():
            z, y0 = np.exp(1j * omega * dt), phasors * (omegas == omega)
            (heard, pins), rate = links.coupling(z), (z - 1) / dt
            relayed = heard @ sparse.diags_array(aims.relays / z)
            accelerations = _solved(relayed, pins * rate**2)
            slopes = _solved(heard / z, pins * rate + dt * relayed @ accelerations)
            of_unit = {
                unit: unit.loop.C @ np.linalg.solve(z * np.eye(len(unit.loop.A)) - unit.loop.A, unit.loop.B)
                for unit in set(self._units)
            }
            T = self._common(np.array([of_unit[unit] for unit in self._units]))
            driven = T @ (pins[:, None] * y0 + slopes[:, None] * (aims.ahead @ y0))[:, :, None]
            loops = sparse.block_diag(T) @ sparse.kron(heard, sparse.eye_array(outputs))
            amplitudes += np.abs(_solved(loops, driven.ravel()).reshape(-1, outputs) - y0)
        return amplitudes

    def _common(self, matrices: Array) -> Array:
        """From each agent's own outputs to those of the setpoint."""
        return np.asarray(matrices * self._ratios[:, None] / self._ratios[:, :, None])


def _worst(errors: Iterable[Array]) -> Array:
    stacked = np.array(list(errors))
    return np.asarray(np.take_along_axis(stacked, np.abs(stacked).argmax(axis=0)[None], axis=0)[0])


def _solved(loops: Any, source: Any) -> Array:
    """The x with x = loops · x + source."""
    matrix = (sparse.eye_array(len(source), dtype=complex) - loops).tocsc()
    return np.asarray(splu(matrix).solve(source.astype(complex)))


def moving_warning(moving: MovingError, if_led: MovingError | None) -> str:
    """`if_led` is the same under `tracks: ramp`, unless that is set."""
    agent = int(np.abs(moving.errors).max(axis=1).argmax()) + 1
    worst, led = (np.inf if each is None else float(np.abs(each.errors).max()) for each in (moving, if_led))
    if moving.kind == "sine":
        cause = f"agent {agent} misses the setpoint's sine by {worst:.3g}, where its amplitude is {moving.size:.3g}"
    else:
        most = "up to " * (moving.kind == "table" or moving.steady is None)
        cause = f"agent {agent} falls {most}{worst:.4g} behind the setpoint's {moving.kind}"
    if led < worst / 2:
        return f"{cause}. Set `design.tracks` to `ramp`"
    if if_led is None and moving.kind == "ramp":
        return f"{cause}, since its links are late. Lessen their delay, jitter and loss, or pin more agents"
    return f"{cause}. It needs faster agents, by a larger input limit or a shorter `design.settling_time`"
