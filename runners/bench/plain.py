"""The paper's Steps 3 and 4 as they stand, compiled, with an array for the hash map."""

from collections.abc import Iterator

import numpy as np
from numba import njit

from mr_bounded.base.arrays import Array
from mr_bounded.base.threads import stream
from mr_bounded.graph.block import Block
from mr_bounded.kernel.primitives.csr import NODE, Csr, chunks_for_threads
from mr_bounded.kernel.primitives.heap import replace_least
from mr_bounded.queries.tile import Tile


def count(graph: Block, bound: int, threads: int) -> int:
    """The number of pairs above the bound."""
    groups = Tile.whole(graph).accompanied

    def worker(chunks: Iterator[tuple[int, int]]) -> Iterator[int]:
        counts = np.zeros(len(graph), np.uint32)
        for start, stop in chunks:
            groups.find_sizes(start, stop)
            yield _count_rows(*graph.rows, *graph.lists, groups.sizes, start, stop, bound, counts)

    return sum(stream(worker, chunks_for_threads(graph.rows.offsets[: len(graph) + 1], threads), threads))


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


def best_scores(graph: Block, index: str, k: int, threads: int) -> Array:
    """The best k scores of all unlinked pairs by jaccard or adamic-adar, from a loop over every wedge."""
    degree, is_jaccard = graph.degree.astype(np.float64), index == "jaccard"
    weights = np.ones(len(graph)) if is_jaccard else 1 / np.log(degree.clip(2))

    def worker(chunks: Iterator[tuple[int, int]]) -> Iterator[Array]:
        sums, met, best = np.zeros(len(graph)), np.empty(len(graph) + 1, NODE), np.zeros(k)
        for span in chunks:
            _rank_rows(graph.rows, span, weights, degree[: len(graph) * is_jaccard], sums, met, best)
        yield best

    overall = np.concatenate(list(stream(worker, chunks_for_threads(graph.rows.offsets, threads), threads)))
    return np.sort(overall)[-k:]


@njit(nogil=True, _nrt=False, error_model="numpy")  # type: ignore[untyped-decorator]
def _rank_rows(
    rows: Csr, span: tuple[int, int], weights: Array, degree: Array, sums: Array, met: Array, best: Array
) -> None:
    """Without degrees, a score is the sum."""
    offsets, values = rows
    for x in range(*span):
        count, neighbours = np.uint64(0), values[offsets[x] : offsets[x + 1]]
        for w in neighbours:
            weight = weights[w]
            for y in values[offsets[w] : offsets[w + 1]]:
                if y >= x:
                    break
                met[count] = y
                count += np.uint64(sums[y] == 0)
                sums[y] += weight
        sums[x] = 0
        for y in neighbours:
            sums[y] = 0
        for y in met[:count]:
            score, sums[y] = sums[y] / (degree[x] + degree[y] - sums[y]) if len(degree) else sums[y], 0
            if score > best[0]:
                replace_least(best, score)
