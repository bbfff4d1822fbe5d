"""The scorers of the two families that ignore edge weights. Both find their best pairs with `kernel/topk`."""

import threading
from collections.abc import Callable, Iterator

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.kernel import histogram, intersect
from mr_bounded.kernel.count.groups import Groups
from mr_bounded.kernel.count.workspace import Pairs
from mr_bounded.kernel.primitives import formulas
from mr_bounded.kernel.primitives.csr import NODE
from mr_bounded.queries.indices import CountIndex, SumIndex
from mr_bounded.queries.scorers.scorer import ChosenPairs, Goal, Result, ScoredPairs, Scorer
from mr_bounded.queries.tile import Tile


class _PruningScorer(Scorer):
    formula: int  # its address, or 0 if the score is the overlap itself
    contributions: Array  # per w, or empty if each counts 1

    def _scores(self, overlaps: Array, xs: Array, ys: Array) -> Array:
        if not self.formula:
            return overlaps.astype(np.float64)
        return formulas.apply(
            self.formula, overlaps, self.tile.xs.degree.take(xs), self.tile.ys.degree.take(ys)
        )

    def best(self, goal: Goal, wanted: Array, finish: Callable[[ScoredPairs], Result]) -> Iterator[Result]:
        from mr_bounded.queries.scorers.pruning import search

        def scored(results: Array) -> Result:
            xs, ys, cn = (results[name].copy() for name in ("x", "y", "cn"))
            return finish(
                ScoredPairs(xs, ys, self._scores(results["overlap"], xs, ys), cn).reaching(goal.min_score)
            )

        if not wanted.any() or not len(self.tile.ys):
            return iter(())
        join, thresholds = self._join(goal), self._thresholds(goal)
        return search(self.tile, goal, wanted, join, self.formula, self.contributions, thresholds, scored)


class CountScorer(_PruningScorer):
    """A formula of CN and the two degrees, such as Jaccard's."""

    def __init__(self, tile: Tile, index: CountIndex) -> None:
        super().__init__(tile)
        self.formula, self.contributions = formulas.address_of(index.formula), np.empty(0)
        self._degrees: histogram.PairDegrees | None = None

    def of_counted(self, pairs: Pairs, groups: Groups) -> Array:
        return self._scores(pairs.cn, pairs.x, pairs.y)

    def of_chosen(self, pairs: ChosenPairs) -> Array:
        return self._scores(pairs.cn, pairs.xs, pairs.ys)

    def add_to_histogram(self, pairs: Pairs, groups: Groups, cutoffs: histogram.Cutoffs, bins: Array) -> None:
        if self._degrees is None:
            classes = self.tile.memo.once("degree classes", lambda: histogram.classes_of(self.tile.ys.degree))
            self._degrees = histogram.PairDegrees(self.tile.xs.degree.astype(NODE), *classes)
        histogram.add_by_formula(cutoffs, self.formula, self._degrees, pairs, bins)


class SumScorer(_PruningScorer):
    """A sum over the common neighbours of a function of their degrees, such as Adamic-Adar."""

    def __init__(self, tile: Tile, index: SumIndex) -> None:
        super().__init__(tile)

        def contributions() -> Array:
            # A common neighbour has degree 2 at least. The others' contributions only have to be finite.
            degree, repeats = tile.ys.neighbour_runs
            return np.repeat(index.contribution(degree.clip(2).astype(float)), repeats)

        self.formula, self.contributions = 0, tile.memo.once(index, contributions)
        self._scratch = threading.local()

    def of_counted(self, pairs: Pairs, groups: Groups) -> Array:
        scratch, sums = self._scratch, np.empty(len(pairs.x))
        if not hasattr(scratch, "marks"):
            scratch.marks, scratch.totals = (
                np.zeros(self.tile.memo.neighbours, np.uint8),
                np.zeros(len(self.tile.ys)),
            )
        intersect.sum_counted_pairs(
            groups.join,
            groups.sizes,
            self.contributions,
            pairs.x,
            pairs.y,
            scratch.marks,
            scratch.totals,
            sums,
        )
        return sums

    def of_chosen(self, pairs: ChosenPairs) -> Array:
        return pairs.sums(self.contributions)
