"""Tries each agent's own law on its first tick, which shows the sizes of its state, its message and its records."""

import inspect
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from common.signals import UNSENT
from common.user_code.blame import CodeError, defined_at
from common.user_code.law import Given, Law, Surroundings
from common.user_code.library import Library
from common.user_code.parts import OwnLaw
from common.wording import counted
from coordinator import limits
from coordinator.scenario import Agent
from coordinator.scenario.clock import Clock
from coordinator.scenario.graph import Graph
from coordinator.scenario.parsing.own_code.shelf import Shelf

_TRIAL_TICKS = 3
_MOST_STATE = 100_000


def with_tried_law(agent: Agent, agents: Sequence[Agent], graph: Graph, clock: Clock, shelf: Shelf) -> Agent:
    """Raises CodeError."""
    assert agent.law is not None
    record, edges = agent.law, graph.incoming[agent.id]
    around = Surroundings(
        agent.id, clock.dt, clock.seed, [(each.sender, each.weight, record.outputs) for each in edges]
    )
    own = agent.own_plant
    y = own.ports.first_outputs[: own.ports.sensors] if own else agent.plant.C_meas @ agent.x0
    first = Given(
        0.0, y.tolist(), [0.0] * record.inputs, [[*[0.0] * record.outputs, UNSENT] for _ in edges], None
    )
    record = shelf.call(record.code, _law(shelf.library, record, around).measured, first)
    shelf.call(record.code, _law(shelf.library, record, around).answer, first)
    _check_sizes(agent, record, [agents[each - 1] for each in graph.listeners[agent.id]])
    if (key := (record.code, repr(record.params))) not in shelf.tried:
        shelf.tried[key] = _check_loads_alike(record, around, first, shelf)
    return replace(agent, law=record)


def _law(library: Library, record: OwnLaw, around: Surroundings) -> Law:
    function = library.load(record.code)
    try:
        with suppress(ValueError):  # a compiled function may have no signature
            inspect.signature(function).bind(*"123")
    except TypeError:
        place = defined_at(function) if callable(function) else record.code
        raise CodeError(
            f"{place}: a law is a function of three arguments, as in law(now, state, params)"
        ) from None
    return Law(function, record, around)


def _check_sizes(agent: Agent, law: OwnLaw, listeners: Sequence[Agent]) -> None:
    if (
        max([law.message, sum(law.records.values())]) > limits.DIMENSION
        or law.signals()["law_state"] > _MOST_STATE
    ):
        raise CodeError(
            f"{law.code} returns too much. The limit is {limits.DIMENSION} numbers in its message, as many in its "
            f"record, and {_MOST_STATE:,} in its state"
        )
    if law.message < law.outputs and (
        listener := next((each for each in listeners if each.law is None), None)
    ):
        raise CodeError(
            f"{law.code} sends {counted(law.message, 'number')}, but {listener.label} has the built-in law and takes "
            f"the first {law.outputs} as its neighbour's outputs. Begin the message with those"
        )
    plant = agent.plant
    sizes = {
        "x_hat": len(agent.x0),
        "y_hat": law.outputs,
        "fault_hat": plant.F.shape[1],
        "load_hat": plant.D.shape[1],
    }
    for name in sorted(law.records.keys() & sizes):
        if law.records[name] != sizes[name]:
            raise CodeError(
                f"{law.code} records {counted(law.records[name], 'number')} as '{name}', but what that estimates has "
                f"{sizes[name]}. Give as many, or call it otherwise"
            )


def _check_loads_alike(record: OwnLaw, around: Surroundings, first: Given, shelf: Shelf) -> bool:
    """On a few made-up ticks, since zeros would hide most weights that are drawn at random."""
    lengths = [
        (sender, weight, record.message if sender else length) for sender, weight, length in around.senders
    ]
    usual, twin = (
        _law(each, record, around._replace(senders=lengths)) for each in (shelf.library, shelf.second_library)
    )
    givens, answers = [first], []
    with suppress(CodeError):  # it may never meet such readings
        for tick in range(_TRIAL_TICKS):
            answers.append(answer := shelf.call(record.code, usual.once, givens[-1]))
            inbox = [[*np.linspace(0.3, 0.7, length).tolist(), tick] for _, _, length in lengths]
            givens.append(
                Given(tick + 1.0, [each + 0.1 for each in givens[-1].y], answer.u, inbox, answer.state)
            )
    # Backwards, so that it would remember another call as its first.
    if [shelf.call(record.code, twin.once, given) for given in reversed(givens[: len(answers)])] != answers[
        ::-1
    ]:
        raise usual.answer.differs_by_load()
    return True
