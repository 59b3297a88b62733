"""Whether a log can support a model, and what to record if it cannot."""

from collections.abc import Iterator
from typing import NoReturn

import numpy as np

from common.arrays import Array
from common.errors import InputError
from common.options import option
from common.wording import counted
from coopftc.measurements.documents import FittedValue
from coopftc.measurements.findings import speed_lag
from coopftc.measurements.guess import FirstOrder, lagged
from coopftc.measurements.log import Log, roughness
from coopftc.measurements.search import Search

_RECORD = "Record steps between several voltages, up and down, each held until the speed is steady"
_SWAPPED = "or check that you named the right columns"
_POOR, _USELESS = 0.25, 0.75  # the share of a signal's spread that is missed, beyond its noise


def _refuse(log: Log, cause: str, remedy: str) -> NoReturn:
    raise InputError(f"{log.name}: {cause}. {remedy}.")


def check_signals(log: Log) -> None:
    u, speed = log.input.values, log.speed.values
    if not u.any():
        _refuse(log, "the input is 0 throughout", f"{_RECORD}, {_SWAPPED}")
    is_steady = np.ptp(u) <= max(0.01 * log.volts, 10 * roughness(u) * (log.input.repeats < 0.3))
    is_white = np.std(u) > 0.1 * log.volts  # which is no noise on a steady input
    if is_steady and not is_white and not (log.starts_at_rest and np.ptp(speed)):
        _refuse(log, "the input never changes, so nothing shows how the motor answers it", _RECORD)
    for name, series in log.outputs.items():
        if np.std(series.values) <= 1.05 * roughness(series.values) and _is_white(series.values):
            remedy = "raise the voltage until the motor turns" if name == "speed" else _without_current()
            cause = f"the {name} stays at {np.mean(series.values):.3g} whatever the input does"
            _refuse(log, cause, f"Check its sensor and its column, or {remedy}")


