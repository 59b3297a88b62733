"""Rejecting a motor's sensor and taking it back, and the same bits however the motors are run."""

import numpy as np
import pytest

import coopftc
from agents.parts.elementwise import FEW
from tests.adaptive.rigs import WARM, Rig
from tests.adaptive.simulate import Simulation
from tests.support.scenarios import QUBE, entries, paper_motor

BOTH = {"sensors": ["speed", "current"]}
LARGER = {"motor": {"J": 1.2e-4, "b": 0, "M": 0.06, "R": 2.5, "L": 0.002}, "u_max": 24, "start": "steady"}
LIGHT = {"bounds": {"disturbance": 0.002}}
IMPERFECT = {
    "at": 0,
    "kind": "parameter",
    "agent": "all",
    "scale": WARM,
    "set": {"friction": 0.001, "brush_drop": 0.3},
}

pytestmark = pytest.mark.usefixtures("compiled")


def motors(agents, *events, duration=4, dt=0.004, **keys):
    return {
        "clock": {"dt": dt, "duration": duration, "seed": 1},
        "setpoint": 100,
        "graph": "star",
        "defaults": {"motor": QUBE, "u_max": 15, "observer": "adaptive"},
        "agents": agents,
        "events": [IMPERFECT, *({"agent": "all"} | each for each in events)],
        **keys,
    }


def sensor(at, **keys):
    return {"at": at, "kind": "sensor", **keys}


def load(at, torque=0.002):
    return {"at": at, "kind": "disturbance", "signal": torque}


def test_a_mended_sensor_is_taken_back_after_a_second_and_without_a_bump():
    run = Simulation(motors([{}, BOTH], load(0.5), sensor(1, signal=40, **{"for": 1}), load(1.4), duration=6))
    assert run.alarms[1] == [(250, 1), (749, -1)]
    (rejected, (back, channel)) = run.alarms[2]
    assert (rejected, channel) == ((250, 1), -1)
    assert 749 <= back < 780  # the law's average has to forget the fault first
    alone, both = run.y[700:].T
    # Open loop, the second load costs R v / (M² + R b) of the true motor.
    R, M = 1.2 * 8.4, 0.95 * 0.042
    assert alone[0] == pytest.approx(100 - R * 0.002 / (M * M + R * 1e-6), abs=0.1)
    assert alone.max() < 100.1
    assert np.abs(both - 100).max() < 0.05
    assert np.abs(run.y[-1] - 100).max() < 1e-3


@pytest.mark.parametrize("fault", [{"mode": "dropout"}, {"mode": "scale", "factor": 0.7}])
def test_a_bad_sensor_is_not_taken_back_for_agreeing_at_rest(fault):
    setpoint = {"kind": "steps", "times": [0, 1], "values": [100, 0]}
    run = Simulation(motors([LIGHT, BOTH], sensor(0.8, **fault), duration=3, setpoint=setpoint))
    assert run.alarms == {1: [(200, 1)], 2: [(200, 1)]}


NOISY = {"noise": {"kind": "noise", "std": 0.2}, "bounds": {"disturbance": 0.006}}


@pytest.mark.parametrize("torque", [0.0045, -0.0045])
def test_a_lone_sensor_returns_although_a_load_has_moved_the_motor_meanwhile(torque):
    faults = [{"signal": 40}, {"mode": "stuck"}, {"mode": "dropout"}, {"mode": "scale", "factor": 0.6}]
    events = [sensor(1, agent=agent, **{"for": 1}, **each) for agent, each in enumerate(faults, 1)]
    glitch, lasting = sensor(1, agent=5, signal=40, **{"for": 0.004}), sensor(1, agent=6, signal=-40)
    run = Simulation(motors([NOISY] * 6, *events, glitch, lasting, load(1.5, torque), duration=5))
    assert np.abs(run.y[480] - 100).min() > 20
    assert [run.alarms[agent][1:] for agent in range(1, 7)] == [[(750, -1)]] * 4 + [[(500, -1)], []]
    assert np.abs(run.y[-100:, :5].mean(axis=0) - 100).max() < 0.1


def test_a_lone_sensor_returns_after_a_burst_of_noise_under_a_load():
    burst = sensor(1, signal={"kind": "noise", "std": 30}, **{"for": 1})
    run = Simulation(motors([NOISY], burst, load(1.5, 0.004), duration=5))
    assert [channel for _, channel in run.alarms[1]] == [1, -1]
    assert run.y[-100:].mean() == pytest.approx(100, abs=0.1)


