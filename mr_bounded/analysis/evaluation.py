"""`evaluate` and `split`: make a split, let each method score it, and compute the metrics.

A *method* is one of our indices, or the scores of somebody else's.
"""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mr_bounded.analysis import metrics
from mr_bounded.analysis.comparisons import Comparison, against_all_non_links, index_scores
from mr_bounded.analysis.holding_out import input_rows
from mr_bounded.analysis.metrics import PER_LINK, PER_NODE, POOLED, Curve, ListHits, Metric, ScoreBins
from mr_bounded.analysis.negatives import listed_negatives, sampled_negatives
from mr_bounded.analysis.outside_scores import OutsideScores, open_scores
from mr_bounded.analysis.pair_lists import PairList, joined
from mr_bounded.analysis.protocol import Protocol
from mr_bounded.analysis.questions import refuse_path, usable
from mr_bounded.analysis.splits import Split, make_split, seeing_both_sides
from mr_bounded.analysis.summary import delta
from mr_bounded.analysis.top_lists import BestSoFar, best_of_each
from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, table, text_array, to_arrow
from mr_bounded.base.counters import RunCounter
from mr_bounded.base.errors import InputError, warn
from mr_bounded.base.long_runs import warn_if_long
from mr_bounded.base.settings import optional_whole_number, whole_number
from mr_bounded.engines.engine import Engine
from mr_bounded.graph.view import View
from mr_bounded.queries.path_indices import PATH_INDICES, PathParameters


class Evaluation(NamedTuple):
    rows: pa.Table  # one for each method and repeat
    curves: dict[str, list[Curve]]  # method: a curve for each repeat, if they were asked for


@dataclass
class _Evidence:
    """What the metrics are computed from, by method."""

    bins: dict[str, ScoreBins] = field(default_factory=dict)
    ranks: dict[str, Array] = field(default_factory=dict)
    hits: dict[str, ListHits] = field(default_factory=dict)
    negatives: int = 0

    def value(self, method: str, metric: Metric, r: int) -> float:
        k = metric.k or r
        if metric.family in PER_NODE:
            return PER_NODE[metric.family](self.hits[method], k)
        if metric.family in PER_LINK and method in self.ranks:
            return PER_LINK[metric.family](self.ranks[method], k)
        return POOLED[metric.family](self.bins[method], k)


def evaluate(
    engine: Engine,
    bound: int,
    index: str | Iterable[str],
    protocol: Protocol,
    metric_names: str | Iterable[str] = (),
    repeats: int = 1,
    precision_at: int | None = None,
    with_curves: bool = False,
    scores: Mapping[str, object] | None = None,
    beta: float | None = None,
    restart: float | None = None,
) -> Evaluation:
    refuse_path(engine, "evaluate")
    bound, r = whole_number("-L", bound), optional_whole_number("--precision-at", precision_at, 1)
    scores = _named({} if scores is None else scores)
    indices, wanted = _indices(engine, index, bound, bool(scores)), metrics.chosen(metric_names)
    parameters = PathParameters.of(indices, beta, restart)
    protocol.check_against(engine)
    protocols = protocol.repeated(engine, repeats)
    outside = _outside(engine, scores, indices)
    if len(protocols) > 1 and protocol.draws_links(engine) and outside:
        warn("each repeat holds out other links, which the method behind --scores may have been trained on")
    pooled = with_curves or any(metric.family in POOLED for metric in wanted)
    longest = max((metric.k or 0 for metric in wanted if metric.family in PER_NODE), default=0)

    rows, curves, began = [], dict[str, list[Curve]](), time.perf_counter()
    with seeing_both_sides(engine) as runner:
        for repeat, seeded in enumerate(protocols):
            if repeat == 1:
                left = len(protocols) - 1
                warn_if_long(
                    left * (time.perf_counter() - began), f"{left:,} more repeats", "fewer --repeats"
                )
            split = make_split(runner, seeded, indices if pooled else (), parameters)
            evidence = _gather(split, bound, indices, outside, pooled, longest)
            counters, links = runner.last.counters, len(split.probe)
            cut = min(r or links, links + evidence.negatives)
            shared = {
                "delta": delta(counters[RunCounter.LINKED], counters[RunCounter.PAIRS]),
                "probe_links": links,
                "r": cut,
            }
            for method in (*indices, *outside):
                values = {metric.name: evidence.value(method, metric, cut) for metric in wanted}
                rows.append({"index": method, "repeat": repeat} | values | shared)
                if with_curves:
                    curves.setdefault(method, []).append(evidence.bins[method].curve())
    return Evaluation(table({name: _column([row[name] for row in rows]) for name in rows[0]}), curves)


