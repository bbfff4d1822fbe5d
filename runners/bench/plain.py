"""The paper's Steps 3 and 4 as they stand, compiled, with an array for the hash map."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numba import njit

from mr_bounded.base.arrays import Array
from mr_bounded.base.threads import stream
from mr_bounded.graph.block import Block
from mr_bounded.kernel.count import row_chunks
from mr_bounded.kernel.csr import NODE, Csr
from mr_bounded.queries.tile import Tile
from runners.bench.graphs import matrix_of


def shuffled(graph: Block) -> Block:
    """The survivors in no order."""
    rows = matrix_of(graph)[np.random.default_rng(0).permutation(len(graph))]
    by_x, by_w = (
        Csr(part.indptr.astype(np.int64), part.indices.astype(NODE)) for part in (rows, rows.T.tocsr())
    )
    return replace(graph, rows=by_x, lists=by_w)


def count(graph: Block, bound: int, threads: int) -> int:
    accompanied = Tile.whole(graph).accompanied

    def worker(chunks: Iterator[tuple[int, int]]) -> Iterator[int]:
        counts, sizes = np.zeros(len(graph), np.uint32), accompanied.groups.sizes
        for start, stop in chunks:
            accompanied.find(start, stop)
            yield _count_rows(*graph.rows, *graph.lists, sizes, start, stop, bound, counts)

    return sum(stream(worker, row_chunks(accompanied.groups, threads), threads))


@njit(nogil=True, _nrt=False)  # type: ignore[untyped-decorator]
def _count_rows(
    starts: Array,
    neighbours: Array,
    addresses: Array,
    members: Array,
    sizes: Array,
    first: int,
    last: int,
    bound: int,
    counts: Array,
) -> int:
    pairs = 0
    for x in range(first, last):
        for entry in range(starts[x], starts[x + 1]):
            for y in members[addresses[neighbours[entry]] :][: sizes[entry]]:
                counts[y] += 1
        for entry in range(starts[x], starts[x + 1]):
            for y in members[addresses[neighbours[entry]] :][: sizes[entry]]:
                pairs += counts[y] > bound
                counts[y] = 0
    return pairs
