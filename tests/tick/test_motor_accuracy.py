"""The imperfect motor against solutions that share no code with it. `pytest -s` prints the errors."""

import math
import os
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from gym_electric_motor import physical_systems as gem
from gym_electric_motor.physical_systems.solvers import ScipySolveIvpSolver

from agents.parts.imperfect_motor import Turn
from coordinator.scenario.plant import Motor, Plant
from tests.support.scenarios import QUBE, paper_motor
from tests.tick import switching

SEEDS = int(os.environ.get("COOPFTC_TEST_SEEDS", "3"))
TICKS, COUNTS = 120, 4096
KILOWATTS = {"J": 0.025, "b": 1e-3, "M": 0.165, "R": 0.016, "L": 19e-6}
# Each with its dt and its supply.
MOTORS = {
    "qube": (QUBE, 0.01, 15),
    "stiff": ({"J": 3.2284e-6, "b": 3.5077e-6, "M": 0.0274, "R": 4, "L": 2.75e-6}, 0.002, 12),
    "kilowatts": (KILOWATTS, 0.002, 60),
    "paper": (paper_motor(1), 0.1, 24),
    "ringing": ({"J": 2e-6, "b": 1e-6, "M": 0.1, "R": 0.5, "L": 5e-3}, 0.01, 24),
}


def stall_torque(motor, supply):
    return motor["M"] * supply / motor["R"]


def free_speed(motor, supply):
    return motor["M"] * supply / (motor["M"] ** 2 + motor["R"] * motor["b"])


def steps(dt, ticks, values):
    return {"kind": "steps", "times": [round(each * dt, 9) for each in ticks], "values": values}


@pytest.mark.parametrize("name", MOTORS)
def test_a_run_follows_the_solution_that_locates_every_switch(simulate, name):
    """The solution runs freely from the first state, on the recorded input."""
    motor, dt, supply = MOTORS[name]
    speed, torque = free_speed(motor, supply), stall_torque(motor, supply)
    motor = motor | {"friction": 0.04 * torque, "brush_drop": 0.03 * supply}
    loads = np.repeat([0, 0.02, 0.3, -0.3, 0], [10, 70, 10, 10, 20]) * torque
    agents = [{}, {"brakes": False}, {"encoder": COUNTS, "u_min": -0.5 * supply}]
    trace = simulate(
        {
            "clock": {"dt": dt, "duration": round(TICKS * dt, 9)},
            "setpoint": steps(dt, [3, 30, 60], [0.3 * speed, -0.3 * speed, 0]),
            "graph": "star",
            "defaults": {
                "motor": motor,
                "observer": "none",
                "u_max": supply,
                "disturbance": steps(dt, [0, 10, 80, 90, 100], loads[[0, 10, 80, 90, 100]].tolist()),
            },
            "agents": agents,
            "events": [{"at": round(40 * dt, 9), "kind": "actuator", "agent": "all", "effectiveness": 0.8}],
        }
    ).arrays()
    weakened, scale = np.where(np.arange(TICKS) < 40, 1, 0.8), [speed, supply / motor["R"]]
    for index, agent in enumerate(agents):
        x, u = trace["x"][:, index], trace["u"][:, index, 0]
        expected, angles, switches = [np.zeros(2)], [], 0
        for volts, load in zip((u * weakened)[:-1], loads, strict=False):
            (*end, angle), count = switching.tick(
                motor, agent.get("brakes", True), expected[-1], volts, load, dt
            )
            expected.append(end)
            angles.append(angle)
            switches += count
        error = np.abs((x - expected) / scale).max()
        print(f"{name} {agent}: {error:.1e} through {switches} switches")
        assert error < 1e-9
        assert switches >= 4
        assert ((x == 0) == (np.array(expected) == 0)).all()
        assert agent.get("u_min", -supply) <= u.min() <= u.max() <= supply
        assert x[:, 1].min() == 0 if "brakes" in agent else x.min(axis=0).max() < 0
        if "encoder" in agent:
            passed = np.floor(0.5 + np.cumsum([0, *angles]) * COUNTS / math.tau)
            counted = trace["y_meas"][1:, index, 0] * dt * COUNTS / math.tau
            np.testing.assert_allclose(counted, np.diff(passed), rtol=0, atol=1e-9)


def one_tick(cases, dt):
    """Each case is the first five arguments of `switching.tick`. Returns rows of speed, current and angle."""
    records = [
        replace(Plant.of_motor(Motor(**motor)), brakes=brakes, encoder=1).part(dt)
        for motor, brakes, *_ in cases
    ]
    count = len(cases)
    columns = dict(
        zip(("x", "counted", "angle"), np.split(np.arange(4 * count), [2 * count, 3 * count]), strict=True)
    )
    row, after = np.zeros((2, 4 * count))
    row[columns["x"]] = np.ravel([case[2] for case in cases])
    after[columns["x"]] = np.ravel(
        [each.B * volts + each.D * load for each, (*_, volts, load) in zip(records, cases, strict=True)]
    )
    Turn(records, [SimpleNamespace(settings=SimpleNamespace(dt=dt))], columns.get).update(row, after)
    angles = after[columns["counted"]] * dt + after[columns["angle"]] * math.tau
    return np.column_stack([after[columns["x"]].reshape(-1, 2), angles])


