"""What every family of indices can do on a tile, and the records that go in and come out."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.kernel import histogram, intersect
from mr_bounded.kernel.count.groups import Groups
from mr_bounded.kernel.count.workspace import Pairs
from mr_bounded.kernel.join import Join
from mr_bounded.kernel.primitives import csr, grouping
from mr_bounded.kernel.primitives.ties import TOLERANCE, comparable
from mr_bounded.queries.tile import Tile

Result = TypeVar("Result")

_LARGEST_SCORE = 1e300  # `comparable` would overflow above it


class ScoredPairs(NamedTuple):
    x: Array
    y: Array
    score: Array
    cn: Array

    def take(self, rows: Array) -> "ScoredPairs":
        return ScoredPairs(*(column.take(rows) for column in self))

    def reaching(self, least: float) -> "ScoredPairs":
        """Those whose score is above this one, or ties with it."""
        if not least:
            return self
        return self.take(np.flatnonzero(comparable(self.score) >= comparable(min(least, _LARGEST_SCORE))))


@dataclass(frozen=True, kw_only=True)
class Goal:
    """Which pairs count as the best."""

    bound: int  # L
    min_score: float = 0.0
    count: int | None = None  # the most pairs to keep
    per_source: bool = True  # whether that is for each source. If not, each thread keeps so many
    both_ways: bool = False  # whether a source meets the partners after it too
    with_links: bool = False
    sources: int | None = None  # in all tiles, if they are only a few


class ChosenPairs:
    """Any pairs of a tile, with what their scorers share."""

    def __init__(self, tile: Tile, xs: Array, ys: Array) -> None:
        self.tile, self.xs, self.ys = tile, xs, ys
        self._cn: Array | None = None

    @cached_property
    def order(self) -> Array:
        """By y, whose row is the longer one, so that it is marked only once."""
        return grouping.order_by(self.ys, len(self.tile.ys)).values[: len(self.ys)]

    @property
    def cn(self) -> Array:
        if self._cn is None:
            self.sums(np.empty(0))
        assert self._cn is not None
        return self._cn

    def sums(self, contributions: Array) -> Array:
        tile, order, marks = self.tile, self.order, np.zeros(self.tile.memo.neighbours, np.uint8)
        self._cn, sums = np.empty(len(order), csr.NODE), np.empty(len(order))
        self._cn[order], sums[order] = intersect.overlaps(
            tile.ys.rows, tile.xs.rows, contributions, self.ys.take(order), self.xs.take(order), marks
        )
        return sums


class Scorer(ABC):
    """One index on one tile. Threads may share it."""

    def __init__(self, tile: Tile) -> None:
        self.tile = tile

    @abstractmethod
    def of_counted(self, pairs: Pairs, groups: Groups) -> Array:
        """The scores of a batch that the count has found in these groups."""

    @abstractmethod
    def of_chosen(self, pairs: ChosenPairs) -> Array:
        """The scores of any pairs."""

    @abstractmethod
    def best(self, goal: Goal, wanted: Array, finish: Callable[[ScoredPairs], Result]) -> Iterator[Result]:
        """What `finish` makes of each batch of the wanted sources' best pairs.

        With a `count` for each source, its pairs come together and best first.
        """

    def add_to_histogram(self, pairs: Pairs, groups: Groups, cutoffs: histogram.Cutoffs, bins: Array) -> None:
        histogram.add_scores(cutoffs, self.of_counted(pairs, groups), pairs.linked, bins)

    def _join(self, goal: Goal) -> Join:
        """A search leaves out the join's links."""
        tile = self.tile
        left_out = (tile.selves or csr.empty(len(tile.xs))) if goal.with_links else tile.skipped
        return tile.join(goal.both_ways)._replace(links=left_out)

    def _thresholds(self, goal: Goal) -> Array:
        """To start from: one for each source, or else one that carries from strip to strip."""
        tile = self.tile
        if not goal.per_source:
            return tile.memo.once("threshold", lambda: np.array([goal.min_score * (1 - TOLERANCE)]))
        known = np.zeros(len(tile.xs)) if tile.thresholds is None else tile.thresholds
        thresholds: Array = np.maximum(known, goal.min_score) * (1 - TOLERANCE)
        return thresholds


def best_of_all(tile: Tile, goal: Goal, batches: Iterator[ScoredPairs]) -> Iterator[ScoredPairs]:
    """The goal's best pairs among the batches, by sorting. It holds about twice as many at most."""
    assert goal.count
    x_order, y_order = tile.id_order

    def best(parts: list[ScoredPairs]) -> ScoredPairs:
        pairs = ScoredPairs(*(np.concatenate(column) for column in zip(*parts, strict=True)))
        ends = np.stack([x_order[pairs.x], y_order[pairs.y]])
        sources, targets = ends if goal.both_ways else np.sort(ends, axis=0)
        return pairs.take(np.lexsort((targets, sources, -comparable(pairs.score)))[: goal.count])

    held, threshold = [], goal.min_score
    for batch in batches:
        held.append(batch.reaching(threshold))
        if sum(len(part.x) for part in held) >= 2 * goal.count:
            held = [best(held)]
            threshold = float(held[0].score[-1])
    if held:
        yield best(held)
