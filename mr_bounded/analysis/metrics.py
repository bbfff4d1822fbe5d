"""The metrics, each a small function of a ranking or of the nodes' lists. To add one, write it here."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.errors import InputError

DEFAULT = "auc", "precision"


class Ranking(NamedTuple):
    """Classes of tied pairs, from the lowest. A class without a link may hold several scores."""

    links: Array  # how many probe links each class has
    others: Array

    @classmethod
    def of_scores(cls, links: Array, others: Array) -> "Ranking":
        """A class for each score of a link, and one for the others in each gap between those."""
        (levels, repeats), ascending = np.unique(links, return_counts=True), np.sort(others)
        cuts = np.stack([np.searchsorted(ascending, levels), np.searchsorted(ascending, levels, "right")], 1)
        hits = np.zeros(cuts.size + 1, np.int64)
        hits[1::2] = repeats
        return cls(hits, np.diff(cuts.ravel(), prepend=0, append=len(others)))

    @property
    def sizes(self) -> Array:
        sizes: Array = self.links + self.others
        return sizes

    def mean(self, values: Array) -> float:
        """Over the links, of a value for each class."""
        return float((self.links * values).sum() / self.links.sum())

    def curves(self) -> tuple[Array, Array, Array]:
        """The share of the others, the recall and the precision down to each class, from the best."""
        links, others = (_at_least(counts)[self.sizes > 0][::-1] for counts in self)
        return others / others[-1], links / links[-1], links / (links + others)


class Lists(NamedTuple):
    """Where the probe links stand in their nodes' lists of predictions."""

    links: Array  # how many each node has
    node: Array  # for each hit
    rank: Array  # from 1


def _at_least(counts: Array) -> Array:
    return np.cumsum(counts[::-1])[::-1]


def auc(ranking: Ranking, _k: int) -> float:
    beaten = np.cumsum(ranking.others) - ranking.others / 2  # a tie counts half
    return ranking.mean(beaten) / float(ranking.others.sum())


def precision(ranking: Ranking, r: int) -> float:
    """The class that the cut runs through gets its expected share."""
    sizes = ranking.sizes
    taken = np.clip(r - (_at_least(sizes) - sizes), 0, sizes)
    return float((ranking.links * (taken / np.maximum(sizes, 1))).sum() / r)


def average_precision(ranking: Ranking, _k: int) -> float:
    return ranking.mean(_at_least(ranking.links) / np.maximum(_at_least(ranking.sizes), 1))


def hits(ranking: Ranking, k: int) -> float:
    return ranking.mean(_at_least(ranking.others) < k)


def reciprocal_rank(ranking: Ranking, _k: int) -> float:
    return ranking.mean(1 / (1 + _at_least(ranking.others) - ranking.others / 2))


def recall(lists: Lists, k: int) -> float:
    return float(np.mean(np.bincount(lists.node, lists.rank <= k, len(lists.links)) / lists.links))


def ndcg(lists: Lists, k: int) -> float:
    gains = np.bincount(lists.node, (lists.rank <= k) / np.log2(lists.rank + 1), len(lists.links))
    ideal = np.cumsum(1 / np.log2(np.arange(lists.links.max()) + 2))
    return float(np.mean(gains / ideal[np.minimum(lists.links, k) - 1]))


OF_RANKING: dict[str, Callable[[Ranking, int], float]] = {
    "auc": auc,
    "precision": precision,
    "ap": average_precision,
    "hits@K": hits,
    "mrr": reciprocal_rank,
}
OF_LISTS: dict[str, Callable[[Lists, int], float]] = {"recall@K": recall, "ndcg@K": ndcg}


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
    if metric.family not in OF_RANKING | OF_LISTS:
        known = ", ".join(OF_RANKING | OF_LISTS)
        raise InputError(f"unknown metric {name!r}; choose from {known}, where K is a number from 1")
    return metric
