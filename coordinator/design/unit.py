"""The design of one unit: gains, observer and the proofs of both theorems."""

from dataclasses import dataclass, replace

import numpy as np

from common.arrays import Array
from common.parts import LinearPlant
from coordinator.design.adaptive.design import Adaptive, SensorNoise, trusting
from coordinator.design.adaptive.model import ModelDesigner
from coordinator.design.adaptive.motor import MotorDesigner
from coordinator.design.attenuation import check_delta, choose_levels, paper_gain
from coordinator.design.conditions import check_plant
from coordinator.design.drift import MOTOR_ERRORS, TruePlants, is_tolerant, resistive_drop
from coordinator.design.linear.continuous import System, abscissa, hinf_norm
from coordinator.design.linear.rank import lasting_modes
from coordinator.design.linear.sampled import decay_per_tick, spectral_radius
from coordinator.design.loop import DENSITY, SLOWEST, Gains, StepResponse, tracking_loop
from coordinator.design.observers import measuring, paper
from coordinator.design.observers.estimator import Estimator
from coordinator.design.own_gains import check_feedback, checked_observer
from coordinator.design.refusal import Change, Refusal
from coordinator.design.theorems import Proof, feedback_claim, observer_claim, verdict
from coordinator.design.tuning import Goal, tune
from coordinator.design.tuning.integral import with_integral_gain
from coordinator.design.tuning.tolerance import slowed
from coordinator.scenario import Agent
from coordinator.scenario.plant import Plant
from coordinator.scenario.signals import Noise


@dataclass(frozen=True, eq=False)
class UnitDesign:
    dt: float
    plant: Plant
    sampled: LinearPlant
    estimator: Estimator
    gains: Gains
    delta: float
    alpha: float
    observer_proof: Proof
    feedback_proof: Proof
    loop: System  # sampled, from z to ŷ
    response: StepResponse
    tolerant: bool | None  # of errors in a motor's values; None unless it is a motor whose observer measures
    adaptive: Adaptive | None


def design_key(agent: Agent, levels: Array) -> tuple[object, ...]:
    """All that `design_unit` reads of an agent, so that agents with equal keys are designed once."""
    plant, request = agent.plant, agent.design
    matrices = (plant.A, plant.B, plant.C, plant.D, plant.C_meas, plant.F)
    arrays = [
        *matrices,
        levels,
        request.K,
        request.L,
        request.integral_gain,
        request.u_peak,
        agent.u_max,
        agent.u_min,
        *(agent.origin or ()),
        *(agent.motion or ())[:2],
    ]
    wishes: list[object] = [
        request.delta,
        request.alpha,
        request.settling_time,
        agent.motion and agent.motion.leads,
    ]
    if agent.observer == "adaptive":
        arrays += [agent.bounds.disturbance, agent.bounds.x0, *SensorNoise.of(agent, 1.0)]
        arrays += [agent.noise.std if isinstance(agent.noise, Noise) else None]
        wishes += [agent.bounds.states_load, *agent.tolerance.items()]
    contents = [None if array is None else (array.shape, array.tobytes()) for array in arrays]
    return (agent.observer, plant.motor, plant.encoder, plant.brakes, *wishes, *contents)


def design_unit(agent: Agent, dt: float, levels: Array) -> UnitDesign:
    """`levels` are the setpoint's, one a row."""
    plant, request = agent.plant, agent.design
    check_plant(plant, agent.observer)
    sampled = plant.sampled(dt)
    if not (np.isfinite(sampled.Phi).all() and np.isfinite(sampled.Gamma_u).all()):
        raise Refusal(
            f"the plant's state overflows within one step of dt = {dt:g} s", to_try=_short_step(plant, dt)
        )
    try:
        gains, loop, response, estimator, adaptive = _parts(agent, sampled, dt, levels)
    except Refusal:
        if not request.has_own_gains or request.delta is request.alpha is None:
            raise
        # What is left to design cannot make up for the given gain, so the theorem is reported as failed.
        free = replace(agent, design=replace(request, delta=None, alpha=None))
        gains, loop, response, estimator, adaptive = _parts(free, sampled, dt, levels)

    delta, alpha = request.delta, request.alpha
    if delta is None or alpha is None:
        delta, alpha = choose_levels(plant, gains.K, hinf_norm(estimator.error), request)
    proofs = (
        verdict(observer_claim(estimator.error, delta)),
        verdict(feedback_claim(plant, gains.K, delta, alpha)),
    )
    for number, proof in enumerate(proofs, 1):
        if proof.P is None and not request.has_own_gains:
            raise Refusal(
                f"Theorem {number}'s inequality holds by too little to be checked in floating point"
            )
    tolerant = None
    if agent.observer == "measuring" and plant.motor is not None:
        loops = TruePlants.within(plant, MOTOR_ERRORS, dt).loops(estimator.sampled, gains, dt)
        tolerant = is_tolerant(loops, response.lag / dt)
    theorems = delta, alpha, *proofs
    return UnitDesign(dt, plant, sampled, estimator, gains, *theorems, loop, response, tolerant, adaptive)


