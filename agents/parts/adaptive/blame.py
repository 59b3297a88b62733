"""Which of a motor's two sensors broke the voltage law.

Each sensor tells its own story of the winding's voltage: the current directly, and the speed as what is left of u. A
load or a new setpoint moves both stories, and a fault moves one. So when one story has moved while the other stood
still, that is a vote against its sensor.
"""

from typing import NamedTuple

from agents.parts.elementwise import Value, negated, smaller, where

# As shares of the residual that the law allows:
_STILL, _LEAD = 0.5, 0.5
_SMOOTHING, _FORGETTING = 0.4, 0.1  # as shares of the law's averaging
_SURGE = 3.0
_CERTAIN = 4  # votes


class Evidence(NamedTuple):
    speed_innovation: Value  # of the tick before, in rad/s
    current_innovation: Value
    by_speed: Value  # the stories, smoothed, in volts
    by_current: Value
    by_speed_from: Value  # and where they stood when both last moved
    by_current_from: Value
    old_residual: Value
    votes: Value  # against the speed; if negative, against the current


def sudden_culprits(old: Evidence, innovations: tuple[Value, Value], gap: Value) -> tuple[Value, Value]:
    """Whether the speed, and whether the current, has opened the `gap` between them in this one tick."""
    speed, current = abs(innovations[0] - old.speed_innovation), abs(innovations[1] - old.current_innovation)
    return (speed > 2 * current) & (2 * speed > gap), (current > 2 * speed) & (2 * current > gap)


def weighed(
    old: Evidence,
    innovations: tuple[Value, Value],
    stories: tuple[Value, Value],
    frozen: tuple[Value, Value],
    speed_stands: Value,
    disputed: Value,
    averaging: Value,
    allowed: Value,
) -> Evidence:
    """Until there is a dispute, the votes are what they would be if one began now."""
    quick = stories[0] - old.by_speed, stories[1] - old.by_current
    speed, current = (
        old.by_speed + _SMOOTHING * averaging * quick[0],
        old.by_current + _SMOOTHING * averaging * quick[1],
    )
    slow = speed - old.by_speed_from, current - old.by_current_from
    surges = abs(quick[1]) > 3 * _STILL * allowed
    frozen = frozen[0] | (speed_stands & surges), frozen[1]  # no motor keeps its very count through that
    residual = stories[0] - stories[1]
    growth = residual - old.old_residual

    # With no vote, keep the speed sensor if a wrong R may be all: the break is slow, or came with a surge of current.
    may_be_R = (abs(growth) < _LEAD * allowed) | (_SURGE * abs(residual) < abs(quick[1]))
    guess = where(may_be_R & negated(speed_stands), -0.5, 0.5)
    first_vote = _vote(quick, 3 * _STILL * allowed, allowed)
    first_vote = where(first_vote != 0, first_vote, _vote(slow, _STILL * allowed, allowed))
    # A stuck sensor stands still by its fault, and the other would be blamed for the next load.
    vote = where(frozen[0] | frozen[1], 0.0, _vote(slow, _STILL * allowed, 2 * allowed))
    votes = where(disputed, old.votes + vote, where(first_vote != 0, 1.5 * first_vote, guess))
    votes = where(frozen[0] ^ frozen[1], where(frozen[0], 1.5, -1.5), votes)

    restart = (smaller(abs(slow[0]), abs(slow[1])) > _STILL * allowed) | (disputed & (vote != 0))
    starts = where(restart, speed, old.by_speed_from), where(restart, current, old.by_current_from)
    return Evidence(
        *innovations, speed, current, *starts, old.old_residual + _FORGETTING * averaging * growth, votes
    )


def restarted(evidence: Evidence, stories: tuple[Value, Value]) -> Evidence:
    """For when the law's values have changed, and with them the stories."""
    return Evidence(*evidence[:2], *stories, *stories, *evidence[-2:])


def certain_culprits(evidence: Evidence, disputed: Value) -> tuple[Value, Value]:
    return disputed & (evidence.votes > _CERTAIN), disputed & (evidence.votes < -_CERTAIN)


def _vote(moves: tuple[Value, Value], still: Value, allowed: Value) -> Value:
    speed, current = abs(moves[0]), abs(moves[1])
    telling = negated(smaller(speed, current) > still) & (abs(speed - current) > _LEAD * allowed)
    return where(telling, where(speed > current, 1.0, -1.0), 0.0)
