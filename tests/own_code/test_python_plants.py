"""Plants in Python, against python-control's and SciPy's own simulations."""

import threading
from types import SimpleNamespace

import control
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import coopftc
from agents.parts.own.integration import integrated
from coopftc.text.certificate import certificate_sections
from tests.own_code.support import GIVEN, LAG, network, plant_source, write
from tests.support.scenarios import QUBE, assert_same_bits

TIGHT = {"rtol": 1e-12, "atol": 1e-14}


def swing(t, x, u, params):
    return [x[1], u[0] + u[1] - params["weight"] * np.sin(x[0]) - 2 * x[1]]


def pendulum():
    return control.nlsys(
        swing, lambda t, x, u, p: x[:1], states=2, inputs=2, outputs=1, params={"weight": 9.0}
    )


def test_a_loop_agrees_with_python_controls_simulation_of_it(simulate):
    """It integrates the plant between ticks, and closes the loop with the controller as a system of its own."""
    agent = {
        "plant": {"python": pendulum(), "accuracy": 1e-12},
        "observer": "none",
        "disturbance": 0.5,
        "design": {"settling_time": 1},
    }
    run = simulate(network(agent, dt=0.02, duration=3))
    gains = {key: np.array(run.gains["agents"][0][key]) for key in ("K", "K_ell")}
    model = control.c2d(control.ss([[0, 1], [-9 * np.cos(1), -2]], [[0], [1]], np.eye(2), 0), 0.02)

    def one_tick(t, x, u, params):
        held = [[u[0]] * 2, [0.5] * 2]
        return control.input_output_response(pendulum(), [0, 0.02], held, x, solve_ivp_kwargs=TIGHT).states[
            :, -1
        ]

    at_start = 9 * (np.sin(1) - np.cos(1))  # the tangent at the setpoint, where the angle is zero

    def law(t, z, y, params):
        return gains["K"] @ z[:2] - gains["K_ell"] @ z[2:]

    def remember(t, z, y, params):
        return [*(model.A @ z[:2] + model.B @ (law(t, z, y, params) - at_start)), z[2] + 0.02 * (y[0] - 1)]

    plant = control.nlsys(one_tick, lambda t, x, u, p: x[:1], states=2, inputs="u", outputs="y", dt=0.02)
    controller = control.nlsys(remember, law, states=3, inputs="y", outputs="u", dt=0.02)
    loop = control.interconnect([plant, controller], inputs=[], outputs=["y", "u"])
    expected, trace = control.input_output_response(loop, np.arange(150) * 0.02).outputs, run.arrays()
    np.testing.assert_allclose([trace["y"][:, 0, 0], trace["u"][:, 0, 0]], expected, rtol=0, atol=1e-9)
    assert trace["y"].max() > 1  # far from where the sine is linear


@pytest.mark.parametrize("inductance", [1.16e-3, 2.75e-6, 1e-9])
@pytest.mark.parametrize("accuracy", [1e-9, 1e-5])
def test_each_tick_of_a_stiff_plant_is_as_accurate_as_stated(simulate, inductance, accuracy):
    def rates(t, x, u, params):
        torque = 0.042 * x[1] - 2e-7 * x[0] * abs(x[0]) - 1e-3 * np.sin(20 * t)
        return [torque / 2.09e-5, (u[0] - 8.4 * x[1] - 0.042 * x[0]) / inductance]

    plant = control.nlsys(rates, lambda t, x, u, p: x[:1], states=2, inputs=1, outputs=1)
    agent = {"plant": {"python": plant, "accuracy": accuracy}, "motor": QUBE, "observer": "none", "u_max": 15}
    trace = simulate(network(agent, dt=0.001, duration=0.2, setpoint=100)).arrays()
    x, u, t = trace["x"][:, 0], trace["u"][:, 0], trace["t"]
    for tick in (1, 10, 100, 198):
        true = solve_ivp(
            rates, t[tick : tick + 2], x[tick], "Radau", args=(u[tick], None), rtol=1e-11, atol=1e-13
        )
        # LSODA holds each of its steps to the accuracy, and takes several.
        np.testing.assert_allclose(x[tick + 1], true.y[:, -1], rtol=10 * accuracy, atol=0.01 * accuracy)


