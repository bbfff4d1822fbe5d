"""Each node's best predictions in a split, for recall@K and ndcg@K, and for hard negatives."""

import numpy as np
import pyarrow as pa

from mr_bounded.analysis.given import Graph
from mr_bounded.analysis.pair_lists import PairList, place_in_group
from mr_bounded.base.arrays import Array
from mr_bounded.queries.path_indices import PATH_INDICES
from mr_bounded.queries.paths import PathPredictions
from mr_bounded.queries.predictions import BestPerNode
from mr_bounded.queries.query import Query

_SAMPLE_STRIDE = 31  # a long list then sorts a thirtieth of its pairs, and about 31 k more


def best_of_each(
    training: Graph, index: str, bound: int, nodes: pa.Array, k: int, skipped: PairList
) -> PairList:
    """Each node's best k unlinked partners but for the skipped links, with their `rank` from 0."""
    skipped = skipped.bare() if training.across else skipped.bare().with_reversed()
    longer = k + int(np.bincount(skipped.xs).max(initial=0))
    query: Query = (
        PathPredictions(bound, index=index, parameters=training.parameters, nodes=nodes, top_k=longer)
        if index in PATH_INDICES
        else BestPerNode(bound, index, nodes, longer)
    )
    found = PairList.of_tables(training.engine.run(query, training.holdout))  # each list comes best first
    found = found.where(~found.are_in(skipped)) if skipped else found
    rank = place_in_group(found.xs)
    return found.with_columns(rank=rank).where(rank < k)


class BestSoFar:
    """The best k partners of some nodes, among scored pairs that stream past. Equal scores go by id order."""

    def __init__(self, names: pa.Array, nodes: Array, k: int) -> None:
        """The names must be in id order, and `nodes` are positions among them."""
        self._k, self._thresholds = k, np.full(len(names), np.inf)
        self._thresholds[nodes] = -np.finfo(float).max
        self.best = PairList(names, nodes[:0], nodes[:0], {"score": np.empty(0), "rank": nodes[:0]})

    def add(self, pairs: PairList) -> None:
        """A sample goes first. It raises the thresholds, and most of the rest need not be sorted."""
        in_sample = np.arange(len(pairs)) % _SAMPLE_STRIDE == 0
        for rows in in_sample, ~in_sample:
            part = pairs.where(rows & (pairs["score"] >= self._thresholds[pairs.xs]))
            part = PairList.chain([part, self.best])
            part = part.where(np.lexsort((part.ys, -part["score"], part.xs)))
            rank = place_in_group(part.xs)
            self.best, last = part.with_columns(rank=rank).where(rank < self._k), rank == self._k - 1
            self._thresholds[part.xs[last]] = part["score"][last]
