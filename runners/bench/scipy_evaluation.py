"""The benchmarks as a careful user of SciPy would write them: in blocks, on all cores.

`python -m runners.bench.scipy_evaluation gowalla|ddi FILE...` prints the figures, and then its seconds.
"""

import gzip
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from scipy import sparse

_K = 20
_USERS, _PAIRS = 100, 5000  # to a block


def _in_blocks(function: Any, length: int, size: int) -> Any:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return np.concatenate(list(pool.map(function, (slice(i, i + size) for i in range(0, length, size)))))


def _adjacency_lists(path: str, shape: tuple[int, int] | None = None) -> Any:
    with gzip.open(path, "rt") as file:
        lines = [np.array(line.split(), np.int32) for line in file]
    users = np.repeat([line[0] for line in lines], [len(line) - 1 for line in lines])
    return sparse.csr_matrix(
        (np.ones(len(users)), (users, np.concatenate([row[1:] for row in lines]))), shape
    )


def gowalla(train: str, test: str) -> list[float]:
    """Recall@20 and NDCG@20 of L3."""
    a = _adjacency_lists(train)
    probe = _adjacency_lists(test, a.shape)
    second = (sparse.diags(a.getnnz(axis=0) ** -0.5) @ a.T).tocsr()
    third = (sparse.diags(a.getnnz(axis=1) ** -0.5) @ a).tocsr()

    def hits_of(users: slice) -> Any:
        scores = (a[users] @ second @ third).toarray()
        scores[a[users].nonzero()] = 0
        np.negative(scores, out=scores)
        best = np.argpartition(scores, _K, axis=1)[:, :_K]
        best = np.take_along_axis(best, np.lexsort((best, np.take_along_axis(scores, best, 1))), 1)
        return probe[users][np.arange(len(best))[:, None], best].toarray()

    hits, links, gains = (
        _in_blocks(hits_of, a.shape[0], _USERS),
        probe.getnnz(axis=1),
        1 / np.log2(np.arange(_K) + 2),
    )
    return [np.mean(hits.sum(axis=1) / links), np.mean(hits @ gains / gains.cumsum()[links.clip(max=_K) - 1])]


def ddi(train: str, test: str, negatives: str) -> list[float]:
    """Hits@20 of CN, Adamic-Adar and resource allocation."""
    edges, links, others = (np.loadtxt(path, np.int32, delimiter=",") for path in (train, test, negatives))
    both, pairs = np.concatenate([edges, edges[:, ::-1]]), np.concatenate([links, others])
    a = sparse.csr_matrix((np.ones(len(both), np.int8), both.T))
    degree = a.getnnz(axis=1).clip(2)
    weights = np.stack([np.ones(len(degree)), 1 / np.log(degree), 1 / degree], axis=1)
    scores = _in_blocks(
        lambda rows: a[pairs[rows, 0]].multiply(a[pairs[rows, 1]]) @ weights, len(pairs), _PAIRS
    )
    return list((scores[: len(links)] > np.sort(scores[len(links) :], axis=0)[-_K]).mean(axis=0))


if __name__ == "__main__":
    start = time.perf_counter()
    figures = {"gowalla": gowalla, "ddi": ddi}[sys.argv[1]](*sys.argv[2:])  # type: ignore[operator]
    print(*figures, time.perf_counter() - start)