@pytest.mark.parametrize(
    ("forcing", "keys"),
    [("5 * np.sin(100 * np.pi * t) ** 2", {}), ("50 * (0.0101 < t % 0.02 < 0.0111)", {"max_step": "0.5 ms"})],
)
@pytest.mark.parametrize("speed", [1, 1000])
def test_a_forcing_that_keeps_time_with_the_ticks_is_not_missed(simulate, tmp_path, forcing, keys, speed):
    source = plant_source(f"return [{forcing}, {speed} * (u[0] - x[1])]", "x[1]", states=2)
    agent = {"plant": {"python": f"{write(tmp_path, source)}:Plant", **keys}, "model": LAG, "design": GIVEN}
    x = simulate(network(agent, dt=0.02, duration=0.1, setpoint=0)).arrays()["x"]
    np.testing.assert_allclose(x[:, 0, 0], 0.05 * np.arange(5), rtol=1e-6)


@pytest.mark.parametrize("steps", [1, 4, True])
def test_a_discrete_plant_takes_its_steps_and_is_designed_for_as_its_continuous_twin(simulate, steps):
    sampled = control.c2d(control.ss(-1, 1, 1, 0), 0.01 / steps)
    plant = control.ss(sampled.A, sampled.B, sampled.C, 0, True) if steps is True else sampled
    own, built_in = (
        simulate(network(each | {"design": GIVEN})) for each in ({"plant": plant}, {"model": LAG})
    )
    for name in ("x", "x_hat", "u"):
        np.testing.assert_allclose(own.arrays()[name], built_in.arrays()[name], rtol=0, atol=1e-8)


def test_every_event_acts_as_on_the_same_built_in_plant(simulate, tmp_path):
    file = write(tmp_path, plant_source('return params["A"] * x + u'))
    events = [
        {"at": 0, "for": 0.1, "kind": "sensor", "mode": "stuck"},
        {"at": 0.2, "kind": "disturbance", "signal": {"kind": "noise", "std": 0.3}},
        {"at": 0.3, "for": 0.4, "kind": "parameter", "scale": {"A": 3}, "over": 0.2},
        {"at": 0.4, "kind": "parameter", "set": {"A": -2}},
        {"at": 0.5, "kind": "actuator", "effectiveness": 0.5},
        {"at": 0.6, "for": 0.1, "kind": "crash"},
        {"at": 0.8, "kind": "sensor", "mode": "scale", "factor": 0.5},
    ]
    agent = {"model": LAG, "design": GIVEN, "observer": "none", "x0": 0.4, "u_max": 1}
    plant = {"python": f"{file}:Plant", "params": {"A": -1}, "accuracy": 1e-13}
    own, built_in = (
        simulate(network(agent | each, events=[event | {"agent": 1} for event in events])).arrays()
        for each in ({"plant": plant}, {})
    )
    assert own.keys() == built_in.keys()
    for name in own:
        np.testing.assert_allclose(own[name], built_in[name], rtol=0, atol=1e-11, err_msg=name)


def test_the_outputs_see_the_input_of_the_tick_before(simulate, tmp_path):
    file = write(tmp_path, plant_source("return u - x", "x + u"))
    trace = simulate(network({"plant": f"{file}:Plant", "model": LAG, "design": GIVEN})).arrays()
    np.testing.assert_array_equal(trace["y"][1:], trace["x"][1:] + trace["u"][:-1])


