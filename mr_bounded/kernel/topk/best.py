"""The ranking kernel's entry point: share the rows out among threads, and hand on their best pairs."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import TypeVar

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.threads import stream
from mr_bounded.kernel.count.driver import Effort, chunks_of
from mr_bounded.kernel.primitives import csr
from mr_bounded.kernel.primitives.csr import NODE, Csr
from mr_bounded.kernel.primitives.heap import drain
from mr_bounded.kernel.topk.desk import PAIR, Desk, Ranking
from mr_bounded.kernel.topk.rank import rank_rows
from mr_bounded.kernel.topk.reach import Scale

Result = TypeVar("Result")

_ROW_ENTRIES = 4  # that cost as much as starting a row


def best_pairs(
    ranking: Ranking,
    xs: Array,
    desks: list[Desk],
    finish: Callable[[Array], Result],
    batch: int,
    effort: Effort,
) -> Iterator[Result]:
    """What `finish` makes of each batch of `PAIR`. A thread takes each desk.

    Each x's pairs come together and best first, or else each thread's.
    """
    offsets, free = ranking.groups.rows.offsets, desks.copy()
    chunks = _shrinking_chunks(offsets[1:].take(xs) - offsets.take(xs), len(desks))

    def rank(mine: Iterator[tuple[int, int]]) -> Iterator[Result]:
        desk = free.pop()
        found = np.empty(batch + len(desk.heap.scores), PAIR)

        def finished(count: int) -> Iterator[Result]:
            for start in range(0, count, 2 * batch):
                yield finish(found[start : min(count, start + 2 * batch)])

        for start, stop in mine:
            while start < stop:
                rows, count = rank_rows(ranking, xs[start:stop], desk, found)
                start += rows
                yield from finished(count)
            effort.on_progress(1 / len(chunks))
        yield from finished(drain(desk.heap, desk.kept, found))

    return stream(rank, chunks, len(desks))


def _shrinking_chunks(lengths: Array, threads: int) -> list[tuple[int, int]]:
    """Of rows with these lengths. A row's cost is hard to foresee, so the last chunks are made small."""
    done = np.append(0, np.cumsum(lengths + _ROW_ENTRIES))
    return chunks_of(done[-1] - np.sqrt((done[-1] - done) * float(done[-1])), threads)


def in_id_order(lists: Csr, count: int, nodes: int, scale: Scale, id_order: Array, threads: int) -> Csr:
    """The first lists, with each tier's members in id order. `nodes` covers members that are not partners."""
    by_rank = np.arange(nodes, dtype=NODE)
    by_rank[: len(id_order)] = by_tier_and_id(scale.tier_starts, id_order)
    if np.all(by_rank[1:] > by_rank[:-1]):
        return Csr(lists.offsets[: count + 1], lists.values)
    ranks = np.empty_like(by_rank)
    ranks[by_rank] = np.arange(nodes, dtype=NODE)
    ranked = csr.renumbered(lists, np.arange(count), np.diff(lists.offsets[: count + 1]), ranks, threads)
    return Csr(ranked.offsets, by_rank.take(ranked.values))


def by_tier_and_id(starts: Array, id_order: Array) -> Array:
    """Ids often rise within a run of equal degree, and a stable sort is quick on those."""
    order = np.arange(len(id_order), dtype=NODE)
    for start, stop in pairwise(starts.tolist()):
        if stop - start > 1:
            order[start:stop] = start + id_order[start:stop].argsort(kind="stable")
    return order
