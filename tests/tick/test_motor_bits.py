"""Nothing but the scenario decides an imperfect motor's trace, and no drift breaks its run."""

import math
from contextlib import nullcontext

import numpy as np
import pytest

import coopftc
from tests.support.scenarios import QUBE, assert_same_bits
from tests.tick import switching

ROUGH = QUBE | {"friction": 1e-3, "brush_drop": 0.3}
KINDS = [{"encoder": 256}, {"brakes": False}, {"motor": QUBE | {"friction": 0, "brush_drop": 0}}]
RUBBING = {"kind": "parameter", "agent": 3, "set": {"friction": 2e-3, "brush_drop": 0.5}}


def rig(agents=KINDS, events=(), **clock):
    return {
        "clock": {"dt": 0.005, "duration": 0.6, **clock},
        "setpoint": {"kind": "steps", "times": [0, 0.2, 0.4], "values": [60, -60, 0]},
        "graph": "star",
        "defaults": {"motor": ROUGH, "observer": "none", "u_max": 15},
        "agents": agents,
        "events": list(events),
    }


def rubbing(agents=KINDS, **clock):
    """The third motor is linear at first and at last."""
    return rig(agents, [RUBBING | {"at": 0.1, "over": 0.1, "for": 0.4}], **clock)


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    return coopftc.run(rubbing(), out=tmp_path_factory.mktemp("reference"), engine="local", figure=False)


@pytest.mark.parametrize("others", [None, 12, 60])
def test_the_units_beside_a_motor_change_no_bit(simulate, reference, others):
    scenario = rig(KINDS[:1]) if others is None else rubbing([*KINDS, KINDS[0] | {"count": others}])
    trace, count = simulate(scenario).arrays(), 3 if others else 1
    for name in ("x", "y_meas", "u"):
        expected = reference.arrays()[name]
        assert trace[name][:, :count].tobytes() == expected[:, :count].tobytes()
        assert trace[name][:, -1].tobytes() == expected[:, 0].tobytes()


@pytest.mark.parametrize("window", [1, 7])
def test_the_window_changes_no_bit(simulate, reference, window):
    assert_same_bits(simulate(rubbing(window=window)), reference)


def test_friction_injected_into_a_linear_motor_acts_as_scripted_and_replays(commands, reference):
    coordinator = commands.launch("coordinator", rig())
    commands.status_when(bool)
    with commands.connect() as network:
        network.inject(**RUBBING, at=0.1, over=0.1, for_=0.4)
    for each in (*commands.agents("1-3"), coordinator):
        each.ends()
    assert_same_bits(commands.stored(), reference)
    commands.assert_replays()


def test_an_event_gives_a_linear_motor_friction_for_as_long_as_it_lasts(reference):
    x, u = reference.arrays()["x"][:, 2], reference.arrays()["u"][:, 2, 0]
    for tick in range(len(x) - 1):
        share = np.clip((tick - 20) / 20, 0, 1) * (tick < 100)
        motor = QUBE | {name: share * value for name, value in RUBBING["set"].items()}
        expected, _ = switching.tick(motor, True, x[tick], u[tick], 0, 0.005)
        np.testing.assert_allclose(x[tick + 1], expected[:2], rtol=0, atol=1e-9)


def test_an_encoder_alone_leaves_the_linear_motor(simulate):
    """The paper's observer reads no sensor, so both get the same input."""
    scenario = rig([{"encoder": 512}, {}])
    scenario["defaults"] = {"motor": QUBE, "u_max": 15, "disturbance": 1e-3}
    trace = simulate(scenario).arrays()
    np.testing.assert_allclose(trace["x"][:, 0], trace["x"][:, 1], rtol=0, atol=1e-11)
    counts = trace["y_meas"][:, 0, 0] * 0.005 * 512 / math.tau
    np.testing.assert_allclose(counts, counts.round(), rtol=0, atol=1e-12)
    assert counts.min() < 0 < counts.max()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("scales", "ending"),
    [
        ([{"J": 1e-200}] * 2, "diverged"),
        ([{"L": 1e-200}] * 2, "diverged"),
        ([{"R": 1e100}] * 4, "diverged"),
        ([{"friction": 1e100}] * 4, "diverged"),
        ([{"brush_drop": 1e100}] * 4, "diverged"),
        ([{"M": 1e60}], "diverged"),
        ([{"A": -1}], "diverged"),
        ([{"B": 1e90}], "diverged"),
        ([{"M": 1e9}], "done"),  # it rings too fast to be searched
        ([{"friction": 1e4}], "done"),  # it jams
        ([{"A": 0}], "done"),
    ],
    ids=str,
)
def test_a_wild_drift_ends_the_run_in_order(simulate, scales, ending):
    events = [{"at": 0.05, "kind": "parameter", "agent": "all", "scale": each} for each in scales]
    diverges = pytest.raises(coopftc.RunError, match="agents 1, 2 diverged")
    with diverges if ending == "diverged" else nullcontext():
        run = simulate(rig([{"encoder": 256, "count": 2}], events, duration=0.1))
        assert np.isfinite(run.arrays()["y_meas"]).all()


def test_a_lower_limit_holds_without_an_upper_one_but_not_while_the_agent_is_down(simulate):
    crash = {"at": 0.3, "for": 0.1, "kind": "crash", "agent": 1}
    slowing = {"setpoint": {"kind": "steps", "times": [0, 0.2, 0.5], "values": [200, 50, 0]}}
    u = simulate(rig([{"u_min": 1, "u_max": None}], [crash]) | slowing).arrays()["u"][:, 0, 0]
    assert (u[60:80] == 0).all()
    assert u[:60].min() == u[80:].min() == 1 < u.max()
