"""The adaptive observer of a motor: an observer of (speed, current, load), with a gain for each source of the speed."""

from dataclasses import replace

import numpy as np
from scipy.linalg import solve_discrete_lyapunov

from common.arrays import Array
from common.parts import NEVER, LinearObserver
from common.supervisors import MotorSupervisor, SpeedSupervisor, VoltageLaw
from coordinator.design.adaptive.design import Adaptive, Mode, corrected, trusting, without_held
from coordinator.design.adaptive.thresholds import MotorBounds
from coordinator.design.drift import Margins, TruePlants
from coordinator.design.linear.continuous import abscissa, hinf_norm
from coordinator.design.linear.sampled import are_stable, decay_per_tick, peaks_within
from coordinator.design.loop import Gains, StepResponse
from coordinator.design.observers.estimator import Estimator
from coordinator.design.observers.measuring import estimating, pace, too_faint, with_gain
from coordinator.design.own_gains import checked_observer
from coordinator.design.refusal import Refusal
from coordinator.design.tuning import Goal
from coordinator.design.tuning.tolerance import slowed
from coordinator.scenario import Agent

# As a share of the largest speed: the rms error that noise may leave, if the load's estimate is then held.
_HELD_NOISE = 0.002
_DAMPING, _RESONANCES = 0.25, (1.02, 1.25)
_SLOWING = 1.3
_MOST_SLOWINGS = 24
_FROZEN_TICKS = 5
# The most by which the loop on the inferred speed may amplify, before anything is learnt.
_FALLBACK_PEAK = 1.6


