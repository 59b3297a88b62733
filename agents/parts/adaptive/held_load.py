"""The load that a motor's observer goes on with, once no sensor corrects it.

The present estimate may be tainted, by a fault that was slow to show or by a wrong J while the motor accelerates.
"""

from typing import NamedTuple

from agents.parts.adaptive.speed_sensor import SpeedFindings
from agents.parts.elementwise import Value, clipped, larger, where
from common.supervisors import HeldLoad


class LoadMemory(NamedTuple):
    mean_estimate: Value  # of the speed
    recent: Value  # the loads at the last two checkpoints
    old: Value


def judge_load(
    limits: HeldLoad, old: LoadMemory, first: bool, estimate: Value, load: Value
) -> tuple[Value, LoadMemory]:
    """The load's estimate, moved back towards the last checkpoint by as much as acceleration can have moved it."""
    if first:
        return load, LoadMemory(estimate, load, load)
    lead = estimate - old.mean_estimate
    taint = larger(limits.load_per_lead * abs(lead) - limits.least_taint, 0.0)
    new = LoadMemory(old.mean_estimate + limits.averaging * lead, old.recent, old.old)
    return load + clipped(old.recent - load, taint), new


def checkpointed(limits: HeldLoad, memory: LoadMemory, tick: Value, sound: Value, load: Value) -> LoadMemory:
    due = sound & (tick % limits.checkpoint_every == 0)
    return LoadMemory(
        memory.mean_estimate, where(due, load, memory.recent), where(due, memory.recent, memory.old)
    )


def load_to_hold(found: SpeedFindings, memory: LoadMemory, untainted: Value) -> Value:
    """For a tick on which the speed sensor is rejected."""
    return where(found.stood, found.load_before, where(found.impossible, untainted, memory.old))