def random_case(random, dt):
    """With its sizes. Its time constants are from 1e-4 to 1e3 ticks, and its state is often at or near zero."""

    def between(*ranges):
        return 10 ** random.uniform(*ranges[random.integers(len(ranges))])

    def share():
        return random.uniform(-1, 1) * random.choice([0, 0.01, 0.1, 1, 1])

    M, R, supply = between((-2.5, 0)), between((-1.5, 1.5)), between((0.7, 2.5))
    electrical, mechanical = dt * between((-4, 2), (-1.5, 0.5)), dt * between((-2.5, 3), (-1.5, 0.5))
    motor = {"J": mechanical * M * M / R, "M": M, "R": R, "L": electrical * R}
    motor["b"] = M * M / R * between((-4, 1)) * random.integers(2)
    motor["friction"] = M * supply / R * between((-3, -0.3)) * (random.random() < 0.8)
    motor["brush_drop"] = supply * between((-3, -0.5)) * (random.random() < 0.8)
    brakes, speed, current = random.random() < 0.7, share() * supply / M, share() * supply / R
    volts, load = share() * supply + random.integers(2) * M * speed, share() * M * supply / R / 2
    x = speed, current if brakes else abs(current)
    return (motor, brakes, x, volts, load), [supply / M, supply / R, supply / M * dt]


def test_random_motors_take_a_tick_exactly_and_alike_in_any_company():
    random, dt = np.random.default_rng(0), 1e-3
    cases, sizes = zip(*(random_case(random, dt) for _ in range(100 * SEEDS)), strict=True)
    expected, switches = zip(*(switching.tick(*case, dt) for case in cases), strict=True)
    together = one_tick(cases, dt)
    errors = np.abs((together - expected) / sizes).max(axis=1)
    print(f"{len(cases)} motors: worst {errors.max():.1e}, 99% within {np.quantile(errors, 0.99):.1e}")
    assert errors.max() < 1e-6
    assert np.quantile(errors, 0.95) < 1e-9
    assert np.bincount(switches)[:4].min() > 2
    for size in (10, 30):  # on floats; and with a first step on arrays, but the search on floats
        apart = np.vstack([one_tick(cases[at : at + size], dt) for at in range(0, len(cases), size)])
        assert apart.tobytes() == together.tobytes()


@pytest.mark.parametrize(
    ("motor", "x", "volts", "load"),
    [
        # The current falls to zero, and flows again once the load has slowed the motor.
        (QUBE | {"L": 1e-4, "brush_drop": 0.3}, (100, 0.5), 4.45, 0.1),
        # The speed passes its peak within the tick, and only there is the back-EMF above the voltage.
        ({"J": 2e-6, "b": 0, "M": 0.1, "R": 20, "L": 1e-3, "brush_drop": 0.3}, (100, 1), 10.4, 0.006),
        # Everything has settled by the tick's end, so that only the angle shows the dip.
        ({"J": 1e-8, "b": 0, "M": 0.1, "R": 20, "L": 1e-5, "brush_drop": 0.3}, (200, 0.01), 10, 0.05),
    ],
)
def test_a_current_that_dips_to_zero_inside_a_tick_waits_there(motor, x, volts, load):
    case = motor, False, x, volts, load
    expected, switches = switching.tick(*case, 1e-3)
    assert (switches, expected[1] > 0) == (2, True)
    np.testing.assert_allclose((one_tick([case], 1e-3)[0] - expected) / [*x, x[0] * 1e-3], 0, atol=1e-9)


class SharpFriction(gem.PolynomialStaticLoad):
    """gym-electric-motor has no sticking. Below the speed that friction takes off in this time, it is viscous."""

    tau_decay = 1e-7


@pytest.mark.parametrize(("drop", "setpoints"), [(0, [100, -100, 0]), (0.6, [100, 130, 160])])
def test_a_run_agrees_with_gym_electric_motor(simulate, drop, setpoints):
    """Its half bridge's dead time is a brush drop, but takes the current's sign only once a tick."""
    dt, supply, friction = 0.002, 60, 30
    motor = KILOWATTS | {"friction": friction, "brush_drop": drop}
    trace = simulate(
        {
            "clock": {"dt": dt, "duration": 0.2},
            "setpoint": steps(dt, [0, 30, 60], setpoints),
            "graph": "star",
            "agents": [{"motor": motor, "observer": "none", "u_max": 50, "start": "steady"}],
        }
    ).arrays()
    x = trace["x"][:, 0]
    bridge = gem.ContTwoQuadrantConverter if drop else gem.ContFourQuadrantConverter
    system = gem.DcMotorSystem(
        converter=bridge(tau=dt, interlocking_time=drop / supply * dt),
        motor=gem.DcPermanentlyExcitedMotor(
            motor_parameter={
                "r_a": motor["R"],
                "l_a": motor["L"],
                "psi_e": motor["M"],
                "j_rotor": motor["J"],
            },
            nominal_values={"i": 205},
            motor_initializer={"states": {"i": float(x[0, 1])}},
        ),
        load=SharpFriction(
            {"a": friction, "b": motor["b"], "c": 0, "j_load": 1e-30},
            load_initializer={"states": {"omega": float(x[0, 0])}},
        ),
        supply=gem.IdealVoltageSupply(supply),
        ode_solver=ScipySolveIvpSolver(method="LSODA", rtol=1e-11, atol=1e-10),
        tau=dt,
        calc_jacobian=False,
    )
    system.reset()
    chosen = [system.state_names.index(name) for name in ("omega", "i")]
    expected = [(system.simulate([u / supply]) * system.limits)[chosen] for u in trace["u"][:-1, 0, 0]]
    error = np.abs((x[1:] - expected) / np.abs(x).max(axis=0)).max()
    print(f"gym-electric-motor with a drop of {drop} V: {error:.1e}")
    assert error < (1e-8 if drop else 2e-6)  # it creeps at up to 1.2e-4 rad/s where ours sticks
    assert x[:, 1].min() > 0 if drop else x[:, 0].min() < -50
