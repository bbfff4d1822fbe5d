"""The Python interface.

Each function takes a graph in any form and `Network`'s options as keywords, or a `Network` to reuse it.
"""

import os
from collections.abc import Iterable, Iterator
from typing import Any, Unpack

import pyarrow as pa

from mr_bounded.analysis import estimate as estimates
from mr_bounded.analysis import evaluation, questions, splits
from mr_bounded.analysis.questions import Rows
from mr_bounded.analysis.summary import summarise
from mr_bounded.api.opening import OpenGraph, Options, for_caller, open_graph
from mr_bounded.base.errors import InputError, speaks_python
from mr_bounded.base.settings import whole_number
from mr_bounded.io.objects import open_pairs
from mr_bounded.io.write.staging import Staging, check_plot


@speaks_python
def pairs(
    graph: object,
    lower_bound: int | None = None,
    *,
    index: str | Iterable[str] = (),
    min_score: float | None = None,
    **options: Unpack[Options],
) -> pa.Table:
    """Every pair with more than `lower_bound` common neighbours: source, target, cn, linked, and each index.

    With `min_score`, only the pairs whose first index is at least that; the bound may then be left out.

    >>> pairs([(1, 2), (2, 3), (3, 4), (4, 1), (1, 3)], 1).sort_by("source").to_pylist()
    [{'source': 1, 'target': 3, 'cn': 2, 'linked': 1}, {'source': 2, 'target': 4, 'cn': 2, 'linked': 0}]
    """
    network = open_graph(graph, options)
    return network._table(questions.pairs(network._engine, _any_bound(lower_bound), index, min_score))


@speaks_python
def pair_batches(
    graph: object,
    lower_bound: int | None = None,
    *,
    index: str | Iterable[str] = (),
    min_score: float | None = None,
    **options: Unpack[Options],
) -> Iterator[pa.RecordBatch]:
    """The rows of `pairs` in bounded batches, counted as they are taken.

    >>> sum(map(len, pair_batches([(1, 2), (1, 3), (1, 4)], 0)))
    3
    """
    network = open_graph(graph, options)
    return _batches(
        network._tables(questions.pairs(network._engine, _any_bound(lower_bound), index, min_score))
    )


@speaks_python
def count(graph: object, lower_bound: int, **options: Unpack[Options]) -> dict[str, Any]:
    """The summary of a run, with `pairs`, `linked` and `self_predictability`, without listing the pairs.

    >>> count([(1, 2), (2, 3), (3, 1), (3, 4)], 0)["self_predictability"]
    0.6
    """
    network = open_graph(graph, options)
    questions.distribution(network._engine, _bound(lower_bound))
    return summarise(network._engine)


@speaks_python
def curve(graph: object, lower_bound: int, *, index: str = "cn", **options: Unpack[Options]) -> pa.Table:
    """δ for every bound from `lower_bound` up, or for thresholds on another index.

    >>> curve([(1, 2), (2, 3), (3, 1), (3, 4)], 0).to_pylist()
    [{'L': 0, 'pairs': 5, 'linked': 3, 'delta': 0.6}]
    """
    network = open_graph(graph, options)
    return questions.curve(network._engine, _bound(lower_bound), index)


@speaks_python
def distribution(graph: object, lower_bound: int = 0, **options: Unpack[Options]) -> pa.Table:
    """How many pairs, and linked pairs, have each CN.

    >>> distribution([(1, 2), (2, 3), (3, 1), (3, 4)]).to_pylist()
    [{'cn': 1, 'pairs': 5, 'linked': 3}]
    """
    network = open_graph(graph, options)
    return questions.distribution(network._engine, _bound(lower_bound))


@speaks_python
def estimate(graph: object, lower_bounds: int | Iterable[int] = (), **options: Unpack[Options]) -> pa.Table:
    """What each bound would cost and find. Without bounds, for a ladder of them.

    >>> estimate([(1, 2), (2, 3), (3, 1), (3, 4)], [0, 1])["pairs"].to_pylist()
    [5, 0]
    """
    network = open_graph(graph, options)
    bounds = lower_bounds if isinstance(lower_bounds, Iterable) else [lower_bounds]
    return estimates.estimate(network._engine, [_bound(bound) for bound in bounds])


@speaks_python
def predict(
    graph: object,
    lower_bound: int | None = None,
    *,
    index: str = "cn",
    top_k: int | None = None,
    top: int | None = None,
    nodes: Iterable[Any] | None = None,
    min_score: float | None = None,
    **options: Unpack[Options],
) -> pa.Table:
    """Unlinked pairs as source, target, score, cn: each node's `top_k`, the `top` overall, or all of them.

    >>> predict([(1, 2), (2, 3), (3, 4)], index="jaccard", top=1).to_pylist()
    [{'source': 1, 'target': 3, 'score': 0.5, 'cn': 1}]
    """
    network = open_graph(graph, options)
    return network._table(_predict(network, lower_bound, index, top_k, top, nodes, min_score))


