"""Other ways to find each node's best K: the libraries that recommender engineers use.

Each is given the clean adjacency matrix in falling order of degree, and may convert it before the clock
starts. It returns the timed function, which gives the scores that it found, or None if it lacks the index.
"""

from collections.abc import Callable

import numpy as np

from mr_bounded.base.arrays import Array
from runners.bench.peers import Matrix

Timed = Callable[[], Array]


def similaripy(matrix: Matrix, index: str, k: int, threads: int) -> Timed | None:
    import similaripy
    from scipy import sparse

    rows = matrix.astype(np.float32)
    left = _weighted(rows, index).astype(np.float32)
    function = similaripy.jaccard if index == "jaccard" else similaripy.dot_product
    known = sparse.csr_matrix(rows + sparse.identity(rows.shape[0], np.float32))
    return lambda: function(left, rows, k=k, filter_cols=known, verbose=False, num_threads=threads).data


def implicit(matrix: Matrix, index: str, k: int, threads: int) -> Timed | None:
    """It cannot leave a node and its links out, so it does an easier job, and its answer is not checked."""
    from implicit.nearest_neighbours import all_pairs_knn

    if index != "cn":
        return None
    rows = matrix.astype(np.float64)
    return lambda: all_pairs_knn(rows, k, num_threads=threads, show_progress=False).data


def sparse_dot_topn(matrix: Matrix, index: str, k: int, threads: int) -> Timed | None:
    from scipy import sparse
    from sparse_dot_topn import sp_matmul_topn

    if index == "jaccard":
        return None
    rows, identity = matrix.astype(np.float64), sparse.identity(matrix.shape[0], format="csr")
    # The extra columns push a node itself and its links under the threshold, so that k is enough.
    left = sparse.hstack([_weighted(rows, index), -1e9 * identity], "csr")
    right = sparse.vstack([rows, rows + identity], "csr")
    return lambda: sp_matmul_topn(left, right, k, threshold=0.0, n_threads=threads).data


def _weighted(rows: Matrix, index: str) -> Matrix:
    """With each neighbour's contribution in place of 1."""
    from scipy import sparse

    if index != "adamic-adar":
        return rows
    return sparse.csr_matrix(rows @ sparse.diags(1 / np.log(np.diff(rows.indptr).clip(2))))


PEERS = {peer.__name__: peer for peer in (similaripy, implicit, sparse_dot_topn)}
UNCHECKED = {"implicit"}
