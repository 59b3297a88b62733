"""The keys that stand for a system of python-control or SciPy, or a graph of networkx. None of them is imported."""

from contextlib import suppress
from typing import Any

import numpy as np


def written_form(value: Any) -> dict[str, Any] | None:
    """None for anything else."""

    def has(*names: str) -> bool:
        return all(hasattr(type(value), name) or name in dir(value) for name in names)

    if has("is_directed", "edges"):
        return _graph(value)
    if has("zeros", "poles", "gain", "to_tf"):
        value = value.to_tf()
    if not (has(*"ABCD") or has("num", "den")):
        return None
    step = getattr(value, "dt", None)
    return (_state_space(value) if has(*"ABCD") else _transfer_function(value)) | (
        {"dt": "clock" if step is True else step} if step else {}
    )


def _state_space(system: Any) -> dict[str, Any]:
    if np.any(system.D):
        raise ValueError("has feedthrough (its D is not zero), and an agent's output is y = C x")
    return {"A": system.A, "B": system.B, "C": system.C}


def _transfer_function(system: Any) -> dict[str, Any]:
    shape = getattr(system, "noutputs", 0) or system.outputs, getattr(system, "ninputs", 0) or system.inputs
    if shape != (1, 1):
        raise ValueError("is a transfer function with several inputs or outputs; give it in state-space form")
    return {"num": np.ravel(system.num), "den": np.ravel(system.den)}


def _graph(graph: Any) -> dict[str, Any]:
    nodes = list(graph.nodes)
    with suppress(TypeError):  # labels of mixed kinds keep their order
        nodes = sorted(nodes)
    place = {node: at for at, node in enumerate(nodes)}
    pinned = [at + 1 for at, node in enumerate(nodes) if graph.nodes[node].get("pinned")]
    return {
        "kind": "networkx",
        "nodes": len(nodes),
        "links": [
            [place[one], place[other], weight] for one, other, weight in graph.edges(data="weight", default=1)
        ],
        "two_way": not graph.is_directed(),
        **({"pinned": pinned} if pinned else {}),
    }
