"""The values that a log determines, each with its uncertainty."""

from collections.abc import Callable
from operator import attrgetter

from coopftc.measurements.documents import FittedValue
from coopftc.measurements.model import Values
from coopftc.measurements.search import SIGMAS, Search

_PHYSICAL = {
    "J": "kg*m^2",
    "b": "N*m*s/rad",
    "M": "N*m/A",
    "R": "ohm",
    "L": "H",
    "friction": "N*m",
    "brush_drop": "V",
    "delay": "s",
    "speed_lag": "s",
    "current_offset": "A",
}


def second_lag(motor: Values) -> float:
    """The a of gain / (1 + time_constant · s · (1 + a s))."""
    return motor.J * motor.L / (motor.J * motor.R + motor.L * motor.b)


def speed_lag(motor: Values, dt: float) -> float:
    """With that of the sensor's filter."""
    return motor.speed_lag + dt * motor.speed_filter / (1 - motor.speed_filter)


def _quantities(search: Search) -> dict[str, tuple[Callable[[Values], float], str]]:
    if search.log.current is not None:
        physical = {name: (attrgetter(name), unit) for name, unit in _PHYSICAL.items()}
        return {**physical, "speed_lag": (lambda motor: speed_lag(motor, search.log.dt), "s")}
    quantities: dict[str, tuple[Callable[[Values], float], str]] = {
        "gain": (attrgetter("gain"), "rad/s/V"),
        "time_constant": (attrgetter("lag"), "s"),
        "second_lag": (second_lag, "s"),
        "dead_band": (attrgetter("dead_band"), "V"),
        "delay": (attrgetter("delay"), "s"),
    }
    if not search.best.values.brakes:
        quantities["coasting_rate"] = (lambda motor: motor.b / motor.J, "1/s")
        quantities["coasting_loss"] = (lambda motor: motor.friction / motor.J, "rad/s^2")
    return quantities


def fitted_values(search: Search) -> dict[str, FittedValue]:
    """Each interval also covers what the terms that were left out would change, and the motors that fit as well."""
    best, others = search.best.values, [search.full.values, *search.rivals]
    return {
        name: {
            "value": float(of(best)),
            "uncertainty": SIGMAS * search.uncertainty.of(of)
            + max(abs(float(of(best) - of(each))) for each in others),
            "unit": unit,
        }
        for name, (of, unit) in _quantities(search).items()
    }


def shown_to_brake(search: Search) -> bool | None:
    best = search.best
    return best.values.brakes and (best.simulation.brakes or None)
