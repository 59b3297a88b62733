"""A ratio and an offset, as an agent or an event gives them."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from common.arrays import Array
from coordinator.scenario.parsing.problems import Place
from coordinator.scenario.parsing.sections.plants import output_unit
from coordinator.scenario.parsing.values.matrices import NUMBERS, Channels, parse_channels, per_channel
from coordinator.scenario.parsing.values.numbers import check_factor, check_unit
from coordinator.scenario.parsing.values.spec import Parsed, Spec
from coordinator.scenario.parsing.values.written_units import check_units, units_of
from coordinator.scenario.plant import Plant

_LEAST_RATIO = 1e-6


def _parse_ratio(written: Any) -> tuple[float, ...]:
    ratios = parse_channels(written)
    for ratio in ratios:
        check_unit(check_factor(ratio), "1")
        if not _LEAST_RATIO <= abs(ratio) <= 1 / _LEAST_RATIO:
            sizes = f"{_LEAST_RATIO:g} to {1 / _LEAST_RATIO:g}"
            raise ValueError(
                f"is {ratio:g}, but neighbours divide by it; give a size from {sizes}, of either sign"
            )
    return ratios


class FollowKeys(Spec):
    """The agent's target is ratio × setpoint + offset."""

    hints: ClassVar[Mapping[str, str]] = {
        "gap": "use 'offset', which counts from the setpoint",
        "gain": "use 'ratio'",
    }

    ratio: Annotated[tuple[float, ...], Parsed(_parse_ratio, NUMBERS.schema)] | None = None
    """Default: 1."""
    offset: Channels | None = None
    """In the output's unit. Default: 0."""

    def for_plant(self, plant: Plant, place: Place) -> tuple[Array | None, Array | None]:
        """The ratio and the offset of each output, as far as they are given."""
        check_units(units_of(self.offset or ()), output_unit(plant), place / "offset")
        ratio, offset = (
            None if values is None else per_channel(values, len(plant.C), "output", place / key)
            for key, values in (("ratio", self.ratio), ("offset", self.offset))
        )
        return ratio, offset
