"""The supervisor of a motor with a speed sensor and a current sensor.

The speed sensor corrects the observer while it is in use. Otherwise the inferred speed does, which is what the voltage
law makes of the current. The law breaks when either sensor goes bad, and blame.py says which.
"""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import NamedTuple

from agents.parts.adaptive import blame, voltage_law
from agents.parts.adaptive.blame import Evidence
from agents.parts.adaptive.speed_sensor import SpeedMemory, checkpointed, judge_speed
from agents.parts.adaptive.voltage_law import Covariance, Terms, Values
from agents.parts.adaptive.watching import Alarms
from agents.parts.base import Columns, Context, runs
from agents.parts.elementwise import Elementwise, Value, clipped, larger, negated, unpacked, where
from common.arrays import Array
from common.supervisors import MotorSupervisor
from common.wire.messages import Note


class _CurrentMemory(NamedTuple):
    reading: Value  # of the tick before, like the next two
    inferred_speed: Value
    leeway: Value  # how far that may have been off
    unchanged: Value  # ticks for which the reading has been the same
    rejected_for: Value
    worst: Value  # the law's largest residual since the rejection


class _Verdict(NamedTuple):
    speed_out: Value
    current_out: Value
    disputed: Value  # the law is broken, and it is not certain by which sensor
    agreed_for: Value

    def with_flags(self) -> "_Verdict":
        """From the numbers that it is stored as."""
        return _Verdict(self.speed_out > 0, self.current_out > 0, self.disputed > 0, self.agreed_for)


# In the order of the record's states. The values are those of now and of the last two checkpoints.
_MEMORIES = _Verdict, SpeedMemory, _CurrentMemory, Values, Values, Values, Covariance, Terms, Evidence
_FROZEN_AFTER = 5  # ticks of the same current reading
_ANY_SPEED = 1e200


