"""The kernel's entry point: share the rows out among threads, and hand on the pairs in blocks."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled
from mr_bounded.base.threads import stream
from mr_bounded.kernel.count.groups import Groups, Sizes
from mr_bounded.kernel.count.rows import SIEVE, Costs, Pairs, Scratch, Search, count_rows
from mr_bounded.kernel.count.subgraphs import Limits, cut_out
from mr_bounded.kernel.primitives.bitmaps import hub_bitmaps
from mr_bounded.kernel.primitives.csr import NODE, even_ranges
from mr_bounded.kernel.primitives.simd import COPY, LINE
from mr_bounded.kernel.topk.desk import Prices

Result = TypeVar("Result")

_CHUNKS_PER_THREAD = 16  # so that the last chunk keeps the other threads waiting for little
_CHUNK_ENTRIES = (1 << 13, 1 << 17)  # worth a call from Python, yet over in a moment


@dataclass(frozen=True)
class Tuning:
    """What trades time for memory, or one strategy for another. No choice changes a result."""

    costs: Costs = field(default_factory=Costs)
    prices: Prices = field(default_factory=Prices)
    patches: Limits = field(default_factory=Limits)
    hub_degree: int = 512  # a shorter list is walked sooner than it is put in id order
    signed_hubs: int = 64  # at most
    cached_bytes: int = 1 << 19  # more counters than this do not stay in the second-level cache
    bitmap_bytes: int = 128 << 20
    sparsest_bitmap: float = 128  # partners per member; sparser bitmaps are seldom cheaper than the list
    block_pairs: int = 1 << 17  # a batch stays in the cache until its consumer has read it


@dataclass
class Effort:
    """How far a count has come, and what Lemma 2 left of it."""

    on_progress: Callable[[float], object] = lambda share: None
    totals: Counter[str] = field(default_factory=Counter)

    def add(self, totals: Array) -> None:
        names = "with_groups", "surviving_work", "with_many_groups", "examined"
        self.totals.update(dict(zip(names, totals.sum(axis=0).tolist(), strict=False)))


def count_pairs(
    sizes: Sizes,
    bitmaps: Array,
    bound: int,
    wanted: Array,
    consumer: Callable[[Iterator[Pairs]], Iterator[Result]],
    threads: int,
    effort: Effort,
    tuning: Tuning,
) -> Iterator[Result]:
    """Find the pairs with more than `bound` common neighbours, for the wanted x.

    Each thread calls `consumer` once with its blocks, and what that yields comes out here.
    A block's arrays are reused for the next one.
    """
    groups = sizes.groups
    search = Search(groups, bitmaps, wanted, bound, tuning.costs, sizes.are_whole_lists)
    chunks = row_chunks(groups, threads)
    totals = np.zeros((len(chunks), 16), np.int64)  # far enough apart that threads share no cache line

    def blocks(mine: Iterator[int]) -> Iterator[Pairs]:
        count = _counter(search, tuning)
        for chunk in mine:
            if not search.whole_lists:
                sizes.find(*chunks[chunk])
            yield from count(*chunks[chunk], totals[chunk])
            effort.on_progress(1 / len(chunks))

    yield from stream(lambda mine: consumer(blocks(mine)), range(len(chunks)), threads)
    effort.add(totals)


def count_patches(
    whole: Groups,
    patches: list[Array],
    bound: int,
    consumer: Callable[[Iterator[Pairs]], Iterator[Result]],
    threads: int,
    effort: Effort,
    tuning: Tuning,
) -> Iterator[Result]:
    """The same for all x of a whole graph, a patch at a time."""
    totals = []

    def blocks(mine: Iterator[Array]) -> Iterator[Pairs]:
        for xs in mine:
            groups, nodes, its_totals = cut_out(whole, xs, bound)
            totals.append(its_totals)
            bitmaps = hub_bitmaps(groups, tuning.bitmap_bytes // threads, tuning.sparsest_bitmap, 1)
            wanted = np.diff(groups.rows.offsets) > 0
            count = _counter(Search(groups, bitmaps, wanted, bound, tuning.costs, False), tuning)
            for start, stop in row_chunks(groups, 1):
                for pairs in count(start, stop, np.zeros(4, np.int64)):
                    yield pairs._replace(x=nodes.take(pairs.x), y=nodes.take(pairs.y))
            effort.on_progress(1 / len(patches))

    yield from stream(lambda mine: consumer(blocks(mine)), patches, threads)
    effort.add(np.array(totals))


def _counter(search: Search, tuning: Tuning) -> Callable[[int, int, Array], Iterator[Pairs]]:
    """One thread's way to count a range of rows."""
    groups, scratches = search.groups, dict[np.dtype[np.generic], Scratch]()
    room = tuning.block_pairs + groups.partners + 1
    out = Pairs(np.empty(room, NODE), np.empty(room, NODE), np.empty(room, NODE), np.empty(room, bool))

    def count(start: int, stop: int, totals: Array) -> Iterator[Pairs]:
        width = np.min_scalar_type(np.diff(groups.rows.offsets[start : stop + 1]).max())
        scratch = scratches.get(width) or scratches.setdefault(width, _scratch(groups, width, tuning))
        while start < stop:
            start, found = count_rows(search, start, stop, scratch, out, tuning.block_pairs, totals)
            if found:
                yield Pairs(*(column[:found] for column in out))

    return count


def row_chunks(groups: Groups, threads: int) -> list[tuple[int, int]]:
    return chunks_of(groups.rows.offsets[: groups.last + 1], threads)


def chunks_of(offsets: Array, threads: int) -> list[tuple[int, int]]:
    entries = int(offsets[-1] - offsets[0])
    smallest, largest = _CHUNK_ENTRIES
    parts = max(threads, entries // largest, min(_CHUNKS_PER_THREAD * threads, entries // smallest))
    return even_ranges(offsets, parts)


def _scratch(groups: Groups, counter: np.dtype[np.generic], tuning: Tuning) -> Scratch:
    most_groups = min(len(groups.lists.offsets), 1 << 8 * counter.itemsize)
    return Scratch(
        counts=np.zeros(groups.partners + LINE, counter),
        linked=np.zeros(groups.partners + 1, bool),
        neighbours=np.empty(most_groups, NODE),
        sizes=np.empty(most_groups, NODE),
        hubs=np.empty(most_groups, NODE),
        gathered=np.empty(groups.partners + 3 * LINE + COPY, NODE),
        sieve=np.zeros(SIEVE * (groups.partners * counter.itemsize > tuning.cached_bytes), np.uint16),
        sifted=np.empty(4 * SIEVE, NODE),
    )


@compiled
def add_to_histogram(pairs: Pairs, histogram: Array) -> None:
    """histogram[cn, linked] counts the pairs."""
    for i in range(len(pairs.cn)):
        histogram[pairs.cn[i], np.uint8(pairs.linked[i])] += 1