def averages(results: pa.Table) -> dict[str, object]:
    """For the summary: the first method's means, and each method's means and standard deviations."""
    rows, names, by_method = results.to_pylist(), results.column_names[2:-3], dict[str, dict[str, float]]()
    for method in dict.fromkeys(row["index"] for row in rows):
        by_method[method] = {}
        for name in names:
            values = [row[name] for row in rows if row["index"] == method]
            by_method[method] |= {name: float(np.mean(values)), f"{name}_std": float(np.std(values))}
    first, repeats = by_method[rows[0]["index"]], rows[-1]["repeat"] + 1
    return {
        **{name: first[name] for name in names},
        "indices": by_method,
        **({"repeats": repeats} if repeats > 1 else {}),
    }


def split_tables(engine: Engine, protocol: Protocol) -> dict[str, pa.Table]:
    """train, perhaps valid, probe and negatives. By default there are as many negatives as probe links."""
    refuse_path(engine, "split")
    protocol.check_against(engine)
    with seeing_both_sides(engine) as runner:
        split = make_split(runner, protocol)
        batches = list(listed_negatives(split, ()) or [sampled_negatives(split, len(split.probe), ())])
        train = _training_table(split)
    negatives, probe = [batch.table() for batch in batches], split.probe
    if len({rows.schema for rows in negatives}) > 1:
        negatives = list(map(ids.with_text_ids, negatives))
    if "link" in batches[0].columns:
        probe = split.probe_as_given[0]
        negatives = [
            rows.append_column("probe_row", to_arrow(batch["link"]))
            for rows, batch in zip(negatives, batches, strict=True)
        ]
    valid = {"valid": split.valid.table()} if protocol.valid_fraction or protocol.valid else {}
    return {"train": train, **valid, "probe": probe.table(), "negatives": pa.concat_tables(negatives)}


def _training_table(split: Split) -> pa.Table:
    engine = split.training.engine
    view = View("out" if engine.kind == "in" else engine.kind, split.training.holdout)
    arcs = PairList.of(joined(map(view.arcs, input_rows(engine)))).in_id_order().distinct()
    if engine.kind == "undirected":
        arcs = arcs.unordered().distinct(np.maximum)
    arcs = arcs.where((arcs.xs != arcs.ys) | split.training.across)
    rows = arcs.table()
    return rows.append_column("weight", to_arrow(arcs["weights"])) if "weights" in arcs.columns else rows


def _indices(engine: Engine, index: str | Iterable[str], bound: int, has_scores: bool) -> tuple[str, ...]:
    indices = usable(engine, index, bound) or ("cn",)
    if engine.kind != "bipartite" or indices[0] in PATH_INDICES:
        return indices
    if has_scores and indices == ("cn",):
        return ()  # the default has nothing to say here, and the outside scores stand alone
    raise InputError(
        "two nodes on one side of a bipartite graph are never linked; "
        "--index l3 or another index of longer paths predicts across the sides"
    )


def _named(scores: object) -> Mapping[str, object]:
    if not isinstance(scores, Mapping) or not all(isinstance(name, str) and name.strip() for name in scores):
        raise InputError("the scores need a name for each method, as in {'mine': table_or_function}")
    return scores


def _outside(
    engine: Engine, scores: Mapping[str, object], indices: Sequence[str]
) -> dict[str, OutsideScores]:
    if taken := scores.keys() & indices:
        raise InputError(
            f"the scores {taken.pop()!r} have the name of an index in the same table; rename them"
        )
    return {name: open_scores(name, given, engine.source) for name, given in scores.items()}


