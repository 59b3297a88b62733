"""Users' files, and scenarios that name them."""

from pathlib import Path
from textwrap import dedent

EXAMPLES = Path(__file__).parents[2] / "examples"
LAG = {"A": -1, "B": 1, "C": 1}
GIVEN = {"K": [[-1]], "integral_gain": 2}


def write(folder, source, name="mine.py"):
    (folder / name).write_text(dedent(source).lstrip("\n"))
    return str(folder / name)


def network(*agents, dt=0.01, duration=1, window=None, **keys):
    clock = {"dt": dt, "duration": duration, "seed": 3} | ({"window": window} if window else {})
    return {"clock": clock, "setpoint": 1, "graph": "star", "agents": list(agents), **keys}


def plant_source(rates, outputs="x", *, states=1, inputs=1, sensors=1, dt=0, before=""):
    """`rates` is line 6, and `outputs` line 8."""
    return f"""
    import math, random, time, numpy as np
    {before}
    class Plant:
        nstates, ninputs, noutputs, dt = {states}, {inputs}, {sensors}, {dt}
        def updfcn(self, t, x, u, params):
            {rates}
        def outfcn(self, t, x, u, params):
            return {outputs}
    """


def law_source(body, before=""):
    """`body` is line 4."""
    return f"""
    import math, random, sys, time, numpy as np
    {before}
    def law(now, state, params):
        {body}
        return {{"u": 1.0}}
    """
