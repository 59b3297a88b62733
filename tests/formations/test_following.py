"""Ratios, offsets and moving setpoints."""

import control
import numpy as np
import pytest

import coopftc
from tests.formations import naive
from tests.formations.networks import busy, car, errors, gap_errors, lags
from tests.support.scenarios import assert_same_bits, entries

RING = {"edges": [[0, 1], [1, 2], [2, 3], [3, 1, 0.5]]}
WEIGHTS = {1: {0: 1, 3: 0.5}, 2: {1: 1}, 3: {2: 1}}


def test_a_formation_and_a_live_change_of_it_are_as_the_manual_says(simulate):
    agents = [{"follow": {"ratio": 2, "offset": -1}}, {}, {"follow": {"ratio": -0.5}}]
    events = [
        {"at": 20, "kind": "follow", "agent": "2-3", "offset": 4},
        {"at": 21, "kind": "clear"},
        {"at": 30, "kind": "clear", "agent": 3, "only": "follow"},
    ]
    run = simulate(lags(RING, agents, 90, events=events))

    def places(tick):
        return {0: (1, 0), 1: (2, -1), 2: (1, 4 * (tick >= 1000)), 3: (-0.5, 4 * (1000 <= tick < 1500))}

    y = naive.simulate(WEIGHTS, lambda _: 1, 4500, 0.02, places)
    np.testing.assert_allclose(run.arrays()["y"][:, :, 0], y, atol=1e-12)
    ratio, offset = np.array([[places(tick)[agent] for agent in WEIGHTS] for tick in range(4500)]).transpose(
        2, 0, 1
    )
    np.testing.assert_array_equal(run.arrays()["target"][:, :, 0], ratio + offset)
    rms = np.sqrt(np.mean((y - ratio - offset) ** 2, axis=0))
    assert [each["tracking_error"]["rms"] for each in run.summary["agents"]] == pytest.approx(rms, rel=1e-9)
    gaps = np.ptp((y - offset) / ratio, axis=1)
    expected = {"final": gaps[-1], "rms": np.sqrt(np.mean(gaps**2)), "peak": gaps.max()}
    assert run.summary["synchronisation_error"] == pytest.approx(expected, abs=1e-10)
    assert gaps[-1] < 1e-3


def test_settling_is_judged_on_each_agents_own_step(simulate):
    run = simulate(lags("star", [{}, {"follow": {"ratio": 3}}, {"follow": {"ratio": -1, "offset": 5}}]))
    assert len({each["settling_time"] for each in run.summary["agents"]} - {None}) == 1


def test_a_formation_that_starts_steady_stays_so_over_late_links(simulate):
    agents = [{"follow": {"ratio": 2, "offset": -1}}, {}, {"follow": {"offset": 7}}]
    run = simulate(
        lags(RING, agents, 2, 3, defaults={"start": "steady"}, events=[{"kind": "link", "delay": 0.5}])
    )
    assert np.abs(errors(run)).max() < 1e-12


SIGNALS = {
    "ramp": {"kind": "ramp", "slope": 2, "over": 1},
    "sine": {"kind": "sine", "amplitude": 3, "omega": 0.5, "phase": 1, "offset": 2},
}


@pytest.mark.parametrize("tracks", ["step", "ramp"])
@pytest.mark.parametrize("signal", SIGNALS)
@pytest.mark.parametrize("graph", [RING, "path"], ids=["ring", "path"])
def test_the_certificate_states_the_error_that_the_run_leaves(simulate, graph, signal, tracks):
    agents = [
        {"follow": {"ratio": -2}},
        {"design": {"integral_gain": 0.7}, "disturbance": 0.1},
        {"follow": {"offset": 1}},
    ]
    events = [{"kind": "link", "from": 1, "delay": 0.2}]
    run = simulate(
        lags(graph, agents, 150, SIGNALS[signal], dt=0.04, design={"tracks": tracks}, events=events)
    )
    last = errors(run)[-320:]
    assert stated(run) == pytest.approx(last[-1] if signal == "ramp" else np.abs(last).max(axis=0), abs=2e-4)


def test_two_coupled_outputs_follow_their_ramps_at_their_own_ratios(simulate):
    model = {"A": [[-5, 2], [1, -4]], "B": [[5, 1], [0, 4]], "C": np.eye(2)}
    defaults = {"model": model, "design": {"K": np.zeros((2, 2)), "integral_gain": 1}}
    agents = [{"follow": {"ratio": [2, -1], "offset": [0, 1]}}, {}]
    written = lags("path", agents, 60, {"kind": "ramp", "slope": [1, 3]}, defaults=defaults)
    for tracks in ("step", "ramp"):
        run = simulate(written | {"design": {"tracks": tracks}})
        error = (run.arrays()["y"] - run.arrays()["target"])[-1]
        np.testing.assert_allclose(
            [each["steady_error"] for each in run.gains["certificate"]["agents"]], error, atol=1e-9
        )
    assert np.abs(error).max() < 1e-9