def _gather(
    split: Split,
    bound: int,
    indices: Sequence[str],
    outside: dict[str, OutsideScores],
    pooled: bool,
    longest: int,
) -> _Evidence:
    """`longest` is the K of the metrics per node, or 0. The pass that gives δ comes last."""
    evidence = _Evidence()
    negatives = listed_negatives(split, indices if pooled else ())
    if negatives is None:
        evidence.negatives = split.non_links
    for index in indices if longest else ():
        links = _links_by_node(split)
        nodes = ids.take(links.names, np.unique(links.xs))
        evidence.hits[index] = _hits(
            links, best_of_each(split.training, index, bound, nodes, longest, _skipped(split))
        )
    for name, scores in outside.items():
        if longest or negatives is None:
            _scan_non_links(split, name, scores, pooled and negatives is None, longest, evidence)
    if negatives is not None:
        _rank_listed(split, negatives, bound, indices if pooled else (), outside if pooled else {}, evidence)
    elif pooled and indices:
        evidence.bins |= against_all_non_links(split, bound, indices)
    return evidence


def _rank_listed(
    split: Split,
    negatives: Iterable[PairList],
    bound: int,
    indices: Sequence[str],
    outside: dict[str, OutsideScores],
    evidence: _Evidence,
) -> None:
    links, order = split.probe_as_given
    comparisons = {index: Comparison(index_scores(split.probe, bound, index)[order]) for index in indices}
    comparisons |= {name: Comparison(scores.of(links)) for name, scores in outside.items()}
    for batch in negatives:
        evidence.negatives += len(batch)
        for method, comparison in comparisons.items():
            scores = outside[method].of(batch) if method in outside else index_scores(batch, bound, method)
            comparison.add(scores, batch.columns.get("link"))
    for method, comparison in comparisons.items():
        evidence.bins[method] = comparison.bins
        if comparison.ranks is not None:
            evidence.ranks[method] = comparison.ranks
        if method in outside:
            _warn_of_lacking(method, comparison, len(links), evidence.negatives)


def _scan_non_links(
    split: Split, name: str, scores: OutsideScores, pooled: bool, longest: int, evidence: _Evidence
) -> None:
    """One pass over an outside method's non-links serves both the histogram and the nodes' lists."""
    names, links = split.nodes.names, _links_by_node(split).among(split.nodes.names)
    comparison = Comparison(scores.of(split.probe_as_given[0]))
    lists = BestSoFar(names, np.unique(links.xs), longest)
    for pairs in scores.of_non_links(split):
        if pooled:
            comparison.add(pairs["score"])
        if longest:
            lists.add(pairs if split.training.across else pairs.with_reversed())
    if longest:
        new = split.held_out.where(split.held_out.are_in(split.probe)).bare().among(names)
        new = new.with_columns(score=scores.of(new))
        lists.add(new if split.training.across else new.with_reversed())
        evidence.hits[name] = _hits(links, lists.best)
    comparison.fill_up_to(split.non_links)
    if pooled:
        evidence.bins[name] = comparison.bins
        _warn_of_lacking(name, comparison, len(split.probe), split.non_links)
    elif comparison.links_at_bottom:
        warn(f"the scores {name!r} lack {comparison.links_at_bottom:,} probe links, so no list has them")


def _warn_of_lacking(name: str, comparison: Comparison, links: int, negatives: int) -> None:
    of_links, of_negatives = comparison.links_at_bottom, comparison.negatives_at_bottom
    if lacking := of_links + of_negatives:
        warn(
            f"the scores {name!r} lack {lacking:,} pairs: {of_links:,} of the {links:,} probe links "
            f"and {of_negatives:,} of the {negatives:,} negatives. They tie below all others"
        )


def _links_by_node(split: Split) -> PairList:
    """Each probe link once for each node whose list should have it."""
    links = split.probe.bare().distinct()
    return links if split.training.across else links.with_reversed()


def _skipped(split: Split) -> PairList:
    """The validation links take no place in a list, where they would count as negatives."""
    return split.valid.where(~split.valid.are_in(split.probe))


def _hits(links: PairList, lists: PairList) -> ListHits:
    nodes, counts = np.unique(links.xs, return_counts=True)
    rows = lists.rows_in(links)
    hits = np.flatnonzero(rows >= 0)
    return ListHits(counts, np.searchsorted(nodes, links.xs[rows[hits]]), lists["rank"][hits] + 1)


def _column(values: list[object]) -> pa.Array:
    """pa.array would import pandas."""
    if isinstance(values[0], str):
        return text_array(list(map(str, values)))
    cells = [pa.nulls(1, pa.float64()) if value is None else to_arrow(np.array([value])) for value in values]
    return pa.concat_arrays(cells)
