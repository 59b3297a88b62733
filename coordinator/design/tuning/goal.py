"""What tuning aims for, and how near a pair of gains comes."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from common.arrays import Array
from common.parts import LinearPlant
from coordinator.design.attenuation import MOST_USED, used_share
from coordinator.design.conditions import steady_input
from coordinator.design.linear.continuous import abscissa
from coordinator.design.linear.sampled import decay_per_tick
from coordinator.design.loop import SLOWEST, Gains, StepResponse, tracking_loop
from coordinator.design.refusal import Change, Refusal, given_keys, rounded_up
from coordinator.scenario import Agent, DesignRequest
from coordinator.scenario.plant import Plant

_FASTEST = 0.4  # a placed pole's rate times dt
_HEADROOM = 2.0  # with no limit stated, a step may take this many times the input that holds it


class Assessment(NamedTuple):
    instability: (
        float  # zero if the loop is stable with and without its integrator; the rest is then meaningful
    )
    lag: float = np.inf
    l1_gain: float = np.inf
    input_share: float = np.inf  # of the limit, on the worst step
    theorem_share: float = np.inf  # of the gain that Theorem 2 allows at a given δ or α


@dataclass(frozen=True)
class Goal:
    plant: Plant
    sampled: LinearPlant
    dt: float
    request: DesignRequest
    levels: Array  # of the setpoint, one a row
    limit: Array  # of each input; may be infinite
    stated: dict[str, Array]  # `u_max` and `u_peak`; with neither, the limit is a preference only
    fastest: float  # the largest rate, in 1/s, that a pole is placed at

    @classmethod
    def of(cls, agent: Agent, sampled: LinearPlant, dt: float, levels: Array) -> "Goal":
        plant, request = agent.plant, agent.design
        holding = steady_input(plant)
        limits = {"u_max": agent.u_max, "u_peak": request.u_peak}
        stated = {key: limit for key, limit in limits.items() if limit is not None and levels.any()}
        if not levels.any():
            levels = np.vstack([np.zeros(len(plant.C)), np.eye(len(plant.C))])
        if stated:
            for key, limit in stated.items():
                check_reachable(plant, levels, limit, key)
            limit = np.min(list(stated.values()), axis=0)
            # The peak is found on a grid of ticks, so a little is kept back, if the setpoint leaves room.
            limit = np.clip((limit + np.abs(holding @ levels.T).max(axis=1)) / 2, 0.999 * limit, limit)
        elif request.integral_gain is None:
            limit = _HEADROOM * np.abs(holding).sum(axis=1) * np.abs(levels).max()
            limit = np.where(limit > 0, limit, np.inf)
        else:
            limit = np.full(plant.B.shape[1], np.inf)  # the given K_ell sets the speed
        fastest = _FASTEST / dt
        if request.integral_gain is None and np.isinf(limit).any():
            # Holding an integrator costs nothing, so the plant's other poles set the pace, or else the clock.
            rates = np.abs(np.linalg.eigvals(plant.A))
            own = rates[rates > 1e-9 * rates.max()]
            fastest = min(fastest, _HEADROOM * own.min()) if own.size else 0.01 / dt
        return cls(plant, sampled, dt, request, levels, limit, stated, fastest)

    @cached_property
    def _own_decay(self) -> float:
        return -abscissa(self.plant.A) * self.dt

    def with_given(self, gains: Gains) -> Gains:
        given = self.request.integral_gain
        return gains if given is None else gains._replace(K_ell=given)

    def assess(self, gains: Gains) -> Assessment:
        loop = tracking_loop(self.sampled, gains, self.dt)
        decay = decay_per_tick(loop.A)
        # Theorem 2 is about A + BK, which a resonance too fast for dt can leave at the edge of stability.
        inner = -abscissa(self.plant.A + self.plant.B @ gains.K) * self.dt
        slowest = min(decay, inner - 0.1 * max(0.0, min(decay, self._own_decay)))
        if slowest >= SLOWEST:
            # An agent with no neighbour left runs on its inner loop alone.
            slowest = decay_per_tick(self.sampled.Phi + self.sampled.Gamma_u @ gains.K)
        if slowest < SLOWEST:
            return Assessment(instability=2 * SLOWEST - slowest)
        response = StepResponse.of(loop, gains, self.dt, density=32)
        delta, alpha = self.request.delta, self.request.alpha
        return Assessment(
            instability=0.0,
            lag=response.lag,
            l1_gain=response.l1_gain,
            input_share=float((response.peak_input(self.levels) / self.limit).max()),
            theorem_share=used_share(self.plant, gains.K, delta, alpha) if delta or alpha else 0.0,
        )

    def is_met(self, gains: Gains) -> bool:
        """Whether the loop is monotone, within every limit, and held back only by one of them."""
        found = self.assess(gains)
        paced = (
            found.input_share > 0.9 or found.lag < 5 / self.fastest or self.request.integral_gain is not None
        )
        return paced and found.l1_gain < 1.001 and found.input_share <= 1 and found.theorem_share <= MOST_USED

    def check(self, gains: Gains) -> None:
        """Refuse the best gains found if they break something that the scenario states."""
        found, given = self.assess(gains), " and ".join(f"`{key}`" for key in given_keys(self.request))
        setting = f"at dt = {self.dt:g} s" + (f" with the given {given}" if given else "")
        if found.instability:
            raise Refusal(f"no gains were found that keep the loop stable {setting}")
        if found.theorem_share > (1 + MOST_USED) / 2:
            raise Refusal(f"no gains were found that meet Theorem 2 {setting}")
        if self.stated and found.input_share > 1:
            raise Refusal(
                f"no gains were found that keep the input within its limit on the setpoint's steps: the best "
                f"take {found.input_share:.3g} times as much",
                to_try=[self._raised(room * found.input_share) for room in (1.05, 2)],
            )

    def _raised(self, factor: float) -> Change:
        needed = np.array([rounded_up(factor * limit) for limit in self.limit])
        return {key: np.maximum(old, needed) for key, old in self.stated.items() if (old < needed).any()}


def check_reachable(plant: Plant, levels: Array, limit: Array, key: str) -> None:
    """Refuse a setpoint that takes the whole limit, or more, just to hold."""
    holding = steady_input(plant)
    needed = np.abs(holding @ levels.T)
    # A spare input could take some of the work, so there the best split is left to the search.
    if holding.shape[0] == holding.shape[1] and (needed >= (1 - 1e-9) * limit[:, None]).any():
        channel, level = np.unravel_index((needed / limit[:, None]).argmax(), needed.shape)
        setpoint = ", ".join(f"{value:g}" for value in levels[level])
        which = "an input" if len(limit) == 1 else f"input {channel + 1}"
        raise Refusal(
            f"the setpoint {setpoint} is beyond `{key}`: holding it takes {which} of "
            f"{needed[channel, level]:.4g}, and the limit is {limit[channel]:g}",
            f"lower the setpoint, or raise `{key}` above {rounded_up(needed[channel, level]):g}",
        )
