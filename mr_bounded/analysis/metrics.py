"""The metrics, each a small function. To add one, write it here and name it in a table below.

There are three kinds. A *pooled* metric ranks all probe links against all negatives, and needs only a
histogram of their scores. A metric *per link* ranks each link against its own negatives. A metric *per node*
looks for a node's probe links in its list of predictions.
"""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.errors import InputError

DEFAULT = "auc", "precision"


class Curve(NamedTuple):
    """A point for each threshold, from the highest."""

    false_positive_rate: Array
    recall: Array
    precision: Array


class ScoreBins(NamedTuple):
    """A histogram, from the lowest score. The pairs in a bin that holds a link all tie."""

    links: Array
    negatives: Array

    @property
    def sizes(self) -> Array:
        sizes: Array = self.links + self.negatives
        return sizes

    def mean(self, values: Array) -> float:
        """Over the links, of a value for each bin."""
        return float((self.links * values).sum() / self.links.sum())

    def curve(self) -> Curve:
        links, negatives = (_at_least(counts)[self.sizes > 0][::-1] for counts in self)
        return Curve(negatives / negatives[-1], links / links[-1], links / (links + negatives))


class ListHits(NamedTuple):
    """Where the probe links stand in their nodes' lists of predictions."""

    links: Array  # how many each node has
    node: Array  # for each hit
    rank: Array  # from 1


def bin_counts(levels: Array, scores: Array) -> Array:
    """Bin 2i + 1 counts the scores equal to levels[i], and bin 2i those between it and the level before."""
    ascending = np.sort(scores)
    cuts = np.stack([np.searchsorted(ascending, levels), np.searchsorted(ascending, levels, "right")], axis=1)
    return np.diff(cuts.ravel(), prepend=0, append=len(scores))


def _at_least(counts: Array) -> Array:
    return np.cumsum(counts[::-1])[::-1]


def auc(bins: ScoreBins, _k: int) -> float:
    beaten = np.cumsum(bins.negatives) - bins.negatives / 2  # a tie counts half
    return bins.mean(beaten) / float(bins.negatives.sum())


def precision(bins: ScoreBins, r: int) -> float:
    """The bin that the cut runs through gets its expected share."""
    sizes = bins.sizes
    taken = np.clip(r - (_at_least(sizes) - sizes), 0, sizes)
    return float((bins.links * (taken / np.maximum(sizes, 1))).sum() / r)


def average_precision(bins: ScoreBins, _k: int) -> float:
    return bins.mean(_at_least(bins.links) / np.maximum(_at_least(bins.sizes), 1))


def pooled_hits(bins: ScoreBins, k: int) -> float:
    return bins.mean(_at_least(bins.negatives) < k)


def pooled_reciprocal_rank(bins: ScoreBins, _k: int) -> float:
    return bins.mean(1 / (1 + _at_least(bins.negatives) - bins.negatives / 2))


def hits(ranks: Array, k: int) -> float:
    return float(np.mean(ranks <= k))


def reciprocal_rank(ranks: Array, _k: int) -> float:
    return float(np.mean(1 / ranks))


def recall(lists: ListHits, k: int) -> float:
    return float(np.mean(np.bincount(lists.node, lists.rank <= k, len(lists.links)) / lists.links))


def ndcg(lists: ListHits, k: int) -> float:
    gains = np.bincount(lists.node, (lists.rank <= k) / np.log2(lists.rank + 1), len(lists.links))
    ideal = np.cumsum(1 / np.log2(np.arange(lists.links.max()) + 2))
    return float(np.mean(gains / ideal[np.minimum(lists.links, k) - 1]))


POOLED: dict[str, Callable[[ScoreBins, int], float]] = {
    "auc": auc,
    "precision": precision,
    "ap": average_precision,
    "hits@K": pooled_hits,
    "mrr": pooled_reciprocal_rank,
}
# These replace their pooled namesakes where each link has its own negatives, as in OGB's `eval_mrr`.
PER_LINK: dict[str, Callable[[Array, int], float]] = {"hits@K": hits, "mrr": reciprocal_rank}
PER_NODE: dict[str, Callable[[ListHits, int], float]] = {"recall@K": recall, "ndcg@K": ndcg}


class Metric(NamedTuple):
    name: str  # such as hits@20
    family: str  # such as hits@K
    k: int | None


def chosen(given: str | Iterable[str]) -> list[Metric]:
    """Checked metrics without repeats, from a list or from text with commas."""
    names = [str(name).strip().lower() for name in (given.split(",") if isinstance(given, str) else given)]
    return [_metric(name) for name in dict.fromkeys(names or DEFAULT)]


def _metric(name: str) -> Metric:
    cut = re.fullmatch(r"(\w+)@([1-9][0-9]{0,17})", name)
    metric = Metric(name, f"{cut[1]}@K", int(cut[2])) if cut else Metric(name, name, None)
    if metric.family not in POOLED | PER_NODE:
        known = ", ".join(POOLED | PER_NODE)
        raise InputError(f"unknown metric {name!r}; choose from {known}, where K is a number from 1")
    return metric
