"""The scorer of the indices that use edge weights."""

import threading
from collections.abc import Callable, Iterator

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.errors import InputError
from mr_bounded.base.threads import stream
from mr_bounded.graph.block import Strip
from mr_bounded.kernel.count.groups import Groups
from mr_bounded.kernel.count.workspace import Pairs
from mr_bounded.kernel.intersect_weighted import (
    TERMS,
    Terms,
    WeightedCsr,
    new_intersect_workspace,
    weighted_overlaps,
)
from mr_bounded.kernel.paths.order import alike_together
from mr_bounded.kernel.primitives import formulas
from mr_bounded.kernel.primitives.heap import best_of_runs, new_heap
from mr_bounded.kernel.topk.weighted import WeightedProblem, candidates, new_weighted_workspace
from mr_bounded.queries.indices import WeightedIndex
from mr_bounded.queries.scorers.scorer import ChosenPairs, Goal, Result, ScoredPairs, Scorer, best_of_all
from mr_bounded.queries.tile import Tile

_LARGEST = 1e290  # of a node's total, or of one over it, so that no formula overflows
_LEAST_SCORE = np.finfo(float).tiny  # 0 is for the pairs without a common neighbour
_CHUNK_SOURCES = 512  # enough to be worth a call from Python, yet over in a moment


class WeightedScorer(Scorer):
    """A sum over the common neighbours of a term of the two edges' weights, and perhaps a formula of that."""

    def __init__(self, tile: Tile, index: WeightedIndex, name: str) -> None:
        super().__init__(tile)
        self._index, self._name, self._formula = index, name, formulas.address_of(index.formula)

    def of_counted(self, pairs: Pairs, groups: Groups) -> Array:
        return self._with_common_neighbours(pairs.x, pairs.y)

    def of_chosen(self, pairs: ChosenPairs) -> Array:
        tile, overlaps, order = self.tile, np.zeros(len(pairs.xs)), pairs.order
        if not (tile.xs.weights and tile.ys.weights):  # nodes without a neighbour
            return overlaps
        overlaps[order] = self._overlaps(tile.ys, pairs.ys[order], tile.xs, pairs.xs[order], np.empty(0))
        return self._scores(overlaps, pairs.xs, pairs.ys).clip(_LEAST_SCORE * (overlaps > 0))

    def best(self, goal: Goal, wanted: Array, finish: Callable[[ScoredPairs], Result]) -> Iterator[Result]:
        tile, xs = (
            self.tile,
            alike_together(self.tile.xs.rows, np.flatnonzero(wanted)),
        )  # they share cached lists
        if not (len(tile.ys) and tile.xs.weights and tile.ys.list_weights):
            return iter(())
        thresholds = self._thresholds(goal)
        problem = WeightedProblem(
            self._join(goal),
            tile.xs.weights.entries,
            tile.ys.list_weights.entries,
            self._terms(),
            self._formula,
            *self._totals(),
            goal.bound,
            goal.per_source,
            thresholds * (thresholds > _LEAST_SCORE),  # a sum that underflows is raised to the least score
        )
        k = min(goal.count or 0, len(tile.ys)) if goal.per_source else goal.count or 0

        def verified(chunks: Iterator[Array]) -> Iterator[ScoredPairs]:
            work = new_weighted_workspace(len(tile.ys), k)
            for chunk in chunks:
                for x, y, cn in candidates(problem, chunk, work):
                    yield ScoredPairs(x, y, self._with_common_neighbours(x, y), cn).reaching(goal.min_score)
                tile.reporter.on_progress(len(chunk) / len(xs))

        def search(chunks: Iterator[Array]) -> Iterator[Result]:
            batches = verified(chunks)
            if k:
                batches = (
                    self._best_of_each(k, batches) if goal.per_source else best_of_all(tile, goal, batches)
                )
            return map(finish, batches)

        chunks = [xs[start : start + _CHUNK_SOURCES] for start in range(0, len(xs), _CHUNK_SOURCES)]
        return stream(search, chunks, tile.threads)

    def _best_of_each(self, k: int, batches: Iterator[ScoredPairs]) -> Iterator[ScoredPairs]:
        heap, slots = new_heap(k), np.empty(k, np.int64)
        for pairs in batches:
            chosen, id_order = np.empty(len(pairs.x), np.int64), self.tile.id_order[1].take(pairs.y)
            yield pairs.take(chosen[: best_of_runs(pairs.x, pairs.score, id_order, heap, slots, chosen)])

    def _with_common_neighbours(self, xs: Array, ys: Array) -> Array:
        """The scores of pairs that have one, in runs of equal x."""
        tile = self.tile
        if not len(xs):
            return np.empty(0)
        assert tile.ys.list_weights
        overlaps = self._overlaps(tile.xs, xs, tile.ys, ys, tile.ys.list_weights.entries)
        return self._scores(overlaps, xs, ys).clip(_LEAST_SCORE)

    def _overlaps(
        self, first: Strip, firsts: Array, second: Strip, seconds: Array, list_weights: Array
    ) -> Array:
        assert first.weights and second.weights
        tile, overlaps = self.tile, np.empty(len(firsts))
        own = tile.memo.once("weighted workspaces", threading.local)
        if not hasattr(own, "work"):
            own.work = new_intersect_workspace(tile.memo.neighbours, len(tile.ys))
        rows = (
            WeightedCsr(first.rows, first.weights.entries),
            WeightedCsr(second.rows, second.weights.entries),
        )
        lists = WeightedCsr(tile.ys.lists, list_weights)
        weighted_overlaps(*rows, lists, self._terms(), firsts, seconds, own.work, overlaps)
        return overlaps

    def _scores(self, overlaps: Array, xs: Array, ys: Array) -> Array:
        of_xs, of_ys = self._totals()
        return (
            formulas.apply(self._formula, overlaps, of_xs.take(xs), of_ys.take(ys))
            if self._formula
            else overlaps
        )

    def _terms(self) -> Terms:
        def compute() -> Terms:
            block, contribution = self.tile.ys, self._index.contribution
            assert block.list_weights
            strength = np.where(block.neighbour_degree > 1, block.list_weights.strength, 1)
            self._check_range(strength, divides=bool(contribution))
            return Terms(
                TERMS[self._index.term], contribution(strength) if contribution else np.ones(len(strength))
            )

        return self.tile.memo.once(("terms", self._name), compute)

    def _totals(self) -> tuple[Array, Array]:
        """Of the sources and of the partners: what the formula takes in place of degrees."""
        tile, is_product = self.tile, self._index.term == "product"

        def of(strip: Strip, key: int | None) -> Array:
            assert strip.weights
            totals = (strip.weights.length if is_product else strip.weights.strength)[: len(strip)]
            tile.memo.once(
                ("in range", self._name, key),
                lambda: self._check_range(totals[strip.degree > 0] ** (1 + is_product), divides=is_product),
            )
            return totals

        return of(tile.xs, tile.shift), of(tile.ys, None)

    def _check_range(self, totals: Array, divides: bool) -> None:
        if not totals.max(initial=1) < _LARGEST or (divides and totals.min(initial=1) < 1 / _LARGEST):
            raise InputError(
                f"some weights are too large or too small for {self._name}; bring them nearer to 1"
            )
