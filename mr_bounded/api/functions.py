"""The Python interface.

Each function takes a graph in any form and `Network`'s options as keywords, or a `Network` to reuse it.
"""

import os
import weakref
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, Self, TypedDict, Unpack

import pyarrow as pa

from mr_bounded.analysis import estimate as estimates
from mr_bounded.analysis import evaluation, questions, splits
from mr_bounded.analysis.questions import Rows
from mr_bounded.analysis.summary import edge_count, summarise
from mr_bounded.base import ids
from mr_bounded.base.counters import RunCounter
from mr_bounded.base.errors import InputError
from mr_bounded.base.progress import Progress
from mr_bounded.base.settings import TASK_MEMORY, Settings, graph_kind, parse_size, whole_number
from mr_bounded.engines.choose import open_engine
from mr_bounded.io.objects import open_pairs, open_source
from mr_bounded.io.read.options import ReadOptions
from mr_bounded.io.source import Source
from mr_bounded.io.write.staging import Staging, check_plot


class Options(TypedDict, total=False):
    """The keywords of `Network`."""

    bipartite: bool
    direction: Literal["out", "in"] | None
    runner: str
    num_cores: int | None
    blocks: int | None
    task_memory: int | str
    work_dir: str | os.PathLike[str] | None
    spark_master: str | None
    mrjob_args: Sequence[str]
    preflight: bool
    format: str | None
    delimiter: str | None
    encoding: str | None
    header: bool | None
    columns: tuple[str, str] | None
    weight: str | int | None
    time: str | int | None
    node_attribute: str | None
    skip_bad_rows: bool
    progress: bool


class Network:
    """A graph, how to read it and where to run. It is read once, on first use.

    `graph` is a path or a list of paths, a NetworkX or igraph graph, a SciPy sparse matrix, an array
    or a list of pairs, or a pandas, Polars or Arrow table. The options are the command line's.

    >>> Network([(1, 2), (2, 3)], direction="out")
    <Network of a list: direction out, runner memory, not yet read>
    """

    def __init__(
        self,
        graph: object,
        *,
        bipartite: bool = False,
        direction: Literal["out", "in"] | None = None,
        runner: str = "memory",
        num_cores: int | None = None,
        blocks: int | None = None,
        task_memory: int | str = TASK_MEMORY,
        work_dir: str | os.PathLike[str] | None = None,
        spark_master: str | None = None,
        mrjob_args: Sequence[str] = (),
        preflight: bool = True,
        format: str | None = None,
        delimiter: str | None = None,
        encoding: str | None = None,
        header: bool | None = None,
        columns: tuple[str, str] | None = None,
        weight: str | int | None = None,
        time: str | int | None = None,
        node_attribute: str | None = None,
        skip_bad_rows: bool = False,
        progress: bool = False,
    ) -> None:
        folder = None if work_dir is None else os.fspath(work_dir)
        settings = Settings(
            runner, num_cores, blocks, parse_size(task_memory), folder, spark_master, tuple(mrjob_args),
            preflight=preflight,
        )  # fmt: skip
        kind = graph_kind(bipartite, direction)
        options = ReadOptions(
            format, delimiter, encoding, header, columns, skip_bad_rows,
            weight=weight, time=time, node_attribute=node_attribute, kind=kind,
        )  # fmt: skip
        self._source, self._type = open_source(graph, options, bipartite), type(graph).__name__
        self._engine = open_engine(self._source, kind, settings, Progress(progress))
        self._close = weakref.finalize(self, self._engine.close)

    def __repr__(self) -> str:
        """It never reads the graph."""
        engine, files = self._engine, [*map(str, self._source.paths), *self._source.uris]
        origin = files[0] + f" and {len(files) - 1} more" * (len(files) > 1) if files else f"a {self._type}"
        state = "not yet read" if self._close.alive else "closed"
        if self._close.alive and RunCounter.NODES in engine.last.counters:
            nodes = engine.last.counters[RunCounter.NODES]
            state = f"{nodes:,} nodes, {edge_count(engine):,} edges in the last run"
        facts = [
            f"direction {engine.kind}" if engine.kind in ("out", "in") else engine.kind,
            *(f"{name} from {column!r}" for name, column in self._source.options.values.items()),
            f"runner {engine.settings.runner}",
            state,
        ]
        return f"<Network of {origin}: {', '.join(facts)}>"

    def close(self) -> None:
        """Free its memory and temporary files now, rather than when it is garbage."""
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _side(self, given: object, columns: tuple[str, str] | None, labels: bool = False) -> Source | None:
        return None if given is None else open_pairs(given, self._source, columns, labels)

    def _tables(self, rows: Rows) -> Iterator[pa.Table]:
        for table in rows.tables:
            yield _for_caller(table, self._source, rows.across)

    def _table(self, rows: Rows) -> pa.Table:
        return pa.concat_tables(
            [_for_caller(rows.schema.empty_table(), self._source, rows.across), *self._tables(rows)]
        )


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
    network = _network(graph, options)
    return network._table(questions.pairs(network._engine, _any_bound(lower_bound), index, min_score))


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
    network = _network(graph, options)
    return _batches(
        network._tables(questions.pairs(network._engine, _any_bound(lower_bound), index, min_score))
    )


