"""1 / distance, for the index `shortest-path`, through the same two calls as `sums.PathSums`.

A distance needs no sums, only the round in which a node is first reached, so the rounds are a breadth-first
search. For a given pair it is bidirectional (Pohl 1971): a ball grows around each end, the cheaper one first,
until they touch. The source's ball is kept for all its pairs. For a source's best partners, its ball grows
until it holds enough of them. Where a few sources have very many pairs, `multi_source.py` is quicker.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.kernel.paths import multi_source
from mr_bounded.kernel.paths.partners import BATCH_PAIRS, FoundPairs, Wanted
from mr_bounded.kernel.primitives.csr import NODE, Csr, row
from mr_bounded.kernel.primitives.ties import TOLERANCE


class _Ball(NamedTuple):
    """The nodes within some distance of a centre."""

    depth: Array  # node: 1 + its distance from the centre, or 0 outside the ball
    queue: Array  # the nodes inside, the nearest first

    @classmethod
    def empty(cls, nodes: int) -> "_Ball":
        return cls(np.zeros(nodes, NODE), np.empty(nodes, NODE))


class _Frontier(NamedTuple):
    """A ball's outermost nodes, which are queue[start:stop]."""

    start: int
    stop: int
    radius: int
    edges: int  # that leave them, which is what it costs to grow the ball


def as_one_graph(first: Csr, second: Csr) -> Csr:
    """A bipartite graph's two sides in one numbering, in which the second side follows the first."""
    arcs, nodes = first.offsets[-1], len(first.offsets) - 1
    offsets = np.append(first.offsets, second.offsets[1:] + arcs)
    return Csr(offsets, np.append(first.values[:arcs] + NODE(nodes), second.values))


class Distances:
    """One thread's workspace. Target y is the graph's node `first_target` + y."""

    SOURCES_AT_ONCE = multi_source.SEARCHES
    BYTES_PER_NODE = 2 * 8 + 24  # two balls, and three words or the pairs that one source may find

    def __init__(self, graph: Csr, first_target: int) -> None:
        self._graph, self._first_target, self._nodes = graph, first_target, len(graph.offsets) - 1
        self._near, self._far = _Ball.empty(self._nodes), _Ball.empty(self._nodes)

    def scores(self, xs: Array, ys: Array) -> Array:
        """Of pairs of different nodes that come in runs of equal x."""
        cuts = (np.flatnonzero(xs[1:] != xs[:-1]) + 1)[self.SOURCES_AT_ONCE - 1 :: self.SOURCES_AT_ONCE]
        targets = ys + NODE(self._first_target)
        return np.concatenate(list(map(self._scores_of_few, np.split(xs, cuts), np.split(targets, cuts))))

    def _scores_of_few(self, xs: Array, ys: Array) -> Array:
        # A bidirectional search reads a few times the square root of the edges, and a multi-source one reads
        # them all a few times.
        are_many = len(xs) ** 2 >= self._graph.offsets[-1]
        scores = multi_source.score_pairs(self._graph, xs, ys) if are_many else None
        if scores is None:
            scores = np.empty(len(xs))
            _score_pairs(self._graph, self._near, self._far, xs, ys, scores)
        return scores

    def unlinked(self, xs: Array, wanted: Wanted) -> Iterator[FoundPairs]:
        """The pairs with a score above 0, in batches that hold all of a source's."""
        found = FoundPairs.with_room(self._nodes + BATCH_PAIRS)
        while len(xs):
            graph = self._graph, self._first_target, self._near, self._far
            done, count = _find_pairs(*graph, xs, wanted, found)
            xs = xs[done:]
            yield found.copy_of_first(count)


@compiled
def _score_pairs(graph: Csr, near: _Ball, far: _Ball, xs: Array, ys: Array, scores: Array) -> None:
    start = 0
    while start < len(xs):
        stop = start + 1
        while stop < len(xs) and xs[stop] == xs[start]:
            stop += 1
        inner = _begin(graph, near, xs[start])
        for i in range(start, stop):
            if near.depth[ys[i]]:
                scores[i] = 1 / (near.depth[ys[i]] - 1)
                continue
            outer, touch = _begin(graph, far, ys[i]), False
            while inner.edges and outer.edges and not touch:
                if inner.edges <= outer.edges * (stop - i):  # the source's remaining pairs share the cost
                    inner, touch = _grow(graph, near, inner, far, False)
                else:
                    outer, touch = _grow(graph, far, outer, near, True)
            scores[i] = 1 / (inner.radius + outer.radius) if touch else 0.0
            _clear(far, outer)
        _clear(near, inner)
        start = stop


@compiled
def _find_pairs(
    graph: Csr, first_target: int, ball: _Ball, spare: _Ball, xs: Array, wanted: Wanted, found: FoundPairs
) -> tuple[int, int]:
    """Stops when more pairs might not fit. Returns how many x are done, and how many pairs they gave."""
    done = count = 0
    is_excluded = spare.depth
    while done < len(xs) and count <= BATCH_PAIRS:
        x, first = xs[done], count
        for y in row(wanted.excluded, x):
            is_excluded[first_target + y] = 1
        frontier = _begin(graph, ball, x)
        while frontier.edges and 1 / (frontier.radius + 1) >= wanted.min_score * (1 - TOLERANCE):
            frontier, _ = _grow(graph, ball, frontier, spare, False)
            for node in ball.queue[frontier.start : frontier.stop]:
                y = np.int64(node) - first_target
                if frontier.radius > 1 and y >= 0 and wanted.is_target[y] and not is_excluded[node]:
                    found.xs[count], found.ys[count], found.scores[count] = x, y, 1 / frontier.radius
                    count += not wanted.once or y < x
            if 0 < wanted.top_k <= count - first:
                break
        for y in row(wanted.excluded, x):
            is_excluded[first_target + y] = 0
        _clear(ball, frontier)
        done += 1
    return done, count


@inlined
def _begin(graph: Csr, ball: _Ball, centre: int) -> _Frontier:
    ball.depth[centre], ball.queue[0] = 1, centre
    return _Frontier(0, 1, 0, len(row(graph, centre)))


@inlined
def _grow(
    graph: Csr, ball: _Ball, frontier: _Frontier, other: _Ball, stops_on_touch: bool
) -> tuple[_Frontier, bool]:
    """Add the nodes one edge further out. Also returns whether one of them is in the other ball."""
    stop, radius, edges, touch = frontier.stop, frontier.radius + 1, 0, False
    for node in ball.queue[frontier.start : frontier.stop]:
        for neighbour in row(graph, node):
            if not ball.depth[neighbour]:
                ball.depth[neighbour], ball.queue[np.uint64(stop)] = radius + 1, neighbour
                stop, edges = stop + 1, edges + len(row(graph, neighbour))
                touch |= other.depth[neighbour] > 0
                if touch and stops_on_touch:
                    return _Frontier(frontier.stop, stop, radius, edges), True
    return _Frontier(frontier.stop, stop, radius, edges), touch


@inlined
def _clear(ball: _Ball, frontier: _Frontier) -> None:
    for node in ball.queue[: frontier.stop]:
        ball.depth[node] = 0
