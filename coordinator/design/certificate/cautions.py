"""What a design allows but its user would want to know."""

from collections.abc import Iterator, Sequence

import numpy as np

from common.arrays import Array
from coordinator.certificate import AgentCertificate, ModelError
from coordinator.design.certificate.mode_cautions import mode_cautions
from coordinator.design.conditions import rubbing_input
from coordinator.design.demand import Disturbances
from coordinator.design.drift import MOTOR_ERRORS, TruePlants
from coordinator.design.linear.rank import lasting_modes
from coordinator.design.linear.sampled import steady_state
from coordinator.design.refusal import advised, input_name, rounded_up
from coordinator.design.tuning.cautions import tuning_cautions
from coordinator.design.unit import UnitDesign
from coordinator.scenario import Agent

_NARROW = 0.1  # a model's stable range is worth a caution if it does not cover this error


def cautions(
    agent: Agent,
    unit: UnitDesign,
    figures: AgentCertificate,
    levels: Array,
    disturbances: Disturbances,
    for_tolerance: Sequence[str],
) -> list[str]:
    """`figures` are the rest of the agent's entry. `for_tolerance` are the changes that make it tolerant."""
    found = [*_own_gains(agent, unit), *tuning_cautions(agent, unit.response, levels)]
    peak = np.array(figures["peak_input"])
    highest = peak if agent.u_min is None else unit.response.asked_inputs(levels).max(axis=(0, 1))
    for key, limit, asked in (("u_max", agent.u_max, highest), ("u_peak", agent.design.u_peak, peak)):
        if limit is not None and (asked > limit).any():
            found.append(f"the setpoint's steps can ask for more input than `{key}`")
    found += _overload(agent, unit, levels, disturbances)
    if not agent.plant.brakes and (levels < 0).any():
        found.append("its drive cannot brake, so it cannot turn the motor backwards as the setpoint asks")
    if figures["model_error"] is not None:  # its observer measures
        if unit.estimator.sampled.load_hat.any(axis=1).sum() < unit.plant.D.any(axis=0).sum():
            found.append(
                "the trusted sensors see a load too faintly, or cannot tell it from another, so not all are "
                "estimated"
            )
        found += _model_error(agent, unit, figures["model_error"], for_tolerance)
    if agent.own_plant and agent.observer == "paper":
        found.append(
            "the paper's observer is a copy of the linear model that no sensor corrects, so wherever the plant differs "
            "from that, its true output misses the setpoint. `observer: adaptive` or `none` feeds the sensor back"
        )
    if lasting_modes(agent.plant.A):
        found.append("its plant is not stable without control, and can diverge while the agent is down")
    readings = np.abs(unit.plant.sensors.F_inverse @ unit.plant.C_meas @ unit.response.x @ levels.T).max(
        axis=(0, 2)
    )
    if figures["alarm"] is not None:
        found += _deaf_alarm(np.array(figures["alarm"]["steady"]), readings)
        if (motor := agent.plant.motor) and (motor.friction or motor.brush_drop or not agent.plant.brakes):
            found.append(
                "its observer knows nothing of friction, brush drop or coasting, so they move the true speed and can "
                "raise alarms. `observer: adaptive` allows for them"
            )
    if unit.adaptive and (adaptive := figures.get("adaptive")):
        found += mode_cautions(agent, unit.adaptive, adaptive, readings.tolist())
    return found


def _own_gains(agent: Agent, unit: UnitDesign) -> Iterator[str]:
    theorems = (
        (unit.observer_proof, f"δ = {unit.delta:g}"),
        (unit.feedback_proof, f"δ = {unit.delta:g} and α = {unit.alpha:g}"),
    )
    for number, (proof, levels) in enumerate(theorems, 1):
        if proof.P is None:
            why = (
                f"its gain is {proof.norm:.3g} times what that allows. With `delta` and `alpha` left to `auto`, the "
                "certificate finds levels that it meets"
                if np.isfinite(proof.norm)
                else "the loop is stable only as it is sampled, and not in continuous time"
            )
            yield f"it fails Theorem {number} at {levels}, so there is no bound γ: {why}"
    L = agent.design.L
    if (
        agent.observer == "measuring"
        and L is not None
        and (np.abs(L @ agent.plant.F) > 1e-9 * np.abs(L).max()).any()
    ):
        yield "the given `L` uses a sensor that can fail (L F is not zero), so a fault will move the true output"


