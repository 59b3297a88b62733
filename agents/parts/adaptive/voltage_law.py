"""The winding's voltage law, which ties the speed to the current under any load, and is learnt while it holds.

    u = R i + M ω + drop · sign(i) + inductance · Δi + lead · Δω

Every term is averaged alike, to quieten the noise. A Kalman filter learns R, M and the drop from their tolerances
onward. Only R may wander, and no faster than a winding warms, or a sensor that drifts would be learnt too.
"""

from typing import NamedTuple

from agents.parts.elementwise import Value, clipped, larger, root, smaller, where
from common.supervisors import COLDEST, FLOOR, HOTTEST, NOISE_SIGMAS, VoltageLaw

_TINY = 1e-30
_SIGMAS = 4.0  # of what is still to be learnt
_LEARNT_SIGMAS = 2.25
_CREDIBLE = 1.5  # times the tolerance of R
_OF_ALLOWED, _OF_WORST = 3 / 4, 1 / 2  # what may be left of a residual, for a sensor to return


class Values(NamedTuple):
    R: Value
    M: Value
    drop: Value


class Covariance(NamedTuple):
    RR: Value
    RM: Value
    Rd: Value
    MM: Value
    Md: Value
    dd: Value


class Terms(NamedTuple):
    volts: Value  # u, less the two terms in Δ
    current: Value
    speed: Value
    sign: Value
    current_step: Value
    speed_step: Value
    doubt: Value  # the volts that go unexplained while the current may be zero


class LawFindings(NamedTuple):
    residual: Value  # on this tick
    broken_now: Value
    mean_residual: Value
    allowed: Value  # of that, by noise and doubt
    spread: Value  # its standard deviation, by what is still to be learnt
    excess: Value  # over both; if positive, the law is broken
    gains: tuple[Value, Value, Value]


def prior(law: VoltageLaw) -> tuple[Values, Covariance]:
    """Each tolerance is two standard deviations, so `_SIGMAS` of them cover all three at once."""
    R, M, drop = law.R_error / 2, law.M_error / 2, law.drop_error / 2
    return Values(law.R, law.M, law.drop), Covariance(R * R, 0.0, 0.0, M * M, 0.0, drop * drop)


def credible(law: VoltageLaw, values: Values) -> Values:
    """The datasheet's, if a drift seems to have taught these. Too large an R can make the loop unstable."""
    far = abs(values.R - law.R) > _CREDIBLE * law.R_error
    credited: Values = where(far, Values(law.R, law.M, law.drop), values)
    return credited


def terms_of(
    law: VoltageLaw,
    values: Values,
    P: Covariance,
    u: Value,
    speeds: tuple[Value, Value],
    currents: tuple[Value, Value],
) -> Terms:
    """Of the tick that has just ended: `u` acted through it, and each pair is its start and its end."""
    (was, current), speed = currents, speeds[1]
    forward = (was > law.current_noise) & (current > law.current_noise)
    backward = (was < -law.current_noise) & (current < -law.current_noise)
    coasting = where(law.brakes, 0.0, larger((law.M + law.M_error) * speed - u, 0.0))
    drop = smaller(abs(values.drop) + _SIGMAS * root(P.dd), law.drop + law.drop_error)
    current_step, speed_step = current - was, speed - speeds[0]
    volts = u - law.inductance * current_step - law.lead * speed_step
    doubt = where(forward | backward, 0.0, drop + coasting)
    return Terms(volts, current, speed, 1.0 * forward - 1.0 * backward, current_step, speed_step, doubt)


def averaged(law: VoltageLaw, means: Terms, terms: Terms) -> Terms:
    return Terms(*[mean + law.averaging * (term - mean) for mean, term in zip(means, terms, strict=True)])


def residual(values: Values, terms: Terms) -> Value:
    return terms.volts - values.R * terms.current - values.M * terms.speed - values.drop * terms.sign


def judge_law(law: VoltageLaw, values: Values, P: Covariance, terms: Terms, means: Terms) -> LawFindings:
    now, mean = residual(values, terms), residual(values, means)
    allowed = law.averaged_noise + _slack(law, means)
    gains, spread = _spread(P, means)
    broken_now = abs(now) > law.noise + _slack(law, terms) + _SIGMAS * _spread(P, terms)[1]
    return LawFindings(now, broken_now, mean, allowed, spread, abs(mean) - allowed - _SIGMAS * spread, gains)


