"""Calls a user's control law: `law(now, state, params)`. docs/reference/own-code.md describes it."""

import hashlib
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from math import prod
from typing import Any, NamedTuple

import numpy as np

from common.arrays import Array
from common.signals import ESTIMATES, RECORDED
from common.user_code.blame import CodeError, returned_at
from common.user_code.calling import Repeated, ResultError, as_arrays, numbers
from common.user_code.parts import OwnLaw
from common.wording import nearest, quoted, suggestion

_KEYS = frozenset({"u", "state", "message", "send", "record"})
_DERIVED = ("x_error", "target", "y_error")
_TAKEN = {*RECORDED, *_DERIVED, "tick", "t", "agent", "up", "setpoint", "sent"} - {*ESTIMATES}
_SAME_SIZES = (
    "The first tick fixes each size, so return the whole message then, even to hold it back, and go by `now.senders` "
    "for one number a neighbour"
)
_REMEDY = "Keep all that it remembers in `state`, and draw random numbers from `now.random`"


class Neighbour(NamedTuple):
    id: int
    message: Array
    weight: float
    age: float


@dataclass(slots=True)
class Now:
    """What a law is told on one tick."""

    id: int
    t: float
    dt: float
    y: Array
    u: Array
    senders: tuple[int, ...]
    neighbours: list[Neighbour]
    setpoint: Array | None
    setpoint_weight: float
    setpoint_age: float
    _seed: int
    _random: np.random.Generator | None = None

    def __getattr__(self, name: str) -> Any:
        names = [each.name for each in fields(self) if each.name[0] != "_"]
        raise AttributeError(f"`now` has no '{name}'; {suggestion(name, [*names, 'random'])}")

    @property
    def random(self) -> np.random.Generator:
        if self._random is None:
            key = hashlib.blake2b(f"{self._seed}/law/{self.id}/{self.t!r}".encode(), digest_size=16).digest()
            self._random = np.random.default_rng(int.from_bytes(key, "little"))
        return self._random


class Surroundings(NamedTuple):
    """What stays the same for an agent throughout a run."""

    id: int
    dt: float
    seed: int
    senders: Sequence[tuple[int, float, int]]  # each with its weight and the length of its message


class Given(NamedTuple):
    """All that a tick's answer may depend on. No user gets these lists, so they stay as they are."""

    tick: float
    y: list[float]
    u: list[float]
    inbox: list[list[float]]  # a message with its stamp for each sender
    state: list[float] | None  # None on the first call


class Answer(NamedTuple):
    u: list[float]
    state: list[float]
    message: list[float]
    send: bool
    record: list[list[float]]


