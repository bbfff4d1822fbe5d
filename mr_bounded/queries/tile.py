"""A tile: one share of the pairs, with its data at hand. A query is written once, against a tile.

In shared memory one tile has all the pairs. On a cluster a task holds a block of partners, and each strip of
sources that streams past it makes a tile.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, table, to_arrow, to_numpy
from mr_bounded.base.counters import Counters, RunCounter
from mr_bounded.base.threads import stream
from mr_bounded.graph.block import Block, Strip
from mr_bounded.kernel import intersect
from mr_bounded.kernel.count.groups import Groups
from mr_bounded.kernel.count.workspace import Pairs
from mr_bounded.kernel.join import Join
from mr_bounded.kernel.primitives import bitmaps, csr
from mr_bounded.kernel.primitives.csr import NODE, Csr
from mr_bounded.kernel.reporter import Reporter
from mr_bounded.kernel.tuning import Tuning
from mr_bounded.queries.memo import Memo

Result = TypeVar("Result")
Consumer = Callable[[Iterator[Pairs]], Iterator[Result]]  # each thread calls it once, with its batches

_FEW_SOURCES = 0.01  # of the nodes; so few would not repay the building of bitmaps


@dataclass
class Tile:
    """The pairs of a source x of a strip and a partner y of a block, each numbered from 0 on its own side.

    The strip is either within the block or apart from it. Its rows and links are in the block's numbers, and
    may lack the neighbours that the block does not have. A pair is taken where y comes before x, but a query
    that goes `both_ways` gets every strip with every block.
    """

    xs: Strip
    memo: Memo
    shift: int = 0  # from the block's first node to the strip's
    threads: int = 1
    counters: Counters = field(default_factory=Counter)  # the query's own
    reporter: Reporter = field(default_factory=Reporter)  # the kernels'
    tuning: Tuning = field(default_factory=Tuning)
    thresholds: Array | None = (
        None  # per x: the score under which it needs no pair, as other tiles have shown
    )
    selves: Csr | None = None  # x: itself as a partner, where `shift` does not tell

    @classmethod
    def whole(cls, block: Block, **more: Any) -> Self:
        return cls(block, Memo(block), **more)

    @property
    def ys(self) -> Block:
        return self.memo.block

    @property
    def is_diagonal(self) -> bool:
        """Whether the strip is within the block. Each node is a source in just one such tile."""
        return 0 <= self.shift < len(self.ys)

    def join(self, both_ways: bool) -> Join:
        xs, ys = self.xs, self.ys
        return Join(xs.rows, xs.links, ys.lists, ys.rows, len(xs), len(ys), self.shift, both_ways)

    # Ids.

    @cached_property
    def id_order(self) -> tuple[Array, Array]:
        """For the x and for the y, numbers that compare as their ids do."""
        if self.xs.ids.type == self.ys.ids.type == pa.int64():
            return to_numpy(self.xs.ids).copy(), self.memo.once("ids", to_numpy(self.ys.ids).copy)
        # The high half is a rank among the block's ids. The low half orders the x between two of those.
        theirs = self.memo.once("order", lambda: (self.memo.id_order + 1 << 32) - 1)
        if self.is_diagonal:
            return theirs[self.shift : self.shift + len(self.xs)], theirs
        return ids.count_before(self.xs.ids, self.memo.ascending_ids) << 32 | ids.order(self.xs.ids), theirs

    def places(self, names: pa.Array) -> tuple[Array, Array]:
        """Where these ids are among the x and among the y, or -1."""
        theirs = self.memo.places(names)
        return theirs if self.xs is self.ys else ids.positions(names, self.xs.ids).astype(np.int32), theirs

    def among(self, names: pa.Array) -> tuple[Array, Array]:
        """Which of the x, and which of the y, have one of these ids."""
        masks = np.zeros(len(self.xs), bool), np.zeros(len(self.ys), bool)
        for mask, places in zip(masks, self.places(names), strict=True):
            mask[places[places >= 0]] = True
        return masks

    def named(self, xs: Array, ys: Array, columns: dict[str, Any], in_id_order: bool = True) -> pa.Table:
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

    # Particular pairs.

    def holds(self, xs: Array, ys: Array) -> Array:
        """Which of these pairs of places are taken here."""
        here: Array = (xs >= 0) & (ys >= 0) & (ys < len(self.ys)) & (ys < xs + np.int64(self.shift))
        return here

    def linked(self, xs: Array, ys: Array) -> Array:
        return contains(self.xs.links, xs, ys)

    def links(self) -> tuple[Array, Array]:
        """The linked pairs that are taken here."""
        offsets, values = self.xs.links.offsets[: len(self.xs) + 1], self.xs.links.values
        xs, ys = (
            np.repeat(np.arange(len(self.xs), dtype=NODE), np.diff(offsets)),
            values[offsets[0] : offsets[-1]],
        )
        here = self.holds(xs, ys)
        return xs[here], ys[here]

    @cached_property
    def skipped(self) -> Csr:
        """x: the partners that are never suggested to it. An excluded pair is treated as a link is."""
        skipped, everyone = self.xs.links, np.arange(len(self.xs), dtype=NODE)
        for more in filter(None, [self.xs.excluded, self.selves]):
            skipped = csr.union(skipped, more, everyone)
        return skipped

    def in_spans(self, function: Callable[[slice], Result], length: int) -> Iterator[Result]:
        """Share a range out among the threads."""
        size = max(1, min(4 * self.tuning.batch_pairs, -(-length // self.threads)))
        spans = [slice(start, start + size) for start in range(0, length, size)]
        return stream(lambda own_spans: map(function, own_spans), spans, self.threads)

    # Counting.

    @cached_property
    def accompanied(self) -> Groups:
        """Step 3: each source's groups of the partners before it."""
        passed = self.memo.passed if self.is_diagonal else None
        return Groups(self.join(both_ways=False), passed, np.ones(len(self.xs), bool))

    def whole_lists(self, wanted: Array) -> Groups:
        """The wanted sources' groups of all partners, before them or after."""
        return Groups(self.join(both_ways=True), None, wanted)

    def pairs(self, bound: int, consumer: Consumer[Result]) -> Iterator[Result]:
        """Step 4: give every pair above the bound to a consumer, once, and count them."""
        # Lemma 2, where Step 3 has counted the groups in the whole graph. The kernel applies it in the tile.
        wanted = np.ones(len(self.xs), bool) if self.xs.groups is None else self.xs.groups > bound
        totals = []

        def counted(batches: Iterator[Pairs]) -> Iterator[Pairs]:
            for pairs in batches:
                totals.append((len(pairs.x), int(np.count_nonzero(pairs.linked))))
                yield pairs

        yield from self.count(self.accompanied, bound, wanted, lambda batches: consumer(counted(batches)))
        self.counters[RunCounter.PAIRS] += sum(found for found, _ in totals)
        self.counters[RunCounter.LINKED] += sum(linked for _, linked in totals)

    def count(
        self, groups: Groups, bound: int, wanted: Array, consumer: Consumer[Result]
    ) -> Iterator[Result]:
        """Give the wanted sources' pairs above the bound to a consumer. A source's pairs are in one batch."""
        from mr_bounded.kernel.count.driver import count_pairs

        join, tuning, threads = groups.join, self.tuning, self.threads
        few = join.both_ways and np.count_nonzero(wanted) < _FEW_SOURCES * len(wanted)
        room = 0 if few else tuning.bitmap_bytes
        hubs = self.memo.once(
            ("bitmaps", room),
            lambda: bitmaps.first_lists(join.lists, join.partners, room, tuning.sparsest_bitmap, threads),
        )

        def consume(batches: Iterator[Pairs]) -> Iterator[Result]:
            return consumer(map(self._without_selves, batches))

        return count_pairs(groups, hubs, bound, wanted, consume, threads, self.reporter, tuning)

    def _without_selves(self, pairs: Pairs) -> Pairs:
        if self.selves is None:
            return pairs
        others = np.flatnonzero(~contains(self.selves, pairs.x, pairs.y))
        return Pairs(*(column.take(others) for column in pairs))


def contains(lists: Csr, xs: Array, ys: Array) -> Array:
    """For each pair, whether x's list has y."""
    found = np.empty(len(xs), bool)
    intersect.find_links(lists, xs, ys, found)
    return found