def test_a_fault_during_a_step_does_not_leave_the_acceleration_in_the_load():
    setpoint = {"kind": "steps", "times": [0, 1], "values": [50, 200]}
    faults = sensor(1.06, agent=1, signal=60), sensor(1.06, agent=2, mode="stuck")
    written = motors([NOISY] * 2, *faults, duration=2, setpoint=setpoint)
    written["events"][0] = {"at": 0, "kind": "parameter", "agent": "all", "scale": {"J": 1.24}}
    assert np.abs(Simulation(written).y[-1] - 200).max() < 1


def test_a_fault_on_the_first_tick_is_a_jump_from_the_start():
    agents = [LIGHT | BOTH, LIGHT, LIGHT | {"start": "steady"}, LIGHT | {"x0": [40, 0]}]
    run = Simulation(motors(agents, sensor(0, agent=[1, 2, 3], signal=40), duration=0.1))
    assert run.alarms == {1: [(0, 1)], 2: [(0, 1)], 3: [(0, 1)]}


def test_a_lone_encoder_that_sticks_is_caught_by_the_voltage_and_returns():
    agents = [
        {"encoder": counts, "motor": QUBE | {"friction": 0.001}, **LIGHT} for counts in (512, 1024, 2048)
    ]
    run = Simulation(motors(agents, sensor(1, mode="stuck", **{"for": 2}), duration=5))
    assert [[channel for _, channel in run.alarms[agent]] for agent in (1, 2, 3)] == [[1, -1]] * 3
    assert np.abs(run.y[250:] - 100).max() < 12
    assert np.abs(run.y[[740, -1]] - 100).max() < 1


def test_an_encoder_may_stand_on_one_count_while_the_voltage_crosses_the_brush_drop():
    speed = 2 * np.pi / 100 / 0.004 * 8
    setpoint = {"kind": "steps", "times": [0, 2], "values": [speed, 0.9 * speed]}
    agent = LARGER | {"encoder": 100, "motor": LARGER["motor"] | {"b": 1e-7, "brush_drop": 1}, **LIGHT}
    run = Simulation(motors([agent], setpoint=setpoint) | {"events": []})
    assert run.y[521, 0] == pytest.approx(speed, abs=0.1)
    assert not run.alarms


def test_a_fault_that_only_shrinks_or_never_jumped_keeps_its_sensor_out():
    shrinking = sensor(1, agent=1, signal=60), sensor(1.5, agent=1, signal=-42)
    halved = sensor(0, agent=2, mode="scale", factor=0.5)
    run = Simulation(motors([NOISY] * 2, *shrinking, halved, duration=6))
    assert [[channel for _, channel in run.alarms[agent]] for agent in (1, 2)] == [[1], [1]]


@pytest.mark.parametrize(("slope", "R"), [(1, 0.75 * 0.75), (-1, 1.65 * 1.25)])
def test_a_drift_that_passes_for_warming_is_caught_once_no_winding_could_have_that_resistance(slope, R):
    drift = sensor(1, signal={"kind": "ramp", "slope": slope}, **{"for": 9})
    agent = LARGER | BOTH | {"noise": {"kind": "noise", "std": [0.3, 0.01]}, "bounds": {"disturbance": 0.04}}
    written = motors([agent], load(0, 0.007), drift, duration=14)
    run = Simulation(written | {"events": written["events"][1:]})
    assert [channel for _, channel in run.alarms[1]] == [1, -1]
    rejection, hidden = run.alarms[1][0][0], 2.5 * (R - 1) * 0.007 / 0.06**2
    assert run.y[rejection, 0] == pytest.approx(100 + hidden, abs=2.5)
    assert np.abs(run.y[rejection + 200 :] - 100).max() < 1


def test_a_lone_sensor_that_sticks_is_caught_at_once_if_it_is_noisy():
    agents = [{"noise": {"kind": "noise", "std": 0.2}}, {"encoder": 500, **LIGHT}]
    run = Simulation(
        motors(
            agents,
            sensor(1.1, mode="stuck"),
            setpoint={"kind": "steps", "times": [0, 2], "values": [100, 110]},
        )
    )
    assert run.alarms[1] == [(279, 1)]
    assert [channel for _, channel in run.alarms[2]] == [1]
    assert np.abs(run.y[-1] - 110).max() < 1.5


def test_a_drive_that_cannot_brake_coasts_without_an_alarm():
    drive = {"brakes": False, "u_min": 0, "encoder": 2048, "bounds": {"disturbance": 0.002}}
    setpoint = {"kind": "steps", "times": [0, 0.5, 1.5], "values": [200, 50, 180]}
    run = Simulation(motors([drive, drive | BOTH], duration=2.4, setpoint=setpoint))
    assert run.y[370].min() > 150  # still coasting
    assert not run.alarms
    assert np.abs(run.y[-50:].mean(axis=0) - 180).max() < 0.1


