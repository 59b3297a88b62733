"""The supervisor of a motor with a speed sensor and a current sensor.

The speed sensor corrects the observer while it is in use. Otherwise the inferred speed does, which is what the voltage
law makes of the current. The law breaks when either sensor goes bad, and blame.py says which.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from agents.parts.adaptive import blame, voltage_law
from agents.parts.adaptive.blame import Evidence
from agents.parts.adaptive.current_sensor import CurrentMemory, DropMemory, judge_current, missed_volts
from agents.parts.adaptive.held_load import LoadMemory, checkpointed, judge_load, load_to_hold
from agents.parts.adaptive.speed_sensor import SpeedMemory, judge_speed
from agents.parts.adaptive.voltage_law import Covariance, Terms, Values
from agents.parts.adaptive.watching import Supervisor
from agents.parts.base import runs
from agents.parts.elementwise import Now, Value, larger, negated, unpacked, where
from common.supervisors import MotorSupervisor

_FROZEN_TICKS = 5  # of the same reading


class _Verdict(NamedTuple):
    speed_out: Value
    current_out: Value
    disputed: Value  # the law is broken, and it is not certain by which sensor
    agreed_for: Value
    worst: Value  # the law's largest excess since a sensor was rejected

    @property
    def sound(self) -> Value:
        return negated(self.speed_out | self.current_out)

    def with_flags(self) -> "_Verdict":
        """From the numbers that it is stored as."""
        return _Verdict(
            self.speed_out > 0, self.current_out > 0, self.disputed > 0, self.agreed_for, self.worst
        )

    def rejecting(
        self, speed_bad: Value, current_bad: Value, broken: Value, blames_current: Value
    ) -> "_Verdict":
        """A sensor that is surely bad ends a dispute. Until then, the one that is blamed is left out."""
        speed_bad = speed_bad | (self.speed_out & negated(self.disputed))
        current_bad = current_bad | (self.current_out & negated(self.disputed))
        disputed = (self.disputed | (self.sound & broken)) & negated(speed_bad | current_bad)
        speed_out, current_out = disputed & negated(blames_current), disputed & blames_current
        return _Verdict(
            speed_bad | speed_out, current_bad | current_out, disputed, self.agreed_for, self.worst
        )

    def taking_back(
        self, was: "_Verdict", agrees: Value, telling: Value, ticks: int, excess: Value
    ) -> "_Verdict":
        """After so many `telling` ticks of agreement, the speed sensor first."""
        unchanged = (self.speed_out == was.speed_out) & (self.current_out == was.current_out)
        agreed_for = (was.agreed_for + telling) * (agrees & unchanged)
        stays, worst = agreed_for < ticks, larger(where(was.sound, 0.0, was.worst), excess)
        current_out = self.current_out & (stays | was.speed_out)
        return _Verdict(self.speed_out & stays, current_out, self.disputed & stays, agreed_for * stays, worst)


# In the order of the record's states. The law's values are those of now and of the last two checkpoints.
_MEMORIES = (
    _Verdict,
    SpeedMemory,
    LoadMemory,
    CurrentMemory,
    Values,
    Values,
    Values,
    Covariance,
    Terms,
    Evidence,
    DropMemory,
)


@runs(MotorSupervisor)
class SuperviseMotor(Supervisor[MotorSupervisor]):
    @staticmethod
    def equations(record: MotorSupervisor, now: Now, given: Sequence[Value]) -> Sequence[Value]:
        u, speed, current, estimate, present_load, *remembered = given
        was, old_speed, loads, old_current, values, recent, older, P, means, evidence, drop = unpacked(
            remembered, _MEMORIES
        )
        was, law, every = was.with_flags(), record.law, record.held.checkpoint_every

        # Judge each sensor by itself, and the two by the law.
        if not now.first:
            speeds, currents = (old_speed.reading, speed), (old_current.reading, current)
            terms, last_u = voltage_law.terms_of(law, values, P, old_speed.u, speeds, currents), old_speed.u
        else:  # no tick has ended yet
            (values, P), terms, last_u = voltage_law.prior(law), Terms(*[0.0] * len(means)), u
        means = voltage_law.averaged(law, means, terms)
        of_law = voltage_law.judge_law(law, values, P, terms, means)
        load, loads = judge_load(record.held, loads, now.first, estimate, present_load)
        of_speed, new_speed = judge_speed(
            record.limits, old_speed, now.first, was.speed_out, u, speed, estimate, load
        )
        of_current, new_current = judge_current(
            law, old_current, values, terms, was.current_out, last_u, current, estimate
        )

        # Find the culprit.
        innovations = speed - estimate, new_current.speed - estimate
        by_speed, by_current = blame.sudden_culprits(evidence, innovations, abs(of_law.residual) / values.M)
        stories = voltage_law.stories(law, values, means)
        frozen = new_speed.unchanged >= record.frozen_after, new_current.unchanged >= _FROZEN_TICKS
        # A reading that came to stand after the law broke cannot have broken it.
        stands = new_speed.unchanged >= larger(old_current.rejected_for, 2.0 * _FROZEN_TICKS)
        evidence = blame.weighed(
            evidence, innovations, stories, frozen, stands, was.disputed, law.averaging, of_law.allowed
        )
        sudden = was.sound & of_law.broken_now & negated(of_speed.impossible)
        overloaded = of_speed.overloaded & was.current_out  # otherwise the law vouches for the load
        jumped = (
            was.speed_out & (old_speed.rejected_for > 0) & (of_current.speed_step > of_speed.largest_step)
        )
        speed_bad, current_bad = blame.certain_culprits(evidence, was.disputed)
        speed_bad |= of_speed.impossible | overloaded | (sudden & by_speed) | (was.disputed & of_speed.jumps)
        current_bad |= of_current.stuck | jumped | (sudden & by_current)
        verdict = was.rejecting(
            speed_bad, current_bad, of_law.broken_now | (of_law.excess > 0), evidence.votes < 0
        )

        crept = verdict.speed_out & negated(was.speed_out | of_speed.jumps)
        new_speed = new_speed._replace(crept=new_speed.crept | crept)

        # Take a sensor back once it has agreed for long enough.
        holds = voltage_law.holds_again(of_law, was.worst)
        vouched = holds | was.current_out | (of_speed.jumped_back & voltage_law.may_hold(law, of_law, means))
        agrees = where(was.speed_out, of_speed.agrees & vouched, holds & of_current.has_moved)
        telling = where(was.speed_out, of_speed.telling, voltage_law.is_clear(law, means))
        verdict = verdict.taking_back(was, agrees, telling, now.alarm_hold, of_law.excess)

        # Learn while all is well. What a slow fault has taught is undone, and a return starts the learning anew.
        tainted = was.sound & verdict.disputed
        values = where(tainted, voltage_law.credible(law, older), values)
        evidence = where(
            tainted, blame.restarted(evidence, voltage_law.stories(law, values, means)), evidence
        )
        moves = new_speed.unchanged < every  # or it may be stuck
        learns = was.sound & verdict.sound & moves
        values, P = voltage_law.learnt(law, values, P, means, of_law, learns)
        P = where(verdict.sound & negated(was.sound), voltage_law.prior(law)[1], P)
        young = now.tick <= every  # too little was known before to go back to
        due = (learns & (young | (now.tick % every == 0))) | now.first
        older, recent = where(due, where(young, values, recent), older), where(due, values, recent)
        holds_load = overloaded | (of_speed.impossible & (was.current_out | of_speed.stood))
        undo_load = where(holds_load, load_to_hold(of_speed, loads, load) - present_load, 0.0)

        in_use = negated(verdict.speed_out), negated(verdict.current_out)
        faults = (
            where(in_use[0], 0.0, innovations[0]),
            where(in_use[1], 0.0, -innovations[1] * values.M / law.R),
        )
        from_current = where(verdict.speed_out & in_use[1], of_current.innovation, 0.0)
        volts, drop = missed_volts(law, drop, values, record.held.averaging, verdict.speed_out, u, estimate)
        corrections = where(in_use[0], of_speed.innovation, 0.0), undo_load, from_current, volts
        loads = checkpointed(record.held, loads, now.tick, in_use[0] & moves, load)
        memories = verdict, new_speed, loads, new_current, values, recent, older, P, means, evidence, drop
        return *in_use, *faults, *corrections, *chain.from_iterable(memories)
