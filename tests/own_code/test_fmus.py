"""FMUs compiled from lag.c, with each flaw that real ones have."""

import re
import shutil
import subprocess
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest

import coopftc
from tests.own_code.support import GIVEN, LAG, network
from tests.support.scenarios import assert_same_bits, entries

SOUND, ROUNDS, FORGETS, RANDOM, CRASHES, HANGS, FAILS, NAN_OUTPUT = range(8)
VARIABLES = [
    ("u", 'causality="input"', 'start="0"'),
    ("speed", 'causality="output"', ""),
    ("gain", 'causality="parameter" variability="tunable"', 'start="1"'),
    ("flaw", 'causality="parameter" variability="fixed"', 'start="0"'),
]
DRIFT = {"at": 0.1, "for": 0.6, "kind": "parameter", "agent": 1, "scale": {"gain": 2}}


def description(version, saves):
    state = "FMUstate" if version == 2 else "FMUState"
    variables = (
        f'<ScalarVariable name="{name}" valueReference="{at}" {kind}><Real {start}/></ScalarVariable>'
        if version == 2
        else f'<Float64 name="{name}" valueReference="{at}" {kind} {start}/>'
        for at, (name, kind, start) in enumerate(VARIABLES)
    )
    return (
        f'<fmiModelDescription fmiVersion="{version}.0" modelName="lag" guid="1" instantiationToken="1">'
        f'<CoSimulation modelIdentifier="lag" canGetAndSet{state}="{saves}" canSerialize{state}="{saves}"/>'
        f"<ModelVariables>{''.join(variables)}</ModelVariables><ModelStructure/></fmiModelDescription>"
    )


@pytest.fixture(scope="module")
def fmus(tmp_path_factory):
    if not shutil.which("cc"):
        pytest.skip("no C compiler")
    folder = tmp_path_factory.mktemp("fmus")
    for name, version, saves in (("lag2", 2, "true"), ("lag3", 3, "true"), ("unsaved", 2, "false")):
        source, library = Path(__file__).with_name("lag.c"), folder / f"lag{fmpy.sharedLibraryExtension}"
        # An FMU must have every function, and those that lag.c leaves out fail.
        header = (Path(fmpy.__file__).parent / "c-code" / f"fmi{version}Functions.h").read_text()
        names = set(re.findall(rf"FMI{version}_Export +\w+ +(\w+);", header))
        (folder / "rest.c").write_text(
            "".join(f"__attribute__((weak)) int {each}() {{ return 3; }}" for each in names)
        )
        subprocess.run(
            [
                "cc",
                "-shared",
                "-fPIC",
                "-ffp-contract=off",
                f"-DFMI={version}",
                source,
                folder / "rest.c",
                "-o",
                library,
            ],
            check=True,
        )
        with zipfile.ZipFile(folder / f"{name}.fmu", "w") as fmu:
            fmu.writestr("modelDescription.xml", description(version, saves))
            fmu.write(
                library, f"binaries/{fmpy.platform if version == 2 else fmpy.platform_tuple}/{library.name}"
            )
    return folder


def lags(fmus, name="lag2", flaw=SOUND, plant=None, **keys):
    """Agent 1 is the FMU."""
    agent = {"model": LAG, "design": GIVEN, "observer": "none"}
    plant = {"fmu": str(fmus / f"{name}.fmu"), "params": {"flaw": flaw}} | (plant or {})
    return network(agent | {"plant": plant}, agent, graph="cyclic", **{"events": [DRIFT]} | keys)


@pytest.mark.parametrize("name", ["lag2", "lag3"])
def test_an_fmu_is_stepped_with_its_input_and_its_changing_parameter(simulate, fmus, name):
    run = simulate(lags(fmus, name, window=7))
    trace, x = run.arrays(), [0.0]
    for tick, u in enumerate(trace["u"][:-1, 0, 0]):
        x.append(x[-1] + 0.01 * ((2 if 10 <= tick < 70 else 1) * u - x[-1]))
    np.testing.assert_array_equal(trace["y"][:, 0, 0], x)
    assert run.gains["certificate"]["own_code"][0]["restores"] == "exactly"


@pytest.mark.parametrize(
    ("flaw", "restores", "repeats", "said"),
    [
        (FORGETS, "never", True, "a crash of its agent ends the run"),
        (RANDOM, "nearly", False, "Two trials with the same inputs differed"),
    ],
)
def test_what_an_fmu_declares_is_not_believed(simulate, fmus, caplog, flaw, restores, repeats, said):
    run = simulate(lags(fmus, flaw=flaw))
    (entry,) = run.gains["certificate"]["own_code"]
    assert (entry["restores"], entry["repeats"], said in caplog.text) == (restores, repeats, True)
    result = coopftc.replay(run, trust_code=True)
    assert (result.matched, result.suspect) == (
        repeats,
        None if repeats else "lag2.fmu does not give the same outputs twice",
    )


