import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner
from ruamel.yaml import YAML

from coopftc.cli import cli
from tests.support.scenarios import paper

ROOT = Path(__file__).parents[2]


def test_the_committed_file_is_what_its_own_header_says_to_run(monkeypatch):
    committed = (ROOT / "docker-compose.yml").read_text()
    monkeypatch.chdir(ROOT)
    assert committed.startswith("# Written by: coopftc compose paper-cyclic\n")
    assert CliRunner().invoke(cli, shlex.split("compose paper-cyclic")).stdout == committed


@pytest.mark.parametrize("name", ["${HOME} #x: <script>.json", "a\nservices: 1.json", "=1+1 é 🙂.json"])
def test_any_file_name_stays_text(commands, name):
    scenario = commands.write(paper(size=3, name=r"$\frac$ ${HOME}"), name)
    services = YAML(typ="safe").load(commands.run("compose", scenario, "--containers", 2).stdout)["services"]
    assert services["coordinator"]["command"][1] == f"/project/{name}".replace("$", "$$")
    assert {name: each["command"][2] for name, each in services.items() if name != "coordinator"} == {
        "agent1": "1",
        "agent2": "2, 3",
    }


def test_selinux_is_met_without_relabelling_the_users_folders():
    services = YAML(typ="safe").load(ROOT / "docker-compose.yml")["services"]
    for name, service in services.items():
        mounts = [each.split(":") for each in service["volumes"] if each.startswith(".")]
        assert ("label:disable" in service["security_opt"]) == bool(mounts) == (name == "coordinator")
        assert "no-new-privileges:true" in service["security_opt"]
        assert all(mount[2:] in ([], ["ro"]) for mount in mounts)


def test_a_scenario_from_elsewhere_is_mounted(commands):
    written = commands.run("compose", ROOT / "configs" / "paper-path.yaml", "--image", "mine").stdout
    coordinator = YAML(typ="safe").load(written)["services"]["coordinator"]
    assert (coordinator["image"], coordinator["command"][1]) == ("mine", "/scenario/paper-path.yaml")
    assert coordinator["volumes"][-1]["source"] == str(ROOT / "configs")
