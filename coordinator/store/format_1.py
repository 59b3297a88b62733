"""The records of format 1, frozen as they were released, and their upgrade. Nothing here may change its fields."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from common import parts
from common.arrays import Array
from common.wire.codec import require
from common.wire.messages import UnitState as CurrentState
from common.wire.messages import array_codec
from coordinator.store import records


@dataclass(frozen=True)
class SampledPlant:
    Phi: Array
    Gamma_u: Array
    Gamma_v: Array
    C: Array
    C_meas: Array
    F: Array
    F_inverse: Array


@dataclass(frozen=True)
class SampledObserver:
    Phi: Array
    Gamma_u: Array
    Gamma_y: Array
    x_hat: Array
    y_hat: Array
    fault_hat: Array
    load_hat: Array


@dataclass(frozen=True)
class Controller:
    K: Array
    K_ell: Array
    K_ell_inverse: Array
    u_max: Array | None


@dataclass(frozen=True)
class AlarmThreshold:
    steady: Array
    transient: Array
    decay: float


@dataclass(frozen=True)
class Model:
    plant: SampledPlant
    observer: SampledObserver
    controller: Controller
    alarm: AlarmThreshold | None


@dataclass(frozen=True)
class Matrices:
    models: tuple[Model, ...]


@dataclass(frozen=True)
class State:
    vector: Array  # x, eta, last_xi, last_e, last_meas
    packets: Array
    last_exceeded: int


@dataclass(frozen=True)
class Checkpoint:
    tick: int
    trace_bytes: int
    states: tuple[State, ...]


_CODEC = array_codec(Matrices, Checkpoint, version=1, largest=2**32)


def upgrade(data: bytes, models: Callable[[], Sequence[parts.UnitModel]]) -> object:
    """The current form of a file of format 1. A checkpoint needs the run's `models`, to tell its states apart."""
    old = _CODEC.decode(data)
    if isinstance(old, Matrices):
        return records.Units(tuple(map(_unit, old.models)))
    if not old.states:
        return records.Checkpoint(old.tick, old.trace_bytes)
    require(len(old.states) == len(models()), "its states are not those of the stored units")
    return records.StateLayout(models()).checkpoint(
        old.tick, old.trace_bytes, list(map(_state, old.states, models()))
    )


def _unit(old: Model) -> parts.UnitModel:
    plant, controller = old.plant, old.controller
    return parts.UnitModel(
        plant=parts.LinearPlant(plant.Phi, plant.Gamma_u, plant.Gamma_v, plant.C),
        sensors=parts.LinearSensors(plant.C_meas, plant.F, plant.F_inverse),
        observer=parts.LinearObserver(**vars(old.observer)),
        controller=parts.IntegralController(controller.K, controller.K_ell, controller.K_ell_inverse),
        drive=None if controller.u_max is None else parts.Saturation(controller.u_max),
        alarm=None if old.alarm is None else parts.ThresholdAlarm(**vars(old.alarm)),
        aggregator=parts.WeightedMean(len(plant.C)),
    )


def _state(old: State, model: parts.UnitModel) -> CurrentState:
    sizes, names = model.state_sizes(), ("x", "eta", "last_xi", "last_e", "last_meas")
    ends = np.cumsum([sizes[name] for name in names])
    require(old.vector.shape == (ends[-1],), "its states are not those of the stored units")
    signals = dict(zip(names, np.split(old.vector, ends[:-1]), strict=True))
    signals["last_exceeded"] = np.array([float(old.last_exceeded)])
    return CurrentState(np.concatenate([signals[name] for name in sizes]), old.packets)
