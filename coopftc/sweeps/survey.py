"""A look at some of a plan's cases before any runs: are its keys right, and which sweep is it?"""

import hashlib
import json
import logging
from importlib.metadata import version
from typing import Any

from common import draws
from common.errors import InputError
from coopftc.cases.plan import Plan
from coopftc.cases.values import as_cell
from coopftc.scenarios import Scenario

log = logging.getLogger("coopftc")

_MOST_READ = 32


class Survey:
    """A wrong key spoils every case and a wrong value only some, so a plan with no valid case is refused."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        readings = {case: self._read(plan.values(case)) for case in _spread(plan)}
        valid = [case for case, reading in readings.items() if isinstance(reading, str)]
        if not valid:
            raise InputError(
                f"{readings[1]}\nThat is case 1. No other that was tried is valid either, so none was run."
            )
        self._witness, self._digest = plan.values(valid[0]), readings[valid[0]]
        self.name = plan.scenario(self._witness).name
        self.identity = {
            "version of coopftc": version("coopftc"),
            "--vary, --samples or --seed": digest(
                [(each.key, each.values, each.drawn) for each in plan.variations]
            ),
            "--set": digest(plan.fixed),
            "scenario": digest([readings[case] for case in valid]),
        }
        self._warn_of_idle_keys()

    def check_unchanged(self) -> None:
        if self._read(self._witness) != self._digest:
            raise InputError(
                "the scenario or one of its tables changed during the sweep. Restore it and run the same "
                "command again, to go on from the finished cases."
            )

    def _warn_of_idle_keys(self) -> None:
        for each in self._plan.variations:
            tried = [text for text in each.values[:3] if as_cell(text) != as_cell(self._witness[each.key])]
            if tried and all(self._read(self._witness | {each.key: text}) == self._digest for text in tried):
                log.warning("%s seems to change nothing. Does a more specific key take its place?", each.key)

    def _read(self, values: dict[str, str]) -> str | InputError:
        try:
            return _scenario_digest(self._plan.scenario(values))
        except InputError as error:
            return error


def _spread(plan: Plan) -> list[int]:
    """Drawn and not evenly spaced, since a stride can keep one key at one value."""
    if plan.count <= _MOST_READ:
        return list(plan.cases)
    shares = draws.uniform(0, "survey", 0, _MOST_READ - 2)
    return sorted({1, plan.count, *(int(share * plan.count) + 1 for share in shares)})


def _scenario_digest(scenario: Scenario) -> str:
    tables = {name: hashlib.sha256(content).hexdigest() for name, content in scenario.tables.items()}
    return digest([scenario.document, tables])


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()
