"""In plain words, the faults that an adaptive agent cannot survive, or cannot tell from a load."""

import math
from collections.abc import Iterator, Sequence

from common.supervisors import COLDEST, HOTTEST
from coordinator.certificate import AdaptiveFigures, ModeFigures
from coordinator.design.adaptive.design import Adaptive
from coordinator.design.linear.rank import lasting_modes
from coordinator.scenario import Agent

_WEAK = 0.5  # R·i over the back-EMF, at the largest setpoint and load
_COARSE = 0.1  # of the largest setpoint: a larger error of the inferred speed is worth a caution


def mode_cautions(
    agent: Agent, design: Adaptive, figures: AdaptiveFigures, readings: Sequence[float]
) -> Iterator[str]:
    """`readings` are the most that each sensor reads on the setpoint's steps."""
    sound, *others = figures["modes"]
    if not sound["stable"]:
        yield "even with sound sensors, it is not stable over its whole `tolerance`"
    for mode, reading, sees_stuck in zip(others, readings, design.sees_stuck, strict=True):
        sensor = f"the {mode['without']} sensor" if agent.plant.motor else f"sensor {mode['without']}"
        if not mode["feedback"]:
            yield from _irreplaceable(agent, sensor, sees_stuck)
        elif sound["stable"] and not mode["stable"]:
            yield f"without {sensor}, it is not stable over its whole `tolerance`"
        if mode["without"] != "current" and 0 < reading < (mode["smallest_fault"] or math.inf):
            yield (
                f"{sensor} reads no more than {reading:.3g} on the setpoint's steps, so even its dropout may raise no "
                "alarm. Lower `bounds`, `tolerance` or the noise"
                + ", or use a finer encoder"
                * bool(agent.plant.encoder)
            )
    yield from _inferred_speed(agent, others[0], readings[0])
    if unshown := [mode for mode in figures["modes"] if mode["stable"] and not mode["network_stable"]]:
        when = "" if sound in unshown else " if many of them reject a sensor"
        yield f"its cycle of agents is not shown stable over the tolerances{when}. Give node 0 more weight"


def _irreplaceable(agent: Agent, sensor: str, sees_stuck: bool) -> Iterator[str]:
    if lasting_modes(agent.plant.A):
        yield f"it cannot survive the loss of {sensor}, as the plant then drifts away or falls"
    else:
        weak = "the back-EMF is too weak to give the speed, so " * ("current" in agent.plant.sensor_names)
        yield f"{weak}without {sensor} it runs on its model alone, and does not see a later load"
    slow = "drifts slowly" if sees_stuck else "drifts slowly or sticks"
    yield f"if {sensor} {slow}, that cannot be told from a load, and the true output follows the fault"


def _inferred_speed(agent: Agent, without_speed: ModeFigures, speed: float) -> Iterator[str]:
    motor = agent.plant.motor
    if not (motor and without_speed["feedback"] and speed):
        return
    torque = motor.J * abs(agent.plant.D[0]) @ agent.bounds.disturbance + motor.friction + motor.b * speed
    share, error = motor.R * torque / (motor.M**2 * speed), agent.tolerance["R"]
    if share > _WEAK:
        yield (
            f"the back-EMF is weak: without the speed sensor and under the full load, each 1% that the winding "
            f"then warms puts the speed {share:.2g}% off"
        )
    if agent.bounds.states_load and error:
        hidden = max(HOTTEST * (1 + error) - (1 - error), 1 + error - COLDEST * (1 - error)) * share * speed
        yield (
            f"a speed sensor that drifts slowly can pass for a change of R, and put the speed about {hidden:.3g} "
            "off under the full load before it is rejected"
        )
    if (learnt := without_speed["learnt_error"] or 0.0) > _COARSE * speed:
        yield (
            f"noise can put the speed from the current {learnt:.3g} off. Its current sensor is taken to be within "
            f"{agent.bounds.noise[1]:.3g} A; if that is wrong, give `noise` one value for each sensor"
        )