def test_a_large_error_is_cautioned_with_advice_that_works(simulate, caplog):
    written = lags("path", 3, 30, SIGNALS["ramp"])
    simulate(written)
    assert "agent 3 falls 6 behind the setpoint's ramp. Set `design.tracks` to `ramp`" in caplog.text
    assert coopftc.design(written | {"design": {"tracks": "ramp"}})["certificate"]["warnings"] == []
    (warning,) = coopftc.design(lags("star", 1, 30, SIGNALS["sine"] | {"omega": 3}))["certificate"][
        "warnings"
    ]
    assert "misses the setpoint's sine" in warning
    assert "faster agents" in warning


def test_a_jump_has_no_slope_so_it_does_not_overshoot(simulate):
    table = {"kind": "table", "times": [0, 5, 5, 20], "values": [1, 1, 2, 2]}
    assert_same_bits(
        *(simulate(lags("path", 2, 10, table, design={"tracks": each})) for each in ("step", "ramp"))
    )


def test_the_bundled_platoon_settles_every_gap_within_a_centimetre_and_never_saturates(simulate):
    run = simulate("platoon")
    assert np.abs(gap_errors(run)[-1]).max() < 0.01
    assert max(each["peak_input"] for each in run.summary["agents"]) < 3
    assert not entries(run, "alarm")


def test_unlike_cars_settle_on_a_ring_too(simulate):
    run = simulate(
        coopftc.load(
            "platoon", {"graph": {"kind": "ring", "pinned": [1, 6]}, "clock.dt": 0.02, "clock.duration": 110}
        )
    )
    assert np.abs(gap_errors(run)[-1]).max() < 0.01


def test_among_like_cars_the_peak_gap_error_does_not_grow_and_a_delay_adds_its_distance(simulate):
    changes = {"agents": [car(0.5, place) for place in range(1, 11)], "clock.dt": 0.02}
    peaks = np.abs(gap_errors(simulate(coopftc.load("platoon", changes | {"clock.duration": 40})))).max(
        axis=0
    )
    assert (np.diff(peaks) < 1e-6 * peaks[0]).all()
    late = {"events": [{"kind": "link", "from": 2, "to": 3, "delay": 0.1}], "clock.duration": 40}
    np.testing.assert_allclose(
        gap_errors(simulate(coopftc.load("platoon", changes | late)))[-1],
        -2.0 * (np.arange(10) == 2),
        atol=1e-3,
    )


def test_a_cars_gains_do_not_depend_on_the_runs_length_and_its_peak_input_is_the_stated_one(simulate):
    for tracks, over in (("step", 0), ("ramp", 10)):
        changes = {"agents": [car(0.5, 1)], "design.tracks": tracks, "setpoint.over": over}
        run = simulate(coopftc.load("platoon", changes))
        assert (
            coopftc.design(coopftc.load("platoon", changes | {"clock.duration": 600}))["agents"]
            == run.gains["agents"]
        )
        (stated,) = run.gains["certificate"]["agents"][0]["peak_input"]
        assert (run.summary["agents"][0]["peak_input"], stated) == (
            pytest.approx(stated, rel=0.01),
            pytest.approx(2.95, abs=0.05),
        )


def test_a_car_that_is_placed_on_its_target_starts_without_a_jolt(simulate):
    model = control.ss([[0, 1, 0], [0, 0, 1], [0, 0, -2]], [0, 0, 2], [1, 0, 0], 0)
    agents = [{"model": model, "x0": [-40, 0, 0], "follow": {"offset": -40}, "start": "x0"}]
    run = simulate(coopftc.load("platoon", {"agents": agents, "setpoint": 0, "clock.duration": 2}))
    assert np.abs(errors(run)).max() < 1e-9


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    return coopftc.run(busy(), out=tmp_path_factory.mktemp("reference"), engine="local", figure=False)


@pytest.mark.parametrize(("window", "options"), [(1, {}), (7, {}), (13, {"engine": "processes"})])
def test_windows_and_engines_change_no_bit(simulate, reference, window, options):
    run = simulate(coopftc.load(busy(), {"clock.window": window}), **options)
    assert_same_bits(run, reference)
    assert (
        entries(run, "link_trimmed", "link_trusted")
        == entries(reference, "link_trimmed", "link_trusted")
        != []
    )


