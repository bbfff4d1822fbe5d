"""Sums over the paths that start at a source: L3, local path, Katz and rooted PageRank.

In come the whole graph and the rounds of an index (`queries/path_indices.py`). Out go the scores of given
pairs, or the pairs that each source reaches. A round is a product of the adjacency matrix with a vector, so
memory follows the number of nodes, and no path is ever listed. Sixteen sources go through the rounds
together, each in one lane of a vector (`primitives/lanes.py`).

While few nodes are reached, they *push* their values to their neighbours. Later every node *pulls* from its
neighbours, which writes less. That is the switch of Beamer's direction-optimising breadth-first search. For
given pairs, the last two rounds pull only where a target will look. Either way a node adds its neighbours in
ascending order, so a score is the same to the last bit by every route.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined, view
from mr_bounded.kernel.primitives.csr import NODE, Csr, row
from mr_bounded.kernel.primitives.heap import replace_least
from mr_bounded.kernel.primitives.lanes import SOURCES, add_row, lanes_over, new_table, scale_row, sum_rows
from mr_bounded.kernel.primitives.simd import LANES, lanes_above, trailing_zeros
from mr_bounded.kernel.primitives.ties import TOLERANCE

BATCH_PAIRS = 1 << 16  # enough to repay a return to Python
_PUSH_COST = 2  # of an edge, in pulled edges: a push also writes, and marks the node as reached
_ONE = np.uint64(1)


class Side(NamedTuple):
    """The sources' side of a bipartite graph, or the targets'. An undirected graph is both."""

    rows: Csr  # node: its neighbours on the other side, ascending
    weights: Array  # node: the index's power of its degree


class Rounds(NamedTuple):
    """A `Recurrence` of `queries/path_indices.py`, with an array for each field of its rounds."""

    start: float
    factor: Array
    weighs_degree: Array
    at_source: Array
    unit: float
    is_chebyshev: bool
    adds_reverse: bool


class Wanted(NamedTuple):
    """Which of a source's unlinked partners to report. Some with a lower score may come too."""

    once: bool  # only the y before x
    min_score: float
    top_k: int  # or 0 for all
    excluded: Csr  # x: further y to leave out
    is_target: Array  # y: whether it may be reported


class ScoredPairs(NamedTuple):
    xs: Array
    ys: Array
    scores: Array

    @classmethod
    def with_room(cls, pairs: int) -> "ScoredPairs":
        return cls(np.empty(pairs, NODE), np.empty(pairs, NODE), np.empty(pairs))

    def take(self, rows: Array) -> "ScoredPairs":
        return ScoredPairs(self.xs[rows], self.ys[rows], self.scores[rows])

    def copy_of_first(self, count: int) -> "ScoredPairs":
        return ScoredPairs(*(column[:count].copy() for column in self))


