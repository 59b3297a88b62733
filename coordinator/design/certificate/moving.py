"""The error that a moving setpoint leaves once the start has died away.

It is worked out for the whole network, since each agent adds its own lag to that of those it hears. Values are as the
setpoint's, with ratios and offsets taken out, until the last step.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from common.arrays import Array
from common.parts import Lead
from coordinator.design.targets import Targets
from coordinator.design.unit import UnitDesign
from coordinator.faults.conditions import link_faults
from coordinator.faults.timeline import changes
from coordinator.scenario import Scenario
from coordinator.scenario.signals import ENDLESS, Ramp, Signal, Sine

_LARGE = 0.05  # of a sine's amplitude, of the way that a ramp goes, or of the least gap in a formation


class MovingError(NamedTuple):
    kind: str
    errors: Array  # (agents, outputs): y − target, or the amplitude of that
    lasts: bool  # to the end of the run
    size: float  # of the setpoint's move


class Following:
    def __init__(
        self, scenario: Scenario, targets: Targets, units: Sequence[UnitDesign], lags: Array
    ) -> None:
        self._scenario, self._targets, self._units = scenario, targets, units
        self._ratios = np.array([targets.place(agent.id).ratio for agent in scenario.agents])
        self._senders, self._receivers, self._weights = map(np.array, zip(*scenario.graph.edges, strict=True))
        last = [effects for _, effects in changes(scenario.events, "link")][-1:]
        late = {(each.sender, each.receiver): each.delay for effects in last for each in link_faults(effects)}
        self._delays = np.array([late.get(edge[:2], 0) for edge in scenario.graph.edges])
        self._lags = lags

    def errors(self, leads: Sequence[Lead | None]) -> list[MovingError]:
        """One for each of the setpoint's signals that moves."""
        clock, signals = self._scenario.clock, self._targets.signals
        ahead = np.array(
            [0 * lag if lead is None else lead.lag for lead, lag in zip(leads, self._lags, strict=True)]
        )
        relays = np.array([bool(lead and lead.relays_acceleration) for lead in leads])
        found = []
        for (signal, origin), stop in zip(signals.values(), [*list(signals)[1:], None], strict=True):
            end = clock.ticks if stop is None else stop
            seconds = ENDLESS if end is None else (end - origin) * clock.dt
            if (line := signal.gliding()) is None:
                continue
            size = float(np.ptp(line.levels(seconds), axis=0).max())
            if isinstance(line, Sine):
                found.append(MovingError("sine", self._of_sine(line, ahead, relays), stop is None, size / 2))
            else:
                lasts = stop is None and isinstance(line, Ramp) and line.until >= seconds
                kind, errors = "ramp" if isinstance(line, Ramp) else "table", self._of_slope(line, ahead)
                found.append(
                    MovingError(kind, errors if lasts else np.clip(errors, -size, size), lasts, size)
                )
        return [
            each._replace(
                errors=each.errors * (np.abs(self._ratios) if each.kind == "sine" else self._ratios)
            )
            for each in found
        ]

    def is_large(self, moving: MovingError) -> bool:
        offsets = np.array([self._targets.place(agent).offset for agent in range(len(self._units) + 1)])
        gaps = np.abs(offsets[self._receivers] - offsets[self._senders])
        size = min(moving.size, gaps[gaps > 0].min(initial=np.inf))
        return bool(np.abs(moving.errors / self._ratios).max() > _LARGE * size)

    def _of_slope(self, signal: Signal, ahead: Array) -> Array:
        """At its steepest, as if that lasted."""
        slopes, dt = signal.slopes()[1], self._scenario.clock.dt
        slope = np.broadcast_to(slopes[np.abs(slopes).max(axis=1).argmax()], self._scenario.outputs)
        delay = np.bincount(self._receivers - 1, self._weights * self._delays * dt)
        own = self._common(ahead - self._lags) @ slope - delay[:, None] * slope
        return np.asarray(_solved(self._coupling(1.0)[0], own).real)

    def _of_sine(self, sine: Sine, ahead: Array, relays: Array) -> Array:
        outputs, dt = self._scenario.outputs, self._scenario.clock.dt
        omegas, phasors = (
            np.broadcast_to(each, outputs) for each in (sine.omega, sine.amplitude * np.exp(1j * sine.phase))
        )
        amplitudes = np.zeros(self._ratios.shape)
        for omega in np.unique(omegas[omegas != 0]).tolist():
            z, y0 = np.exp(1j * omega * dt), phasors * (omegas == omega)
            (heard, pins), rate = self._coupling(z), (z - 1) / dt
            relayed = heard @ sparse.diags_array(relays / z)
            accelerations = _solved(relayed, pins * rate**2)
            slopes = _solved(heard / z, pins * rate + dt * relayed @ accelerations)
            of_unit = {
                unit: unit.loop.C @ np.linalg.solve(z * np.eye(len(unit.loop.A)) - unit.loop.A, unit.loop.B)
                for unit in set(self._units)
            }
            T = self._common(np.array([of_unit[unit] for unit in self._units]))
            driven = T @ (pins[:, None] * y0 + slopes[:, None] * (self._common(ahead) @ y0))[:, :, None]
            loops = sparse.block_diag(T) @ sparse.kron(heard, sparse.eye_array(outputs))
            amplitudes += np.abs(_solved(loops, driven.ravel()).reshape(-1, outputs) - y0)
        return amplitudes

    def _common(self, matrices: Array) -> Array:
        """From each agent's own outputs to those of the setpoint."""
        return np.asarray(matrices * self._ratios[:, None] / self._ratios[:, :, None])

    def _coupling(self, z: complex) -> tuple[Any, Any]:
        """The weights between agents and those of node 0, each with the phase of its delay."""
        count, ends = len(self._units), (self._receivers - 1, self._senders)
        whole = sparse.csr_array(
            (self._weights * complex(z) ** -self._delays, ends), shape=(count, count + 1)
        )
        return whole[:, 1:], whole[:, [0]].toarray().ravel()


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
        where = (
            "the setpoint's ramp" if moving.kind == "ramp" else "the steepest part of the setpoint's table"
        )
        cause = f"agent {agent} falls {'up to ' * (not moving.lasts)}{worst:.4g} behind {where}"
    if led < worst / 2:
        return f"{cause}. Set `design.tracks` to `ramp`"
    if if_led is None and moving.kind != "sine":
        return f"{cause}, since its links are late. Shorten the delays or the path from node 0"
    return f"{cause}. It needs faster agents, by a larger input limit or a shorter `design.settling_time`"
