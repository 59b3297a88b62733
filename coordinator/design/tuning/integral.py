"""The integral gain for a K that the user gave."""

import math
from dataclasses import replace

import numpy as np

from common.arrays import Array
from common.parts import LinearPlant
from coordinator.design.linear.sampled import decay_per_tick, steady_state
from coordinator.design.loop import Gains
from coordinator.design.refusal import Refusal
from coordinator.design.tuning.cost import cost
from coordinator.design.tuning.goal import Goal
from coordinator.scenario import Agent


def with_integral_gain(agent: Agent, K: Array, sampled: LinearPlant, dt: float, levels: Array) -> Gains:
    """The best multiple of the gain that undoes the inner loop's steady gain. That loop must be stable."""
    agent = replace(agent, design=replace(agent.design, delta=None, alpha=None))
    try:
        goal = Goal.of(agent, sampled, dt, levels)
    except Refusal:  # no gain keeps within the limits, and the certificate will say so
        unlimited = replace(agent, u_max=None, u_min=None, design=replace(agent.design, u_peak=None))
        goal = Goal.of(unlimited, sampled, dt, levels)
    inner = sampled.Phi + sampled.Gamma_u @ K
    inverse = np.linalg.pinv(sampled.C @ steady_state(inner, sampled.Gamma_u)).astype(np.float64)

    def best(low: float, high: float, ratio: float) -> float:
        rates = np.geomspace(low, high, math.ceil(math.log(high / low, ratio)) + 1).tolist()
        return float(min(rates, key=lambda rate: cost(goal, Gains(K, rate * inverse)).total))

    slowest = min(decay_per_tick(inner) / dt, goal.fastest, 1 / (agent.design.settling_time or dt))
    rough = best(slowest / 1000, goal.fastest, 2)
    return Gains(K, best(rough / 2, rough * 2, 1.03) * inverse)
