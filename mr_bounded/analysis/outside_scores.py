"""The scores of another method, from a table or a function, to be evaluated beside the indices."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa

from mr_bounded.analysis.comparisons import BOTTOM
from mr_bounded.analysis.negatives import batch_size
from mr_bounded.analysis.pair_lists import PairList, joined
from mr_bounded.analysis.splits import Split
from mr_bounded.base import ids
from mr_bounded.base.arrays import Array
from mr_bounded.base.errors import InputError
from mr_bounded.base.long_runs import warn_if_long
from mr_bounded.io.objects import open_pairs
from mr_bounded.io.source import Source

_ROUNDING = 1e-6  # a model that computes in 32 bits may score the two orders of a pair this far apart
_FUNCTION_PAIRS = 1 << 20  # for one call: few enough that a model can look up two embeddings for each


class OutsideScores(ABC):
    @abstractmethod
    def of(self, pairs: PairList) -> Array:
        """A score for each pair."""

    @abstractmethod
    def of_non_links(self, split: Split) -> Iterator[PairList]:
        """Each non-link that has a score, once, with the column `score` and the names of `split.nodes`."""


def open_scores(name: str, given: object, graph: Source) -> OutsideScores:
    is_function = callable(given) and not hasattr(given, "__len__")
    return ScoreFunction(name, given, graph) if is_function else ScoreTable(name, given, graph)  # type: ignore[arg-type]


class ScoreTable(OutsideScores):
    def __init__(self, name: str, given: object, graph: Source) -> None:
        self._across = graph.options.kind == "bipartite"
        rows = joined(open_pairs(given, graph, scores=True).local_batches())
        if not len(rows.sources):
            raise InputError(f"the scores {name!r} have no rows")
        pairs, scores = PairList.of(rows).bare().in_id_order(), rows.values["scores"]
        pairs = pairs.with_columns(score=scores, negated=-scores)
        pairs = (pairs if self._across else pairs.unordered()).distinct(np.maximum)
        least, most = -pairs["negated"], pairs["score"]
        if len(differing := np.flatnonzero(~np.isclose(least, most, rtol=_ROUNDING, atol=0))):
            row = differing[0]
            source, target = (str(end[0].as_py()) for end in pairs.where(differing[:1]).ends())
            unordered = " A pair is unordered." * (not self._across)
            raise InputError(
                f"the scores {name!r} give the pair of {source!r} and {target!r} both {float(least[row])} "
                f"and {float(most[row])}.{unordered} Give each pair one score, such as their mean"
            )
        self._pairs = pairs.bare().with_columns(score=most)

    def of(self, pairs: PairList) -> Array:
        if not self._across:  # the earlier of the table's names first, as in the table
            places = ids.positions(pairs.names, self._pairs.names)
            turned = places[pairs.xs] > places[pairs.ys]
            xs, ys = np.where(turned, pairs.ys, pairs.xs), np.where(turned, pairs.xs, pairs.ys)
            pairs = PairList(pairs.names, xs, ys)
        scores: Array = np.append(self._pairs["score"], BOTTOM)[pairs.rows_in(self._pairs)]
        return scores

    def of_non_links(self, split: Split) -> Iterator[PairList]:
        names, sources, targets = split.nodes
        pairs = self._pairs.among(names)
        pairs = pairs.where(np.isin(pairs.xs, sources) & np.isin(pairs.ys, targets))
        for start in range(0, len(pairs), size := batch_size(split)):
            part = split.training.measure(pairs.where(slice(start, start + size)), (), with_linked=True)
            part = part.where(~part["linked"] & ~part.are_in(split.held_out))
            yield part.bare().with_columns(score=part["score"])


class ScoreFunction(OutsideScores):
    def __init__(self, name: str, function: Callable[[Array, Array], object], graph: Source) -> None:
        self._name, self._function, self._graph = name, function, graph

    def of(self, pairs: PairList) -> Array:
        parts = (pairs.where(slice(at, at + _FUNCTION_PAIRS)) for at in range(0, len(pairs), _FUNCTION_PAIRS))
        return np.concatenate([np.empty(0), *map(self._call, parts)])

    def of_non_links(self, split: Split) -> Iterator[PairList]:
        names, sources, targets = split.nodes
        links = split.links_of(sources)
        links = links.where(np.argsort(links.xs))
        step = max(1, _FUNCTION_PAIRS // len(targets))
        with split.training.engine.progress.phase("compare", split.non_links) as advance:
            for number, start in enumerate(range(0, len(sources), step)):
                began, xs = time.perf_counter(), sources[start : start + step]
                is_non_link = (xs[:, None] < targets) | split.training.across
                theirs = links.where(slice(*np.searchsorted(links.xs, [xs[0], xs[-1] + 1])))
                is_non_link[np.searchsorted(xs, theirs.xs), np.searchsorted(targets, theirs.ys)] = False
                rows, columns = np.nonzero(is_non_link)
                pairs = PairList(names, xs[rows], targets[columns])
                yield pairs.with_columns(score=self.of(pairs))
                advance(len(pairs))
                if number == 0:  # only a call can tell how slow the function is
                    seconds, scored = time.perf_counter() - began, max(len(pairs), 1)
                    what = f"scoring all {split.non_links:,} unlinked pairs by {self._name!r}"
                    advice = "--negatives-per-link K or --sample-negatives N, without recall@K and ndcg@K"
                    warn_if_long(seconds * split.non_links / scored, what, advice)

    def _call(self, pairs: PairList) -> Array:
        sources, targets = (
            self._callers_ids(pairs.names, end, side) for side, end in enumerate((pairs.xs, pairs.ys))
        )
        returned = self._function(sources, targets)
        try:
            scores = np.asarray(returned)
            if scores.dtype.kind not in "biufO":
                raise TypeError
            scores = scores.astype(np.float64)
        except (TypeError, ValueError):
            raise InputError(f"the function {self._name!r} returned scores that are not numbers") from None
        if scores.shape not in ((len(pairs),), (len(pairs), 1)):
            raise InputError(
                f"the function {self._name!r} must return a score for each of the {len(pairs):,} pairs, "
                f"and returned the shape {scores.shape}"
            )
        scores = scores.ravel()
        if len(bad := np.flatnonzero(~np.isfinite(scores))):
            source, target = (end[bad[:1]].tolist()[0] for end in (sources, targets))
            raise InputError(
                f"the function {self._name!r} gave the pair of {source!r} and {target!r} the score "
                f"{scores[bad[0]]}, which is not a finite number"
            )
        return scores

    def _callers_ids(self, names: pa.Array, end: Array, side: int) -> Array:
        """Only the names that occur are converted, since the two sides may have different types."""
        is_used = np.bincount(end, minlength=len(names)) > 0
        labels = self._graph.to_caller(pa.chunked_array([ids.take(names, np.flatnonzero(is_used))]), side)
        is_number = pa.types.is_integer(labels.type) or pa.types.is_floating(labels.type)
        values: Array = labels.to_numpy() if is_number else np.fromiter(labels.to_pylist(), object)
        place_among_used: Array = is_used.cumsum() - 1
        return values[place_among_used[end]]
