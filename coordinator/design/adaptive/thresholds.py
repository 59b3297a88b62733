"""What a motor's supervisor may expect of its sensors, given the noise, the load and the tolerances."""

import math
from dataclasses import replace

import numpy as np

from common.arrays import Array
from common.supervisors import FLOOR, NOISE_SIGMAS, HeldLoad, SpeedLimits, VoltageLaw
from coordinator.design.adaptive.design import RESOLUTION, SensorNoise, stuck_after
from coordinator.scenario import Agent
from coordinator.scenario.plant import Motor

_MARGIN = 1.1
# The drop that is allowed for unless one is stated: as a share of the supply, and at most in volts.
_DROP_SHARE, _LARGEST_DROP = 0.05, 2.0
_LAW_NOISE = 0.005  # of the largest speed: the law is averaged until its noise is no more
_LAW_AVERAGING = 0.2  # at most
_LAW_SECONDS = 0.1  # and for no longer than this
_CHECKPOINT_SECONDS = 0.25
_STANDING, _TAINT = (
    0.03,
    0.02,
)  # of the largest speed: the least that a stuck sensor, or a taint, is seen to cost


class MotorBounds:
    """The motors that the tolerances allow, and what may act on them."""

    def __init__(self, agent: Agent, dt: float, levels: Array) -> None:
        assert agent.plant.motor is not None
        self.motor = motor = agent.plant.motor
        self._agent, self._dt, tolerance = agent, dt, agent.tolerance
        self.low, self.high = (
            replace(motor, **{name: getattr(motor, name) * (1 + way * tolerance[name]) for name in "RMJL"})
            for way in (-1, 1)
        )
        self.speed = float(np.abs(levels).max()) or 1.0
        holding = (motor.M + motor.R * motor.b / motor.M) * self.speed
        supply = 2 * holding if agent.u_max is None else float(agent.u_max[0])
        self.drop_error = tolerance.get("brush_drop", min(_DROP_SHARE * supply, _LARGEST_DROP))
        self.noise = SensorNoise.of(agent, dt)
        ranges = np.array([self.speed, holding / motor.R])
        self.stuck_after = stuck_after(agent, ranges[: len(agent.plant.C_meas)])
        # A disturbance may act on the shaft, and through a D of the agent's own also on the winding.
        effect = np.abs(agent.plant.D) * [[motor.J], [motor.L]]
        self.load_bound = agent.bounds.disturbance
        if not agent.bounds.states_load and np.array_equal(agent.plant.D, motor.load_torque):
            self.load_bound = np.maximum(self.load_bound, self.high.M * supply / self.low.R)  # it would stall
        torque, self._volts = map(float, effect @ self.load_bound)
        self.torque: float = torque + _MARGIN * motor.friction

    def speed_limits(self) -> SpeedLimits:
        motor, low, high, dt = self.motor, self.low, self.high, self._dt
        noise = float(self.noise.bound[0]) + RESOLUTION * self.speed
        seconds = max(high.R * high.J / low.M**2 / 2, 8 * high.L / low.R, 20 * dt)
        averaging, per_torque, per_tick = dt / seconds, high.R / low.M, _MARGIN * dt / low.J
        per_step = per_torque * high.J / dt + high.M
        standing_ticks, standing_volts = self._standing()
        return SpeedLimits(
            M=motor.M,
            M_error=high.M - motor.M,
            conductance=1 / low.R,
            current_rise=-math.expm1(-dt * high.R / low.L) * high.R / low.R
            if dt * high.R < low.L / 4
            else 1.0,
            current_fall=-math.expm1(-dt * low.R / high.L),
            first_current=float(self._agent.bounds.x0[1]),
            first_speed=float(self._agent.bounds.x0[0]),
            step_per_current=per_tick * high.M,
            step_per_speed=per_tick * motor.b,
            step_of_load=per_tick * (self.torque + high.M * self._volts / low.R),
            noise=noise,
            stuck_after=float(self.stuck_after[0]),
            standing_ticks=standing_ticks,
            standing_volts=standing_volts,
            standing_load=_STANDING * self.speed * self._load_per_speed,
            averaging=averaging,
            volts_per_speed=high.M - motor.M + per_torque * motor.b,
            volts_per_step=per_step,
            volts_per_current=high.L / seconds,
            volts_of_load=_MARGIN
            * (per_torque * self.torque + motor.brush_drop + self.drop_error + self._volts)
            + (high.M + 2 * averaging * per_step) * noise,
            brakes=self._agent.plant.brakes,
        )

    @property
    def _load_per_speed(self) -> float:
        return self.motor.M**2 / self.motor.R + self.motor.b

    def _standing(self) -> tuple[float, float]:
        """The ticks and the volts that no sound reading stands through."""
        low, high, dt, speed = self.low, self.high, self._dt, _STANDING * self.speed
        dead_band = 2 * (self.motor.brush_drop + self.drop_error)  # within which no current need flow
        if not self._agent.plant.encoder:
            return 5.0, high.M * speed + dead_band
        # A pull that grows steadily to a over the time T bends the angle by at least a T² / 60. Allow two counts.
        pull, count = speed * low.M**2 / (high.R * high.J), 2 * math.pi / self._agent.plant.encoder
        slows_visibly = self.motor.friction / high.J > pull / 2
        ticks = max(10.0, (math.sqrt(120 * count / pull) + 3 * high.L / low.R) / dt)
        return ticks, high.M * speed + (0.0 if slows_visibly else dead_band)

    def held_load(self, decay: float) -> HeldLoad:
        """For an observer whose error decays by so much in a tick."""
        averaging, tolerance = -math.expm1(-decay / 2), self._agent.tolerance
        misjudged = math.prod(1 + tolerance[name] for name in "JR") / (1 - tolerance["M"]) - 1
        return HeldLoad(
            checkpoint_every=max(1, round(_CHECKPOINT_SECONDS / self._dt)),
            averaging=averaging,
            load_per_lead=misjudged * self.motor.J * averaging / self._dt,
            least_taint=_TAINT * self.speed * self._load_per_speed,
        )

    def voltage_law(self) -> VoltageLaw:
        motor, low, high, dt = self.motor, self.low, self.high, self._dt
        inductance, age = _winding(motor, dt)
        extremes = [_winding(replace(motor, R=R, L=L), dt) for R in (low.R, high.R) for L in (low.L, high.L)]
        # An encoder reads the speed of the tick's middle, and the step between two readings lags the current.
        middle, lag = (0.5, high.M**2 * dt / low.J / 2) if self._agent.plant.encoder else (0.0, 0.0)
        inductance_error = (
            max(abs(each - inductance) for each, _ in extremes) + lag + 0.1 * high.M**2 * dt / low.J
        )
        lead = motor.M * (middle - age)
        lead_error = high.M * (0.05 + max(abs(each - age) for _, each in extremes)) + abs(lead) * (
            high.M / motor.M - 1
        )
        per_value = np.array([high.M, high.R])
        per_step = np.array([abs(lead), inductance])
        std, bias, count = self.noise
        least = RESOLUTION * motor.M * self.speed + self._volts

        def averaged_noise(weight: float) -> float:
            white = std * (per_value * math.sqrt(weight / (2 - weight)) + 1.5 * weight * per_step)
            rest = (per_value + 2 * weight * per_step) @ bias + weight * (per_value + 2 * per_step) @ count
            return NOISE_SIGMAS * math.hypot(*white) + float(rest) + least

        weight = _LAW_AVERAGING
        while (
            averaged_noise(weight) > _LAW_NOISE * motor.M * self.speed + least and weight > dt / _LAW_SECONDS
        ):
            weight /= 1.1
        return VoltageLaw(
            R=motor.R,
            M=motor.M,
            drop=motor.brush_drop,
            inductance=inductance,
            lead=lead,
            R_error=high.R - motor.R,
            M_error=high.M - motor.M,
            drop_error=self.drop_error,
            inductance_error=inductance_error,
            lead_error=lead_error,
            warming=self._agent.tolerance["warming"] * motor.R * dt,
            averaging=weight,
            noise=_MARGIN * float((per_value + 2 * per_step) @ self.noise.bound) + least,
            averaged_noise=averaged_noise(weight),
            stuck_after=float(self.stuck_after[1]),
            current_noise=float(4 * std[1] + bias[1]) + RESOLUTION * motor.M * self.speed / motor.R,
            brakes=self._agent.plant.brakes,
        )

    @property
    def current(self) -> float:
        """The most that the largest setpoint takes when steady."""
        return (self.torque + self.motor.b * self.speed) / self.low.M

    def smallest_speed_fault(self, limits: SpeedLimits) -> float:
        """At the largest setpoint, held steady. The true step and the noise may work against the fault."""
        volts = self.high.R * self.current + self.motor.brush_drop + self.drop_error
        driven = (
            volts + 2 * limits.M_error * self.speed + 2 * self.high.M * limits.noise
        ) * limits.conductance
        step = limits.step_per_current * driven + limits.step_per_speed * self.speed + limits.step_of_load
        return 2 * (step + 2 * limits.noise)

    def smallest_current_fault(self, law: VoltageLaw) -> float:
        """Likewise, once M has been learnt. R may not be, if the motor has drawn no current of late."""
        unexplained = law.noise + 2 * (law.drop + law.drop_error) + self.law_error(law)
        per_ampere = self.low.R - 2 * law.R_error + law.inductance - 2 * law.inductance_error
        return 2 * unexplained / per_ampere if per_ampere > 0 else math.inf

    def law_error(self, law: VoltageLaw) -> float:
        """The volts that the learnt law may miss, at the largest setpoint and load."""
        return law.averaged_noise + FLOOR * (law.R * self.current + law.M * self.speed)


def _winding(motor: Motor, dt: float) -> tuple[float, float]:
    """Over one tick, u − M ω = R i + inductance · Δi at the tick's end. Also the age, in ticks, of that ω."""
    rate = motor.R * dt / motor.L
    left = 1 / math.expm1(min(rate, 700.0))
    return motor.R * left, 1 / rate - left
