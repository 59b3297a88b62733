"""Following a ramp without a lag. Each unit aims ahead by its own loop's lag τ, times the slope r that it hears.

    e = ŷ − Σ_j w_j ŷ_j − τ r        r = Σ_j w_j r_j        a = Σ_j w_j a_j

It sends r + dt · a and a beside its ŷ. Node 0 gives the setpoint's slope and acceleration, and the second makes up for
the tick that the slope loses at each hop. No unit's output enters them, so the loop of ŷ stays as it was certified.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy import bincount

from agents.parts.base import Columns, Context, Equations, Heard, Linear, runs
from common.arrays import Array, as_indices, per_channel
from common.parts import WeightedMean


@runs(WeightedMean)
class Relay(Linear[WeightedMean]):
    def outputs(self) -> Equations:
        if self.record.lead is None:
            return {}
        y_hat, rates = np.hsplit(np.eye(3 * self.record.outputs), [self.record.outputs])
        return {"message": {"y_hat": y_hat, "rates": rates}}


class Leading:
    """All the units of a network pass on the slope, or none does."""

    def __init__(
        self, records: Sequence[WeightedMean], contexts: Sequence[Context], columns: Callable[[str], Columns]
    ) -> None:
        self._outputs = outputs = records[0].outputs
        leads, self._dt = [each.lead for each in records if each.lead], contexts[0].settings.dt
        self._lags = np.array([each.lag for each in leads])
        self._relays = np.repeat([1.0 * each.relays_acceleration for each in leads], outputs)
        self._slope, self._acceleration = (
            as_indices(columns("rates")).reshape(-1, 2, outputs).transpose(1, 0, 2).reshape(2, -1)
        )
        edges = np.repeat(np.arange(len(records)), [len(each.unit.senders) for each in contexts])
        self._targets = per_channel(edges * outputs, outputs)

    def plan(self, heard: Heard) -> Callable[[int, Array, Array, Array], Array]:
        """What it returns writes the next rates, and gives each unit's τ r.

        It takes the gains of e's terms, so a neighbour that is trimmed or dropped loses its slope too.
        """
        outputs, size = self._outputs, len(self._slope)
        slopes = per_channel(heard.held + outputs, outputs)

        def lead(tick: int, memory: Array, gains: Array, after: Array) -> Array:
            slope = -bincount(self._targets, memory[slopes[tick]] * gains[size:], size)
            acceleration = (
                -bincount(self._targets, memory[slopes[tick] + outputs] * gains[size:], size) * self._relays
            )
            after[self._slope], after[self._acceleration] = slope + self._dt * acceleration, acceleration
            products = self._lags * slope.reshape(-1, 1, outputs)
            return np.asarray(np.add.accumulate(products, axis=2)[:, :, -1].ravel())

        return lead
