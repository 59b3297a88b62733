"""What a unit sees of a neighbour's message: a lie in its place, and the value as it would be in its own position.

Both are worked out by the receiver, as loss and delay are. So ŷ itself still travels, and no part changes.
"""

from typing import NamedTuple

import numpy as np

from agents.tick.wiring import Wiring
from common.arrays import Array, Indices
from common.wire.codec import require
from common.wire.messages import Grant, Settings

# A lie is off by no more than this, so that those who believe it are dragged away and the run still goes on.
_OF_DIVERGENCE_LIMIT = 1e-4


class Lies:
    """`last_sent` has a row for each edge."""

    def __init__(self, wiring: Wiring, grant: Grant, settings: Settings, last_sent: Array) -> None:
        lies = grant.conditions.lies
        self._added = np.zeros(0) if grant.lies is None else grant.lies
        require(self._added.shape == (grant.stop - grant.start, len(lies), wiring.outputs), "wrong lies")
        self.edges = np.array([wiring.edge_index[each.sender, each.receiver] for each in lies])
        self._of_edge = np.full(len(wiring.edges), -1)
        self._of_edge[self.edges] = np.arange(len(lies))
        self._factor, self._stuck = (
            np.array([[each.factor] for each in lies]),
            np.array([[each.stuck] for each in lies]),
        )
        self._frozen, self._outputs = last_sent[self.edges, : wiring.outputs], wiring.outputs
        # Converting a value divides it by the liar's ratio, and multiplies it by the hearer's.
        ends = np.array([(each.sender, each.receiver) for each in lies])
        theirs, own = np.abs(
            _places(grant.conditions.follows, ends, wiring.outputs)[ends.T, : wiring.outputs]
        )
        self._largest = (
            _OF_DIVERGENCE_LIMIT * settings.divergence_limit * np.minimum(theirs / np.maximum(own, 1), 1)
        )

    def falsify(self, messages: Array, edges: Indices, sent: Indices) -> Array:
        """In place, with a row for each message. One that was sent before this window is already as it was told."""
        rows = np.flatnonzero((self._of_edge[edges] >= 0) & (sent >= 0))
        lies, true = self._of_edge[edges[rows]], messages[rows, : self._outputs]
        false = self._factor[lies] * true + self._added[sent[rows], lies]
        bounded = np.maximum(np.minimum(false, true + self._largest[lies]), true - self._largest[lies])
        messages[rows, : self._outputs] = np.where(self._stuck[lies], self._frozen[lies], bounded)
        return messages


class Translation(NamedTuple):
    """From the sender's place in a formation to the receiver's: scale · message + shift, on these edges."""

    edges: Indices
    scale: Array
    shift: Array

    @classmethod
    def of(cls, wiring: Wiring, follows: Array, settings: Settings) -> "Translation":
        outputs, ends = wiring.outputs, np.array(wiring.edges, dtype=np.int64).reshape(-1, 2)
        places = _places(follows, ends, outputs)
        edges = np.flatnonzero((places[ends[:, 0]] != places[ends[:, 1]]).any(axis=1))
        (their_ratio, their_offset), (ratio, offset) = (np.hsplit(places[each], 2) for each in ends[edges].T)
        scale, shift = np.ones((len(edges), wiring.length)), np.zeros((len(edges), wiring.length))
        scaled = np.tile(ratio / their_ratio, 3 if settings.slopes else 1)
        scale[:, : scaled.shape[1]], shift[:, :outputs] = scaled, offset - ratio / their_ratio * their_offset
        return cls(edges, scale, shift)


def _places(follows: Array | None, ends: Indices, outputs: int) -> Array:
    """The ratios and the offsets of every node up to the last of these."""
    follows = np.zeros((0, 1 + 2 * outputs)) if follows is None else follows
    places = np.tile(
        np.repeat([1.0, 0.0], outputs), (int(max(ends.max(initial=0), follows[:, 0].max(initial=0))) + 1, 1)
    )
    places[follows[:, 0].astype(np.int64)] = follows[:, 1:]
    return places