class MotorDesigner:
    def __init__(self, agent: Agent, dt: float, levels: Array) -> None:
        plant = agent.plant
        assert plant.motor is not None
        if not plant.motor.R:
            raise Refusal(
                "the adaptive observer needs a winding with some resistance", "give the motor its `R`"
            )
        self._agent, self._dt, self._bounds = agent, dt, MotorBounds(agent, dt, levels)
        self._sensors = len(plant.C_meas)
        self._true = TruePlants.within(plant, {name: agent.tolerance[name] for name in "RMJL"}, dt)
        # Whatever the disturbance really is, the observer takes it for a load torque.
        D = np.hstack([plant.motor.load_torque, plant.D])
        self._plant = trusting(replace(plant, D=D, C_meas=plant.C))
        self._sampled = self._plant.sampled(dt)
        self._Phi = np.vstack([np.hstack([self._sampled.Phi, self._sampled.Gamma_v[:, :1]]), [0, 0, 1]])

    def tolerant(self, goal: Goal) -> Goal:
        """The goal slowed for the tolerances. A motor with much inductance may resonate a little rather than crawl."""
        for resonance in _RESONANCES:
            slower = slowed(goal, self._true, self._healthy_observer, Margins(_DAMPING, resonance))
            if slower is not goal and slower.fastest >= min(-abscissa(goal.plant.A), goal.fastest) / 2:
                break
        return slower

    def _healthy_observer(self, lag: float) -> LinearObserver:
        """The observer while the speed sensor is in use, for a loop of that lag."""
        return self._by_speed(self._healthy(lag).sampled.Gamma_y)

    def design(self, gains: Gains, response: StepResponse) -> Adaptive:
        lag = response.lag
        estimator, bounds = self._healthy(lag), self._bounds
        gain, limits = estimator.sampled.Gamma_y, bounds.speed_limits()
        healthy, held = self._by_speed(gain), bounds.held_load(decay_per_tick(estimator.sampled.Phi))
        modes = [Mode(healthy, True), Mode(without_held(self._by_speed(0 * gain)), False)]
        Gamma_c, smallest = np.hstack([gain, [[0], [0], [1]]]), [bounds.smallest_speed_fault(limits)]
        readout, errors = np.eye(4 + self._sensors)[[0, 2]], None
        supervisor: SpeedSupervisor | MotorSupervisor = SpeedSupervisor(readout, limits, held)
        if self._sensors == 2:
            law = bounds.voltage_law()
            if (fallback := self._fallback_gain(law, gains, lag)).any():
                modes[1] = Mode(self._by_current(law, fallback), True)
                errors = bounds.law_error(law) / law.M, law.drop_error / bounds.low.M
            modes.append(modes[0])
            smallest.append(bounds.smallest_current_fault(law))
            # An encoder's counts may well repeat.
            frozen = max(_FROZEN_TICKS, held.checkpoint_every * bool(self._agent.plant.encoder))
            Gamma_c = np.hstack([Gamma_c, fallback, np.vstack([self._sampled.Gamma_u, [0]]) * fallback.any()])
            supervisor = MotorSupervisor(readout, limits, held, law, frozen)
        observer, estimator = self._uncorrected(Gamma_c), replace(estimator, sampled=healthy)
        return Adaptive(
            observer,
            supervisor,
            healthy,
            estimator,
            self._true,
            modes,
            bounds.load_bound,
            ((bounds.stuck_after < -NEVER) | (bounds.noise.resolution > 0)).tolist(),
            smallest,
            errors,
        )

    def _healthy(self, lag: float) -> Estimator:
        """Twice as fast as the loop, unless that lets too much noise into the load's estimate or misses a given δ."""
        if (L := self._agent.design.L) is not None:
            if L[:, 1:].any():
                cause = "a motor's adaptive observer takes no correction from the current while the speed is in use"
                raise Refusal(cause, "make the second column of `L` zero")
            given = with_gain(self._plant, self._sampled, self._dt, L[:, :1])
            return checked_observer(self._of_true_loads(given), self._dt)
        rate, delta = pace(lag / 2, self._dt), self._agent.design.delta
        for _ in range(_MOST_SLOWINGS):
            if self._held_noise(estimator := self._at_rate(rate)) <= _HELD_NOISE * self._bounds.speed:
                break
            rate /= _SLOWING
        while delta is not None and hinf_norm(estimator.error) >= 0.99 * delta:
            if (rate := rate * _SLOWING) > pace(self._dt, self._dt):
                raise Refusal(f"no adaptive observer that dt = {self._dt:g} s can carry meets δ = {delta:g}")
            estimator = self._at_rate(rate)
        return estimator

    def _at_rate(self, rate: float) -> Estimator:
        if (found := estimating(self._plant, self._sampled, self._dt, rate, [0])) is None:
            raise too_faint(self._dt)
        return self._of_true_loads(found)

    def _of_true_loads(self, found: Estimator) -> Estimator:
        """Without the torque that was put before the agent's own disturbances."""
        errors = found.sampled_error
        return replace(
            found,
            L=found.L @ np.eye(1, self._sensors),
            error=found.error._replace(B=found.error.B[:, 1:]),
            sampled_error=replace(errors, Gamma_v=errors.Gamma_v[:, 1:]),
        )

    def _held_noise(self, estimator: Estimator) -> float:
        Phi, gain, motor = estimator.sampled.Phi, estimator.sampled.Gamma_y, self._bounds.motor
        scale = np.array([1.0, motor.R / motor.M, motor.R / (motor.M**2 + motor.R * motor.b)])  # all to rad/s
        Phi, gain = Phi * scale[:, None] / scale, gain * scale[:, None]
        P, step = solve_discrete_lyapunov(Phi, gain @ gain.T), (Phi - np.eye(3))[2]
        std, _, count = (each[0] for each in self._bounds.noise)
        # An encoder's error is the difference of two errors in the angle.
        return float(np.sqrt(abs(std**2 * P[2, 2] + count**2 / 12 * (step @ P @ step + gain[2, 0] ** 2))))

    def _fallback_gain(self, law: VoltageLaw, gains: Gains, lag: float) -> Array:
        """The fastest that is robust before anything is learnt; zero where the back-EMF is too weak for any."""
        motor, rate = self._bounds.motor, pace(lag, self._dt)
        if law.R_error * motor.b < self._bounds.low.M**2 / 2:
            for _ in range(_MOST_SLOWINGS):
                gain = self._at_rate(rate).sampled.Gamma_y
                loops = self._true.loops(self._by_current(law, gain), gains, self._dt)
                if are_stable(loops.A).all() and peaks_within(loops, _FALLBACK_PEAK).all():
                    return gain
                rate /= _SLOWING
        return np.zeros((3, 1))

    def _uncorrected(self, Gamma_c: Array) -> LinearObserver:
        known = np.eye(3 + self._sensors)
        is_torque = np.array_equal(self._agent.plant.D, self._bounds.motor.load_torque)
        return LinearObserver(
            Phi=self._Phi,
            Gamma_u=np.vstack([self._sampled.Gamma_u, [0]]),
            Gamma_y=np.zeros((3, self._sensors)),
            x_hat=known[:2],
            y_hat=known[:1],
            fault_hat=0 * known[: self._sensors],  # the supervisor's to give
            load_hat=known[2 : 2 + is_torque],
            Gamma_c=Gamma_c,
        )

    def _by_speed(self, gain: Array) -> LinearObserver:
        known = np.eye(3 + self._sensors)
        return corrected(self._uncorrected(gain), known[[3]] - known[[0]])

    def _by_current(self, law: VoltageLaw, gain: Array) -> LinearObserver:
        """With the law as on the datasheet. Two more states keep u and the current of the tick before."""
        known, model = np.eye(7), self._uncorrected(gain)
        last_u, last_current, _, current = known[3:]
        inferred = (last_u - law.inductance * (current - last_current) - law.R * current) / law.M
        step = np.vstack([self._Phi @ known[:3] + gain * (inferred - known[0]), 0 * last_u, current])
        Gamma_u = np.vstack([model.Gamma_u, [1], [0]])
        return LinearObserver(
            step[:, :5], Gamma_u, step[:, 5:], known[:2], known[:1], 0 * known[:2], known[:0]
        )
