"""A share of the pairs, and what a query can ask about it. In shared memory, one tile has them all."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, runs, table, to_arrow, to_numpy
from mr_bounded.base.counters import Counters
from mr_bounded.base.threads import stream
from mr_bounded.graph.block import Block, Strip
from mr_bounded.kernel import intersect
from mr_bounded.kernel.count.driver import Effort, Tuning, count_pairs, count_patches
from mr_bounded.kernel.count.groups import Groups, Sizes
from mr_bounded.kernel.count.rows import Pairs
from mr_bounded.kernel.count.subgraphs import choose_patches, surroundings
from mr_bounded.kernel.primitives import csr, grouping
from mr_bounded.kernel.primitives.bitmaps import hub_bitmaps
from mr_bounded.kernel.primitives.csr import NODE
from mr_bounded.queries import weighted
from mr_bounded.queries.indices import INDICES, WEIGHTED
from mr_bounded.queries.memo import Memo

Result = TypeVar("Result")
Scored = tuple[Pairs, list[Array]]  # a batch of pairs, and its scores under each index
Consumer = Callable[[Iterator[Scored]], Iterator[Result]]

_FEW_ROWS = 0.01  # of the nodes; so few would not repay the building of bitmaps


@dataclass
class Tile:
    """The pairs of a node x of a strip and a node y of a block, each numbered from 0 on its own side.

    The strip is either within the block or apart from it. Its rows and links are in the block's numbers, and
    may lack the neighbours that the block does not have. A pair is taken where y comes before x, but a query
    that goes `both_ways` gets every strip with every block.
    """

    xs: Strip
    memo: Memo
    shift: int = 0  # from the block's first node to the strip's
    threads: int = 1
    counters: Counters = field(default_factory=Counter)
    effort: Effort = field(default_factory=Effort)
    tuning: Tuning = field(default_factory=Tuning)

    @classmethod
    def whole(cls, block: Block, **more: Any) -> Self:
        return cls(block, Memo(block), **more)

    @property
    def ys(self) -> Block:
        return self.memo.block

    @property
    def is_diagonal(self) -> bool:
        """Each node is an x in just one such tile."""
        return 0 <= self.shift < len(self.ys)

    @cached_property
    def id_order(self) -> tuple[Array, Array]:
        """For the x and for the y, numbers that compare as their ids do."""
        if self.xs.ids.type == self.ys.ids.type == pa.int64():
            return to_numpy(self.xs.ids).copy(), self.memo.once("ids", to_numpy(self.ys.ids).copy)
        theirs = self.memo.once("order", lambda: (self.memo.id_order + 1 << 32) - 1)
        if self.is_diagonal:
            return theirs[self.shift : self.shift + len(self.xs)], theirs
        return ids.count_before(self.xs.ids, self.memo.ascending_ids) << 32 | ids.order(self.xs.ids), theirs

    @cached_property
    def accompanied(self) -> Sizes:
        """Each x with the partners before it."""
        seen = self.memo.seen if self.is_diagonal else None
        return Sizes(self.groups(both_ways=False), seen, np.ones(len(self.xs), bool))

    def places(self, names: pa.Array) -> tuple[Array, Array]:
        """Where the query's own ids are among the x and among the y, or -1."""
        theirs = self.memo.once("places", lambda: ids.positions(names, self.ys.ids).astype(np.int32))
        return theirs if self.xs is self.ys else ids.positions(names, self.xs.ids).astype(np.int32), theirs

    def holds(self, xs: Array, ys: Array) -> Array:
        """Which of these pairs of places are taken here."""
        here: Array = (xs >= 0) & (ys >= 0) & (ys < len(self.ys)) & (ys < xs + np.int64(self.shift))
        return here

    def named(self, xs: Array, ys: Array, columns: dict[str, Array], in_id_order: bool = True) -> pa.Table:
        """Rows of source, target and these columns. The source is the smaller id, or else x."""
        swap = in_id_order and self.id_order[0].take(xs) > self.id_order[1].take(ys)
        if self.xs is self.ys:
            xs, ys, swap = xs ^ (flip := (xs ^ ys) * swap), ys ^ flip, False
        ends = [ids.take(self.xs.ids, xs), ids.take(self.ys.ids, ys)]
        if ends[0].type != ends[1].type:
            ends = [ids.as_text(end) for end in ends]
        if swap is not False:
            import pyarrow.compute as pc

            ends = [pc.if_else(to_arrow(swap), *pair) for pair in (ends[::-1], ends)]
        return table(dict(zip(ids.ID_COLUMNS, ends, strict=True)) | columns)

    def pairs(self, bound: int, indices: Sequence[str], consumer: Consumer[Result]) -> Iterator[Result]:
        """Give every pair above the bound to a consumer, once. Each thread has a consumer of its own."""
        wanted = np.ones(len(self.xs), bool) if self.xs.groups is None else self.xs.groups > bound
        totals = []

        def tallied(batches: Iterator[Scored]) -> Iterator[Scored]:
            for pairs, scores in batches:
                totals.append((len(pairs.x), int(np.count_nonzero(pairs.linked))))
                yield pairs, scores

        def consume(batches: Iterator[Scored]) -> Iterator[Result]:
            return consumer(tallied(batches))

        sizes, tuning = self.accompanied, self.tuning
        if patches := self.patches(bound, both_ways=False):
            scored = self._scored(sizes.complete() if _sums(indices) else sizes.groups, indices, consume)
            yield from count_patches(sizes.groups, patches, bound, scored, self.threads, self.effort, tuning)
        else:
            yield from self._count(sizes, bound, wanted, indices, consume)
        self.counters.update(
            pairs=sum(found for found, _ in totals), linked=sum(linked for _, linked in totals)
        )

    def patches(self, bound: int, both_ways: bool) -> list[Array]:
        """The x of each community that is worth cutting out, if the tile is a whole graph."""
        if self.xs is not self.ys:
            return []
        return choose_patches(self.groups(both_ways), bound, self.tuning.patches, self.threads)

    def by_patch(
        self, patches: list[Array], bound: int, answer: Callable[[Self, Array], Iterator[Result]]
    ) -> Iterator[Result]:
        """Answer for each patch's x, as a mask, in a tile that has all their partners but no weights."""
        whole, block, neighbour_degree = self.groups(both_ways=True), self.ys, self.ys.neighbour_degree

        def work(mine: Iterator[Array]) -> Iterator[Result]:
            for xs in mine:
                nodes, ws, lists, links = surroundings(whole, xs, bound)
                patch = Block(
                    ids=ids.take(block.ids, nodes),
                    degree=block.degree.take(nodes),
                    rows=csr.transpose(lists, len(nodes), 1),
                    links=links,
                    lists=lists,
                    neighbour_runs=runs(neighbour_degree.take(ws)),
                )
                yield from answer(self.whole(patch, tuning=self.tuning), np.isin(nodes, xs))
                self.effort.on_progress(1 / len(patches))

        return stream(work, patches, self.threads)

    def sample(
        self, bound: int, wanted: Array, consumer: Consumer[Result], indices: Sequence[str] = ()
    ) -> Iterator[Result]:
        """Like `pairs`, for the wanted x only."""
        return self._count(self.accompanied, bound, wanted, indices, consumer)

    def partners(self, bound: int, wanted: Array, index: str, consumer: Consumer[Result]) -> Iterator[Result]:
        """Give each wanted x with all its partners above the bound, in one batch, to a consumer."""
        return self._count(Sizes(self.groups(both_ways=True), None, wanted), bound, wanted, [index], consumer)

    def in_spans(self, function: Callable[[slice], Result], length: int) -> Iterator[Result]:
        """Share a range out among the threads."""
        size = max(1, min(4 * self.tuning.block_pairs, -(-length // self.threads)))
        spans = [slice(start, start + size) for start in range(0, length, size)]
        return stream(lambda mine: map(function, mine), spans, self.threads)

    def measure(self, xs: Array, ys: Array, indices: Sequence[str]) -> tuple[Array, list[Array]]:
        """The CN and the scores of any pairs. Quickest where y has the higher degree."""
        order = grouping.order_by(ys, len(self.ys)).values[: len(xs)]
        hubs, others, marks = ys.take(order), xs.take(order), np.zeros(self.memo.neighbours, np.uint8)
        cn, sums = np.empty(len(xs), NODE), {}
        for name in _sums(indices) or ["cn"]:
            sums[name] = np.empty(len(xs))
            cn[order], sums[name][order] = intersect.overlaps(
                self.ys.rows, self.xs.rows, self.memo.weights(name), hubs, others, marks
            )
        return cn, [
            weighted.of_any(self, name, xs, ys)
            if name in WEIGHTED
            else self.score(name, sums.get(name, cn), xs, ys)
            for name in indices
        ]

    def linked(self, xs: Array, ys: Array) -> Array:
        linked = np.empty(len(xs), bool)
        intersect.find_links(self.xs.links, xs, ys, linked)
        return linked

    def links(self) -> tuple[Array, Array]:
        """The linked pairs that are taken here."""
        offsets, values = self.xs.links.offsets[: len(self.xs) + 1], self.xs.links.values
        xs, ys = (
            np.repeat(np.arange(len(self.xs), dtype=NODE), np.diff(offsets)),
            values[offsets[0] : offsets[-1]],
        )
        here = self.holds(xs, ys)
        return xs[here], ys[here]

    def groups(self, both_ways: bool) -> Groups:
        xs, ys, sizes = self.xs, self.ys, np.zeros(self.xs.rows.offsets[len(self.xs)], NODE)
        return Groups(xs.rows, xs.links, ys.lists, ys.rows, sizes, len(xs), len(ys), self.shift, both_ways)

    def _count(
        self, sizes: Sizes, bound: int, wanted: Array, indices: Sequence[str], consumer: Consumer[Result]
    ) -> Iterator[Result]:
        groups, tuning = sizes.groups, self.tuning
        few = groups.both_ways and np.count_nonzero(wanted) < _FEW_ROWS * len(wanted)
        room = 0 if few else tuning.bitmap_bytes
        bitmaps = self.memo.once(
            ("bitmaps", room), lambda: hub_bitmaps(groups, room, tuning.sparsest_bitmap, self.threads)
        )
        scored = self._scored(groups, indices, consumer)
        return count_pairs(sizes, bitmaps, bound, wanted, scored, self.threads, self.effort, tuning)

    def _scored(
        self, groups: Groups, indices: Sequence[str], consumer: Consumer[Result]
    ) -> Callable[[Iterator[Pairs]], Iterator[Result]]:
        weights = {name: self.memo.weights(name) for name in _sums(indices)}

        def scored(batches: Iterator[Pairs]) -> Iterator[Scored]:
            marks, scratch = np.zeros(self.memo.neighbours, np.uint8), np.zeros(len(self.ys))
            for pairs in batches:
                sums = {name: np.empty(len(pairs.x)) for name in weights}
                for name in weights:
                    intersect.weigh_pairs(groups, weights[name], pairs.x, pairs.y, marks, scratch, sums[name])
                scores = [self.score(name, sums.get(name, pairs.cn), pairs.x, pairs.y) for name in indices]
                yield pairs, scores

        return lambda batches: consumer(scored(batches))

    def score(self, index: str, overlaps: Array, xs: Array, ys: Array) -> Array:
        if index in WEIGHTED:
            return weighted.of_counted(self, index, xs, ys)
        if INDICES[index].is_sum:
            return overlaps.astype(np.float64, copy=False)
        scores: Array = INDICES[index].score(overlaps, self.xs.degree.take(xs), self.ys.degree.take(ys))
        return scores


def _sums(indices: Sequence[str]) -> list[str]:
    """Those that add up weights of the common neighbours."""
    return [name for name in indices if name in INDICES and INDICES[name].weight]
