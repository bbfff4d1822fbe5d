"""1 / distance for many pairs that have few sources.

In come the pairs of up to 64 sources, and out go their scores. This is multi-source breadth-first search
(Then et al. 2014): each node has a word with a bit for each source, so one read of an edge serves all the
searches that cross it in the same round. It stops when every target has been reached, or after 32 rounds.
"""

from typing import NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled
from mr_bounded.kernel.primitives.csr import Csr, row

SEARCHES = 64  # the bits of a word
_MOST_ROUNDS = 32  # each looks at every node, which is wasteful where paths are long, as between roads


class _Words(NamedTuple):
    """A word for each node."""

    seen: Array  # the searches that have reached it
    newest: Array  # those that did so in the last round
    arriving: Array  # those that have come to it from a neighbour


def score_pairs(graph: Csr, xs: Array, ys: Array) -> Array | None:
    """Of pairs of different nodes, in at most SEARCHES runs of equal x. None if some are too far apart."""
    words = _Words(*np.zeros((3, len(graph.offsets) - 1), np.uint64))
    search = np.append(0, np.cumsum(xs[1:] != xs[:-1])).astype(np.uint64)
    bits, scores = np.uint64(1) << search, np.zeros(len(xs))
    words.seen[xs] = words.newest[xs] = bits
    return scores if _search(graph, words, bits, ys, scores) else None


@compiled
def _search(graph: Csr, words: _Words, bits: Array, ys: Array, scores: Array) -> bool:
    seen, newest, arriving = words
    distance, waiting, is_growing = 0, len(ys), True
    while waiting and is_growing:
        if distance == _MOST_ROUNDS:
            return False
        distance, is_growing = distance + 1, False
        for node in range(len(seen)):
            word = newest[node]
            if word:
                for neighbour in row(graph, node):
                    arriving[neighbour] |= word
        for node in range(len(seen)):
            newest[node] = arriving[node] & ~seen[node]
            seen[node] |= arriving[node]
            is_growing |= newest[node] != 0
        for i in range(len(ys)):
            if newest[ys[i]] & bits[i]:
                scores[i], waiting = 1 / distance, waiting - 1
    return True
