"""Chooses which terms the motor has, and which rows of the log to believe."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter

import numpy as np
from scipy.ndimage import binary_opening

from coopftc.measurements.estimation import Estimate, Masks, Uncertainty, evaluated, refined
from coopftc.measurements.guess import FirstOrder, first_values
from coopftc.measurements.log import Log, roughness
from coopftc.measurements.model import Values

SIGMAS = 2.0
"""Half of a 95% interval."""
_TRIAL_ROWS, _TRIAL_LAGS = 2500, 25  # the starts are tried on a stretch of this length, if that is enough
_CLEARLY = 0.97  # a motor with something unusual must lower the misfit by this factor
_COARSE = 12  # rows in a time constant, under which the model takes shorter steps
_SHORT = 600  # rows, under which every start is followed to its end
_SPIKE = 8.0  # rms errors
_DROPS = (0.05, 0.15)  # of the input
_OPTIONAL = ("brush_drop", "current_offset", "speed_filter", "speed_lag", "friction", "b")


def _with_drop(values: Values, share: float, volts: float) -> Values:
    """At one level of voltage this motor runs almost alike, so each drop can have a minimum of its own."""
    factor = (1 - share) / max(1 - values.brush_drop / volts, 0.5)
    scaled = {name: factor * getattr(values, name) for name in ("J", "b", "M", "R", "L", "friction")}
    return values.changed(scaled | {"brush_drop": share * volts})


@dataclass
class Search:
    """`best` has only the terms that the log shows. `full` has them all, and gives the uncertainty."""

    log: Log
    rough: FirstOrder
    tick: Callable[[], None]
    clipped: dict[str, float] = field(default_factory=dict)  # the level, by output
    spikes: int = 0
    rivals: list[Values] = field(default_factory=list)  # other motors that fit a short log about as well

    def __post_init__(self) -> None:
        if self.rough.lag < _COARSE * self.log.dt and len(self.log.speed.t) < _TRIAL_ROWS:
            self.log = replace(self.log, parts=4)
        trial = self._without_clipped(self._best_start())
        self.full = self._without_spikes(self._on_whole_log(trial))
        self.uncertainty = Uncertainty(self.full)
        self.best = self._simplest(self.full)

    def validation(self) -> dict[str, float] | None:
        """The fit on the second half, of a motor that is fitted on the first. Both must have a change of input."""
        log, best = self.log, self.best
        middle = float(log.speed.t[len(log.speed.t) // 2])
        first, later = log.between(-np.inf, middle), log.between(middle, np.inf)
        least = 0.1 * np.ptp(log.input.values)
        if not (np.ptp(first.input.values) > least < np.ptp(later.input.values)) or len(first.speed.t) < 40:
            return None
        masks = [mask[: len(own.t)] for mask, own in zip(best.masks, first.outputs.values(), strict=True)]
        early = self._refined(first, masks, best.values, best.free, 15)
        return evaluated(log, best.masks, early.values).fit_percent(after=middle)

    def _refined(self, log: Log, masks: Masks, values: Values, free: Sequence[str], most: int) -> Estimate:
        return refined(evaluated(log, masks, values, free), most, self.tick)

    def _masks(self, log: Log) -> Masks:
        """The input may have changed unseen in a gap, so the motor gets time to forget it."""
        masks = []
        for t, _ in log.outputs.values():
            last = np.append(-np.inf, log.gaps[:, 1])[np.searchsorted(log.gaps[:, 1], t, side="right")]
            settled = t - last > 5 * self.rough.lag
            masks.append(settled if settled.mean() > 0.3 else settled | True)
        return masks

    def _free(self, log: Log, values: Values) -> list[str]:
        free = ["J", "M", "L", "delay"]
        free += ["input_offset"] if values.input_offset else ["friction", "brush_drop", "b"]
        free += [] if log.current is None else ["R", "speed_lag", "current_offset"]
        # Readings in steps have passed no filter, and in fine rows one is the same as a lag.
        free += ["speed_filter"] * (log.current is not None and log.parts > 1 and not log.counts)
        return free + ([] if log.starts_at_rest else ["first_speed", "first_current"])

    def _trial_stretch(self) -> Log:
        """Where the input and the speed move the most, down as well as up."""
        t, speed = self.log.speed
        rows = round(min(max(_TRIAL_ROWS, _TRIAL_LAGS * self.rough.lag / self.log.dt), 8 * _TRIAL_ROWS))
        if len(t) <= 1.5 * rows:
            return self.log
        steps = np.diff(self.log.input.held(t), append=self.log.input.values[-1])

        def motion(first: int) -> float:
            own = steps[first + rows // 20 : first + rows * 3 // 4]
            return float(np.std(speed[first : first + rows]) * (np.ptp(own) + 1e-9 * self.log.volts))

        first = max(range(0, len(t) - rows, rows // 8), key=motion)
        return self.log.between(t[first], t[first + rows])

    def _starts(self, log: Log) -> Iterator[Values]:
        """A delay of a whole row more or less has a minimum of its own."""
        values, dt, delay = first_values(log, self.rough), log.dt, self.rough.delay
        for own in sorted({-0.75 * dt, 0.25 * dt, delay / 2 + 0.25 * dt, delay + 0.25 * dt}):
            yield values._replace(delay=own, speed_lag=max(delay - own, 0.0) * (log.current is not None))
        if log.current is not None and log.parts > 1:  # the current may settle well within a row
            yield from (
                values._replace(delay=own * dt, L=values.R * dt / 25, speed_lag=dt / 2)
                for own in (-0.5, 0.01, 0.5)
            )
        if log.current is None and delay > dt:  # a second lag looks much like a delay
            yield values._replace(delay=delay / 2, L=values.R * delay / 2, J=values.J * 1.2)

    def _best_start(self) -> Estimate:
        log = self._trial_stretch()
        masks, misfit = self._masks(log), attrgetter("misfit")

        found: list[Estimate] = []

        def tried(starts: Sequence[Values]) -> Estimate:
            most = 25 if len(log.speed.t) < _SHORT else 7
            found.extend(
                own := [self._refined(log, masks, each, self._free(log, each), most) for each in starts]
            )
            return refined(min(own, key=misfit), 25, self.tick)

        starts = list(self._starts(log))
        best = tried(starts)
        if log.current is not None and len(log.speed.t) < _SHORT:
            best = min(
                best, tried([_with_drop(best.values, share, log.volts) for share in _DROPS]), key=misfit
            )
        if log.current is None and self.rough.loss < 0 and not self.log.starts_at_rest:
            offset = -self.rough.loss / self.rough.gain
            best = self._better(best, tried([starts[-1]._replace(input_offset=offset, friction=0.0)]))
        speeds = self.log.speed.values
        may_coast = speeds.min() > -0.1 * speeds.max() and not best.values.input_offset
        # A large drop blocks the current much as such a drive does.
        if may_coast and (
            best.values.brush_drop > _DROPS[-1] * log.volts or self._judged(best).simulation.brakes
        ):
            drag = 0.3 * starts[0].M ** 2 / starts[0].R * (log.current is None)
            coasting = (best.values, starts[1], starts[-1])
            unbraked = tried([each._replace(brakes=False, b=each.b + drag) for each in coasting])
            # It may only have found a better minimum.
            braking = unbraked.values._replace(brakes=True)
            best = min(best, self._refined(log, masks, braking, self._free(log, braking), 7), key=misfit)
            best = self._better(best, unbraked)
        if len(log.speed.t) < _SHORT:
            alike = (each for each in found if each.values.brakes == best.values.brakes)
            self.rivals = [
                each.values for each in alike if each.misfit < best.misfit * (1 + 20 / len(log.speed.t))
            ]
        return best

    def _better(self, usual: Estimate, unusual: Estimate) -> Estimate:
        is_better = self._judged(unusual).misfit < _CLEARLY * self._judged(usual).misfit
        return unusual if is_better else usual

    def _judged(self, trial: Estimate) -> Estimate:
        """A trial is judged on the whole log, since its own stretch may not tell two motors apart."""
        whole = trial.log is self.log
        return trial if whole else evaluated(self.log, self._masks(self.log), self._from_start(trial))

    def _from_start(self, trial: Estimate) -> Values:
        """A trial's motor, in the state in which the whole log begins."""
        if trial.log.speed.t[0] == self.log.speed.t[0]:
            return trial.values
        first = first_values(self.log, self.rough)
        current = first.first_current * (trial.values.brakes or first.first_current > 0)
        return trial.values._replace(first_speed=first.first_speed, first_current=current)

    def _without_clipped(self, trial: Estimate) -> Estimate:
        """Readings that sit on their extreme are clipped if the other rows fit a motor that goes well beyond it."""
        for index, (name, series) in enumerate(trial.log.outputs.items()):
            extremes = np.array([series.values.min(), series.values.max()])
            for level in extremes[np.abs(extremes) > 0.2 * np.abs(extremes).max()].tolist():
                pinned = np.abs(series.values) == abs(level)
                pinned = binary_opening(pinned, np.ones(3, dtype=bool)) if series.quantum else pinned
                if not 3 <= pinned.sum() < 0.9 * len(pinned) or name in self.clipped:
                    continue
                masks = [mask & ~pinned if at == index else mask for at, mask in enumerate(trial.masks)]
                before = replace(trial, masks=masks)
                after = refined(before, 12, self.tick)
                beyond = np.abs(after.outputs[index][pinned]).max() - abs(level)
                least = max(3 * after.rms[index], 1.5 * series.quantum, 0.02 * abs(level))
                if beyond > least and after.misfit < _CLEARLY * before.misfit:
                    trial, self.clipped[name] = after, level
        return trial

    def _on_whole_log(self, trial: Estimate) -> Estimate:
        log, values = self.log, self._from_start(trial)
        masks = [
            mask & (np.abs(series.values) < abs(self.clipped.get(name, np.inf)))
            for mask, (name, series) in zip(self._masks(log), log.outputs.items(), strict=True)
        ]
        return self._refined(log, masks, values, self._free(log, values), 12)

    def _without_spikes(self, estimate: Estimate) -> Estimate:
        """A spike is far from the model, while the rows beside it are not."""
        masks = []
        for mask, residual in zip(estimate.masks, estimate.residuals, strict=True):
            far = np.abs(residual) > _SPIKE * max(
                roughness(residual), float(np.quantile(np.abs(residual), 0.7))
            )
            spikes = far & ~binary_opening(far, np.ones(2, dtype=bool))
            self.spikes += int(spikes.sum())
            masks.append(mask & ~spikes)
        cleaned = replace(estimate, masks=masks)
        if cleaned.misfit > _CLEARLY**3 * estimate.misfit:
            self.spikes = 0
            return estimate
        return refined(refined(cleaned, 8, self.tick), 8, self.tick)

    def _simplest(self, full: Estimate) -> Estimate:
        """Terms that cannot be told from zero are left out, as far as the rest then fits as well."""
        whole_rows = round(full.values.delay / self.log.dt) * self.log.dt
        usual = {name: 0.0 for name in _OPTIONAL if name in full.free} | {"delay": whole_rows}
        sigmas = {
            name: abs(getattr(full.values, name) - value) / (self.uncertainty.of(attrgetter(name)) + 1e-300)
            for name, value in usual.items()
        }
        names = sorted((name for name in usual if sigmas[name] < SIGMAS), key=sigmas.__getitem__)
        # Two terms may stand in for each other, and then only one of them can go.
        while names:
            values = full.values.changed({name: usual[name] for name in names})
            free = [name for name in full.free if name not in names]
            simpler = self._refined(full.log, full.masks, values, free, 12)
            if simpler.misfit < full.misfit / _CLEARLY**0.25:
                return simpler
            names.pop()
        return full
