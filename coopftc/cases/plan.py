"""A sweep's numbered cases: every combination of the grid's values, times every sample."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from common.errors import InputError
from common.options import option
from common.wording import command_line
from coopftc.cases.values import as_text
from coopftc.cases.variations import MOST_CASES, Variation, read_variation
from coopftc.scenarios import Scenario, load
from coordinator.scenario.parsing import parse_value

Source: TypeAlias = Mapping[str, Any] | str | Path

_ANY_SEED = f"integers(0, {2**32 - 1})"


class Plan:
    """Cases count from 1. The last grid key changes fastest, and samples faster still."""

    def __init__(
        self,
        source: Source,
        vary: Mapping[str, str | Iterable[Any]],
        overrides: Mapping[str, Any],
        samples: int | None,
        seed: int,
    ) -> None:
        if samples is not None and not (isinstance(samples, int) and 1 <= samples <= MOST_CASES):
            raise InputError(
                f"{option('samples')} is a whole number from 1 to {MOST_CASES:,}, not {samples}. Correct it."
            )
        self._source, self.samples = source, samples
        self.fixed = {key: as_text(value) for key, value in overrides.items()}
        self.variations = [read_variation(key, written, samples, seed) for key, written in vary.items()]
        if samples is not None and not any(each.drawn for each in self.variations):
            self.variations.append(self._drawn_seed(samples, seed))
        self._check_keys()
        self._grid = [each for each in self.variations if not each.drawn]
        self.count = math.prod(len(each.values) for each in self._grid) * (samples or 1)
        if self.count > MOST_CASES:
            raise InputError(
                f"this sweep has {self.count:,} cases, and the limit is {MOST_CASES:,}. "
                f"Use fewer values, or draw some keys at random with {option('samples')}."
            )

    @property
    def cases(self) -> range:
        return range(1, self.count + 1)

    def sample(self, case: int) -> int:
        return (case - 1) % (self.samples or 1) + 1

    def values(self, case: int) -> dict[str, str]:
        point, sample = divmod(case - 1, self.samples or 1)
        places = {}
        for each in reversed(self._grid):
            point, places[each.key] = divmod(point, len(each.values))
        return {each.key: each.values[places.get(each.key, sample)] for each in self.variations}

    def scenario(self, values: Mapping[str, str]) -> Scenario:
        """Raises InputError if the values make no scenario that a sweep can run."""
        overrides = {key: parse_value(text) for key, text in {**self.fixed, **values}.items()}
        scenario = load(self._source, overrides)
        if scenario.clock.ticks is None:
            raise InputError(
                "the scenario has no set end. "
                f"Give it a clock.duration, in the file or in {option('overrides', flag='set')}."
            )
        return scenario

    def command(self, case: int) -> str:
        """What runs the case on its own."""
        source = "SCENARIO" if isinstance(self._source, Mapping) else str(self._source)
        settings = (("--set", f"{key}={text}") for key, text in (self.fixed | self.values(case)).items())
        return command_line(["coopftc", "run", source, *(word for pair in settings for word in pair)])

    def _drawn_seed(self, samples: int, seed: int) -> Variation:
        if "clock.seed" in self._keys():
            raise InputError(
                f"{option('samples')} has nothing to draw, since clock.seed is given. Leave one of them out, or give a "
                "key a distribution such as 'uniform(0, 1)'."
            )
        return read_variation("clock.seed", _ANY_SEED, samples, seed)

    def _keys(self) -> list[str]:
        return [key.lower() for key in (*self.fixed, *(each.key for each in self.variations))]

    def _check_keys(self) -> None:
        if not self.variations:
            raise InputError(
                f"there is nothing to sweep. Give {option('vary')} a key and its values, or give {option('samples')}."
            )
        keys = self._keys()
        for index, key in enumerate(keys):
            for later in keys[max(index + 1, len(self.fixed)) :]:
                if key == later:
                    raise InputError(
                        f"{key} is given twice among {option('overrides', flag='set')} and {option('vary')}. Keep one."
                    )
                if index >= len(self.fixed) and key.startswith(f"{later}."):
                    raise InputError(
                        f"{option('vary')} {later} replaces {key}, which comes before it. Swap the two."
                    )
