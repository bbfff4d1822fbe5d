"""The probe links' scores set against the negatives', for the pooled metrics and those per link.

Listed negatives stream past in batches. Against all non-links, an index needs no list (the paper's section
5.1): one pass counts how many unlinked pairs score under, at and over each probe link. The pairs at or under
the bound tie below all others, and their number follows by subtraction.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from mr_bounded.analysis.given import Graph
from mr_bounded.analysis.metrics import ScoreBins, bin_counts
from mr_bounded.analysis.pair_lists import PairList
from mr_bounded.analysis.splits import Split
from mr_bounded.base.arrays import Array, to_numpy
from mr_bounded.kernel.primitives.ties import comparable
from mr_bounded.queries.histograms import CnHistogram, UnlinkedHistograms
from mr_bounded.queries.nodes import LinkProducts
from mr_bounded.queries.path_indices import PATH_INDICES
from mr_bounded.queries.paths import PathHistogram
from mr_bounded.queries.query import Query

BOTTOM = -math.inf  # the score of the pairs that a method does not rank
_BY_DEGREES = "preferential-attachment"


def index_scores(pairs: PairList, bound: int, index: str) -> Array:
    """Rounded so that equal scores tie."""
    is_ranked = pairs[index] > 0 if bound == 0 else pairs["count"] > bound
    return np.where(is_ranked, comparable(pairs[index]), BOTTOM)


class Comparison:
    """One method's probe links against the negatives that it has been given so far."""

    def __init__(self, link_scores: Array) -> None:
        self._link_scores, self._levels = link_scores, np.unique(link_scores)
        self._negatives = np.zeros(2 * len(self._levels) + 1, np.int64)
        self.ranks: Array | None = None  # of each link among its own negatives, if it has any
        self.links_at_bottom, self.negatives_at_bottom = int(np.count_nonzero(link_scores == BOTTOM)), 0

    def add(self, scores: Array, links: Array | None = None) -> None:
        """`links` says for each negative whose own it is."""
        self._negatives += bin_counts(self._levels, scores)
        self.negatives_at_bottom += int(np.count_nonzero(scores == BOTTOM))
        if links is not None:
            own, count = self._link_scores[links], len(self._link_scores)
            above, tied = (
                np.bincount(links[chosen], minlength=count) for chosen in (scores > own, scores == own)
            )
            self.ranks = (1 if self.ranks is None else self.ranks) + above + tied / 2

    def fill_up_to(self, negatives: int) -> None:
        """Add as many at the bottom as it takes."""
        missing = negatives - int(self._negatives.sum())
        self._negatives += missing * bin_counts(self._levels, np.array([BOTTOM]))
        self.negatives_at_bottom += missing

    @property
    def bins(self) -> ScoreBins:
        return ScoreBins(bin_counts(self._levels, self._link_scores), self._negatives)


def against_all_non_links(split: Split, bound: int, indices: Sequence[str]) -> dict[str, ScoreBins]:
    links = {index: index_scores(split.probe, bound, index) for index in indices}
    levels = {index: np.unique(scores[scores > BOTTOM]) for index, scores in links.items()}
    unlinked, results = split.non_links + len(split.held_out), {}

    def with_bottom(index: str, scores: Array) -> Array:
        return np.append(
            np.count_nonzero(scores == BOTTOM), bin_counts(levels[index], scores[scores > BOTTOM])
        )

    for index, counts in _unlinked_pairs_by_bin(split.training, bound, levels):
        held_out = with_bottom(index, index_scores(split.held_out, bound, index))
        negatives = np.append(unlinked - counts.sum(), counts) - held_out
        results[index] = ScoreBins(with_bottom(index, links[index]), negatives)
    return results


def _unlinked_pairs_by_bin(
    training: Graph, bound: int, levels: dict[str, Array]
) -> Iterator[tuple[str, Array]]:
    """For each index, the `bin_counts` of the unlinked pairs that it ranks. The last pass also gives δ."""
    together = {}
    for index, values in levels.items():
        if index in PATH_INDICES:
            paths = PathHistogram(bound, values, index=index, parameters=training.parameters)
            yield index, _histogram(training, paths, 2 * len(values) + 1)
        elif index == _BY_DEGREES and bound == 0:
            yield index, _by_degrees(training, values)
        else:
            together[index] = values
    if together:
        query = UnlinkedHistograms(bound, tuple(together), tuple(together.values()))
        counts = _histogram(training, query, query.starts[-1])
        yield from zip(together, np.split(counts, query.starts[1:-1]), strict=True)
    elif not training.across:
        CnHistogram(bound).fold(training.engine.run(CnHistogram(bound), training.holdout))


def _histogram(training: Graph, query: Query, bins: int) -> Array:
    counts = np.zeros(bins, np.int64)
    for rows in training.engine.run(query, training.holdout):
        counts[to_numpy(rows[0])] += to_numpy(rows["pairs"])
    return counts


def _by_degrees(training: Graph, levels: Array) -> Array:
    """Every pair of nodes by kx ky, from the histogram of the degrees, less the linked ones."""
    degree = training.sides[0].degree
    degrees, nodes = np.unique(degree[degree > 0], return_counts=True)
    query = LinkProducts(0, levels)
    counts = -_histogram(training, query, 2 * len(levels) + 1)
    for i, own in enumerate(nodes):
        pairs = np.append(own * nodes[:i], own * (own - 1) // 2)
        np.add.at(counts, query.bins(degrees[i] * degrees[: i + 1]), pairs)
    return counts