def test_lies_and_offsets_that_are_injected_show_in_the_status_and_replay_after_a_crash(commands):
    written = lags("cyclic", 4, None, defaults={"trim": 1})
    coordinator = commands.launch("coordinator", written, "--speed", 20)
    agents = commands.agents("1-3", 4)
    commands.after(1)
    commands.run("inject", "lie", "--agent", 2, "--to", 1, "--value", 50)
    commands.run("inject", "follow", "--agent", 3, "--ratio", 2, "--offset", -5)
    commands.status_when(
        lambda status: {"from": 2, "to": 1, "dropped": False, "lie": True, "trimmed": True} in status["links"]
    )
    agents[1].process.kill()
    commands.status_when(lambda status: not status["agents"][3]["up"])
    commands.agents(4)
    commands.status_when(lambda status: status["agents"][3]["up"])
    commands.after(30)
    commands.stop()
    coordinator.ends()
    np.testing.assert_allclose(commands.stored().arrays()["y"][-1, :, 0], [1, 1, -3, 1], atol=1e-3)
    commands.assert_replays()


def stated(run):
    return np.ravel([each["steady_error"] for each in run.gains["certificate"]["agents"]])


RAMP = {"kind": "ramp", "slope": 1}


@pytest.mark.parametrize("tracks", ["step", "ramp"])
def test_the_error_behind_a_table_is_the_largest_that_the_run_shows(simulate, tracks):
    times = np.arange(0, 62, 2.0)
    table = {"kind": "table", "times": times, "values": np.where(times > 2, np.arange(31) % 2, 0)}
    agents = [{"follow": {"ratio": -2}}, {"design": {"integral_gain": 0.7}}, {}]
    run = simulate(lags(RING, agents, 59, table, design={"tracks": tracks}))
    largest = np.ravel([each["setpoint_error"] for each in run.gains["certificate"]["agents"]])
    assert np.abs(largest) == pytest.approx(np.abs(errors(run)).max(axis=0), rel=1e-9)
    assert np.abs(stated(run)) == pytest.approx(np.abs(errors(run)[1475:]).max(axis=0), rel=1e-9)
    assert "behind the setpoint's table" in run.gains["certificate"]["warnings"][0]


def test_a_steep_first_row_is_not_taken_to_last():
    table = {"kind": "table", "times": [0, 0.02, 20], "values": [0, 1, 1]}
    agents = coopftc.design(lags("path", 3, 20, table))["certificate"]["agents"]
    assert [each["setpoint_error"][0] for each in agents] == pytest.approx([-1] * 3, abs=1e-12)


def test_a_table_that_is_one_ramp_is_certified_as_that_ramp(simulate):
    run = simulate(lags("path", 3, 40, {"kind": "table", "times": [0, 100], "values": [0, 100]}))
    assert stated(run) == pytest.approx(errors(run)[-1], abs=1e-9)


@pytest.mark.parametrize("link", [{"jitter": 0.4}, {"loss": 0.8}, {"loss": 0.5, "jitter": 0.2, "delay": 0.1}])
def test_jitter_and_loss_leave_the_stated_error_on_average(simulate, link):
    run = simulate(lags("path", 2, 600, RAMP, design={"tracks": "ramp"}, events=[{"kind": "link", **link}]))
    assert stated(run) == pytest.approx(errors(run)[1000:].mean(axis=0), rel=0.04)


@pytest.mark.parametrize(
    "keys",
    [
        {"graph": "cyclic", "events": [{"kind": "link", "from": 0, "to": "2-4", "cut": True}]},
        {"graph": "path", "events": [{"at": 2, "kind": "follow", "agent": 3, "ratio": 5}]},
        {"graph": {"edges": [[0, 1], [0, 2], [0, 3], [1, 4, 10], [2, 4], [3, 4]]}, "defaults": {"trim": 1}},
    ],
    ids=["cut", "follow", "trim"],
)
def test_the_stated_error_is_for_the_network_as_it_ends(simulate, keys):
    agents = [{"design": {"integral_gain": gain}} for gain in (1.2, 0.5, 0.3, 1)]
    run = simulate(lags(agents=agents, duration=400, setpoint=RAMP, dt=0.04, **keys))
    assert stated(run) == pytest.approx(errors(run)[-1], abs=1e-4)


def test_agents_that_stay_cut_off_from_a_moving_setpoint_are_named():
    written = lags("path", 3, 30, RAMP, events=[{"kind": "link", "from": 1, "cut": True}])
    assert "agents 2, 3: cut off from node 0" in coopftc.design(written)["certificate"]["warnings"][0]


def test_the_last_slope_of_a_crashed_neighbour_is_trimmed_with_it(simulate):
    keys = {"design": {"tracks": "ramp"}, "network": {"stale_after": 99}, "defaults": {"trim": 1}}
    events = [{"at": 3, "kind": "crash", "agent": 1}]
    run = simulate(
        lags({"kind": "complete", "pinned": "1-3"}, 5, 60, RAMP | {"until": 5}, events=events, **keys)
    )
    assert np.abs(errors(run)[-1, 1:]).max() < 1e-4
