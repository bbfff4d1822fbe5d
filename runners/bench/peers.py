"""Other ways to count the pairs above a bound.

Each peer is given the clean adjacency matrix in falling order of degree, and may convert it to its own
form before the clock starts. It returns the timed function, which applies the degree filter and counts.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array

Matrix = Any  # scipy.sparse.csr_matrix
_BLOCK_WORK = 2e7  # additions; bounds a block's product to a few hundred megabytes


class Counts(NamedTuple):
    pairs: int
    linked: int
    cn_sum: int


Timed = Callable[[int], Counts]


def survivors(offsets: Array, bound: int) -> int:
    return int(np.count_nonzero(np.diff(offsets) > bound))


def _total(parts: Any) -> Counts:
    return Counts(*(int(column) for column in sum(map(np.array, parts), np.zeros(3, np.int64))))


def _stages(
    matrix: Matrix, bound: int, threads: int, most_cells: float = 1e18
) -> Iterator[tuple[int, list[tuple[int, int]]]]:
    """Cover the lower triangle: (columns, blocks of rows).

    A stage costs a transpose and spares the rest of its rows.
    """
    offsets = matrix.indptr[: survivors(matrix.indptr, bound) + 1]
    entries = int(offsets[-1])
    lengths = np.bincount(matrix.indices[:entries]).astype(float)
    work = lengths @ lengths
    stages = int(np.clip((work / max(entries, 1) / 6) ** 0.5, 1, 16))
    cuts = np.unique(np.searchsorted(offsets, np.linspace(0, entries, stages + 1).astype(offsets.dtype)))
    for stage, (start, stop) in enumerate(pairwise(cuts.tolist())):
        blocks = max(2 * threads, work * (stage + 1) / stages**2 / _BLOCK_WORK)
        marks = np.linspace(offsets[start], offsets[stop], int(blocks) + 1).astype(offsets.dtype)
        narrow = np.arange(start, stop, int(min(max(1, most_cells // stop), stop)))
        yield stop, list(pairwise(np.union1d(np.searchsorted(offsets, marks), narrow).tolist()))


def _count_block(matrix: Matrix, product: Matrix, start: int, bound: int) -> Counts:
    from scipy import sparse

    above = np.flatnonzero(product.data > bound)
    rows = np.repeat(
        np.arange(product.shape[0], dtype=np.int32), np.diff(np.searchsorted(above, product.indptr))
    )
    columns = product.indices[above]
    lower = columns < rows + start
    offsets = np.searchsorted(rows[lower], np.arange(product.shape[0] + 1, dtype=np.int32))
    kept = sparse.csr_matrix((product.data[above[lower]], columns[lower], offsets), product.shape)
    links = matrix[start : start + product.shape[0], : product.shape[1]]
    return Counts(kept.nnz, kept.multiply(links).nnz, int(kept.data.sum(dtype=np.int64)))


def scipy(matrix: Matrix, threads: int) -> Timed:
    def count(bound: int) -> Counts:
        parts: list[Any] = []
        with ThreadPoolExecutor(threads) as pool:
            for columns, blocks in _stages(matrix, bound, threads):
                right = matrix[:columns].T.tocsr()
                parts += [pool.submit(block, right, start, stop, bound) for start, stop in blocks]
            return _total(part.result() for part in parts)

    def block(right: Matrix, start: int, stop: int, bound: int) -> Counts:
        return _count_block(matrix, matrix[start:stop] @ right, start, bound)

    return count


def sparse_dot_topn(matrix: Matrix, threads: int) -> Timed:
    from sparse_dot_topn import sp_matmul_topn

    def count(bound: int) -> Counts:
        parts = []
        for columns, blocks in _stages(matrix, bound, 1, most_cells=5e7):  # it reserves rows x top_n
            right = matrix[:columns].T.tocsr()
            right.resize(right.shape[0], columns + 1)  # asked for every column, it would ignore the threshold
            for start, stop in blocks:
                product = sp_matmul_topn(
                    matrix[start:stop], right, columns, threshold=bound, n_threads=threads
                )
                parts.append(_count_block(matrix, product, start, bound))
        return _total(parts)

    return count


def graphblas(matrix: Matrix, threads: int) -> Timed:
    import graphblas as gb

    gb.ss.config["nthreads"] = threads
    whole = gb.Matrix.from_csr(matrix.indptr, matrix.indices, True, ncols=matrix.shape[1])

    def count(bound: int) -> Counts:
        parts = []
        for columns, blocks in _stages(matrix, bound, 1):
            right = whole[:, :columns].new()  # the matrix is symmetric
            for start, stop in blocks:
                left = whole[start:stop, :].new()
                product = left.mxm(right, gb.semiring.plus_pair["INT32"]).new()
                kept = product.select(">", bound).new().select("tril", start - 1).new()
                linked = kept.ewise_mult(left[:, :columns].new(), gb.binary.pair).new().nvals
                parts.append(
                    Counts(kept.nvals, linked, kept.reduce_scalar(gb.monoid.plus["INT64"]).new().get(0))
                )
        return _total(parts)

    return count


def duckdb(matrix: Matrix, threads: int) -> Timed:
    import duckdb as library
    import pyarrow as pa

    database = library.connect(config={"threads": threads, "memory_limit": "12GB", "temp_directory": ""})
    entries = matrix.tocoo()
    database.register("given", pa.table({"x": entries.row, "w": entries.col}))
    database.execute("SET enable_progress_bar = false; CREATE TABLE entries AS FROM given")
    query = """
        WITH kept AS (FROM entries WHERE x < $survivors),
        pairs AS (
            SELECT a.x AS x, b.x AS y, count(*) AS cn FROM kept a JOIN kept b ON a.w = b.w AND b.x < a.x
            GROUP BY ALL HAVING cn > $bound
        )
        SELECT count(*), count(kept.w), coalesce(sum(cn), 0)
        FROM pairs LEFT JOIN kept ON pairs.x = kept.x AND y = kept.w
    """
    return lambda bound: Counts(
        *database.execute(query, {"survivors": survivors(matrix.indptr, bound), "bound": bound}).fetchall()[0]
    )


def networkit(matrix: Matrix, threads: int) -> Timed:
    import networkit as nk
    from scipy import sparse

    nk.setNumberOfThreads(threads)
    lower = sparse.tril(matrix).tocoo()
    graph = nk.Graph(matrix.shape[0])
    graph.addEdges((lower.row.astype(np.uint64), lower.col.astype(np.uint64)))

    def count(bound: int) -> Counts:
        index = nk.linkprediction.CommonNeighborsIndex(graph)
        finder = nk.linkprediction.MissingLinksFinder(graph)
        parts = []
        for x in range(survivors(matrix.indptr, bound)):
            links = [(x, y) for y in graph.iterNeighbors(x) if y < x]
            others = [pair for pair in finder.findFromNode(x, 2) if pair[1] < x]
            linked, unlinked = (
                [cn for _, cn in index.runOn(pairs) if cn > bound] for pairs in (links, others)
            )
            parts.append(Counts(len(linked) + len(unlinked), len(linked), int(sum(linked) + sum(unlinked))))
        return _total(parts)

    return count


def networkx(matrix: Matrix, threads: int) -> Timed:
    """Counting over its adjacency, which is far quicker than its own function for one pair at a time."""
    import networkx as nx

    adjacency = dict(nx.from_scipy_sparse_array(matrix, edge_attribute=None).adjacency())

    def count(bound: int) -> Counts:
        earlier: dict[int, list[int]] = {}
        parts = []
        for x in range(survivors(matrix.indptr, bound)):
            scores: Counter[int] = Counter()
            for w in adjacency[x]:
                scores.update(earlier.setdefault(w, []))
                earlier[w].append(x)
            kept = {y: cn for y, cn in scores.items() if cn > bound}
            parts.append(Counts(len(kept), len(kept.keys() & adjacency[x].keys()), sum(kept.values())))
        return _total(parts)

    return count


PEERS = {peer.__name__: peer for peer in (graphblas, scipy, sparse_dot_topn, duckdb, networkit, networkx)}
