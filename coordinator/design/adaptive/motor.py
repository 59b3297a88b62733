"""The adaptive observer of a motor: an observer of (speed, current, load), with a gain for each source of the speed."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag, solve_discrete_lyapunov

from common.arrays import Array
from common.parts import LinearObserver
from common.supervisors import MotorSupervisor, SpeedSupervisor, VoltageLaw
from coordinator.design.adaptive.design import Adaptive, Mode, corrected, trusting, without_held
from coordinator.design.adaptive.thresholds import MotorBounds
from coordinator.design.drift import TruePlants, is_tolerant
from coordinator.design.linear.continuous import hinf_norm
from coordinator.design.loop import Gains, StepResponse
from coordinator.design.observers.estimator import Estimator
from coordinator.design.observers.measuring import estimating, pace, too_faint
from coordinator.design.refusal import Refusal
from coordinator.scenario import Agent

_HELD_NOISE = (
    0.002  # of the largest speed: the rms error that noise may leave, if the load's estimate is then held
)
_SLOWING = 1.3
_MOST_SLOWINGS = 24
_WITNESS_PACE = 1 / 6  # of the law's averaging
_CHECKPOINT_SECONDS = 0.25
_FROZEN_TICKS, _FROZEN_SECONDS = 5, 0.25  # an encoder may well read the same for a while
_FALLBACK_PEAK = (
    1.25  # the most by which the loop on the inferred speed may amplify, before anything is learnt
)
_QUIET = 0.3  # of the law's averaged noise


class MotorDesigner:
    def __init__(self, agent: Agent, dt: float, levels: Array) -> None:
        plant = agent.plant
        assert plant.motor is not None
        if not plant.motor.R:
            raise Refusal(
                "the adaptive observer needs a winding with some resistance", "give the motor its `R`"
            )
        self._agent, self._dt, self._bounds = agent, dt, MotorBounds(agent, dt, levels)
        self.true = TruePlants.within(plant, {name: agent.tolerance[name] for name in "RMJL"}, dt)
        # Whatever the disturbance really is, the observer takes it for a load torque.
        D = np.hstack([plant.motor.load_torque, plant.D])
        self._plant = trusting(replace(plant, D=D, C_meas=plant.C))
        self._sampled = self._plant.sampled(dt)
        self._Phi = np.vstack([np.hstack([self._sampled.Phi, self._sampled.Gamma_v[:, :1]]), [0, 0, 1]])

    def healthy(self, lag: float) -> LinearObserver:
        """The observer while the speed sensor is in use, for a loop of that lag."""
        return self._by_speed(self._healthy(lag).sampled.Gamma_y)

    def design(self, gains: Gains, response: StepResponse) -> Adaptive:
        lag = response.lag
        estimator, bounds = self._healthy(lag), self._bounds
        gain, limits = estimator.sampled.Gamma_y, bounds.speed_limits()
        healthy, every = self._by_speed(gain), max(1, round(_CHECKPOINT_SECONDS / self._dt))
        modes = [Mode(healthy, True), Mode(without_held(self._by_speed(0 * gain)), False)]
        Gamma_c, smallest = np.hstack([gain, [[0], [0], [1]]]), [bounds.smallest_speed_fault(limits)]
        supervisor: SpeedSupervisor | MotorSupervisor
        if len(self._agent.plant.C_meas) == 1:
            observer, learnt_error = self._copies(Gamma_c), None
            supervisor = SpeedSupervisor(np.eye(5)[[0, 2]], limits, every)
            settling = np.outer([1, 0], [-1, 0, 0, 1])
        else:
            law = bounds.voltage_law()
            fallback, learnt_error = self._fallback_gain(law, gains, lag), None
            if fallback.any():
                modes[1], learnt_error = (
                    Mode(self._by_current(law, fallback), True),
                    bounds.law_error(law) / law.M,
                )
            modes.append(modes[0])
            smallest.append(bounds.smallest_current_fault(law))
            witness = self._at_rate(_WITNESS_PACE * law.averaging / self._dt).sampled.Gamma_y
            observer = self._copies(block_diag(np.hstack([Gamma_c, fallback]), witness, witness))
            frozen = max(_FROZEN_TICKS, round(_FROZEN_SECONDS / self._dt) * bool(self._agent.plant.encoder))
            quiet = _QUIET * law.averaged_noise / law.M
            supervisor = MotorSupervisor(np.eye(12)[[0, 2, 3, 6]], limits, every, law, frozen, quiet)
            settling = np.zeros((5, 11))
            settling[[0, 3, 4], [0, 3, 6]], settling[[0, 3, 4], 9] = -1, 1
        settled, estimator = corrected(observer, settling), replace(estimator, sampled=healthy)
        return Adaptive(
            observer,
            supervisor,
            settled,
            estimator,
            self.true,
            modes,
            bounds.load_bound,
            smallest,
            learnt_error,
        )

    def _healthy(self, lag: float) -> Estimator:
        """As fast as the loop, unless that lets too much noise into the load's estimate or misses a given δ."""
        rate, delta = pace(lag, self._dt), self._agent.design.delta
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
        sensors, errors = len(self._agent.plant.C_meas), found.sampled_error
        return replace(
            found,
            L=found.L @ np.eye(1, sensors),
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
        """The fastest that is tolerant before anything is learnt; zero where the back-EMF is too weak for any."""
        motor, rate = self._bounds.motor, pace(lag, self._dt)
        if law.R_error * motor.b < self._bounds.low.M**2 / 2:
            for _ in range(_MOST_SLOWINGS):
                gain = self._at_rate(rate).sampled.Gamma_y
                loops = self.true.loops(self._by_current(law, gain), gains, self._dt)
                if is_tolerant(loops, max(lag, 1 / rate) / self._dt, _FALLBACK_PEAK):
                    return gain
                rate /= _SLOWING
        return np.zeros((3, 1))

    def _copies(self, Gamma_c: Array) -> LinearObserver:
        """Uncorrected models of the motor, as many as Gamma_c has rows for. The first is the estimate."""
        plant, order = self._agent.plant, len(Gamma_c)
        copies, sensors = order // 3, len(plant.C_meas)
        known = np.eye(order + sensors)
        is_torque = np.array_equal(plant.D, self._bounds.motor.load_torque)
        return LinearObserver(
            Phi=np.kron(np.eye(copies), self._Phi),
            Gamma_u=np.tile(np.vstack([self._sampled.Gamma_u, [0]]), (copies, 1)),
            Gamma_y=np.zeros((order, sensors)),
            x_hat=known[:2],
            y_hat=known[:1],
            fault_hat=0 * known[:sensors],  # the supervisor's to give
            load_hat=known[2 : 2 + is_torque],
            Gamma_c=Gamma_c,
        )

    def _by_speed(self, gain: Array) -> LinearObserver:
        known = np.eye(3 + len(self._agent.plant.C_meas))
        return corrected(self._copies(gain), known[[3]] - known[[0]])

    def _by_current(self, law: VoltageLaw, gain: Array) -> LinearObserver:
        """With the law as on the datasheet. Two more states keep u and the current of the tick before."""
        known, model = np.eye(7), self._copies(gain)
        last_u, last_current, _, current = known[3:]
        inferred = (last_u - law.inductance * (current - last_current) - law.R * current) / law.M
        step = np.vstack([self._Phi @ known[:3] + gain * (inferred - known[0]), 0 * last_u, current])
        Gamma_u = np.vstack([model.Gamma_u, [1], [0]])
        return LinearObserver(
            step[:, :5], Gamma_u, step[:, 5:], known[:2], known[:1], 0 * known[:2], known[:0]
        )
