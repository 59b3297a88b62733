"""The sizes of a unit's signals, and which of them are recorded."""

from common.unit import UnitModel

STATE = ("x", "eta", "last_xi", "last_e", "last_meas")
INPUTS = ("v", "f", "noise")
RECORDED = ("x", "x_hat", "y", "y_meas", "y_hat", "u", "fault", "fault_hat", "load", "load_hat")
NEVER = -(2**52)
"""A tick long before any run."""


def signal_sizes(model: UnitModel) -> dict[str, int]:
    plant, observer = model.plant, model.observer
    (sensors, faults), (outputs, states) = plant.F.shape, plant.C.shape
    inputs, loads = plant.Gamma_u.shape[1], len(observer.load_hat)
    return {
        "eta": len(observer.Phi),
        "v": plant.Gamma_v.shape[1],
        **dict.fromkeys(("x", "x_hat"), states),
        **dict.fromkeys(("y", "y_hat", "last_e", "last_xi"), outputs),
        **dict.fromkeys(("y_meas", "last_meas", "noise"), sensors),
        **dict.fromkeys(("f", "fault", "fault_hat"), faults),
        **dict.fromkeys(("u", "excess"), inputs),
        **dict.fromkeys(("load", "load_hat"), loads),
    }


def work_per_tick(model: UnitModel) -> int:
    """About how many products a tick takes."""
    parts = (model.plant, model.observer)
    return sum(matrix.size for part in parts for matrix in vars(part).values())


def recorded_ticks(start: int, stop: int, every: int) -> range:
    return range(start + -start % every, stop, every)
