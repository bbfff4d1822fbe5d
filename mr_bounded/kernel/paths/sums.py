"""Sums over the paths that start at a source: L3, local path, Katz and rooted PageRank.

In come the whole graph and the rounds of an index. Out go the scores of given pairs, or the unlinked pairs
that each source reaches. `rounds.py` spreads the sources' values, and this file reads the scores off. For
given pairs, the last round is computed only at the targets, and the one before only at their neighbours.
"""

from collections.abc import Iterator

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.kernel.paths.node_set import NodeSet, members
from mr_bounded.kernel.paths.partners import BATCH_PAIRS, FoundPairs, Wanted
from mr_bounded.kernel.paths.rounds import Layer, Rounds, Side, clear_layer, factors, spread
from mr_bounded.kernel.primitives.csr import NODE, row
from mr_bounded.kernel.primitives.heap import replace_least
from mr_bounded.kernel.primitives.lanes import SOURCES, lanes_over
from mr_bounded.kernel.primitives.simd import trailing_zeros
from mr_bounded.kernel.primitives.ties import TOLERANCE

_ONE = np.uint64(1)


class PathSums:
    """One thread's workspace."""

    SOURCES_AT_ONCE = SOURCES
    BYTES_PER_NODE = SOURCES * (2 * 8 + 16)  # two layers, and the pairs that the sources may all find

    def __init__(self, sources: Side, targets: Side, rounds: Rounds, across: bool) -> None:
        self._rounds, self._across = rounds, across
        self._even, self._odd = Layer.on(sources), Layer.on(targets)
        self._needed = NodeSet.empty(len(sources.weights))

    def scores(self, xs: Array, ys: Array) -> Array:
        """Of pairs that come in runs of equal x."""
        scores, sources = np.empty(len(xs)), np.empty(SOURCES, NODE)
        _score_pairs(self._rounds, self._even, self._odd, self._needed, sources, xs, ys, scores)
        return scores

    def unlinked(self, xs: Array, wanted: Wanted) -> Iterator[FoundPairs]:
        """The pairs with a score above 0, in batches that hold all of a source's."""
        found = FoundPairs.with_room(SOURCES * len(self._odd.weights) + BATCH_PAIRS)
        heaps, thresholds = np.empty((SOURCES, wanted.top_k)), np.empty(SOURCES)
        graph = self._rounds, self._even, self._odd, self._needed, self._across
        while len(xs):
            done, count = _find_pairs(*graph, xs, wanted, heaps, thresholds, found)
            xs = xs[done:]
            yield found.copy_of_first(count)


@compiled
def _score_pairs(
    rounds: Rounds,
    even: Layer,
    odd: Layer,
    needed: NodeSet,
    sources: Array,
    xs: Array,
    ys: Array,
    scores: Array,
) -> None:
    start, last = 0, len(rounds.factor) - 1
    while start < len(xs):
        stop, lanes = start, 0
        while stop < len(xs) and (lanes < SOURCES or xs[stop] == xs[stop - 1]):
            if stop == start or xs[stop] != xs[stop - 1]:
                sources[lanes], lanes = xs[stop], lanes + 1
            stop += 1
        spread(rounds, last, even, odd, sources[:lanes], ys[start:stop], needed)
        lane = -1
        for i in range(start, stop):  # the last round, for one lane of one node at a time
            lane += i == start or xs[i] != xs[i - 1]
            factor, kept = factors(rounds, last, odd, ys[i])
            total = odd.values[ys[i], lane] * kept
            for neighbour in row(odd.rows, ys[i]):
                total += even.values[neighbour, np.uint64(lane)]
            total *= factor
            if rounds.adds_reverse:
                total *= _with_reverse(len(row(even.rows, xs[i])), len(row(odd.rows, ys[i])))
            scores[i] = max(total, 0.0) / rounds.unit  # a truncated series may fall just under 0
        clear_layer(even)
        clear_layer(odd)
        start = stop


@compiled
def _find_pairs(
    rounds: Rounds,
    even: Layer,
    odd: Layer,
    needed: NodeSet,
    across: bool,
    xs: Array,
    wanted: Wanted,
    heaps: Array,
    thresholds: Array,
    found: FoundPairs,
) -> tuple[int, int]:
    """Stops when more pairs might not fit. Returns how many x are done, and how many pairs they gave."""
    done = count = 0
    while done < len(xs) and count <= BATCH_PAIRS:
        sources = xs[done : done + SOURCES]
        spread(rounds, len(rounds.factor), even, odd, sources, xs[:0], needed)
        for lane, x in enumerate(sources):
            for y in row(even.rows, x):
                odd.values[y, lane] = 0.0
            for y in row(wanted.excluded, x):
                odd.values[y, lane] = 0.0
            if not across:
                odd.values[x, lane] = 0.0
            if rounds.adds_reverse:
                for y in members(odd.reached):
                    odd.values[y, lane] *= _with_reverse(len(row(even.rows, x)), len(row(odd.rows, y)))
        count = _collect(odd, sources, wanted, rounds.unit, heaps, thresholds, found, count)
        clear_layer(even)
        clear_layer(odd)
        done += len(sources)
    return done, count


@inlined
def _with_reverse(x_degree: int, y_degree: int) -> float:
    return (x_degree + y_degree) / x_degree


@inlined
def _collect(
    layer: Layer,
    sources: Array,
    wanted: Wanted,
    unit: float,
    heaps: Array,
    thresholds: Array,
    found: FoundPairs,
    start: int,
) -> int:
    """Append the wanted pairs to `found`, and return where they end.

    A heap of each source's K largest sums raises its threshold. Sums that might tie with it still pass.
    """
    for lane in range(SOURCES):
        thresholds[lane] = wanted.min_score * unit * (1 - TOLERANCE)
        for i in range(wanted.top_k):
            heaps[lane, i] = 0.0
    stop = start
    for y in members(layer.reached):
        passing = lanes_over(layer.values, y, thresholds)
        while passing and wanted.is_target[y]:
            lane = trailing_zeros(passing)
            total = layer.values[y, lane]
            found.xs[stop], found.ys[stop], found.scores[stop] = lane, y, total
            stop += not wanted.once or y < sources[lane]
            if wanted.top_k and total > heaps[lane, 0]:
                least = replace_least(heaps[lane], total)
                thresholds[lane] = max(thresholds[lane], least * (1 - TOLERANCE))
            passing &= passing - _ONE
    kept = start
    for i in range(start, stop):  # the thresholds have risen since the first pairs passed
        lane, total = found.xs[i], found.scores[i]
        found.xs[kept], found.ys[kept], found.scores[kept] = sources[lane], found.ys[i], total / unit
        kept += total > thresholds[lane]
    return kept
