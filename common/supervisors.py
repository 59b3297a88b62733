"""The records of the adaptive observer's supervisors, which decide what sensors are in use.

The rules of parts.py hold for them too. Times are in ticks.
"""

from dataclasses import dataclass

import numpy as np

from common.arrays import Array
from common.parts import AlarmPart

# Stored runs rest on these.
NOISE_SIGMAS = 7.0
"""The voltage law's averaged noise is bounded at so many standard deviations."""
FLOOR = 0.003
"""The share of R i and M ω that the law may always miss."""
COLDEST, HOTTEST = 0.75, 1.65
"""Copper's resistance at −40 °C and at 180 °C, over that at 20 °C. The learnt R stays within these."""


@dataclass(frozen=True)
class SpeedLimits:
    """What a motor within its tolerances can do, under a load within its bound."""

    M: float
    M_error: float
    conductance: float  # 1/R, at most
    current_rise: float  # the share of a step that the current takes in a tick, at most
    current_fall: float  # and at least
    first_current: float
    first_speed: float  # the most by which the speed may differ from its estimate at the start
    # The most by which the speed changes in a tick:
    step_per_current: float
    step_per_speed: float
    step_of_load: float
    noise: float  # of one reading, with the encoder's count
    stuck_after: float  # ticks of the same reading
    # A reading without noise is stuck once it has stood for so long, while u and the load's estimate moved so far:
    standing_ticks: float
    standing_volts: float
    standing_load: float
    averaging: float  # the weight of one tick in the averages of the load test
    # The most by which the average of u differs from that of M ω:
    volts_per_speed: float
    volts_per_step: float
    volts_per_current: float
    volts_of_load: float
    brakes: bool


@dataclass(frozen=True)
class HeldLoad:
    """How far the load's estimate can be trusted."""

    checkpoint_every: int
    averaging: float  # the weight of one tick in the average of the speed's estimate
    load_per_lead: float  # the most that acceleration adds to the load, for each rad/s ahead of that average
    least_taint: float  # less may be noise


@dataclass(frozen=True)
class VoltageLaw:
    """u = R i + M ω + drop · sign(i) + inductance · Δi + lead · Δω over one tick, and how far each may be off."""

    R: float
    M: float
    drop: float
    inductance: float
    lead: float
    R_error: float
    M_error: float
    drop_error: float
    inductance_error: float
    lead_error: float
    warming: float  # the most by which R changes in a tick
    averaging: float  # the weight of one tick in the averaged law
    noise: float  # in volts, on one tick
    averaged_noise: float
    current_noise: float  # a smaller reading may have either sign
    stuck_after: float  # ticks of the same current reading
    brakes: bool


def _signals(sensors: int, readout: Array, corrections: int) -> dict[str, int]:
    return {"in_use": sensors, "was_rejected": sensors, "watched": len(readout), "correction": corrections}


@dataclass(frozen=True)
class SpeedSupervisor(AlarmPart):
    kind, state = "speed_supervisor", ("was_rejected", "memory")

    readout: Array  # from [η; y_meas] to the estimates of the speed and the load
    limits: SpeedLimits
    held: HeldLoad

    def signals(self) -> dict[str, int]:
        return _signals(1, self.readout, 2) | {"memory": 21}


@dataclass(frozen=True)
class MotorSupervisor(AlarmPart):
    kind, state = "motor_supervisor", ("was_rejected", "memory")

    readout: Array  # as a SpeedSupervisor's
    limits: SpeedLimits
    held: HeldLoad
    law: VoltageLaw
    frozen_after: int  # ticks of the same speed reading, after which it is suspect

    def signals(self) -> dict[str, int]:
        return _signals(2, self.readout, 4) | {"memory": 59}


@dataclass(frozen=True)
class ModelSupervisor(AlarmPart):
    """Mode 0 uses every sensor, and mode j all but sensor j."""

    kind, state = "model_supervisor", ("was_rejected", "envelope", "memory")

    readout: Array  # from [η; y_meas; u] to the residuals, the causes and the corrections, in that order
    mode_of_residual: Array
    allowance: Array  # from the causes' envelopes to the most that each residual may be
    first_envelope: Array  # of each cause
    fading: Array  # of each envelope in a tick
    gates: Array  # a row for each mode: 1 for the corrections that it applies
    agreement: Array  # for each sensor: how near to the estimate is near enough
    stuck_after: Array  # for each sensor: ticks of the same reading

    def signals(self) -> dict[str, int]:
        sizes = {"envelope": len(self.fading), "memory": 8 * len(self.agreement)}
        return _signals(len(self.agreement), self.readout, self.gates.shape[1]) | sizes

    def initial_state(self, x0: Array) -> dict[str, Array]:
        return {"envelope": np.asarray(self.first_envelope)}
