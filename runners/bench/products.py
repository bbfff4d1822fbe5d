"""Large synthetic graphs with a known answer: Kronecker products of a real graph and small ones.

The product of A and B joins (a, b) to (a', b') if a ~ a' and b ~ b'. It has large hubs, and does not fall
apart into pieces that fit the cache. A pair's common neighbours are the product of its factors', where a node
has its degree in common with itself, so the factors give the product's answers.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from pathlib import Path
from typing import Any

import numpy as np

from mr_bounded.base.arrays import Array
from runners.bench import graphs
from runners.bench.copies import write_edges

Matrix = Any  # scipy.sparse.csr_matrix

_ROWS_AT_ONCE = 1 << 22  # that are shuffled together and written: about 100 MB of arrays
_FACTOR_ROWS_AT_ONCE = 1 << 11  # whose square stays under a gigabyte


@dataclass(frozen=True)
class Product:
    name: str
    real: str  # the first factor, one of the real networks
    small: tuple[str | tuple[str, int], ...]  # the others, by NetworkX's generator and any argument to it
    bound: int  # the L at which the benchmark counts it

    @cached_property
    def factors(self) -> tuple[Matrix, Matrix]:
        """The real graph, and the product of the small ones."""
        import networkx as nx
        from scipy import sparse

        calls = ((one,) if isinstance(one, str) else one for one in self.small)
        made = (getattr(nx, name)(*arguments) for name, *arguments in calls)
        small = [nx.to_scipy_sparse_array(one, weight=None) for one in made]
        second = sparse.csr_matrix(reduce(sparse.kron, small), dtype=np.int32)
        second.eliminate_zeros()
        return graphs.matrix_of(graphs.load(self.real)[1]), second

    @cached_property
    def ids(self) -> Array:
        """ids[a, b] is the name of the node (a, b): one random permutation."""
        shape = [factor.shape[0] for factor in self.factors]
        return np.random.default_rng(0).permutation(shape[0] * shape[1]).reshape(shape)

    @property
    def edges(self) -> int:
        return int(self.factors[0].nnz * self.factors[1].nnz // 2)

    @property
    def path(self) -> Path:
        """The edge list, which is written on first use."""
        path = graphs.bench_folder() / f"{self.name}.txt"
        if not path.exists():
            write_edges(self._shuffled_rows(), path)
        return path

    def pairs_and_linked(self, bound: int) -> tuple[int, int]:
        """How many pairs have more than `bound` common neighbours, and how many of them are linked."""
        (first, first_linked), (second, second_linked) = map(_histograms, self.factors)
        with_itself = np.outer(*(np.diff(factor.indptr) for factor in self.factors)) > bound
        pairs = _products_above(first, second, bound) - int(with_itself.sum())
        return pairs // 2, _products_above(first_linked, second_linked, bound) // 2

    def unlinked_partners(self, node: int, index: str) -> tuple[Array, Array, Array]:
        """The ids, CN and scores of all that `predict` may suggest to a node, by cn or adamic-adar."""
        from scipy import sparse

        (a,), (b,) = np.nonzero(self.ids == node)
        first, second = self.factors
        degree = np.outer(np.diff(first.indptr), np.diff(second.indptr))
        neighbours = np.ix_(first[a].indices, second[b].indices)
        left, right = first[first[a].indices].T, second[second[b].indices]
        ones = np.ones(degree[neighbours].shape)
        weights = {"cn": ones, "adamic-adar": 1 / np.log(degree[neighbours].clip(2))}[index]
        cn, scores = ((left @ sparse.csr_matrix(values) @ right).toarray() for values in (ones, weights))
        cn[neighbours] = cn[a, b] = 0
        return self.ids[cn > 0], cn[cn > 0].astype(np.int64), scores[cn > 0]

    def _shuffled_rows(self) -> Iterator[tuple[Array, Array]]:
        """The first factor's edges are shuffled as a whole, and the product's within each batch."""
        first, second = (factor.tocoo() for factor in self.factors)
        random, once = np.random.default_rng(1), first.row < first.col
        edges = random.permutation(np.stack([first.row[once], first.col[once]], 1))
        for some in np.array_split(edges, -(-self.edges // _ROWS_AT_ONCE)):
            order = random.permutation(len(some) * second.nnz)
            sources, targets = self.ids[some[:, :1], second.row], self.ids[some[:, 1:], second.col]
            yield sources.ravel()[order], targets.ravel()[order]


FLORENTINE, KARATE = "florentine_families_graph", "karate_club_graph"
SMALL = Product("synthetic-small-product", graphs.SLASHDOT, (FLORENTINE,), 10)
LARGE = Product("synthetic-large-product", graphs.SLASHDOT, (KARATE,), 30)


def _histograms(matrix: Matrix) -> tuple[Array, Array]:
    """How many ordered pairs have each CN, a node with itself included: of all, and of the linked."""
    size = int(np.diff(matrix.indptr).max()) + 1
    pairs, linked = np.zeros((2, size), np.int64)
    for start in range(0, matrix.shape[0], _FACTOR_ROWS_AT_ONCE):
        rows = matrix[start : start + _FACTOR_ROWS_AT_ONCE]
        square = rows @ matrix
        pairs += np.bincount(square.data, minlength=size)
        linked += np.bincount(square.multiply(rows).data, minlength=size)
    return pairs, linked


def _products_above(first: Array, second: Array, bound: int) -> int:
    """Of two histograms of CN: in how many ways a value of each multiplies to more than the bound."""
    above = np.outer(np.arange(len(first)), np.arange(len(second))) > bound
    return int(first @ above @ second)