def holds_again(found: LawFindings, worst: Value) -> Value:
    """Nothing was learnt meanwhile, so it is enough that most of the `worst` excess has gone."""
    warmed = smaller(_OF_WORST * worst, 2 * found.spread)
    return abs(found.mean_residual) <= _OF_ALLOWED * found.allowed + warmed


def may_hold(law: VoltageLaw, found: LawFindings, means: Terms) -> Value:
    """Whether it would hold, if a slow fault had spoilt all that was learnt."""
    return abs(found.mean_residual) <= found.allowed + _SIGMAS * _spread(prior(law)[1], means)[1]


def stories(law: VoltageLaw, values: Values, means: Terms) -> tuple[Value, Value]:
    """The voltage across the winding and the brushes, by the speed sensor and by the current sensor."""
    induced = law.inductance * means.current_step
    by_current = values.R * means.current + values.drop * means.sign + induced
    return means.volts + induced - values.M * means.speed, by_current


def is_clear(law: VoltageLaw, means: Terms) -> Value:
    """Doubt is no noise that would average out, so under much of it the law neither teaches nor vouches."""
    return means.doubt <= (law.averaged_noise + FLOOR * law.M * abs(means.speed)) / 3


def learnt(
    law: VoltageLaw, values: Values, P: Covariance, means: Terms, found: LawFindings, sound: Value
) -> tuple[Values, Covariance]:
    # Averages of neighbouring ticks share their noise, so each counts for a part of one measurement.
    # An error in the two terms in Δ lasts through a whole transient, and is taken more seriously.
    noise = root(2 / law.averaging) * (found.allowed / NOISE_SIGMAS + _of_steps(law, means) / 2)
    R, M, drop = found.gains
    weight = where(sound & is_clear(law, means), 1 / (found.spread * found.spread + noise * noise), 0.0)
    # The limit keeps R from following a fault much faster than it could follow the winding.
    limit = _LEARNT_SIGMAS * found.spread
    step = weight * clipped(found.mean_residual, limit)
    # What it cuts off, beyond the noise, is still to be learnt.
    weight = weight * (limit + found.allowed) / larger(abs(found.mean_residual), limit + found.allowed)
    # Warming adds up, where chance would partly cancel, so it widens the deviation and not the variance.
    R_spread = smaller(root(P.RR) + law.warming / 2, law.R_error / 2)
    # A drop below zero would only hide an error in M, until the current next stops. So the others take that part.
    new_drop = values.drop + drop * step
    back = smaller(new_drop, 0.0) / larger(P.dd, _TINY)
    new_M = larger(values.M + M * step - P.Md * back, (law.M - law.M_error) / 2)
    coldest, hottest = COLDEST * (law.R - law.R_error), HOTTEST * (law.R + law.R_error)
    new_R = larger(smaller(values.R + R * step - P.Rd * back, hottest), coldest)
    return Values(new_R, new_M, larger(new_drop, 0.0)), Covariance(
        R_spread * R_spread - weight * R * R,
        P.RM - weight * R * M,
        P.Rd - weight * R * drop,
        P.MM - weight * M * M,
        P.Md - weight * M * drop,
        P.dd - weight * drop * drop,
    )


def _slack(law: VoltageLaw, terms: Terms) -> Value:
    return (
        terms.doubt + _of_steps(law, terms) + FLOOR * (law.R * abs(terms.current) + law.M * abs(terms.speed))
    )


def _of_steps(law: VoltageLaw, terms: Terms) -> Value:
    return law.inductance_error * abs(terms.current_step) + law.lead_error * abs(terms.speed_step)


def _spread(P: Covariance, terms: Terms) -> tuple[tuple[Value, Value, Value], Value]:
    """P φ and √(φᵀ P φ), where φ is what multiplies R, M and the drop."""
    i, speed, sign = terms.current, terms.speed, terms.sign
    R = P.RR * i + P.RM * speed + P.Rd * sign
    M = P.RM * i + P.MM * speed + P.Md * sign
    drop = P.Rd * i + P.Md * speed + P.dd * sign
    return (R, M, drop), root(R * i + M * speed + drop * sign)
