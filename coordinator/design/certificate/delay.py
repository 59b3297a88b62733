"""The tests for any delay and any loss.

A receiver that holds the last value it got never sees a larger one than was sent. So with g_i the ℓ1 norm of
agent i's loop, ρ(diag(g) A_m) < 1 keeps the network bounded for as long as the weights stay A_m.

A receiver that drops a neighbour follows another mean of the rest, or its own ŷ if none is left. Then a value
can go round a cycle at full weight, and only g = 1 keeps it from growing.
"""

import numpy as np
from scipy import sparse

from common.arrays import Array
from coordinator.certificate import AnyDelay
from coordinator.design.certificate.coupling import loop_gain, propagate
from coordinator.design.loop import UNIT_GAIN


def any_delay_test(l1_gains: Array, A_m: sparse.csr_array, pinning: Array, stale_after: float) -> AnyDelay:
    """`stale_after` is in seconds."""
    radius, monotone = loop_gain(l1_gains, A_m), bool(l1_gains.max() <= UNIT_GAIN)
    bounds = propagate(l1_gains, A_m, l1_gains * pinning) if radius < 1 else None
    bound = float(bounds.max()) if bounds is not None and np.isfinite(bounds).all() else None
    return {
        "passed": monotone,
        "spectral_radius": radius,
        "amplification": 1.0 if monotone else None,
        "largest_l1_gain": float(l1_gains.max()),
        "without_drops": {
            "passed": monotone or radius < 1,
            "amplification": 1.0 if monotone else bound,
            "stale_after": stale_after,
        },
    }
