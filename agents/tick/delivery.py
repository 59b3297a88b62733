"""What one link delivers and when. That depends on the seed and the faults, never on the values sent."""

from dataclasses import dataclass

import numpy as np

from common import draws
from common.arrays import Indices
from common.wire.messages import LinkFaults


@dataclass(frozen=True)
class Delivery:
    """The packets that the receiver will ever hold, in order, and which it holds at each tick."""

    sent: Indices  # tick within the window; −n to −1 for the n packets carried into it
    arrival: Indices
    held: Indices


def arrivals(link: LinkFaults, start: int, count: int, seed: int) -> tuple[Indices, Indices]:
    """The ticks of the window whose packets are not lost, and the tick at which each arrives."""
    stream = f"link/{link.sender}/{link.receiver}"
    arrival = np.arange(start, start + count) + link.delay
    if link.jitter:
        arrival += (draws.uniform(seed, f"{stream}/jitter", start, count) * (link.jitter + 1)).astype(
            np.int64
        )
    survives = np.full(count, not link.cut)
    if link.loss:
        survives &= draws.uniform(seed, f"{stream}/loss", start, count) >= link.loss
    return np.flatnonzero(survives), arrival[survives]


def deliver(carried: Indices, link: LinkFaults, start: int, count: int, seed: int) -> Delivery:
    """`carried` are the arrival ticks of the held packet and of those in flight."""
    ticks, (sent, arrival) = np.arange(start, start + count), arrivals(link, start, count, seed)
    sent, arrival = np.append(np.arange(-len(carried), 0), sent), np.append(carried, arrival)

    # A packet that a newer one overtakes is never used.
    first_newer = np.minimum.accumulate(arrival[::-1])[::-1][1:]
    used = np.append(arrival[:-1] < first_newer, True)
    return Delivery(sent[used], arrival[used], np.searchsorted(arrival[used], ticks, side="right") - 1)
