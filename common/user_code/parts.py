"""The records of the parts that users bring. The rules of common/parts.py hold for them too."""

from dataclasses import dataclass, field
from math import prod
from typing import Any, Literal, TypeAlias

import numpy as np

from common.arrays import Array
from common.parts import AggregatorPart, ControllerPart, PlantPart
from common.signals import ESTIMATES, UNSENT
from common.user_code.bundle import CodeName

Restores: TypeAlias = Literal["exactly", "nearly", "never"]


@dataclass(frozen=True)
class Ports:
    """A plant's inputs are the controls and then any disturbances. Its outputs begin with the tracked ones."""

    controls: int
    D: Array  # from v to all the inputs
    tracked: int
    sensors: int  # so many of the outputs are read
    first_outputs: Array

    def signals(self) -> dict[str, int]:
        inputs, loads = self.D.shape
        return {"held": inputs, "sensed": len(self.first_outputs), "y": self.tracked, "v": loads}

    def initial_state(self) -> dict[str, Array]:
        return {"sensed": self.first_outputs, "last_meas": self.first_outputs[: self.sensors]}


@dataclass(frozen=True)
class PythonPlant(PlantPart):
    kind, state = "python_plant", ("x", "held")

    code: CodeName
    params: dict[str, Any]
    ports: Ports
    states: int
    steps: int  # of a discrete plant in a tick; 0 for a continuous one
    accuracy: float
    max_step: float | None = None

    def signals(self) -> dict[str, int]:
        return {"x": self.states, **self.ports.signals()}

    def initial_state(self, x0: Array) -> dict[str, Array]:
        return {"x": x0, **self.ports.initial_state()}


@dataclass(frozen=True)
class FmuPlant(PlantPart):
    """The FMU's own state is no signal. `history` stands for it, as a checksum of all its inputs so far."""

    kind, state = "fmu_plant", ("sensed", "held", "history")

    code: CodeName
    params: dict[str, Any]  # the tunable ones
    ports: Ports
    start: dict[str, Any]  # values that are set before it is initialised
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    restores: Restores  # how well it goes on from a saved state
    repeats: bool  # whether two runs from the start agree to the bit

    def signals(self) -> dict[str, int]:
        return {"history": 1, **self.ports.signals()}

    def initial_state(self, x0: Array) -> dict[str, Array]:
        return self.ports.initial_state()


OwnPlant: TypeAlias = PythonPlant | FmuPlant


@dataclass(frozen=True)
class OwnLaw(ControllerPart):
    """It takes the observer's place too. The sizes are those of what it returns on its first tick."""

    kind, state = "own_law", ("law_state", "law_started", "last_u", "sent")

    code: CodeName
    params: dict[str, Any]
    inputs: int
    outputs: int
    message: int = 0
    shapes: dict[str, tuple[int, ...]] = field(default_factory=dict)  # of its state, by name
    records: dict[str, int] = field(default_factory=dict)

    def signals(self) -> dict[str, int]:
        sizes = {"u": self.inputs, "last_u": self.inputs, "message": self.message, "stamp": 1, "sent": 1}
        sizes |= {"law_state": sum(map(prod, self.shapes.values())), "law_started": 1}
        return sizes | {"load": self.records.get("load_hat", 0)} | self.recorded_signals()

    def recorded_signals(self) -> dict[str, int]:
        """A name of the user's must not meet one of a unit's own signals, unless it is an estimate."""
        return {name if name in ESTIMATES else f"law.{name}": size for name, size in self.records.items()}


@dataclass(frozen=True)
class Inbox(AggregatorPart):
    """Hands an own law the message that is held from each sender."""

    kind, state = "inbox", ("inbox",)

    senders: int
    width: int  # of a message with its stamp

    def signals(self) -> dict[str, int]:
        return {"inbox": self.senders * self.width}

    def initial_state(self, x0: Array) -> dict[str, Array]:
        return {"inbox": np.tile([*[0.0] * (self.width - 1), UNSENT], self.senders)}
