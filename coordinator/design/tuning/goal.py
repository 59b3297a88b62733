"""What tuning aims for, and how near a pair of gains comes."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from common.arrays import Array
from common.parts import LinearPlant
from coordinator.design.attenuation import MOST_USED, used_share
from coordinator.design.linear.continuous import abscissa
from coordinator.design.linear.sampled import decay_per_tick
from coordinator.design.loop import DENSITY, SLOWEST, Gains, StepResponse, tracking_loop
from coordinator.design.refusal import Refusal, given_keys
from coordinator.design.tuning.guess import own_rate, preferred_limit
from coordinator.design.tuning.limits import Limits, check_reachable
from coordinator.design.tuning.steps import settling_time, unit_steps
from coordinator.scenario import Agent, DesignRequest, Motion
from coordinator.scenario.plant import Plant

FASTEST = 0.4  # a placed pole's rate times dt
MONOTONE = 1.001  # the ℓ1 gain of a response that counts as monotone
MOST_RINGING = 2.0  # the ℓ1 gain that a settling time may cost, which is an undershoot of half the step


class Assessment(NamedTuple):
    instability: (
        float  # zero if the loop is stable with and without its integrator; the rest is then meaningful
    )
    lag: float = np.inf
    l1_gain: float = np.inf
    input_share: float = np.inf  # of the limit, on the worst step
    theorem_share: float = np.inf  # of the gain that Theorem 2 allows at a given δ or α
    response: StepResponse | None = None

    @property
    def is_allowed(self) -> bool:
        return self.input_share <= 1 and self.theorem_share <= MOST_USED


@dataclass(frozen=True)
class Goal:
    plant: Plant
    sampled: LinearPlant
    dt: float
    request: DesignRequest
    levels: Array  # of the setpoint, one a row
    limits: Limits
    fastest: float  # the largest rate, in 1/s, that a pole is placed at
    guessed: bool  # whether nothing in the scenario sets the speed
    motion: Motion | None = None

    @classmethod
    def of(cls, agent: Agent, sampled: LinearPlant, dt: float, levels: Array) -> "Goal":
        plant = agent.plant
        check_reachable(agent, levels)
        limits, fastest = Limits.of(agent, levels), FASTEST / dt
        if not levels.any():
            levels = np.vstack([np.zeros(len(plant.C)), np.eye(len(plant.C))])
        if guessed := is_guessed(agent.design, limits):
            limits = Limits.symmetric(preferred_limit(plant, levels))
            if np.isinf(limits.reach).any():
                fastest = min(fastest, own_rate(plant))
        return cls(plant, sampled, dt, agent.design, levels, limits, fastest, guessed, agent.motion)

    @property
    def setting(self) -> str:
        given = " and ".join(f"`{key}`" for key in given_keys(self.request))
        return f"at dt = {self.dt:g} s" + (f" with the given {given}" if given else "")

    @cached_property
    def steps(self) -> Array:
        return unit_steps(self.levels)

    @cached_property
    def coupling(self) -> Array:
        """What the error of each output weighs, on a unit step of each.

        A unit of an output that the setpoint leaves alone may be far more than the inputs can give. Its step
        then disturbs the others only as much as one that the inputs can make.
        """
        A, B, C = self.plant.A, self.plant.B, self.plant.C
        if self.levels.any(axis=0).all():
            return np.ones((len(C), len(C)))
        limit = self.limits.reach.min(axis=0)
        moved = C @ np.linalg.solve(own_rate(self.plant) * (1 + 0.7j) * np.eye(len(A)) - A, B)
        reach = np.linalg.norm(moved * (limit if np.isfinite(limit).all() else 1), axis=1)
        return np.where(self.levels.any(axis=0), 1.0, np.minimum(1.0, reach / reach[:, None]))

    @cached_property
    def _own_decay(self) -> float:
        return -abscissa(self.plant.A) * self.dt

    def with_given(self, gains: Gains) -> Gains:
        given = self.request.integral_gain
        return gains if given is None else gains._replace(K_ell=given)

    def assess(self, gains: Gains, density: int = 32) -> Assessment:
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
        response = StepResponse.of(loop, gains, self.dt, density, self.motion)
        delta, alpha = self.request.delta, self.request.alpha
        return Assessment(
            instability=0.0,
            lag=response.lag,
            l1_gain=response.l1_gain,
            input_share=float(self.limits.shares(response, self.levels).max()),
            theorem_share=used_share(self.plant, gains.K, delta, alpha) if delta or alpha else 0.0,
            response=response,
        )

    def settling_time(self, gains: Gains) -> float:
        response = self.assess(gains, DENSITY).response
        return np.inf if response is None else settling_time(response, self.levels)

    def is_met(self, gains: Gains) -> bool:
        """Whether the loop is monotone, within every limit, and held back only by one of them."""
        found = self.assess(gains)
        paced = (
            found.input_share > 0.9 or found.lag < 5 / self.fastest or self.request.integral_gain is not None
        )
        # Where the rate was chosen with the plant's zeros in mind, the undershoot that they force is accepted.
        may_undershoot = self.guessed and self.fastest < FASTEST / self.dt
        return paced and self.is_presentable(found) and (may_undershoot or found.l1_gain < MONOTONE)

    def is_presentable(self, found: Assessment) -> bool:
        """Whether the loop is within every limit, and monotone but for a moderate undershoot at the start."""
        if found.response is None or not found.is_allowed or found.l1_gain > MOST_RINGING:
            return False
        return bool(found.l1_gain - 2 * (found.response.error.max() - 1) < MONOTONE)

    def check(self, gains: Gains) -> None:
        """Refuse the best gains found if they break something that the scenario states."""
        found = self.assess(gains)
        if found.instability:
            raise Refusal(f"no gains were found that keep the loop stable {self.setting}")
        if found.theorem_share > (1 + MOST_USED) / 2:
            raise Refusal(f"no gains were found that meet Theorem 2 {self.setting}")
        if self.limits.stated and found.response is not None and found.input_share > 1:
            shares = self.limits.shares(found.response, self.levels).max(axis=(0, 2))
            raise Refusal(
                f"no gains were found that keep the input within its limit on the setpoint's steps: the best "
                f"take {found.input_share:.3g} times as much",
                to_try=[self.limits.raised(room * shares) for room in (1.05, 2)],
            )


def is_guessed(request: DesignRequest, limits: Limits) -> bool:
    return not limits.stated and all(
        each is None for each in (request.integral_gain, request.settling_time, request.K)
    )
