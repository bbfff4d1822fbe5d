"""The indices of longer paths for given pairs, as a careful user of SciPy would write them.

Each script takes the pairs' distinct sources in blocks, on all cores, and computes the last product only at
the pairs. None holds a matrix of all pairs. Where there are several ways, the benchmark takes the quickest.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from mr_bounded.base.arrays import Array

Matrix = Any
Scorer = Callable[
    [Array, Array, Array], Array
]  # of a block's sources, each pair's place among them, and its target

BETA, RESTART, ERROR = 0.005, 0.15, 1e-8
BLOCK = 64  # sources


def by_source(pairs: Array) -> Array:
    """Sorted by source, which is the end that is in more of the pairs, so that there are fewer sources."""
    uses = np.bincount(pairs.ravel())
    pairs = np.where((uses[pairs[:, 1]] > uses[pairs[:, 0]])[:, None], pairs[:, ::-1], pairs)
    return pairs[np.argsort(pairs[:, 0], kind="stable")]


def in_blocks(scorer: Scorer, pairs: Array) -> Array:
    """The scores of pairs that are sorted by source."""
    sources, starts, places = np.unique(pairs[:, 0], return_index=True, return_inverse=True)
    starts = np.append(starts, len(pairs))

    def block(first: int) -> Array:
        rows = slice(starts[first], starts[min(first + BLOCK, len(sources))])
        return scorer(sources[first : first + BLOCK], places[rows] - first, pairs[rows, 1])

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return np.concatenate(list(pool.map(block, range(0, len(sources), BLOCK))))


def katz(a: Matrix) -> Scorer:
    """Horner's rule. The first two products are sparse, and the next two dense."""
    damped = a * BETA

    def score(sources: Array, places: Array, targets: Array) -> Array:
        own, first = (sources, np.arange(len(sources))), damped[sources]
        values = (first @ damped + first).T.toarray(order="C")
        for _ in range(2):
            values[own] += 1
            values = damped @ values
        values[own] += 1
        rows = a[targets]
        terms = values[rows.indices, np.repeat(places, np.diff(rows.indptr))]
        scores: Array = BETA * np.add.reduceat(terms, rows.indptr[:-1])
        return scores

    return score


def pagerank_by_power_iteration(a: Matrix) -> Scorer:
    """Until no value moves by enough to matter."""
    degree = a.getnnz(axis=1)
    walk = (a @ sparse.diags((1 - RESTART) / degree)).tocsr()

    def score(sources: Array, places: Array, targets: Array) -> Array:
        own, values = (sources, np.arange(len(sources))), np.zeros((len(degree), len(sources)))
        both_ways, scores = 1 + degree[sources[places]] / degree[targets], np.zeros(len(targets))
        for length in range(1000):
            values = walk @ values
            values[own] += RESTART
            before, scores = scores, values[targets, places] * both_ways
            if length > 10 and np.abs(scores - before).max() < ERROR * RESTART:
                break
        return scores

    return score


def pagerank_by_factorising(a: Matrix) -> Scorer:
    """One sparse LU factorisation, and a solve for each source. The factors may far outgrow the graph."""
    degree = a.getnnz(axis=1)
    system = (sparse.diags(degree.astype(float)) - (1 - RESTART) * a).tocsc()
    factors = linalg.splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def score(sources: Array, places: Array, targets: Array) -> Array:
        restarts = np.zeros((len(degree), len(sources)), order="F")
        restarts[sources, np.arange(len(sources))] = RESTART
        scores: Array = factors.solve(restarts)[targets, places] * (degree[sources[places]] + degree[targets])
        return scores

    return score


def distances_by_csgraph(a: Matrix) -> Scorer:
    def score(sources: Array, places: Array, targets: Array) -> Array:
        scores: Array = 1 / csgraph.dijkstra(a, unweighted=True, indices=sources)[places, targets]
        return scores

    return score


def distances_by_bits(a: Matrix) -> Scorer:
    """A breadth-first search from all of a block's sources at once, with a bit for each."""
    neighbours, starts = a.indices.astype(np.intp), a.indptr[:-1].astype(np.intp)

    def score(sources: Array, places: Array, targets: Array) -> Array:
        bits = np.uint64(1) << np.arange(len(sources), dtype=np.uint64)
        reached, scores, distance = np.zeros(len(starts), np.uint64), np.zeros(len(targets)), 0
        reached[sources] = bits
        while not scores.all():
            before, distance = reached, distance + 1
            reached = before | np.bitwise_or.reduceat(before.take(neighbours), starts)
            if np.array_equal(reached, before):
                break
            scores[(scores == 0) & (reached[targets] & bits[places] > 0)] = 1 / distance
        return scores

    return score


SCRIPTS: dict[str, dict[str, Callable[[Matrix], Scorer]]] = {
    "katz": {"SciPy, sparse products": katz},
    "rooted-pagerank": {
        "SciPy, power iteration": pagerank_by_power_iteration,
        "SciPy, sparse LU": pagerank_by_factorising,
    },
    "shortest-path": {
        "SciPy, csgraph": distances_by_csgraph,
        "NumPy, 64 searches in a word": distances_by_bits,
    },
}