def test_a_plant_is_linearised_at_rest_on_the_setpoint_and_the_certificate_says_so(tmp_path):
    file = write(tmp_path, plant_source("return u[0] - 2 * math.sqrt(x[0]) if x[0] > 0 else u[0]"))
    own, twin = (
        coopftc.design(network(agent | {"design": {"settling_time": 2}}, setpoint=4))
        for agent in ({"plant": f"{file}:Plant"}, {"model": {"A": -0.5, "B": 1, "C": 1}})
    )
    np.testing.assert_allclose(own["agents"][0]["K"], twin["agents"][0]["K"], rtol=1e-6)
    (notes,) = (each.rows for each in certificate_sections(own) if each.title == "Your own code")
    assert notes == [
        [
            "agent 1",
            "The plant is mine.py:Plant. The certificate covers only its linear model at x = [4] and u = [4]. "
            "Its figures count from u = [2] and y = [0].",
        ]
    ]

    elsewhere = coopftc.load(network({"plant": {"python": f"{file}:Plant", "linearise_at": {"x": 1}}}))
    assert pytest.approx(-1) == elsewhere.agents[0].plant.A


def test_a_plant_may_have_other_states_than_its_model(simulate, tmp_path):
    file = write(tmp_path, plant_source("return [x[1] - x[0], 50 * (u[0] - x[1])]", "x[0]", states=2))
    run = simulate(network({"plant": f"{file}:Plant", "model": LAG, "x0": "random", "observer": "none"}))
    assert (run.arrays()["x"].shape[2], run.arrays()["x_hat"].shape[2]) == (2, 1)
    assert [axes.get_ylabel() for axes in run.plot().axes] == [
        "output $y_{1}$",
        "fault $f_{1}$",
        "input $u_{1}$",
    ]
    assert "State estimation error" not in run.report().read_text()


def test_an_object_runs_in_processes_and_replays_as_it_was_when_it_was_loaded(simulate):
    gain = [2.0]
    plant = control.nlsys(lambda t, x, u, p: gain[0] * u - x**3 - x, None, states=1, inputs=1)
    scenario = coopftc.load(network({"plant": plant, "count": 2, "observer": "none"}, graph="cyclic"))
    local = simulate(scenario)
    gain[0] = 5.0
    assert_same_bits(simulate(scenario, engine="processes"), local)
    assert coopftc.replay(local, trust_code=True).matched


def test_an_object_that_cannot_be_copied_is_refused():
    lock = threading.Lock()
    plant = control.nlsys(lambda t, x, u, p: lock and u - x, None, states=1, inputs=1)
    with pytest.raises(
        coopftc.InputError, match=r"plant: the run folder cannot keep a copy .* put it into a file"
    ):
        coopftc.load(network({"plant": plant}))


PARAMETER = {"kind": "parameter", "agent": 1}


@pytest.mark.parametrize(
    ("source", "keys", "event", "words"),
    [
        ({"dt": 0.003}, {}, None, "its `dt` is 0.003, and clock.dt is 0.01 s"),
        ({"states": None}, {}, None, "its `nstates` is None, .* pass `states=`"),
        ({"outputs": "x + u"}, {}, None, "an input acts on its outputs at once, .* Give a `model`"),
        ({"dt": 0.01, "rates": "return u"}, {}, None, "it has a pole at z ≤ 0"),
        (
            {"inputs": 3},
            {"model": LAG},
            None,
            "has 3 inputs, but the design assumes 1 control input and 1 dist",
        ),
        ({}, {"start": "steady"}, None, "start: `steady` is worked out for the built-in"),
        ({}, {"count": 2, "spread": 0.1}, None, "spread: cannot vary an own `plant`"),
        ({}, {"x0": [1, 2]}, None, "x0: has 2 values for 1 state"),
        (
            {},
            {"motor": QUBE},
            {"kind": "disturbance", "agent": 1, "signal": 1},
            "has no input for a disturbance",
        ),
        (
            {},
            {},
            PARAMETER | {"scale": {"mas": 2}},
            "scale.mas: .* no such number among its `params`; did you mean 'mass'",
        ),
        ({}, {}, PARAMETER | {"set": {"mass": [1, 2]}}, "set.mass: expected a number, not a list"),
        ({}, {}, PARAMETER | {"scale": {"mass": "+10%"}}, "is ambiguous"),
    ],
)
def test_what_does_not_fit_is_refused(tmp_path, source, keys, event, words):
    file = write(tmp_path, plant_source(**{"rates": "return u[0] - x"} | source))
    agent = {"plant": {"python": f"{file}:Plant", "params": {"mass": "2 g"}}, **keys}
    with pytest.raises(coopftc.InputError, match=words):
        coopftc.load(network(agent, events=[event] if event else []))


