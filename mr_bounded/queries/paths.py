"""The queries of the path indices: the scores of given pairs, a histogram of all scores, and predictions.

Each needs the whole graph as one tile. In a bipartite graph a pair has an end on each side, which the
queries call `across`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, table
from mr_bounded.base.counters import RunCounter
from mr_bounded.kernel.primitives.ties import comparable
from mr_bounded.queries.nodes import BinnedScores
from mr_bounded.queries.path_indices import PathParameters
from mr_bounded.queries.query import Query

if TYPE_CHECKING:
    from mr_bounded.io.read.edges import Edges
    from mr_bounded.kernel.paths.partners import FoundPairs, Wanted
    from mr_bounded.kernel.primitives.csr import Csr
    from mr_bounded.queries.spreading import PathKernel, Spreading
    from mr_bounded.queries.tile import Tile

Result = TypeVar("Result")

_FEW_ROUNDS = 3  # so few cost less for each source than for each pair, and fewer sources would gain little


@dataclass(frozen=True, kw_only=True)
class _PathQuery(Query):
    index: str
    parameters: PathParameters = field(default_factory=PathParameters)

    def _spreading(self, tile: Tile) -> Spreading:
        from mr_bounded.queries.spreading import Spreading

        return Spreading(tile.ys, self.index, self.parameters)


@dataclass(frozen=True, kw_only=True)
class GivenPathScores(_PathQuery):
    """row and the index's score, for the pairs of two different nodes that have neighbours."""

    names: pa.Array
    sources: Array  # positions among the names
    targets: Array
    same_bits: bool = False  # whether the scores must be those of `PathHistogram` to the last bit
    batches: int = 1  # how many like it the run has, for the estimate of its time. 0 if that has been given

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        spreading = self._spreading(tile)
        xs = ids.positions(self.names, tile.xs.ids).astype(np.int32)[self.sources]
        ys = ids.positions(self.names, spreading.target_ids).astype(np.int32)[self.targets]
        rows = np.flatnonzero((xs >= 0) & (ys >= 0) & ((xs != ys) | spreading.across))
        may_turn = not self.same_bits and spreading.rounds > _FEW_ROUNDS
        order, xs, ys, starts = spreading.grouped(xs[rows], ys[rows], may_turn)
        scores, sources = np.empty(len(rows)), len(starts) - 1

        def score(workspace: PathKernel, runs: Iterator[slice]) -> tuple[()]:
            for run in runs:
                pairs = slice(starts[run.start], starts[run.stop])
                scores[pairs] = workspace.scores(xs[pairs], ys[pairs])
            return ()

        advice = "fewer pairs or probe links, or pairs that share their sources"
        spreading.warn_if_long(score, sources, tile.threads, advice, self.batches)
        yield from spreading.shared_out(score, sources, tile.threads, tile.reporter.on_progress)
        yield table({"row": rows[order], self.index: scores})


@dataclass(frozen=True, kw_only=True)
class PathHistogram(BinnedScores, _PathQuery):
    """Of the unlinked pairs with a score above 0."""

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        def count(batches: Iterator[FoundPairs]) -> Iterator[pa.Table]:
            counts = np.zeros(2 * len(self.levels) + 1, np.int64)
            for pairs in batches:
                scores, repeats = np.unique(pairs.scores, return_counts=True)
                np.add.at(counts, self.bins(scores), repeats)
            yield self.rows(counts)

        spreading = self._spreading(tile)
        wanted = _every_pair(len(tile.xs), len(spreading.target_ids), once=not spreading.across)
        advice = "--negatives-per-link K or --sample-negatives N, with a smaller --probe-fraction"
        return _unlinked_pairs(tile, spreading, np.arange(len(tile.xs)), lambda: wanted, count, advice)


@dataclass(frozen=True, kw_only=True)
class PathPredictions(_PathQuery):
    """source, target, score, cn of unlinked pairs: all, each node's `top_k`, or the `top` overall.

    Equal scores go by the order of the ids. The rows need no merging.
    """

    nodes: pa.Array | None = None
    targets: pa.Array | None = None  # the only nodes to suggest
    top_k: int | None = None
    top: int | None = None
    min_score: float | None = None

    @property
    def both_ways(self) -> bool:
        return self.nodes is not None or self.top_k is not None

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        return _Prediction(self, tile, self._spreading(tile)).rows()


