"""The README and docs/ against the product."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from common.wire.address import DEFAULT_ADDRESS
from coopftc.cli import cli

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, *languages):
    return re.findall(
        rf"^```(?:{'|'.join(languages)})\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL
    )


def assert_commands_parse(text):
    """Returns how many there were."""
    found = re.findall(
        r"(?:^ *|&& |coordinator |\$\()coopftc ([a-z][^#>|&\n]*)", text.replace("\\\n", ""), re.MULTILINE
    )
    for line in found:
        name, *arguments = shlex.split(line.strip().removesuffix(')"'))
        cli.commands[name].make_context(name, arguments)
    return len(found)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_the_python_examples_run(page, tmp_path, address):
    program = "".join(blocks(page, "python")).replace(DEFAULT_ADDRESS, address)
    result = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert result.returncode == 0, result.stderr
    written = set(re.findall(r'"(\w+\.(?:pdf|svg|html|mat))"', program))
    assert written
    assert written <= {path.name for path in tmp_path.iterdir()}


def test_the_readmes_scenario_tracks_through_its_fault(simulate, tmp_path):
    (scenario,) = blocks(ROOT / "README.md", "yaml")
    (tmp_path / "motors.yaml").write_text(scenario)
    agents = simulate(tmp_path / "motors.yaml").summary["agents"]
    assert max(agent["tracking_error"]["final"] for agent in agents) < 1e-6
    assert [len(agent["alarms"]) for agent in agents] == [0, 1, 0]


def test_the_first_run_prints_the_table_that_its_page_shows(simulate):
    (table,) = blocks(ROOT / "docs/getting-started/first-run.md", "text")
    assert str(simulate("paper-cyclic")).startswith(table)


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page for page in PAGES[1:] if f"]({page.relative_to(ROOT)})" not in readme] == []


def test_every_command_line_in_the_manual_parses():
    assert sum(assert_commands_parse(block) for page in PAGES for block in blocks(page, "sh", "console")) > 30


@pytest.mark.parametrize("name", cli.commands)
def test_every_commands_help_has_an_example_that_parses(name):
    examples = cli.commands[name].help.partition("Example")[2]
    assert f"coopftc {name}" in examples
    assert assert_commands_parse(examples) > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text()):
        file, _, anchor = target.partition("#")
        path = page.parent / file if file else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], (
                target
            )
