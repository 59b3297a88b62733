"""Starting a dashboard, and reading what a page draws."""

import base64
import re

import numpy as np

from tests.support.scenarios import paper, paper_agent

ANY_PORT = ("--dashboard-bind", "127.0.0.1:0")
NAMES = ['</script><img src=x onerror="console.log(1)">', "<b>=1+1</b>", "$\\frac$ <!--", "&amp; %{y}"]


def endless(**keys):
    return paper(clock={"duration": None}, **keys)


def named(scenario):
    """With names that markup, a spreadsheet or TeX would act on."""
    agents = [paper_agent(i, name=name) for i, name in enumerate(NAMES, 1)]
    return scenario | {"name": "</title><script>console.log(1)</script>", "agents": agents}


def family(count, graph, **keys):
    return endless(graph=graph, agents=[paper_agent(1, count=count)]) | keys


def two_outputs(**keys):
    model = {"A": [[-1, 0.2], [0.1, -2]], "B": [[1, 0], [0, 1]], "C": [[1, 0], [0, 1]]}
    agents = [{"model": model, "count": 3}]
    return {"clock": {"dt": 0.01}, "setpoint": [1, 50], "graph": "path", "agents": agents} | keys


def link_of(command):
    command.says("dashboard at")
    return re.search(r"dashboard at (\S+)", command.stderr)[1]


def unpacked(curves):
    columns = {name: np.frombuffer(base64.b64decode(text), "<f4") for name, text in curves["columns"].items()}
    return columns | {"t": np.frombuffer(base64.b64decode(curves["t"]), "<f8")}


_TRACE = """document.querySelector(".js-plotly-plot")?.data
    ?.find((each) => each.name === name && each.yaxis === axis)"""


def drawn(page, name, axis="y"):
    """The times and values of a line in the plots."""
    read = f"([name, axis]) => {{ const line = {_TRACE}; return line && [[...line.x], [...line.y]]; }}"
    return np.array(page.wait_for_function(read, arg=[name, axis]).json_value())


def await_last_value(page, name, axis, value):
    reached = f"([name, axis, value]) => Math.abs({_TRACE}?.y.at(-1) - value) < 1e-5"
    page.wait_for_function(reached, arg=[name, axis, value])


def time_range(page):
    return page.evaluate("() => document.querySelector('.js-plotly-plot').layout.xaxis.range")


def labels(page, name):
    """The texts of the panels' titles, or of the marks."""
    notes = page.evaluate("() => document.querySelector('.js-plotly-plot').layout.annotations")
    return [each["text"] for each in notes if each.get("name") == name]


def drag_across(page, start, stop):
    """Zoom in on that part of the first panel's width."""
    box = page.locator(".nsewdrag").first.bounding_box()
    page.mouse.move(box["x"] + start * box["width"], box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + stop * box["width"], box["y"] + box["height"] / 2, steps=3)
    page.mouse.up()


def assert_fits_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 844})
    page.wait_for_function("() => document.querySelector('.main-svg').clientWidth < 390")
    assert page.evaluate("() => document.documentElement.scrollWidth") == 390