def test_a_current_fault_is_caught_on_a_motor_that_draws_none():
    written = motors([BOTH], sensor(1, channel=2, signal=2), duration=1.2)
    assert Simulation(written | {"events": written["events"][1:]}).alarms[1] == [(250, 2)]


def test_the_papers_motor_keeps_its_pace_and_is_told_that_its_back_emf_is_weak():
    agent = {"motor": paper_motor(1), "u_max": 24, "observer": "adaptive", **BOTH}
    written = {"clock": {"dt": 0.01}, "setpoint": 1, "graph": "star", "agents": [agent]}
    (entry,) = coopftc.design(written)["certificate"]["agents"]
    assert entry["settling_time"] < 2
    assert [mode["feedback"] for mode in entry["adaptive"]["modes"]] == [True, False, True]
    assert any("back-EMF is too weak" in each for each in entry["cautions"])


@pytest.mark.parametrize("size", [1e6, 1e100])
def test_a_wild_reading_never_reaches_the_motor(size):
    faults = (sensor(0.6, agent=1, signal=size), sensor(0.6, agent=2, channel=2, signal=-size))
    run = Simulation(motors([BOTH, BOTH], *faults, duration=1))
    assert run.alarms == {1: [(150, 1)], 2: [(150, 2)]}
    assert np.abs(run.y[150:] - 100).max() < 1


def exact(agent, event, duration, **keys):
    """A motor that is as its datasheet says."""
    motor = {"J": 1.2e-4, "b": 2e-5, "M": 0.06, "R": 1.2, "L": 8e-4, "friction": 0.008, "brush_drop": 2}
    agents = [{"motor": motor, "u_max": 24, "bounds": {"disturbance": 0.08}, **agent}]
    return Simulation(
        motors(agents, duration=duration, dt=0.001, **keys) | {"events": [event | {"agent": "all"}]}
    )


def test_a_step_down_on_the_inferred_speed_does_not_coast_through_the_brushes_dead_band():
    agent = BOTH | {"noise": {"kind": "noise", "std": [0.2, 0.01]}}
    steps = {"kind": "steps", "times": [0, 0.6, 1.6], "values": [100, 200, 80]}
    run = exact(agent, sensor(1.4, mode="dropout"), 2.6, setpoint=steps)
    assert run.alarms == {1: [(1400, 1)]}
    assert run.y[1600:].min() > 72


def test_a_lone_sensor_returns_after_noise_that_only_just_passed_for_jumps():
    noise = {"kind": "noise", "std": 0.2}
    run = exact({"noise": noise, "count": 20}, sensor(0.5, signal=noise | {"std": 1.3}, **{"for": 0.5}), 2.3)
    assert len(run.alarms) == 8
    assert {tuple(channel for _, channel in alarms) for alarms in run.alarms.values()} == {(1, -1)}


def test_floats_and_arrays_give_the_same_bits(monkeypatch):
    monkeypatch.setenv("COOPFTC_FAST", "0")

    def outputs(copies):
        faults = (
            sensor(0.3, signal={"kind": "ramp", "slope": 30}, **{"for": 0.3}),
            sensor(0.5, signal=40, **{"for": 0.1}),
        )
        agents = [{"encoder": 2048}, {"encoder": 2048, **BOTH}] * copies
        run = Simulation(motors(agents, *faults, duration=2))
        return run.y[:, :2].tobytes(), run.alarms[1], run.alarms[2]

    few = outputs(1)
    assert [[channel for _, channel in alarms] for alarms in few[1:]] == [[1, -1], [1, -1]]
    assert outputs(FEW + 1) == few


def test_four_processes_replay_to_the_bit_after_a_crash_and_a_rejoin(commands):
    rig = Rig()
    events = [*rig.events("all")[:1], sensor(0.2, agent=2, signal=40)]
    written = motors([rig.agent(2)] * 4, dt=0.001, duration=None, graph="cyclic") | {"events": events}
    coordinator, agents = commands.launch("coordinator", written, "--speed", 0.5), commands.agents(1, 2, 3, 4)
    commands.after(0.3)
    agents[1].process.kill()
    commands.status_when(lambda status: not status["agents"][1]["up"])
    commands.after(0.05)
    commands.agents(2)
    commands.status_when(lambda status: status["agents"][1]["up"])
    assert commands.after(0.2)["agents"][1]["rejected_sensors"] == [1]
    commands.stop()
    coordinator.ends()
    commands.assert_replays()
    assert [(each["agent"], each["channel"]) for each in entries(commands.stored(), "alarm")] == [(2, 1)]


def test_a_vanishing_setpoint_leaves_the_motor_at_rest():
    assert not Simulation(motors([BOTH], duration=0.1, setpoint=1e-310)).y.any()
