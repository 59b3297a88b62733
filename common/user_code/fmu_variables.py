"""What an FMU says of its variables."""

from typing import NamedTuple


class Variable(NamedTuple):
    name: str
    type: str
    causality: str
    variability: str
    start: str | None
    least: str | None
    most: str | None

    @property
    def is_number(self) -> bool:
        return self.type not in ("String", "Binary", "Clock")

    @property
    def is_tunable(self) -> bool:
        """Whether an event can change it."""
        return self.causality == "parameter" and self.variability == "tunable" and self.is_real

    @property
    def is_real(self) -> bool:
        return self.type in ("Real", "Float64", "Float32")
