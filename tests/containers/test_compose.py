"""The committed Compose file on a real Docker engine, on an internal network."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import coopftc
from tests.support.commands import eventually
from tests.support.scenarios import QUBE, entries

pytestmark = [pytest.mark.packaging, pytest.mark.timeout(2400)]

ROOT = Path(__file__).parents[2]
SOMEBODY = 4321


def succeeds(*command):
    return (
        bool(shutil.which(command[0]))
        and subprocess.run(command, capture_output=True, check=False).returncode == 0
    )


def output(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout.strip()


@pytest.fixture
def base_image():
    """BASE_IMAGE if it is set, else a local Debian where one can be made, else the Dockerfile's default."""
    if not succeeds("docker", "info"):
        pytest.skip("no Docker engine answers")
    if "BASE_IMAGE" in os.environ or not (shutil.which("debootstrap") and os.geteuid() == 0):
        return {}
    script = Path(__file__).with_name("base-image.sh")
    inputs = b"".join(
        path.read_bytes() for path in (script, ROOT / "constraints.txt", ROOT / "pyproject.toml")
    )
    name = f"coopftc-base:{hashlib.sha256(inputs).hexdigest()[:12]}"
    if not succeeds("docker", "image", "inspect", name):
        output("bash", script, name, sys.executable)
    return {"BASE_IMAGE": name}


class Project:
    def __init__(self, folder, environment):
        self.folder, self.name = folder, f"coopftc-test-{os.getpid()}"
        self._environment = os.environ | environment | {"COMPOSE_PROJECT_NAME": self.name}
        self._compose = (
            ["docker", "compose"] if succeeds("docker", "compose", "version") else ["docker-compose"]
        )
        if not shutil.which(self._compose[0]):
            pytest.skip("Docker has no Compose")

    def compose(self, *arguments):
        return output(*self._compose, *arguments, cwd=self.folder, env=self._environment)

    def container(self, service):
        labels = (
            f"label=com.docker.compose.{each}" for each in (f"project={self.name}", f"service={service}")
        )
        return output("docker", "ps", "-aq", *(word for label in labels for word in ("--filter", label)))

    def state(self, service):
        return json.loads(output("docker", "inspect", self.container(service)))[0]["State"]

    def coopftc(self, *arguments):
        return output(
            "docker", "exec", self.container("coordinator"), "coopftc", *arguments, "--timeout", "60"
        )

    def awaits(self, *up):
        """Until just these agents are up, and a second of the run has shown it."""

        def now():
            return json.loads(self.coopftc("status", "--json"))

        eventually(
            lambda: [each["id"] for each in now()["agents"] if each["up"]] == list(up), f"agents {up} up"
        )
        then = now()["t"] + 1
        eventually(lambda: now()["t"] > then, "the clock move")

    def users(self, service):
        """Of its Python processes."""
        lines = output("docker", "top", self.container(service), "-o", "pid,uid,args").splitlines()[1:]
        return {int(line.split()[1]) for line in lines if "python" in line and "docker-init" not in line}


@pytest.fixture
def project(tmp_path, base_image):
    folder = tmp_path / "clone"
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".git", ".venv", ".*_cache", "runs", "keys"))
    (folder / "docker-compose.override.yml").write_text("networks: {default: {internal: true}}\n")
    if os.geteuid() == 0:
        os.chown(folder, SOMEBODY, SOMEBODY)
    project = Project(folder, base_image | {"COOPFTC_SET": "clock.duration=900"})
    yield project
    print(project.compose("logs", "--no-color"))
    project.compose("down", "--volumes", "--rmi", "local")