@speaks_python
def predict_batches(
    graph: object,
    lower_bound: int | None = None,
    *,
    index: str = "cn",
    top_k: int | None = None,
    nodes: Iterable[Any] | None = None,
    min_score: float | None = None,
    **options: Unpack[Options],
) -> Iterator[pa.RecordBatch]:
    """The rows of `predict` in bounded batches.

    >>> sum(map(len, predict_batches([(1, 2), (2, 3), (3, 4)], top_k=1)))
    4
    """
    network = open_graph(graph, options)
    return _batches(network._tables(_predict(network, lower_bound, index, top_k, None, nodes, min_score)))


@speaks_python
def score(
    graph: object,
    pairs: object,
    *,
    index: str | Iterable[str] = "cn",
    degrees: bool = False,
    pair_columns: tuple[str, str] | None = None,
    **options: Unpack[Options],
) -> pa.Table:
    """The given pairs, in their order, with their scores. They may come in any form that a graph may.

    >>> score([(1, 2), (2, 3), (3, 4)], [(1, 3)], index="ra", degrees=True).to_pylist()
    [{'source': 1, 'target': 3, 'score': 0.5, 'cn': 1, 'source_degree': 1, 'target_degree': 2}]
    """
    network = open_graph(graph, options)
    given = open_pairs(pairs, network._source, pair_columns)
    indices = questions.usable(network._engine, index, 0)
    scores = questions.score(network._engine, given, indices, degrees)
    return for_caller(scores, given, questions.is_across(network._engine, indices))


@speaks_python
def evaluate(
    graph: object,
    lower_bound: int = 0,
    *,
    index: str | Iterable[str] = "cn",
    metrics: str | Iterable[str] = (),
    probe: object = None,
    probe_fraction: float | None = None,
    split_at: object = None,
    negatives: object = None,
    sample_negatives: int | None = None,
    known_only: bool = False,
    seed: int = 0,
    repeats: int = 1,
    precision_at: int | None = None,
    pair_columns: tuple[str, str] | None = None,
    plot: str | os.PathLike[str] | None = None,
    **options: Unpack[Options],
) -> pa.Table:
    """Exact metrics, by default auc and precision, beside δ, for each index and repeat.

    With `probe`, the graph is the training graph. Otherwise its links from the time `split_at` on are held
    out, or `probe_fraction` of them, or a tenth.

    >>> evaluate([(1, 2), (2, 3), (3, 4)], probe=[(1, 3)], metrics="auc")["auc"].to_pylist()
    [0.75]
    """
    network = open_graph(graph, options)
    links, others = network._side(probe, pair_columns, labels=True), network._side(negatives, pair_columns)
    protocol = splits.Protocol(links, probe_fraction, split_at, others, sample_negatives, known_only, seed)
    with Staging(network._source.paths) as staging:
        name = "" if plot is None else check_plot(os.fspath(plot))
        place = staging.claim(name) if name else None
        results = evaluation.evaluate(
            network._engine, _bound(lower_bound), index, protocol, metrics, repeats, precision_at, bool(place)
        )
        if place:
            from mr_bounded.io.write.plots import draw_curves

            draw_curves(results.curves, place, name)
    return results.rows


@speaks_python
def split(
    graph: object,
    *,
    probe: object = None,
    probe_fraction: float | None = None,
    split_at: object = None,
    negatives: object = None,
    sample_negatives: int | None = None,
    known_only: bool = False,
    seed: int = 0,
    pair_columns: tuple[str, str] | None = None,
    **options: Unpack[Options],
) -> dict[str, pa.Table]:
    """The tables train, probe and negatives that `evaluate` would use, each of source and target.

    Unless told otherwise, it samples as many negatives as there are probe links.

    >>> sets = split([(n, n + 1) for n in range(10)], probe_fraction=0.2)
    >>> {name: len(rows) for name, rows in sets.items()}
    {'train': 8, 'probe': 2, 'negatives': 2}
    """
    network = open_graph(graph, options)
    links, others = network._side(probe, pair_columns, labels=True), network._side(negatives, pair_columns)
    protocol = splits.Protocol(links, probe_fraction, split_at, others, sample_negatives, known_only, seed)
    sets = splits.tables(network._engine, protocol)
    return {name: for_caller(rows, network._source, across=True) for name, rows in sets.items()}


def _bound(value: object) -> int:
    return whole_number("-L", value)


def _any_bound(value: object) -> int | None:
    return None if value is None else _bound(value)


def _predict(
    network: OpenGraph,
    bound: int | None,
    index: str,
    top_k: int | None,
    top: int | None,
    nodes: Iterable[Any] | None,
    min_score: float | None,
) -> Rows:
    if isinstance(nodes, str):
        raise InputError("nodes is a list of nodes, not one")
    labels = nodes.to_pylist() if isinstance(nodes, pa.Array | pa.ChunkedArray) else nodes
    wanted = None if labels is None else network._source.to_engine(list(labels))
    return questions.predict(network._engine, _any_bound(bound), index, top_k, top, wanted, min_score)


def _batches(tables: Iterator[pa.Table]) -> Iterator[pa.RecordBatch]:
    take = speaks_python(
        lambda: next(tables, None)
    )  # errors come as the rows are taken
    while (table := take()) is not None:
        yield from filter(len, table.to_batches())
