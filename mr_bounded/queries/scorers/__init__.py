"""One scorer for each family of indices, all behind the interface in `scorer.py`. They import Numba."""

from collections.abc import Sequence

from mr_bounded.base.arrays import Array
from mr_bounded.queries.indices import LOCAL, CountIndex, SumIndex
from mr_bounded.queries.scorers.scorer import ChosenPairs, Scorer
from mr_bounded.queries.scorers.unweighted import CountScorer, SumScorer
from mr_bounded.queries.tile import Tile


def scorer_of(tile: Tile, name: str) -> Scorer:
    """The only place that tells the families apart."""
    index = LOCAL[name]
    if isinstance(index, CountIndex):
        return CountScorer(tile, index)
    if isinstance(index, SumIndex):
        return SumScorer(tile, index)
    from mr_bounded.queries.scorers.weighted import WeightedScorer

    return WeightedScorer(tile, index, name)


def measure(tile: Tile, xs: Array, ys: Array, indices: Sequence[str]) -> tuple[Array, list[Array]]:
    """The CN of any pairs of the tile, and their scores. Quickest where y has the higher degree."""
    pairs = ChosenPairs(tile, xs, ys)
    sums_first = sorted(indices, key=lambda name: LOCAL[name].follows_from_cn)  # a sum finds CN on the way
    scores = {name: scorer_of(tile, name).of_chosen(pairs) for name in sums_first}
    return pairs.cn, [scores[name] for name in indices]