def test_a_network_in_containers_survives_and_replays(project, tmp_path):
    agents = [f"agent{each}" for each in range(1, 5)]
    project.compose("up", "--detach", "--build")
    project.awaits(1, 2, 3, 4)
    for service in ("coordinator", *agents):
        eventually(lambda service=service: project.state(service)["Health"]["Status"] == "healthy", "health")
    owner = project.folder.stat().st_uid
    assert (project.users("coordinator"), project.users("agent1")) == ({owner}, {10001})

    # What was left out of the image is not missed.
    results = "run = coopftc.open_run(glob.glob('runs/*')[0]); run.report('/tmp/a.html'); run.export('/tmp/a.parquet')"
    output(
        "docker",
        "exec",
        project.container("coordinator"),
        "python3",
        "-Pc",
        f"import coopftc, glob; {results}",
    )

    stamp = json.loads(project.coopftc("inject", "sensor", "--agent", "2", "--value", "50", "--json"))

    output("docker", "kill", project.container("agent3"))
    project.awaits(1, 2, 4)
    project.compose("start", "agent3")
    project.awaits(1, 2, 3, 4)

    network = f"{project.name}_default"
    output("docker", "network", "disconnect", network, project.container("agent4"))
    project.awaits(1, 2, 3)
    output("docker", "network", "connect", "--alias", "agent4", network, project.container("agent4"))
    project.awaits(1, 2, 3, 4)

    output("docker", "kill", project.container("coordinator"))
    project.compose("start", "coordinator")
    project.awaits(1, 2, 3, 4)

    project.coopftc("stop")
    for service in ("coordinator", *agents):
        assert output("docker", "wait", project.container(service)) == "0"

    (folder,) = (project.folder / "runs").iterdir()
    assert {path.stat().st_uid for path in (folder.parent, folder, folder / "figure.png")} == {owner}
    run = coopftc.open_run(folder)
    assert np.flatnonzero(run.arrays()["fault"][:, 1, 0] > 40)[0] == stamp["tick"]
    assert [each["agents"] for each in entries(run, "down")] == [[3], [4]]
    assert len(entries(run, "restart")) == 1
    assert coopftc.replay(run, tmp_path / "again", figure=False).matched

    # A second start makes a new run, and SIGTERM ends it in order: 130, not the 137 of a kill.
    project.compose("up", "--detach")
    project.awaits(1, 2, 3, 4)
    project.compose("stop")
    assert {project.state(service)["ExitCode"] for service in ("coordinator", *agents)} == {130}
    assert len(list((project.folder / "runs").glob("*/summary.json"))) == 2


def test_agents_in_containers_run_their_own_copies_of_a_law_and_an_fmu_beside_a_compiled_motor(project):
    build = "pythonfmu build -f fmu_motor.py --handle-state --serialize-state"
    output(sys.executable, "-m", *build.split(), cwd=project.folder / "examples")
    law = {"python": "laws.py:sliding_mode", "params": {"k1": 0.6, "k2": 25}}
    scenario = {"clock": {"dt": 0.002, "duration": 900}, "setpoint": 100, "graph": "cyclic"}
    scenario["agents"] = [{"count": 2, "plant": {"fmu": "FanMotor.fmu", "outputs": "speed"}, "law": law}]
    scenario["agents"] += [
        {
            "motor": QUBE | {"friction": 0.001},
            "observer": "adaptive",
            "u_max": 15,
            "bounds": {"disturbance": 0.005},
        }
    ]
    (project.folder / "examples" / "own.json").write_text(json.dumps(scenario))
    written = output(
        sys.executable,
        "-m",
        "coopftc",
        "compose",
        "examples/own.json",
        cwd=project.folder,
        env=os.environ | {"PYTHONPATH": str(project.folder)},
    )
    (project.folder / "docker-compose.yml").write_text(written)
    project.compose("up", "--detach", "--build")
    project.awaits(1, 2, 3)
    assert "llvmlite" in output(
        "docker", "exec", project.container("agent3"), "sh", "-c", "cat /proc/[0-9]*/maps || true"
    )
    output("docker", "kill", project.container("agent2"))
    project.awaits(1, 3)
    project.compose("start", "agent2")
    project.awaits(1, 2, 3)
    project.coopftc("stop")
    assert output("docker", "wait", project.container("coordinator")) == "0"
    (folder,) = (project.folder / "runs").iterdir()
    assert coopftc.open_run(folder).arrays()["y"][-1, :, 0] == pytest.approx(100, abs=1)
    assert coopftc.replay(folder, trust_code=True).matched