class _NodeSet(NamedTuple):
    bits: Array
    listed: Array  # the members in ascending order, as of the last `_list_members`
    size: Array  # one number: how many those are

    @classmethod
    def empty(cls, nodes: int) -> "_NodeSet":
        return cls(np.zeros(nodes // 64 + LANES, np.uint64), np.empty(nodes, NODE), np.zeros(1, np.int64))


class _Layer(NamedTuple):
    """The values after every other round. They are zero outside `reached`."""

    rows: Csr
    weights: Array
    values: Array  # [node, lane]
    reached: _NodeSet

    @classmethod
    def on(cls, side: Side) -> "_Layer":
        return cls(side.rows, side.weights, new_table(len(side.weights)), _NodeSet.empty(len(side.weights)))


def alike_together(rows: Csr, xs: Array) -> Array:
    """The x in the order of their two largest neighbours, so that those in a row reach similar nodes."""
    starts = rows.offsets[xs]
    return xs[np.lexsort((rows.values[starts + 1], rows.values[starts]))].astype(NODE)


class PathSums:
    """One thread's workspace."""

    BYTES_PER_NODE = SOURCES * (2 * 8 + 16)  # two layers, and the pairs that the sources may all find

    def __init__(self, sources: Side, targets: Side, rounds: Rounds, across: bool) -> None:
        self._rounds, self._across = rounds, across
        self._even, self._odd = _Layer.on(sources), _Layer.on(targets)
        self._needed = _NodeSet.empty(len(sources.weights))

    def scores(self, xs: Array, ys: Array) -> Array:
        """Of pairs that come in runs of equal x."""
        scores, sources = np.empty(len(xs)), np.empty(SOURCES, NODE)
        _score_pairs(self._rounds, self._even, self._odd, self._needed, sources, xs, ys, scores)
        return scores

    def unlinked(self, xs: Array, wanted: Wanted) -> Iterator[ScoredPairs]:
        """The pairs with a score above 0, in batches that hold all of a source's."""
        found = ScoredPairs.with_room(SOURCES * len(self._odd.weights) + BATCH_PAIRS)
        heaps, thresholds = np.empty((SOURCES, wanted.top_k)), np.empty(SOURCES)
        graph = self._rounds, self._even, self._odd, self._needed, self._across
        while len(xs):
            done, count = _find_pairs(*graph, xs, wanted, heaps, thresholds, found)
            xs = xs[done:]
            yield found.copy_of_first(count)


@compiled
def _score_pairs(
    rounds: Rounds,
    even: _Layer,
    odd: _Layer,
    needed: _NodeSet,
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
        _spread(rounds, last, even, odd, sources[:lanes], ys[start:stop], needed)
        lane = -1
        for i in range(start, stop):  # the last round, for one lane of one node at a time
            lane += i == start or xs[i] != xs[i - 1]
            factor, kept = _factors(rounds, last, odd, ys[i])
            total = odd.values[ys[i], lane] * kept
            for neighbour in row(odd.rows, ys[i]):
                total += even.values[neighbour, np.uint64(lane)]
            total *= factor
            if rounds.adds_reverse:
                total *= _with_reverse(len(row(even.rows, xs[i])), len(row(odd.rows, ys[i])))
            scores[i] = max(total, 0.0) / rounds.unit  # a truncated series may fall just under 0
        _clear_layer(even)
        _clear_layer(odd)
        start = stop


@compiled
def _find_pairs(
    rounds: Rounds,
    even: _Layer,
    odd: _Layer,
    needed: _NodeSet,
    across: bool,
    xs: Array,
    wanted: Wanted,
    heaps: Array,
    thresholds: Array,
    found: ScoredPairs,
) -> tuple[int, int]:
    """Stops when more pairs might not fit. Returns how many x are done, and how many pairs they gave."""
    done = count = 0
    while done < len(xs) and count <= BATCH_PAIRS:
        sources = xs[done : done + SOURCES]
        _spread(rounds, len(rounds.factor), even, odd, sources, xs[:0], needed)
        for lane, x in enumerate(sources):
            for y in row(even.rows, x):
                odd.values[y, lane] = 0.0
            for y in row(wanted.excluded, x):
                odd.values[y, lane] = 0.0
            if not across:
                odd.values[x, lane] = 0.0
            if rounds.adds_reverse:
                for y in _members(odd.reached):
                    odd.values[y, lane] *= _with_reverse(len(row(even.rows, x)), len(row(odd.rows, y)))
        count = _collect(odd, sources, wanted, rounds.unit, heaps, thresholds, found, count)
        _clear_layer(even)
        _clear_layer(odd)
        done += len(sources)
    return done, count


@inlined
def _spread(
    rounds: Rounds, count: int, even: _Layer, odd: _Layer, sources: Array, targets: Array, needed: _NodeSet
) -> None:
    """Run `count` rounds. With `targets`, the last of them need only be right on their neighbours."""
    _add_to_sources(even, sources, rounds.start)
    old, new = even, odd
    for number in range(count):
        push_cost = _PUSH_COST * _edges_of(old, _members(old.reached))
        is_partial, pull_cost = len(targets) > 0 and number == count - 1, new.rows.offsets[len(new.weights)]
        if is_partial and _edges_of(old, targets) < push_cost:
            for y in targets:
                for neighbour in row(old.rows, y):
                    _include(needed, neighbour)
            _list_members(needed)
            pull_cost = _edges_of(new, _members(needed))
        if push_cost < pull_cost:
            _push(rounds, number, old, new)
        else:
            _pull(rounds, number, old, new, _members(needed))
        _clear_set(needed)
        if rounds.at_source[number]:
            _add_to_sources(new, sources, rounds.at_source[number])
        old, new = new, old


@inlined
def _push(rounds: Rounds, number: int, old: _Layer, new: _Layer) -> None:
    for node in _members(new.reached):
        scale_row(new.values, node, _factors(rounds, number, new, node)[1])
    for node in _members(old.reached):
        for neighbour in row(old.rows, node):
            add_row(new.values, neighbour, old.values, node)
            _include(new.reached, neighbour)
    _list_members(new.reached)
    if rounds.factor[number] != 1 or rounds.weighs_degree[number]:
        for node in _members(new.reached):
            scale_row(new.values, node, _factors(rounds, number, new, node)[0])


@inlined
def _pull(rounds: Rounds, number: int, old: _Layer, new: _Layer, only: Array) -> None:
    """For these nodes, or for all if there are none."""
    was_full = new.reached.size[0] == len(new.weights)
    for i in range(len(only) if len(only) else len(new.weights)):
        node = only[i] if len(only) else NODE(i)
        factor, kept = _factors(rounds, number, new, node)
        sum_rows(new.values, node, kept, old.values, row(new.rows, node), factor)
        if not was_full:
            _include(new.reached, node)
    if not was_full:
        _list_members(new.reached)


@inlined
def _factors(rounds: Rounds, number: int, layer: _Layer, node: int) -> tuple[float, float]:
    """What a node's sum is multiplied by, and the weight in that sum of its value two rounds ago."""
    factor = rounds.factor[number] * (layer.weights[node] if rounds.weighs_degree[number] else 1.0)
    return factor, -1 / factor if rounds.is_chebyshev else 0.0


@inlined
def _with_reverse(x_degree: int, y_degree: int) -> float:
    return (x_degree + y_degree) / x_degree


@inlined
def _add_to_sources(layer: _Layer, sources: Array, amount: float) -> None:
    for lane, x in enumerate(sources):
        layer.values[x, lane] += amount
        _include(layer.reached, x)
    if layer.reached.size[0] < len(layer.weights):
        _list_members(layer.reached)


@inlined
def _collect(
    layer: _Layer,
    sources: Array,
    wanted: Wanted,
    unit: float,
    heaps: Array,
    thresholds: Array,
    found: ScoredPairs,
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
    for y in _members(layer.reached):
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


@inlined
def _edges_of(layer: _Layer, nodes: Array) -> int:
    edges = 0
    for node in nodes:
        edges += len(row(layer.rows, node))
    return edges


@inlined
def _clear_layer(layer: _Layer) -> None:
    for node in _members(layer.reached):
        scale_row(layer.values, node, 0.0)
    _clear_set(layer.reached)


@view
def _members(nodes: _NodeSet) -> Array:
    return nodes.listed[: nodes.size[0]]


@inlined
def _include(nodes: _NodeSet, node: int) -> None:
    nodes.bits[np.uint64(node) >> np.uint64(6)] |= _ONE << (np.uint64(node) & np.uint64(63))


@inlined
def _list_members(nodes: _NodeSet) -> None:
    """One vector instruction passes over 4,096 absent nodes, so a small set in a large graph is cheap."""
    size = 0
    for first in range(0, len(nodes.bits) - LANES + 1, LANES):
        filled = lanes_above(nodes.bits, first, np.uint64(0))
        while filled:
            place = first + trailing_zeros(filled)
            word = nodes.bits[place]
            while word:
                nodes.listed[np.uint64(size)] = 64 * place + trailing_zeros(word)
                size, word = size + 1, word & word - _ONE
            filled &= filled - _ONE
    nodes.size[0] = size


@inlined
def _clear_set(nodes: _NodeSet) -> None:
    for node in _members(nodes):
        nodes.bits[node >> NODE(6)] = 0
    nodes.size[0] = 0