@pytest.mark.parametrize(
    ("before", "rates", "params", "words"),
    [
        ("", "return u - x", {"kk": 3}, "neither reads 'kk' .*; did you mean 'k'"),
        ("", "return u - params['m'] * x", {}, "line 6, in updfcn: KeyError: 'm'. Its `params` are: k"),
        ("", "return u - float(open(__file__[:-7] + 'k.txt').read()) * x", {}, "list its data under `files`"),
        ("import lib", "return u - x", {}, "No module named 'lib'. .* a folder is not copied"),
    ],
)
def test_a_plant_that_lacks_something_is_refused_with_the_remedy(tmp_path, before, rates, params, words):
    write(tmp_path, "2", "k.txt")
    file = write(tmp_path, plant_source(rates, before=before) + "Plant.params = {'k': 1}")
    with pytest.raises(coopftc.InputError, match=words):
        coopftc.load(network({"plant": {"python": f"{file}:Plant", "params": params}}))


def test_an_override_reaches_into_the_short_form(tmp_path):
    file = write(tmp_path, plant_source("return u - params.get('k', 1) * x"))
    scenario = coopftc.load(network({"plant": f"{file}:Plant"}), {"agents.0.plant.params.k": 3})
    assert pytest.approx(-3) == scenario.agents[0].plant.A


def test_a_smooth_tick_takes_one_step_of_fifth_order():
    """ẋ = x² cos t has the solution 1 / (2 − sin t)."""
    calls = []

    def rates(t, x):
        calls.append(t)
        return x**2 * np.cos(t)

    def error(dt):
        x, plant = np.array([1 / (2 - np.sin(1))]), SimpleNamespace(accuracy=1e-9, max_step=None)
        return abs(integrated(rates, 1.0, x, x**2 * np.cos(1), dt, plant).item() - 1 / (2 - np.sin(1 + dt)))

    assert error(0.04) / error(0.02) == pytest.approx(2**6, rel=0.2)
    assert len(calls) == 2 * 6
    assert error(1.0) < 1e-8  # too long for one step


@pytest.mark.parametrize("rate", [1.0, 30.0])
@pytest.mark.parametrize("start", np.arange(0.01, 0.6, 0.05).tolist())
def test_no_pulse_of_two_fifths_of_a_tick_is_missed(rate, start):
    dt, plant = 0.01, SimpleNamespace(accuracy=1e-9, max_step=None)

    def rates(t, x):
        return (start < t / dt < start + 0.4) - rate * x

    exact = -np.expm1(-0.4 * rate * dt) / rate * np.exp(-rate * dt * (0.6 - start))
    assert integrated(rates, 0.0, np.zeros(1), np.zeros(1), dt, plant).item() == pytest.approx(
        exact, rel=1e-6
    )


@pytest.mark.parametrize(("lag", "accuracy"), [(1e-3, 1e-9), (1e-5, 1e-6)])
def test_a_large_jump_in_the_rates_is_stepped_over_late_in_a_run(lag, accuracy):
    def rates(t, x):
        return (24 * (t > 1000.008) - x) / lag

    plant = SimpleNamespace(accuracy=accuracy, max_step=None)
    found = integrated(rates, 1000.0, np.zeros(1), np.zeros(1), 0.01, plant)
    assert found.item() == pytest.approx(-24 * np.expm1(-0.002 / lag), rel=30 * accuracy)