@runs(MotorSupervisor)
class SuperviseMotor(Elementwise[MotorSupervisor]):
    reads, writes = ("u", "y_meas", "watched"), ("in_use", "fault_hat", "correction")
    remembers = MotorSupervisor.state

    def __init__(
        self,
        records: Sequence[MotorSupervisor],
        contexts: Sequence[Context],
        columns: Callable[[str], Columns],
    ) -> None:
        super().__init__(records, contexts, columns)
        self._alarms = Alarms(contexts, columns)

    def notes(self, rows: Array) -> list[Note]:
        return self._alarms.notes(rows)

    def equations(self, record: MotorSupervisor, tick: float, given: Sequence[Value]) -> Sequence[Value]:
        u, speed, current, estimate, load, *remembered = given
        was, old_speed, old_current, values, recent, older, P, means, evidence = unpacked(
            remembered, _MEMORIES
        )
        was, law, first = was.with_flags(), record.law, tick == 0

        # Judge the speed sensor by itself, and the two sensors by the law.
        of_speed, speed_memory = judge_speed(
            record.limits, old_speed, first, was.speed_out, u, speed, estimate
        )
        if first:  # no tick has ended yet
            values, P = voltage_law.prior(law)
            recent, older, terms = values, values, Terms(*[0.0] * len(means))
            inferred, leeway = speed, 0.0
        else:
            speeds, currents = (old_speed.reading, speed), (old_current.reading, current)
            terms = voltage_law.terms_of(law, values, P, old_speed.u, speeds, currents)
            inferred, leeway = voltage_law.inferred_speed(law, values, old_speed.u, terms)
        means = voltage_law.averaged(law, means, terms)
        of_law = voltage_law.judge_law(law, values, P, terms, means)
        coasts = negated(law.brakes) & (terms.doubt > 0)  # the law then says nothing of the speed
        current_memory = _CurrentMemory(
            reading=current,
            inferred_speed=inferred,
            leeway=where(coasts, _ANY_SPEED, leeway),
            unchanged=(old_current.unchanged + 1) * (current == old_current.reading),
            rejected_for=(old_current.rejected_for + 1) * was.current_out,
            worst=larger(old_current.worst * (was.speed_out | was.current_out), of_law.excess),
        )

        # Find the culprit.
        innovations, stories = (
            (speed - estimate, inferred - estimate),
            voltage_law.stories(law, values, means),
        )
        by_speed, by_current = blame.sudden_culprits(evidence, innovations, abs(of_law.residual) / values.M)
        frozen = speed_memory.unchanged >= record.frozen_after, current_memory.unchanged >= _FROZEN_AFTER
        speed_stands = speed_memory.unchanged >= 2 * _FROZEN_AFTER
        evidence = blame.weighed(
            evidence, innovations, stories, frozen, speed_stands, was.disputed, law.averaging, of_law.allowed
        )
        convicted = blame.certain_culprits(evidence, was.disputed)
        was_sound = negated(was.speed_out | was.current_out)
        sudden = was_sound & of_law.broken_now & negated(of_speed.impossible)
        overloaded = of_speed.overloaded & was.current_out  # otherwise the law vouches for the load
        inferred_step = (
            abs(inferred - old_current.inferred_speed) - current_memory.leeway - old_current.leeway
        )
        current_jumped = (
            (old_speed.rejected_for > 0) & was.speed_out & (inferred_step > of_speed.largest_step)
        )
        verdict = _rejecting(
            was,
            speed_bad=of_speed.impossible | overloaded | (sudden & by_speed) | convicted[0],
            current_bad=current_jumped
            | (current_memory.unchanged >= law.stuck_after)
            | (sudden & by_current)
            | convicted[1],
            broken=was_sound & (of_law.broken_now | (of_law.excess > 0)),
            blames_current=evidence.votes < 0,
        )

        # Take a sensor back once it has agreed for long enough, the speed first.
        holds = voltage_law.holds_again(law, of_law, means, current_memory.worst)
        current_agrees = holds & (current_memory.unchanged < current_memory.rejected_for)
        agrees = where(was.speed_out, of_speed.agrees & (holds | was.current_out), current_agrees)
        telling = where(was.speed_out, of_speed.telling, voltage_law.is_clear(law, means))
        verdict = _taking_back(was, verdict, agrees, telling, self.settings.alarm_hold)

        # Learn while all is well. What a slow fault has taught is undone, and a return starts the learning anew.
        sound = negated(verdict.speed_out | verdict.current_out) & (
            speed_memory.unchanged < record.checkpoint_every
        )
        values = where(was_sound & verdict.disputed, older, values)
        evidence = where(
            was_sound & verdict.disputed,
            blame.restarted(evidence, voltage_law.stories(law, older, means)),
            evidence,
        )
        values, P = voltage_law.learnt(law, values, P, means, of_law, sound & was_sound)
        P = where(sound & negated(was_sound), voltage_law.prior(law)[1], P)
        due = sound & (tick % record.checkpoint_every == 0)
        older, recent = where(due, recent, older), where(due, values, recent)
        undo_load = where(overloaded & negated(of_speed.impossible), speed_memory.old_load - load, 0.0)
        speed_memory = checkpointed(
            speed_memory, tick, record.checkpoint_every, negated(verdict.speed_out), load
        )

        # While the current may be zero, the law gives only a range for the speed.
        off, doubt = inferred - estimate, terms.doubt / values.M
        infers = verdict.speed_out & negated(verdict.current_out | coasts)
        corrections = (
            where(verdict.speed_out, 0.0, speed - estimate),
            undo_load,
            where(infers, off - clipped(off, doubt), 0.0),
        )
        faults = (
            where(verdict.speed_out, speed - estimate, 0.0),
            where(verdict.current_out, (estimate - inferred) * values.M / law.R, 0.0),
        )
        memories = verdict, speed_memory, current_memory, values, recent, older, P, means, evidence
        in_use = negated(verdict.speed_out), negated(verdict.current_out)
        return *in_use, *faults, *corrections, *chain.from_iterable(memories)


def _rejecting(
    was: _Verdict, speed_bad: Value, current_bad: Value, broken: Value, blames_current: Value
) -> _Verdict:
    """A sensor that is surely bad ends a dispute. Until then, the one that is blamed is left out."""
    speed_bad |= was.speed_out & negated(was.disputed)
    current_bad |= was.current_out & negated(was.disputed)
    disputed = (was.disputed | broken) & negated(speed_bad | current_bad)
    speed_out, current_out = disputed & negated(blames_current), disputed & blames_current
    return _Verdict(speed_bad | speed_out, current_bad | current_out, disputed, was.agreed_for)


def _taking_back(was: _Verdict, verdict: _Verdict, agrees: Value, telling: Value, ticks: int) -> _Verdict:
    unchanged = (verdict.speed_out == was.speed_out) & (verdict.current_out == was.current_out)
    agreed_for = (was.agreed_for + telling) * (agrees & unchanged)
    stays = agreed_for < ticks
    current_out = verdict.current_out & (stays | was.speed_out)
    return _Verdict(verdict.speed_out & stays, current_out, verdict.disputed & stays, agreed_for * stays)
