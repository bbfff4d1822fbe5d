"""Exact metrics (the paper's section 5.1, and the benchmarks' own), without listing the other pairs.

One pass scores the probe links. Another counts how many unlinked pairs stand under, at and over each of
those scores. The pairs at or under the bound are one tied class below all others, whose size follows by
subtraction.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from mr_bounded.analysis import metrics, splits
from mr_bounded.analysis.given import Graph, PairList, joined
from mr_bounded.analysis.metrics import OF_LISTS, OF_RANKING, Lists, Metric, Ranking
from mr_bounded.analysis.questions import is_across, predictions, usable
from mr_bounded.analysis.splits import Protocol, Split
from mr_bounded.analysis.summary import delta
from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, one_chunk, table, text_array, to_arrow, to_numpy
from mr_bounded.base.counters import RunCounter
from mr_bounded.base.errors import InputError
from mr_bounded.base.settings import whole_number
from mr_bounded.engines.engine import Engine
from mr_bounded.io.read.edges import from_arrays
from mr_bounded.kernel.primitives.ties import comparable
from mr_bounded.queries.histograms import CnHistogram, Standings
from mr_bounded.queries.indices import THREE_STEP
from mr_bounded.queries.nodes import LinkProducts
from mr_bounded.queries.query import Query
from mr_bounded.queries.three_steps import WalkStandings

_BY_DEGREES = "preferential-attachment"


class Evaluation(NamedTuple):
    rows: pa.Table  # one for each index and repeat
    curves: dict[str, tuple[Array, Array, Array]]  # of the first repeat, by index, if asked for


def evaluate(
    engine: Engine,
    bound: int,
    index: str | Iterable[str],
    protocol: Protocol,
    names: str | Iterable[str] = (),
    repeats: int = 1,
    r: int | None = None,
    with_curves: bool = False,
) -> Evaluation:
    indices, wanted = usable(engine, index, bound) or ("cn",), metrics.chosen(names)
    if engine.kind == "bipartite" and not is_across(engine, indices):
        raise InputError(
            "two nodes on one side of a bipartite graph are never linked; "
            "--index l3 or local-path predicts across the sides"
        )
    r = None if r is None else whole_number("--precision-at", r, 1)
    ranked = with_curves or any(metric.family in OF_RANKING for metric in wanted)
    longest = max((metric.k or 0 for metric in wanted if metric.family in OF_LISTS), default=0)
    rows, curves = [], {}
    for repeat, seeded in enumerate(protocol.repeated(engine, repeats)):
        split = splits.draw(engine, seeded, indices if ranked else ())
        lists = {name: _lists(split, bound, name, longest) for name in indices if longest}
        rankings = _rankings(split, bound, indices) if ranked else {}
        if with_curves and not repeat:
            curves = {name: ranking.curves() for name, ranking in rankings.items()}
        counters, cut = engine.last.counters, min(r or len(split.links), split.pairs)
        shared = {
            "delta": delta(counters[RunCounter.LINKED], counters[RunCounter.PAIRS]),
            "probe_links": len(split.links),
            "r": cut,
        }
        for name in indices:
            values = {m.name: _value(m, rankings.get(name), lists.get(name), cut) for m in wanted}
            rows.append({"index": name, "repeat": repeat} | values | shared)
    return Evaluation(table({name: _column([row[name] for row in rows]) for name in rows[0]}), curves)


def averages(results: pa.Table) -> dict[str, Any]:
    """For the summary: the first index's means, and each index's means and standard deviations."""
    rows, names, by_index = results.to_pylist(), results.column_names[2:-3], dict[str, dict[str, float]]()
    for index in dict.fromkeys(row["index"] for row in rows):
        by_index[index] = {}
        for name in names:
            values = [row[name] for row in rows if row["index"] == index]
            by_index[index] |= {name: float(np.mean(values)), f"{name}_std": float(np.std(values))}
    return {name: by_index[rows[0]["index"]][name] for name in names} | {"indices": by_index}


def _value(metric: Metric, ranking: Ranking | None, lists: Lists | None, r: int) -> float:
    if lists and metric.family in OF_LISTS:
        return OF_LISTS[metric.family](lists, metric.k or r)
    assert ranking
    return OF_RANKING[metric.family](ranking, metric.k or r)


def _column(values: list[Any]) -> pa.Array:
    """pa.array would import pandas."""
    if isinstance(values[0], str):
        return text_array(values)
    cells = [pa.nulls(1, pa.float64()) if value is None else to_arrow(np.array([value])) for value in values]
    return pa.concat_arrays(cells)


def _scores(pairs: PairList, bound: int, index: str) -> Array:
    """Comparable scores, with -1 for the class at the bottom."""
    above = pairs[index] > 0 if bound == 0 else pairs["count"] > bound
    return np.where(above, comparable(pairs[index]), -1.0)


def _rankings(split: Split, bound: int, indices: Sequence[str]) -> dict[str, Ranking]:
    links = {name: _scores(split.links, bound, name) for name in indices}
    if split.others is not None:
        return {name: Ranking.of_scores(links[name], _scores(split.others, bound, name)) for name in indices}
    distinct = {name: np.unique(scores[scores > 0], return_counts=True) for name, scores in links.items()}
    rankings = {}
    for name, places in _standings(split.training, bound, {name: d[0] for name, d in distinct.items()}):
        sizes, repeats = np.append(split.pairs - places.sum(), places), distinct[name][1]
        hits = np.zeros_like(sizes)
        hits[0], hits[2::2] = len(split.links) - repeats.sum(), repeats
        rankings[name] = Ranking(hits, sizes - hits)
    return {name: rankings[name] for name in indices}


def _standings(training: Graph, bound: int, levels: dict[str, Array]) -> Iterator[tuple[str, Array]]:
    """For each index, the unlinked pairs at each place of `Standings`. The last pass gives δ."""
    if bound == 0 and _BY_DEGREES in levels:
        yield _BY_DEGREES, _standings_by_degree(training, levels.pop(_BY_DEGREES))
    for name in THREE_STEP.keys() & levels:
        walks = WalkStandings(bound, levels.pop(name), name)
        yield name, _places(training, walks, 2 * len(walks.levels) + 1)
    if training.across:
        return
    if not levels:
        CnHistogram(bound).fold(training.engine.run(CnHistogram(bound), training.holdout))
        return
    query = Standings(bound, tuple(levels), tuple(levels.values()))
    yield from zip(
        levels, np.split(_places(training, query, query.starts[-1]), query.starts[1:-1]), strict=True
    )


def _places(training: Graph, query: Query, length: int) -> Array:
    counts = np.zeros(length, np.int64)
    for rows in training.engine.run(query, training.holdout):
        counts[to_numpy(rows["place"])] += to_numpy(rows["pairs"])
    return counts


def _standings_by_degree(training: Graph, levels: Array) -> Array:
    """Every pair of nodes by kx ky, from the histogram of the degrees, less the linked ones."""
    degree = training.sides[0].degree
    degrees, nodes = np.unique(degree[degree > 0], return_counts=True)
    query = LinkProducts(0, levels)
    counts = -_places(training, query, 2 * len(levels) + 1)
    for i, own in enumerate(nodes):
        pairs = np.append(own * nodes[:i], own * (own - 1) // 2)
        np.add.at(counts, query.places(degrees[i] * degrees[: i + 1]), pairs)
    return counts


def _lists(split: Split, bound: int, index: str, k: int) -> Lists:
    """Find the probe links in the best k predictions of each node that has one."""
    links, training = split.links, split.training
    if not training.across:
        links = PairList(links.names, np.append(links.xs, links.ys), np.append(links.ys, links.xs))
    nodes, counts = np.unique(links.xs, return_counts=True)
    query = predictions(bound, index, ids.take(links.names, nodes), k)
    tables = training.engine.run(query, training.holdout)
    found = joined(from_arrays(one_chunk(rows["source"]), one_chunk(rows["target"])) for rows in tables)
    xs, ys = (ids.positions(end, links.names) for end in (found.sources, found.targets))
    order = np.argsort(xs, kind="stable")  # which keeps each list best first
    xs, ys = xs[order], ys[order]
    hits = np.flatnonzero((ys >= 0) & PairList(links.names, xs, ys).are_in(links))
    return Lists(counts, np.searchsorted(nodes, xs[hits]), hits - np.searchsorted(xs, xs[hits]) + 1)