class Law:
    def __init__(self, function: Callable[..., Any], record: OwnLaw, around: Surroundings) -> None:
        self._function, self._record, self._around = function, record, around
        self._params = as_arrays(record.params)
        self._senders = tuple(sender for sender, _, _ in around.senders if sender)
        self.answer = Repeated(self.once, function, _REMEDY)

    def measured(self, given: Given) -> OwnLaw:
        """The record, with the sizes of what the law returns."""
        try:
            result, state, record = self._call(given)
            for name in record:
                if not re.fullmatch(r"[A-Za-z]\w{0,39}", name, re.ASCII) or name in _TAKEN:
                    why = (
                        "is a column of the trace already"
                        if name in _TAKEN
                        else "is not up to 40 ASCII letters, digits and _"
                    )
                    raise ResultError(f"a record called {quoted(name)}, which {why}. Call it otherwise")
            for name, value in state.items():
                numbers(value, None, f"the state '{name}'")
            return replace(
                self._record,
                message=len(numbers(result["message"], None, "`message`"))
                if "message" in result
                else self._record.outputs,
                shapes={name: np.shape(value) for name, value in state.items()},
                records={
                    name: len(numbers(value, None, f"the record '{name}'")) for name, value in record.items()
                },
            )
        except ResultError as error:
            raise self._blamed(given, error) from None

    def once(self, given: Given) -> Answer:
        law = self._record
        try:
            result, state, record = self._call(given)
            if state.keys() != law.shapes.keys() or record.keys() != law.records.keys():
                raise ResultError(
                    _other_names(state, law.shapes, "state") or _other_names(record, law.records, "record")
                )
            new_state: list[float] = []
            for name, shape in law.shapes.items():
                new_state += numbers(state[name], prod(shape), f"the state '{name}'")
            send = result.get("send", True)
            send = send if type(send) is bool else numbers(send, 1, "`send`") != [0]
            if "message" not in result and send and law.message != law.outputs:
                raise ResultError('no `message`. Return one as on its first tick, or "send": False')
            message = result.get("message", given.y[: law.outputs] if send else [0.0] * law.message)
            return Answer(
                numbers(result["u"], law.inputs, "`u`"),
                new_state,
                numbers(message, law.message, "`message`"),
                send,
                [numbers(record[name], size, f"the record '{name}'") for name, size in law.records.items()],
            )
        except ResultError as error:
            raise self._blamed(given, error) from None

    def _call(self, given: Given) -> tuple[Mapping[str, Any], Mapping[str, Any], Mapping[str, Any]]:
        """The result, with its state and its record."""
        now, state, params = self._arguments(given)
        try:
            result = self._function(now, state, params)
        except Exception as error:
            for hint in _hints(error, now, given, params):
                error.add_note(hint)
            raise
        return result, *_groups(result, state)

    def _blamed(self, given: Given, error: ResultError) -> CodeError:
        text = f"{returned_at(self._function, *self._arguments(given))}: it returned {error}"
        return CodeError(text + f". {_SAME_SIZES}" * ("where it needs" in text and "`u`" not in text))

    def _arguments(self, given: Given) -> tuple[Now, dict[str, Any], dict[str, Any]]:
        (id, dt, seed, senders), tick = self._around, given.tick
        now = Now(
            id, tick * dt, dt, np.array(given.y), np.array(given.u), self._senders, [], None, 0.0, 0.0, seed
        )
        for (sender, weight, length), held in zip(senders, given.inbox, strict=True):
            age = (tick - held[-1]) * dt
            if not sender:
                now.setpoint, now.setpoint_weight, now.setpoint_age = np.array(held[:length]), weight, age
            elif held[-1] >= 0:
                now.neighbours.append(Neighbour(sender, np.array(held[:length]), weight, age))
        state: dict[str, Any] = {}
        if (values := given.state) is not None:
            end = 0
            for name, shape in self._record.shapes.items():
                own = values[end : (end := end + prod(shape))]
                state[name] = np.array(own).reshape(shape) if shape else own[0]
        return now, state, self._params


def _hints(error: Exception, now: Now, given: Given, params: Mapping[str, Any]) -> Iterator[str]:
    """For the commonest mistakes."""
    if isinstance(error, KeyError):
        if error.args and (name := nearest(error.args[0], list(map(str, params)))):
            yield f"Its `params` have '{name}'"
            return
        if given.state is None:
            yield 'The state starts empty, so read it as in state.get("xi", 0.0)'
        yield f"Its `params` are: {', '.join(map(str, params)) or 'none'}"
    elif isinstance(error, IndexError) and len(now.neighbours) < len(now.senders):
        yield "`now.neighbours` has only those that have been heard, and none on the first tick"
    elif isinstance(error, TypeError) and now.setpoint is None and "NoneType" in str(error):
        yield "`now.setpoint` is None, since this agent has no edge from node 0"
    elif isinstance(error, TypeError) and (
        texts := [name for name in params if isinstance(params[name], str)]
    ):
        yield f"Of its `params`, {', '.join(texts)} arrived as text. A unit needs a space before it, as in 5 ms"


def _groups(result: Any, given_state: dict[str, Any]) -> tuple[Mapping[str, Any], Mapping[str, Any]]:
    """The state and the record of a result that has the right form."""
    if not isinstance(result, dict) or "u" not in result:
        found = "a dict without 'u'" if isinstance(result, dict) else f"a {type(result).__name__}"
        raise ResultError(f'{"None" if result is None else found}. Return a dict, as in {{"u": 0.0}}')
    if not result.keys() <= _KEYS:
        key = next(iter(result.keys() - _KEYS))
        raise ResultError(f"the unknown key {quoted(key)}; {suggestion(key, sorted(_KEYS))}")
    groups = result.get("state", given_state), result.get("record", {})
    for key, group in zip(("state", "record"), groups, strict=True):
        if not isinstance(group, dict) or not all(type(name) is str for name in group):
            raise ResultError(f'a `{key}` that is no dict of names. Write it as in {{"xi": 0.0}}')
    return groups


def _other_names(now: Mapping[str, Any], first: Mapping[str, Any], key: str) -> str:
    new, missing = sorted(now.keys() - first.keys()), sorted(first.keys() - now.keys())
    if not new and not missing:
        return ""
    change = f"with the new name '{new[0]}'" if new else f"without '{missing[0]}'"
    return f"a `{key}` {change}. Return the same names on every tick, from the first"