def _overload(agent: Agent, unit: UnitDesign, levels: Array, disturbances: Disturbances) -> Iterator[str]:
    if not np.isfinite(agent.input_range).any() or not np.any(disturbances):
        return
    if agent.u_min is not None and levels.any():
        levels = levels[levels.any(axis=1)]  # zero may be only where the run starts
    holding = unit.response.u[-1] @ levels.T + rubbing_input(agent.plant, levels)
    per_load = _input_per_load(agent, unit)
    for_load = per_load @ disturbances.corners(per_load).T
    loaded = holding[:, :, None] + for_load[:, None]
    if agent.u_min is None:  # `u_max` then holds for both signs
        holding, loaded = np.abs(holding), np.abs(loaded)
    sides = (
        ("u_max", agent.u_max, 1, "Raise `u_max` above"),
        ("u_min", agent.u_min, -1, "Lower `u_min` below"),
    )
    for key, limit, sign, remedy in sides:
        if limit is None:
            continue
        needed = (sign * loaded).max(axis=(1, 2))
        by_the_load = needed > (sign * holding).max(axis=1) + 1e-6 * np.abs(holding).max(axis=1)
        for channel in np.flatnonzero((needed > sign * limit) & by_the_load):
            which = input_name(channel, len(needed))
            yield (
                f"holding the setpoint under the stated disturbance takes {which} of "
                f"{sign * needed[channel]:.4g}, and `{key}` is {limit[channel]:g}. The output will leave the "
                f"setpoint, whatever steady error is stated. {remedy} {sign * rounded_up(needed[channel]):g}, "
                "or lower the load"
            )


def _input_per_load(agent: Agent, unit: UnitDesign) -> Array:
    """The u that the loop settles at for a unit of each disturbance channel."""
    plant, error, K = unit.sampled, unit.estimator.sampled_error, unit.gains.K
    missed = steady_state(error.Phi, error.Gamma_v)[: len(plant.Phi)]  # x − x̂
    forcing = np.eye(len(unit.loop.A), len(plant.Phi)) @ (plant.Gamma_v - plant.Gamma_u @ K @ missed)
    if agent.observer not in ("none", "adaptive"):
        forcing += unit.loop.B @ plant.C @ missed  # what ŷ misses acts as a change of reference
    return unit.gains.feedback @ steady_state(unit.loop.A, forcing) - K @ missed


def _model_error(
    agent: Agent, unit: UnitDesign, figures: ModelError, for_tolerance: Sequence[str]
) -> Iterator[str]:
    for name, (low, high) in figures["stable"].items():
        if low == high:
            yield f"the network is not shown to be stable under any error in its {name}"
        elif low > 1 - _NARROW or high < 1 + _NARROW:
            factors = f"{low:.7g} to {high:.7g} times the model's"
            yield f"the network is shown stable only for a true {name} of {factors}"
    if agent.plant.motor is None:
        return
    if not figures["tolerant"]:
        errors = ", ".join(f"{error:.0%} in {name}" for name, error in MOTOR_ERRORS.items())
        yield advised(f"errors of {errors} can make it ring or diverge", for_tolerance)
    if (drop := _speed_error_per_resistance(unit)) > 1:
        yield f"the back-EMF is weak, so each 1% of error in R puts the speed estimate {drop:.0f}% off"


def _speed_error_per_resistance(unit: UnitDesign) -> float:
    """The relative change in the true speed at rest, for one in R, while ŷ sits on the setpoint."""
    change, dt = 1e-6, unit.dt
    loops = TruePlants.of(unit.plant, [{"R": 1 - change}, {"R": 1 + change}], dt).loops(
        unit.estimator.sampled, unit.gains, dt
    )
    low, high = (steady_state(A, loops.B)[0, 0] for A in loops.A)
    return float(abs(high - low) / (2 * change))


def _deaf_alarm(threshold: Array, size: Array) -> Iterator[str]:
    for channel in np.flatnonzero((threshold > size) & (size > 0)):
        which = "" if len(size) == 1 else f" of fault channel {channel + 1}"
        yield (
            f"the alarm threshold{which}, {threshold[channel]:.4g}, is more than the sensor reads on the "
            f"setpoint's steps, {size[channel]:.4g}, so even a dead sensor may raise no alarm. Lower "
            "`bounds.noise` and `bounds.disturbance` together, which default to the agent's own noise and "
            "disturbance"
        )