def _parts(
    agent: Agent, sampled: LinearPlant, dt: float, levels: Array
) -> tuple[Gains, System, StepResponse, Estimator, Adaptive | None]:
    if agent.design.delta is not None:
        _check_delta(agent, sampled, dt, agent.design.delta)
    motor = MotorDesigner(agent, dt, levels) if agent.observer == "adaptive" and agent.plant.motor else None
    gains = _gains(agent, sampled, dt, levels, motor)
    loop = tracking_loop(sampled, gains, dt)
    if decay_per_tick(loop.A) < SLOWEST:
        raise Refusal(
            f"its sampled loop is unstable (spectral radius {spectral_radius(loop.A):.6g}): the theorems "
            "leave the integral action out",
        )
    response = StepResponse.of(loop, gains, dt, DENSITY, agent.motion)
    if agent.observer == "adaptive":
        adaptive = (motor or ModelDesigner(agent, sampled, dt, levels)).design(gains, response)
        return gains, loop, response, adaptive.estimator, adaptive
    estimator = _fixed_observer(agent, sampled, dt, response.lag)
    return (
        gains,
        loop,
        response,
        paper.on_raw_sensor(estimator) if agent.observer == "none" else estimator,
        None,
    )


def _fixed_observer(agent: Agent, sampled: LinearPlant, dt: float, lag: float) -> Estimator:
    sensed, delta, L = _sensed_plant(agent), agent.design.delta, agent.design.L
    if sensed is None:
        estimator = paper.paper_observer(agent.plant, sampled, dt, delta, L)
    elif L is None:
        estimator = measuring.measuring_observer(sensed, sampled, dt, delta, lag)
    else:
        estimator = measuring.with_gain(sensed, sampled, dt, L)
    return estimator if L is None else checked_observer(estimator, dt)


def _sensed_plant(agent: Agent) -> Plant | None:
    """The plant with the sensors that correct x̂, or None if x̂ is the paper's copy of the model."""
    if agent.observer == "measuring":
        return agent.plant
    corrects = agent.observer == "adaptive" or (agent.observer == "none" and agent.design.L is not None)
    return trusting(agent.plant) if corrects or lasting_modes(agent.plant.A) else None


def _short_step(plant: Plant, dt: float) -> list[Change]:
    """dt over a power of ten, in which the fastest mode grows by a tenth at most."""
    step = dt / 10 ** np.ceil(np.log10(10 * dt * abscissa(plant.A)))
    return [{"clock.dt": float(step)}] if 1e-9 <= step < dt else []


def _check_delta(agent: Agent, sampled: LinearPlant, dt: float, delta: float) -> None:
    if (sensed := _sensed_plant(agent)) is not None:
        floor = measuring.delta_floor(sensed, sampled, dt, delta)
        why = f"under the best observer that dt = {dt:g} s can carry"
    else:
        floor, why = paper.delta_floor(agent.plant), "which no L lowers"
    check_delta(agent.plant, dt, delta, agent.design.alpha, floor, why)


def _gains(
    agent: Agent, sampled: LinearPlant, dt: float, levels: Array, adaptive: MotorDesigner | None
) -> Gains:
    plant, request = agent.plant, agent.design
    if (K := request.K) is not None:
        check_feedback(K, sampled, dt)
        K_ell = request.integral_gain
        return with_integral_gain(agent, K, sampled, dt, levels) if K_ell is None else Gains(K, K_ell)
    if request.delta is not None and request.alpha is not None and request.integral_gain is not None:
        return Gains(paper_gain(plant, sampled, dt, request.delta, request.alpha), request.integral_gain)
    goal = Goal.of(agent, sampled, dt, levels)
    if plant.motor is None or request.integral_gain is not None or request.settling_time is not None:
        return tune(goal)
    if adaptive:
        goal = adaptive.tolerant(goal)
    # Where a low R would reverse the sign of the inferred speed, no rate is tolerant.
    elif agent.observer == "measuring" and resistive_drop(plant.motor) * MOTOR_ERRORS["R"] < 1:
        goal = slowed(
            goal,
            TruePlants.within(plant, MOTOR_ERRORS, dt),
            lambda lag: measuring.measuring_observer(plant, sampled, dt, request.delta, lag).sampled,
        )
    return tune(goal)
