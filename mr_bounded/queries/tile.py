"""A share of the pairs, and what a query can ask about it. In shared memory, one tile has them all."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array
from mr_bounded.base.settings import Kind
from mr_bounded.base.threads import stream
from mr_bounded.graph import build
from mr_bounded.graph.build import Graph
from mr_bounded.graph.lists import Lists, pairs_within
from mr_bounded.graph.sizing import Place
from mr_bounded.kernel import best, csr, groups, overlap
from mr_bounded.kernel.count import Effort, Tuning, count_pairs
from mr_bounded.kernel.csr import NODE
from mr_bounded.kernel.groups import AccompaniedGroups, Groups
from mr_bounded.kernel.rows import Pairs
from mr_bounded.queries.indices import INDICES

Result = TypeVar("Result")
Scored = tuple[Pairs, list[Array]]  # a block of pairs, and its scores under each index
Consumer = Callable[[Iterator[Scored]], Iterator[Result]]

_FEW_ROWS = 0.01  # of the nodes; so few would not repay the building of bitmaps


@dataclass
class Tile:
    graph: Graph
    threads: int = 1
    tally: Counter[str] = field(default_factory=Counter)
    effort: Effort = field(default_factory=Effort)
    tuning: Tuning = field(default_factory=Tuning)
    split: int | None = None  # off the diagonal, nodes from here on pair with the nodes before
    group_counts: Array | None = None  # from Step 3, if that has applied Lemma 2 already
    swap: Callable[[], "Tile"] | None = None  # the same tile, with its two blocks the other way round
    _known_weights: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def of_lists(cls, lists: Lists, place: Place, kind: Kind, threads: int, tally: Counter[str]) -> "Tile":
        nodes, split = place.arrange(lists)
        built = build.of_lists(lists, nodes, kind, threads)
        tile = cls(built, threads, tally, group_counts=lists.groups[nodes])
        if place.first != place.second:
            tile.split, tile.swap = split, partial(cls.of_lists, lists, place.swapped(), kind, threads, tally)
        return tile

    @property
    def nodes(self) -> int:
        return len(self.graph.degree)

    @property
    def is_diagonal(self) -> bool:
        """Each node is in just one such tile."""
        return self.split is None

    @cached_property
    def id_order(self) -> Array:
        return ids.order(self.graph.ids)

    @cached_property
    def id_widths(self) -> Array:
        return np.diff(ids.text_offsets(ids.as_text(self.graph.ids)))

    @cached_property
    def accompanied(self) -> AccompaniedGroups:
        return AccompaniedGroups(self.graph.neighbourhoods, *self._extent)

    @property
    def _extent(self) -> tuple[int, int, int]:
        return (0, self.nodes, self.nodes) if self.split is None else (self.split, self.nodes, self.split)

    def both_ways(self) -> Iterator["Tile"]:
        """The tiles whose rows, between them, are all of this one's nodes."""
        yield self
        if self.swap:
            yield self.swap()

    def holds(self, xs: Array, ys: Array) -> Array:
        """Which of these pairs of node numbers (-1 for a stranger) belong here."""
        known: Array = (xs >= 0) & (ys >= 0)
        return known if self.split is None else known & ((xs < self.split) != (ys < self.split))

    def pairs(self, bound: int, indices: Sequence[str], consumer: Consumer[Result]) -> Iterator[Result]:
        """Give every pair above the bound to a consumer, once. Each thread has a consumer of its own."""
        wanted = np.ones(self.nodes, bool) if self.group_counts is None else self.group_counts > bound
        totals = []

        def tallied(blocks: Iterator[Scored]) -> Iterator[Scored]:
            for pairs, scores in blocks:
                totals.append((len(pairs.x), int(np.count_nonzero(pairs.linked))))
                yield pairs, scores

        examined = self.accompanied.groups
        yield from self._count(examined, bound, wanted, indices, lambda blocks: consumer(tallied(blocks)))
        self.effort.totals["lists"] += self.accompanied.lists_used()
        self.tally.update(pairs=sum(found for found, _ in totals), linked=sum(linked for _, linked in totals))

    def sample(self, bound: int, wanted: Array, consumer: Consumer[Result]) -> Iterator[Result]:
        """Like `pairs`, for the wanted x only."""
        every = self.accompanied.groups
        last = max(int(np.flatnonzero(wanted).max(initial=0)) + 1, every.first) if self.nodes else 0
        needed = every._replace(last=last, partners=min(every.partners, last))
        return self._count(needed, bound, wanted, (), consumer)

    def partners(self, bound: int, wanted: Array, index: str, consumer: Consumer[Result]) -> Iterator[Result]:
        """Give each wanted x with all its partners above the bound, in one block, to a consumer."""
        whole = groups.whole_groups(self.graph.neighbourhoods, *self._extent, wanted)
        few = np.count_nonzero(wanted) < _FEW_ROWS * self.nodes
        tile = replace(self, tuning=replace(self.tuning, bitmap_bytes=0)) if few else self
        return tile._count(whole, bound, wanted, [index], consumer)

    def best_by_sum(self, wanted: Array, index: str, k: int) -> Iterator[best.Found]:
        """Each wanted x's best k unlinked partners, if the index is a plain sum."""
        whole = groups.whole_groups(self.graph.neighbourhoods, *self._extent, wanted)
        weights, report = self._weights(index), self.effort.on_progress
        return best.best_partners(whole, weights, wanted, self.id_order, k, self.threads, report)

    def in_spans(self, function: Callable[[slice], Result], length: int) -> Iterator[Result]:
        """Share a range out among the threads."""
        size = max(1, min(4 * self.tuning.block_pairs, -(-length // self.threads)))
        spans = [slice(start, start + size) for start in range(0, length, size)]
        return stream(lambda mine: map(function, mine), spans, self.threads)

    def measure(self, xs: Array, ys: Array, indices: Sequence[str]) -> tuple[Array, list[Array]]:
        """The CN and the scores of any pairs."""
        hubs, others = np.minimum(xs, ys), np.maximum(xs, ys)
        order = csr.group([(hubs, np.arange(len(xs), dtype=NODE))], self.nodes, 1).values[: len(xs)]
        hubs, others, marks = hubs.take(order), others.take(order), np.zeros(len(self.graph.neighbour_degree))
        cn, sums = np.empty(len(xs), NODE), {}
        for name in [name for name in indices if INDICES[name].weight] or ["cn"]:
            sums[name] = np.empty(len(xs))
            cn[order], sums[name][order] = overlap.overlaps(
                self.graph.neighbourhoods.rows, self._weights(name), hubs, others, marks
            )
        return cn, [self._score(name, sums.get(name, cn), xs, ys) for name in indices]

    def linked(self, xs: Array, ys: Array) -> Array:
        linked = np.empty(len(xs), bool)
        overlap.find_links(self.graph.neighbourhoods.links, xs, ys, linked)
        return linked

    def links(self) -> tuple[Array, Array]:
        """The linked pairs that belong here."""
        offsets, values = self.graph.neighbourhoods.links
        xs = np.repeat(np.arange(self.nodes, dtype=NODE), np.diff(offsets[: self.nodes + 1]))
        ys = values[: len(xs)]
        here = (ys < xs) & self.holds(xs, ys)
        return xs[here], ys[here]

    def work(self, bound: int) -> int:
        """The additions that Step 4 makes after Lemma 1: one for each two members of a list."""
        survives, first_block = self.graph.degree > bound, np.arange(self.nodes) < self._extent[2]
        sizes = np.zeros((2, len(self.graph.neighbour_degree)), np.int64)
        groups.count_members(self.graph.neighbourhoods.rows, survives & first_block, sizes[0])
        groups.count_members(self.graph.neighbourhoods.rows, survives & ~first_block, sizes[1])
        return pairs_within(sizes[0]) if self.is_diagonal else int(sizes[0] @ sizes[1])

    def _count(
        self, examined: Groups, bound: int, wanted: Array, indices: Sequence[str], consumer: Consumer[Result]
    ) -> Iterator[Result]:
        weights = {name: self._weights(name) for name in indices if INDICES[name].weight}

        def scored(blocks: Iterator[Pairs]) -> Iterator[Scored]:
            scratch = np.zeros((2, len(self.graph.neighbour_degree) if weights else 0))
            for pairs in blocks:
                sums = {name: np.empty(len(pairs.x)) for name in weights}
                for name in weights:
                    overlap.weigh_pairs(examined, weights[name], pairs.x, pairs.y, scratch, sums[name])
                scores = [self._score(name, sums.get(name, pairs.cn), pairs.x, pairs.y) for name in indices]
                yield pairs, scores

        def consume(blocks: Iterator[Pairs]) -> Iterator[Result]:
            return consumer(scored(blocks))

        find_sizes = (lambda stop: None) if examined.both_ways else self.accompanied.up_to
        return count_pairs(
            examined, find_sizes, bound, wanted, consume, self.threads, self.effort, self.tuning
        )

    def _weights(self, index: str) -> Array:
        if index not in self._known_weights:
            # A common neighbour has degree 2 at least; the others' weights only have to be finite.
            degree, weight = self.graph.neighbour_degree.clip(2).astype(float), INDICES[index].weight
            self._known_weights[index] = weight(degree) if weight else np.ones(len(degree))
        return self._known_weights[index]

    def _score(self, index: str, overlaps: Array, xs: Array, ys: Array) -> Array:
        if INDICES[index].is_sum:
            return overlaps.astype(np.float64, copy=False)
        scores: Array = INDICES[index].score(overlaps, self.graph.degree.take(xs), self.graph.degree.take(ys))
        return scores