def count(graph: object, lower_bound: int, **options: Unpack[Options]) -> dict[str, Any]:
    """The summary of a run, with `pairs`, `linked` and `self_predictability`, without listing the pairs.

    >>> count([(1, 2), (2, 3), (3, 1), (3, 4)], 0)["self_predictability"]
    0.6
    """
    network = _network(graph, options)
    questions.distribution(network._engine, _bound(lower_bound))
    return summarise(network._engine)


def curve(graph: object, lower_bound: int, *, index: str = "cn", **options: Unpack[Options]) -> pa.Table:
    """δ for every bound from `lower_bound` up, or for thresholds on another index.

    >>> curve([(1, 2), (2, 3), (3, 1), (3, 4)], 0).to_pylist()
    [{'L': 0, 'pairs': 5, 'linked': 3, 'delta': 0.6}]
    """
    network = _network(graph, options)
    return questions.curve(network._engine, _bound(lower_bound), index)


def distribution(graph: object, lower_bound: int = 0, **options: Unpack[Options]) -> pa.Table:
    """How many pairs, and linked pairs, have each CN.

    >>> distribution([(1, 2), (2, 3), (3, 1), (3, 4)]).to_pylist()
    [{'cn': 1, 'pairs': 5, 'linked': 3}]
    """
    network = _network(graph, options)
    return questions.distribution(network._engine, _bound(lower_bound))


def estimate(graph: object, lower_bounds: int | Iterable[int] = (), **options: Unpack[Options]) -> pa.Table:
    """What each bound would cost and find. Without bounds, for a ladder of them.

    >>> estimate([(1, 2), (2, 3), (3, 1), (3, 4)], [0, 1])["pairs"].to_pylist()
    [5, 0]
    """
    network = _network(graph, options)
    bounds = lower_bounds if isinstance(lower_bounds, Iterable) else [lower_bounds]
    return estimates.estimate(network._engine, [_bound(bound) for bound in bounds])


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
    network = _network(graph, options)
    return network._table(_predict(network, lower_bound, index, top_k, top, nodes, min_score))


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
    network = _network(graph, options)
    return _batches(network._tables(_predict(network, lower_bound, index, top_k, None, nodes, min_score)))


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
    network = _network(graph, options)
    given = open_pairs(pairs, network._source, pair_columns)
    indices = questions.usable(network._engine, index, 0)
    scores = questions.score(network._engine, given, indices, degrees)
    return _for_caller(scores, given, questions.is_across(network._engine, indices))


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
    network = _network(graph, options)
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
    network = _network(graph, options)
    links, others = network._side(probe, pair_columns, labels=True), network._side(negatives, pair_columns)
    protocol = splits.Protocol(links, probe_fraction, split_at, others, sample_negatives, known_only, seed)
    sets = splits.tables(network._engine, protocol)
    return {name: _for_caller(rows, network._source, across=True) for name, rows in sets.items()}


def _network(graph: object, options: Options) -> Network:
    if not isinstance(graph, Network):
        return Network(graph, **options)
    if not graph._close.alive:
        raise InputError("this Network is closed")
    if unknown := options.keys() - Options.__optional_keys__:
        raise TypeError(f"unexpected keyword argument {unknown.pop()!r}")
    if options:
        raise InputError(f"a Network has its options already; give {', '.join(options)} when you make it")
    return graph


def _bound(value: object) -> int:
    return whole_number("lower_bound", value)


def _any_bound(value: object) -> int | None:
    return None if value is None else _bound(value)


def _predict(
    network: Network,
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


def _for_caller(rows: pa.Table, source: Source, across: bool) -> pa.Table:
    for place, name in enumerate(ids.ID_COLUMNS):
        rows = rows.set_column(place, name, source.to_caller(rows[name], side=place * across))
    return rows


def _batches(tables: Iterator[pa.Table]) -> Iterator[pa.RecordBatch]:
    return (batch for table in tables for batch in table.to_batches() if len(batch))
