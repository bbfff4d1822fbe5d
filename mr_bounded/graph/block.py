"""Nodes and their lists as flat arrays. In shared memory, one block has them all."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa

from mr_bounded.base.arrays import Array
from mr_bounded.graph.weights import ListWeights, Weights
from mr_bounded.kernel.primitives.csr import Csr


@dataclass(frozen=True, kw_only=True)
class Strip:
    """A run of nodes x, in falling order of degree. Degrees are always those of the whole graph."""

    ids: pa.Array
    degree: Array
    rows: Csr  # x: its neighbours w, ascending
    links: Csr  # x: the nodes y that it is linked to, ascending
    excluded: Csr | None = None  # x: the nodes y that are never suggested to it, ascending
    groups: Array | None = None  # x: its number of accompanied groups, where Step 3 has counted them
    weights: Weights | None = None

    def __len__(self) -> int:
        return len(self.degree)


@dataclass(frozen=True, kw_only=True)
class Block(Strip):
    """The same entries by common neighbour too. For a whole undirected graph the three Csr are one.

    The neighbours are numbered by falling degree as well, so a long list is cut short for the nodes that are
    in the most lists, and their degrees are a few runs.
    """

    lists: Csr  # w: the nodes that have it as a neighbour, ascending
    neighbour_runs: tuple[Array, Array]  # each degree, and how many w have it
    neighbour_ids: pa.Array | None = None  # on a cluster, only if the query needs them
    list_weights: ListWeights | None = None

    @property
    def neighbour_degree(self) -> Array:
        return np.repeat(*self.neighbour_runs)

    def filled_lists(self) -> int:
        """How many lists hold one of its nodes."""
        offsets, values = self.lists
        return int(np.count_nonzero((values.take(offsets[:-1]) < len(self)) & (offsets[:-1] < offsets[1:])))

    def above(self, bound: int) -> Self:
        """Lemma 1 of the paper: a node with at most L neighbours has no more than L in common with any other.

        This is Steps 1 and 2 in shared memory. The nodes that survive are a prefix of all, and of every list.
        """
        survivors = len(self) - int(np.searchsorted(self.degree[::-1], bound, "right"))
        return replace(self, ids=self.ids[:survivors], degree=self.degree[:survivors])