def _is_white(values: Array) -> bool:
    """Means over ten rows vary no more than those of noise would."""
    means = values[: len(values) // 10 * 10].reshape(-1, 10).mean(axis=1)
    return bool(np.std(means) <= 0.45 * np.std(values))


def _without_current() -> str:
    return f"leave out {option('current')} for a model of the speed alone"


def turns_without_input(log: Log) -> bool:
    """From the start, and for too long to be coasting."""
    first = np.argmax(np.abs(log.input.held(log.speed.t)) > 0.02 * log.volts)
    idle = np.abs(log.speed.values[:first])
    return bool(
        first > 0.05 * len(log.speed.t)
        and idle[-5:].mean() > max(0.9 * idle[:5].mean(), 0.2 * np.abs(log.speed.values).max())
    )


def check_signs(log: Log, rough: FirstOrder) -> None:
    if problem := sign_problem(log, rough):
        _refuse(log, *problem)
    if rough.gain <= 0 or np.corrcoef(_felt(log, rough), log.speed.values)[0, 1] < -0.5:
        remedy = "Look for an inverted PWM, a period in place of a speed, or a controller that was answering a load"
        _refuse(log, "the speed falls as the input rises", f"{remedy}. {_RECORD}, with no feedback")


def _felt(log: Log, rough: FirstOrder) -> Array:
    """The input as a motor with this lag would feel it."""
    t = log.speed.t
    felt = lagged(log.input.held(t), max(min(rough.lag, np.ptp(t) / 10) / log.dt, 0.5))
    return np.asarray(felt + log.input.values[0] * (not log.starts_at_rest) * np.exp((t[0] - t) / rough.lag))


@np.errstate(all="ignore")  # a constant signal has no correlation
def sign_problem(log: Log, rough: FirstOrder) -> tuple[str, str] | None:
    """Its cause and its remedy."""
    (t, speed), felt = log.speed, _felt(log, rough)
    if felt @ speed < -0.5 * np.linalg.norm(felt) * np.linalg.norm(speed):
        return (
            "the speed has the opposite sign to the input",
            f"Give {option('speed_scale', -1)}, or swap its wires",
        )
    if log.input.values.min() >= 0 and np.mean(speed < -0.3 * np.abs(speed).max()) > 0.05:
        cause = "the motor runs backwards, although the input is never negative"
        return cause, "Give the input the sign of the direction, or record in one direction only"
    if felt.max() > 0.3 * log.volts and np.mean(felt < -0.3 * log.volts) > 0.03:
        for name, (times, values) in log.outputs.items():
            backwards = np.interp(times, t, felt) < -0.3 * log.volts
            if values.min() > -0.1 * values.max() and values[backwards].mean() > 0.03 * values.max():
                cause = f"the {name} does not reverse with the input, so its sensor has no sign"
                return cause, "Record in one direction only" + f", or {_without_current()}" * (
                    name == "current"
                )
    if log.current is not None and rough.gain > 0:
        times, current = log.current
        across = log.input.held(times - log.dt / 2) - np.interp(times, t, felt)
        if np.corrcoef(lagged(across, 2.0), current)[0, 1] < -0.2:
            cause = "the current has the opposite sign to the voltage that drives it"
            return cause, f"Give {option('current_scale', -1)}, or swap its wires"
    return None


def missed(search: Search) -> dict[str, float]:
    """The share of each signal's spread that neither the model nor noise explains."""
    best, shares = search.best, {}
    for (name, series), residual, rms in zip(best.log.outputs.items(), best.residuals, best.rms, strict=True):
        noise = min(roughness(residual), roughness(series.values), rms)
        spread = np.sqrt(max(float(np.var(series.values)) - noise**2, 0.01 * noise**2))
        shares[name] = float(np.sqrt(rms**2 - noise**2) / spread)
    return shares


def check_fit(search: Search) -> None:
    log, percent = search.log, search.best.fit_percent()
    if search.best.values.lag > 3 * np.ptp(log.speed.t):
        cause = "the speed never settles, and grows as a position would"
        _refuse(
            log, cause, f"If it is a count, give {option('encoder')}. If not, hold each voltage for longer"
        )
    for name, share in missed(search).items():
        if share > _USELESS or percent[name] < 3:
            cause = f"no motor explains the {name} from the input (the best fit is {percent[name]:.0f}%)"
            remedy = f"{_RECORD}, with a constant load, {_SWAPPED}"
            _refuse(log, cause, remedy if name == "speed" else f"Check its sensor, or {_without_current()}")


def cautions(search: Search, values: dict[str, FittedValue], brakes: bool | None) -> Iterator[str]:
    log, motor = search.log, search.best.values
    for name, share in missed(search).items():
        if share > _POOR:
            yield (
                f"The model misses {share:.0%} of the {name}'s variation, beyond its noise. Look at the figure for a "
                "load that changed, a sensor that failed, or a supply that sagged."
            )
    for name, level in search.clipped.items():
        yield f"The {name} is clipped at {level:.4g}, so those rows were left out. Record with smaller steps."
    if search.spikes:
        yield f"Left out {counted(search.spikes, 'spike')}, each a single reading far from the model."
    if motor.input_offset:
        yield (
            f"The motor would turn at an input of 0, as if {motor.input_offset:.3g} were added to the input. "
            "The gain holds for changes of this input. Record the voltage, or the duty with its supply."
        )
    if log.volts > 100 and log.supply is None and not (log.input.values % 1).any():
        yield f"The input looks like PWM counts. For values in volts, give {option('supply')} and {option('pwm_max')}."
    if log.current is not None and np.abs(log.current.values).max() > 30 * log.volts:
        yield f"The current is very large for such a voltage. If it is in mA, give {option('current_unit', 'mA')}."
    if motor.lag < 2 * log.dt:
        yield f"The motor answers within two rows, so its time constant is rough. Record {log.dt / 10:.2g} s apart."
    if (late := motor.delay + speed_lag(motor, log.dt)) > max(0.2 * motor.lag, 1.5 * log.dt):
        yield (
            f"The speed reading is {late:.2g} s late, and a scenario has no such delay. For gains that bear it, "
            f"set design.settling_time to {20 * late:.2g} s or more."
        )
    if brakes is None:
        yield "The log does not show whether the drive brakes, and the agent assumes so. Record a step down as well."
    yield from _undetermined(search, values)


def _undetermined(search: Search, values: dict[str, FittedValue]) -> Iterator[str]:
    log = search.log
    rough = {name for name, each in values.items() if each["uncertainty"] > 0.3 * each["value"] > 0}
    if "L" in rough:
        yield (
            f"The current settles too quickly for rows {log.dt:.2g} s apart, so L is only a rough value. That does "
            "not matter at such a sample time."
        )
    if names := sorted(rough & {"J", "M", "R", "gain", "time_constant"}):
        remedy = "Record in shorter rows, with no filter on the speed" if log.parts > 1 else _RECORD
        yield f"The log hardly determines {' and '.join(names)}. {remedy}."
    moving = np.abs(log.input.held(log.speed.t))[
        np.abs(log.speed.values) > 0.1 * np.abs(log.speed.values).max()
    ]
    if log.starts_at_rest and np.ptp(np.quantile(moving, [0.05, 0.95])) < 0.1 * log.volts:
        yield (
            "The log has one level of voltage, which cannot tell a loss at the brushes from a smaller gain. The "
            "model holds near that level. Record a second one."
        )