def started(commands, scenario):
    coordinator = commands.launch("coordinator", scenario | {"clock": {"dt": 0.01, "duration": None}})
    commands.status_when(bool)
    agents = [commands.start("agent", "--id", id, "--code", "out") for id in (1, 2)]
    commands.after(1)
    return coordinator, agents


def kill(commands, agent, id):
    agent.process.kill()
    commands.status_when(lambda status: not status["agents"][id - 1]["up"])


@pytest.mark.parametrize(("name", "flaw", "matched"), [("lag3", SOUND, True), ("lag2", ROUNDS, False)])
def test_a_run_goes_on_after_a_crash_and_matches_only_if_the_state_was_exact(
    commands, fmus, name, flaw, matched
):
    coordinator, agents = started(
        commands, lags(fmus, name, flaw, setpoint={"kind": "sine", "amplitude": 1, "omega": 3})
    )
    kill(commands, agents[0], 1)
    commands.start("agent", "--id", 1, "--code", "out")
    commands.status_when(lambda status: status["agents"][0]["up"])
    commands.after(0.1)
    commands.stop()
    assert ("restores only nearly" in " ".join(coordinator.ends().stdout.split())) != matched
    result = coopftc.replay(commands.stored(), trust_code=True)
    assert (result.matched, result.largest_difference < 1e-6) == (matched, True)
    assert matched or "restores a saved state only nearly" in result.suspect


def test_an_fmu_that_cannot_save_outlives_a_neighbours_crash_exactly_but_not_its_own(commands, fmus):
    coordinator, agents = started(
        commands, lags(fmus, "unsaved", setpoint={"kind": "sine", "amplitude": 1, "omega": 3})
    )
    with commands.connect() as live:
        live.pause(), live.resume()
    kill(commands, agents[1], 2)
    commands.after(0.1)
    commands.start("agent", "--id", 2, "--code", "out")
    commands.status_when(lambda status: status["agents"][1]["up"])
    agents[0].process.kill()
    assert (
        "unsaved.fmu: it cannot save its state, and the process that held that is gone"
        in coordinator.ends(4).stderr
    )
    assert [each["agents"] for each in entries(commands.stored(), "absent")] == [[2], [], [1]]
    assert coopftc.replay(commands.stored(), trust_code=True).matched


def test_processes_give_the_local_engines_bits(simulate, fmus):
    scenario = coopftc.load(lags(fmus))
    assert_same_bits(simulate(scenario, engine="processes"), simulate(scenario))


@pytest.mark.parametrize(
    ("flaw", "words"),
    [
        (CRASHES, "it crashed; the process of the FMU was ended by signal 6"),
        (HANGS, "it had not returned after 1.5 s"),
        (FAILS, "fmi2DoStep failed with status 3 .* Its last message was: the lag is too old"),
        (NAN_OUTPUT, "its output 'speed' is nan"),
    ],
)
def test_an_fmu_that_fails_ends_the_run_there(simulate, fmus, flaw, words):
    with pytest.raises(
        coopftc.RunError, match=rf"agent 1 failed at t = 1.5 s .*: unsaved.fmu: .*{words}"
    ) as failure:
        simulate(lags(fmus, "unsaved", flaw, duration=2))
    assert coopftc.open_run(failure.value.folder).summary["ticks"] == 150


def test_each_wrong_name_gets_the_nearest(fmus):
    with pytest.raises(coopftc.InputError) as refusal:
        coopftc.load(lags(fmus, plant={"inputs": "speed", "outputs": "sped", "params": {"gian": 2}}))
    assert str(refusal.value).splitlines()[1:] == [
        "  agents.0.plant.inputs: lag2.fmu has no input 'speed'; choose from u",
        "  agents.0.plant.outputs: lag2.fmu has no output 'sped'; did you mean 'speed'?",
        "  agents.0.plant.params.gian: lag2.fmu has no such value to set; did you mean 'gain'?",
    ]


def test_a_fixed_parameter_and_a_file_that_is_no_fmu_are_refused(fmus):
    with pytest.raises(coopftc.InputError, match="no such tunable parameter; choose from gain"):
        coopftc.load(lags(fmus, "unsaved", events=[DRIFT | {"scale": {"flaw": 2}}]))
    (fmus / "text.fmu").write_text("not a zip")
    with pytest.raises(coopftc.InputError, match=r"text.fmu: it is no FMU that can be read"):
        coopftc.load(lags(fmus, "text"))
