"""The readable certificate."""

import io
import json
from pathlib import Path

from rich.console import Console

from coopftc.cli.design_text import print_design
from coopftc.text.certificate import certificate_sections
from coordinator.design import design_network
from tests.design.plants import PAPER, agent, model, paper_plant, paper_scenario, scenario


def printed(wanted):
    console = Console(file=io.StringIO(), width=80)
    print_design(design_network(wanted).document, console)
    return console.file.getvalue()


def test_the_papers_design_shows_every_figure_on_a_line_of_its_own():
    lines = [" ".join(line.split()) for line in printed(paper_scenario("path", v=0.1, **PAPER)).splitlines()]
    assert any(line.startswith("4 [-0.349 -4.773] [90] [") for line in lines)
    assert any(line.startswith("4 0.3 0.2424 ") and " 0.2 0.709 0.237 " in line for line in lines)
    assert "4 2.19 s 0.0% 1.0000 11.2 0.00512 0.00518" in lines
    assert "agent 1 cuts off 3 others, agent 2 cuts off 2 others, agent 3 cuts off 1 other" in " ".join(lines)
    assert any(line.startswith("- Saturation") for line in lines)


def test_names_stay_text():
    names = ["[red]a[/b]", ":smile:", "\x1b[2Jx\ny"]
    text = printed(scenario([agent(paper_plant(1), name=name) for name in names]))
    assert "1 [red]a[/b]" in text
    assert "2 :smile:" in text
    assert "\x1b" not in text


def test_a_thousand_agents_fit_a_page_that_shows_the_worst():
    agents = [agent(paper_plant(1), **PAPER)] * 1000
    agents[700] = agent(model([[-1]], [[1]], [[1]]), observer="none", delta=2, alpha=2, ell=9, u_max=1)
    text = printed(scenario(agents, "path"))
    assert len(text.splitlines()) < 60
    assert text.count("\n 701 ") == 3
    assert "Agent 701: the setpoint's steps can ask for more input than `u_max`" in text
    assert "and 996 more" in text


def test_a_stored_certificate_that_left_dropped_neighbours_out_says_so():
    stored = Path(__file__).parents[1] / "stored" / "format-1" / "run" / "gains.json"
    text = str(certificate_sections(json.loads(stored.read_text(encoding="utf-8"))))
    assert "'Any delay, any loss', 'not checked for the case that a silent neighbour is dropped'" in text
    assert "If none is dropped" in text
    assert "These hold for each agent alone" in text