class _Prediction:
    """A `PathPredictions` while it runs."""

    def __init__(self, query: PathPredictions, tile: Tile, spreading: Spreading) -> None:
        self._query, self._tile, self._spreading = query, tile, spreading
        self._is_source = np.ones(len(tile.xs), bool)
        if query.nodes is not None:
            self._is_source = ids.positions(tile.xs.ids, ids.number([query.nodes])[0]) >= 0
            tile.counters[RunCounter.NODES_FOUND] += int(np.count_nonzero(self._is_source))
        self._x_order = tile.id_order[0]
        self._y_order = ids.order(spreading.target_ids) if spreading.across else self._x_order
        targets = len(spreading.target_ids)
        wanted = _every_pair(len(tile.xs), targets, once=not (query.both_ways or spreading.across))
        if query.targets is not None:
            is_target = ids.positions(spreading.target_ids, ids.number([query.targets])[0]) >= 0
            wanted = wanted._replace(is_target=is_target)
            if wanted.once:
                self._is_source &= is_target
        if query.exclude is not None and spreading.across:
            batches = query.exclude.local_batches()
            wanted = wanted._replace(excluded=_excluded_across(batches, tile.xs.ids, spreading.target_ids))
        elif tile.xs.excluded is not None:
            wanted = wanted._replace(excluded=tile.xs.excluded)
        self._wanted = wanted._replace(min_score=query.min_score or 0.0, top_k=min(query.top_k or 0, targets))

    def rows(self) -> Iterator[pa.Table]:
        if self._query.top:
            of_each_thread = list(self._shared_out(self._best_overall))
            return map(self._named, self._best_overall(iter(of_each_thread)))
        return self._shared_out(lambda batches: map(self._named, map(self._best_of_each, batches)))

    def _shared_out(self, consumer: Callable[[Iterator[FoundPairs]], Iterable[Result]]) -> Iterator[Result]:
        sources, advice = np.flatnonzero(self._is_source), "fewer nodes, through --nodes or a smaller probe"
        return _unlinked_pairs(self._tile, self._spreading, sources, lambda: self._wanted, consumer, advice)

    def _high_enough(self, pairs: FoundPairs) -> FoundPairs:
        least = self._query.min_score
        return pairs.take(comparable(pairs.scores) >= comparable(min(least, 1e300))) if least else pairs

    def _best_of_each(self, pairs: FoundPairs) -> FoundPairs:
        xs, ys, scores = pairs = self._high_enough(pairs)
        if not self._query.top_k:
            return pairs
        order = np.lexsort((self._y_order[ys], -comparable(scores), xs))
        rank = np.arange(len(xs)) - np.searchsorted(xs[order], xs[order])
        return pairs.take(order[rank < self._query.top_k])

    def _best_overall(self, batches: Iterator[FoundPairs]) -> Iterator[FoundPairs]:
        query, held = self._query, list["FoundPairs"]()
        assert query.top
        for pairs in map(self._high_enough, batches):
            if query.both_ways and not self._spreading.across:  # two requested nodes find each other twice
                is_first = self._x_order[pairs.xs] < self._y_order[pairs.ys]
                pairs = pairs.take(is_first | ~(self._is_source[pairs.ys] & self._wanted.is_target[pairs.xs]))
            held.append(pairs)
            if sum(len(part.xs) for part in held) >= 2 * query.top:
                held = [self._best_of(held)]
                threshold = max(self._wanted.min_score, float(held[0].scores[-1]))
                self._wanted = self._wanted._replace(min_score=threshold)  # for all the threads
        if held:
            yield self._best_of(held)

    def _best_of(self, parts: list[FoundPairs]) -> FoundPairs:
        pairs = parts[0].followed_by(*parts[1:])
        ends = np.stack([self._x_order[pairs.xs], self._y_order[pairs.ys]])
        sources, targets = np.sort(ends, axis=0) if self._wanted.once else ends
        return pairs.take(np.lexsort((targets, sources, -comparable(pairs.scores)))[: self._query.top])

    def _named(self, pairs: FoundPairs) -> pa.Table:
        from mr_bounded.queries.scorers import measure

        (xs, ys, scores), tile = pairs, self._tile
        if not self._spreading.across:
            cn = measure(tile, xs, ys, ())[0].astype(np.int64)
            return tile.named(xs, ys, {"score": scores, "cn": cn}, in_id_order=self._wanted.once)
        ends = {"source": ids.take(tile.xs.ids, xs), "target": ids.take(self._spreading.target_ids, ys)}
        return table(ends | {"score": scores, "cn": np.zeros(len(xs), np.int64)})


def _every_pair(sources: int, targets: int, once: bool) -> Wanted:
    from mr_bounded.kernel.paths.partners import Wanted
    from mr_bounded.kernel.primitives.csr import NODE, Csr

    return Wanted(
        once, 0.0, 0, Csr(np.zeros(sources + 1, np.int64), np.empty(0, NODE)), np.ones(targets, bool)
    )


def _excluded_across(batches: Iterable[Edges], source_ids: pa.Array, target_ids: pa.Array) -> Csr:
    """Each source's excluded targets.

    The two sides may use the same ids, so a pair is turned round only if it names nothing as it is written.
    """
    from mr_bounded.kernel.primitives.csr import NODE, Csr

    found = [np.empty((2, 0), np.int64)]
    for edges in batches:
        written, turned = (
            np.stack([ids.positions(first, source_ids), ids.positions(second, target_ids)])
            for first, second in [(edges.sources, edges.targets), (edges.targets, edges.sources)]
        )
        pairs = np.where(written.min(axis=0) >= 0, written, turned)
        found.append(pairs[:, pairs.min(axis=0) >= 0])
    xs, ys = np.concatenate(found, axis=1)
    lengths = np.bincount(xs, minlength=len(source_ids))
    return Csr(np.append(0, lengths.cumsum()), ys[np.argsort(xs)].astype(NODE))


def _unlinked_pairs(
    tile: Tile,
    spreading: Spreading,
    sources: Array,
    wanted: Callable[[], Wanted],
    consumer: Callable[[Iterator[FoundPairs]], Iterable[Result]],
    advice: str,
) -> Iterator[Result]:
    """Give each thread's batches of pairs to a consumer, which may narrow what is `wanted` as it goes."""
    sources = spreading.in_order(sources)

    def work(workspace: PathKernel, runs: Iterator[slice]) -> Iterable[Result]:
        return consumer(pairs for run in runs for pairs in workspace.unlinked(sources[run], wanted()))

    spreading.warn_if_long(work, len(sources), tile.threads, advice)
    return spreading.shared_out(work, len(sources), tile.threads, tile.reporter.on_progress)
