"""The Python interface.

Each function takes a graph in any form, or a `Network` to set options or to reuse it.
"""

import os
import weakref
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, Self

import pyarrow as pa

from mr_bounded.analysis import estimate as estimates
from mr_bounded.analysis import evaluation, questions
from mr_bounded.analysis.questions import Rows
from mr_bounded.analysis.summary import summarise
from mr_bounded.base import ids
from mr_bounded.base.errors import InputError
from mr_bounded.base.progress import Progress
from mr_bounded.base.settings import TASK_MEMORY, Settings, graph_kind, parse_size, whole_number
from mr_bounded.engines.choose import open_engine
from mr_bounded.io.objects import open_source
from mr_bounded.io.read.options import ReadOptions
from mr_bounded.io.source import Source
from mr_bounded.queries.indices import index_names, one_index


class Network:
    """A graph, how to read it and where to run. It is read once, on first use.

    `graph` is a path or a list of paths, a NetworkX or igraph graph, a SciPy sparse matrix, an array
    or a list of pairs, or a pandas, Polars or Arrow table. The options are the command line's.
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
        format: str | None = None,
        delimiter: str | None = None,
        encoding: str | None = None,
        header: bool | None = None,
        columns: tuple[str, str] | None = None,
        skip_bad_rows: bool = False,
        progress: bool = False,
    ) -> None:
        folder = None if work_dir is None else os.fspath(work_dir)
        settings = Settings(
            runner, num_cores, blocks, parse_size(task_memory), folder, spark_master, tuple(mrjob_args)
        )
        options = ReadOptions(format, delimiter, encoding, header, columns, skip_bad_rows)
        self._source = open_source(graph, options, bipartite)
        self._engine = open_engine(
            self._source, graph_kind(bipartite, direction), settings, Progress(progress)
        )
        self._close = weakref.finalize(self, self._engine.close)

    def close(self) -> None:
        """Free its memory and temporary files now, rather than when it is garbage."""
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _pairs_source(self, given: object) -> Source:
        return open_source(given, ReadOptions(), like=self._source)

    def _tables(self, rows: Rows) -> Iterator[pa.Table]:
        for table in rows.tables:
            yield _for_caller(table, self._source)

    def _table(self, rows: Rows) -> pa.Table:
        return pa.concat_tables([_for_caller(rows.schema.empty_table(), self._source), *self._tables(rows)])


def pairs(graph: object, lower_bound: int, *, index: str | Iterable[str] = ()) -> pa.Table:
    """Every pair with more than `lower_bound` common neighbours: source, target, cn, linked, and each index.

    >>> pairs([(1, 2), (2, 3), (3, 4), (4, 1), (1, 3)], 1).sort_by("source").to_pylist()
    [{'source': 1, 'target': 3, 'cn': 2, 'linked': 1}, {'source': 2, 'target': 4, 'cn': 2, 'linked': 0}]
    """
    network = _network(graph)
    return network._table(questions.pairs(network._engine, _bound(lower_bound), index_names(index)))


def pair_batches(
    graph: object, lower_bound: int, *, index: str | Iterable[str] = ()
) -> Iterator[pa.RecordBatch]:
    """The rows of `pairs` in bounded batches, counted as they are taken."""
    network = _network(graph)
    return _batches(
        network._tables(questions.pairs(network._engine, _bound(lower_bound), index_names(index)))
    )


def count(graph: object, lower_bound: int) -> dict[str, Any]:
    """The summary of a run, with `pairs`, `linked` and `self_predictability`, without listing the pairs."""
    network = _network(graph)
    questions.distribution(network._engine, _bound(lower_bound))
    return summarise(network._engine)


def curve(graph: object, lower_bound: int, *, index: str = "cn") -> pa.Table:
    """δ for every bound from `lower_bound` up, or for thresholds on another index."""
    network = _network(graph)
    return questions.curve(network._engine, _bound(lower_bound), one_index(index))


def distribution(graph: object, lower_bound: int = 0) -> pa.Table:
    """How many pairs, and linked pairs, have each CN."""
    network = _network(graph)
    return questions.distribution(network._engine, _bound(lower_bound))


def estimate(graph: object, lower_bounds: int | Iterable[int] = ()) -> pa.Table:
    """What each bound would cost and find. Without bounds, for a ladder of them."""
    network, bounds = _network(graph), lower_bounds if isinstance(lower_bounds, Iterable) else [lower_bounds]
    return estimates.estimate(network._engine, [_bound(bound) for bound in bounds])


def predict(
    graph: object,
    lower_bound: int | None = None,
    *,
    index: str = "cn",
    top_k: int | None = None,
    top: int | None = None,
    nodes: Iterable[Any] | None = None,
) -> pa.Table:
    """Unlinked pairs as source, target, score, cn: each node's `top_k`, the `top` overall, or all of them."""
    network = _network(graph)
    return network._table(_predict(network, lower_bound, index, top_k, top, nodes))


def predict_batches(
    graph: object,
    lower_bound: int,
    *,
    index: str = "cn",
    top_k: int | None = None,
    nodes: Iterable[Any] | None = None,
) -> Iterator[pa.RecordBatch]:
    """The rows of `predict` in bounded batches."""
    network = _network(graph)
    return _batches(network._tables(_predict(network, lower_bound, index, top_k, None, nodes)))


def score(graph: object, pairs: object, *, index: str | Iterable[str] = "cn") -> pa.Table:
    """The given pairs, in their order, with their scores. They may come in any form that a graph may."""
    network = _network(graph)
    given = network._pairs_source(pairs)
    return _for_caller(questions.score(network._engine, given, index_names(index) or ["cn"]), given)


def evaluate(
    graph: object,
    lower_bound: int,
    *,
    index: str | Iterable[str] = "cn",
    probe: object = None,
    probe_fraction: float | None = None,
    seed: int = 0,
    repeats: int = 1,
    precision_at: int | None = None,
) -> pa.Table:
    """Exact AUC and precision beside δ, for each index and repeat.

    With `probe`, the graph is the training graph. Otherwise `probe_fraction` of its links,
    or a tenth, is held out.
    """
    network = _network(graph)
    given, names = None if probe is None else network._pairs_source(probe), index_names(index) or ["cn"]
    return evaluation.evaluate(
        network._engine, _bound(lower_bound), names, given, probe_fraction, seed, repeats, precision_at
    )


def _network(graph: object) -> Network:
    if isinstance(graph, Network) and not graph._close.alive:
        raise InputError("this Network is closed")
    return graph if isinstance(graph, Network) else Network(graph)


def _bound(value: object) -> int:
    return whole_number("lower_bound", value)


def _predict(
    network: Network,
    bound: int | None,
    index: str,
    top_k: int | None,
    top: int | None,
    nodes: Iterable[Any] | None,
) -> Rows:
    if isinstance(nodes, str):
        raise InputError("nodes is a list of nodes, not one")
    labels = nodes.to_pylist() if isinstance(nodes, pa.Array | pa.ChunkedArray) else nodes
    wanted = None if labels is None else network._source.to_engine(list(labels))
    return questions.predict(
        network._engine, None if bound is None else _bound(bound), one_index(index), top_k, top, wanted
    )


def _for_caller(rows: pa.Table, source: Source) -> pa.Table:
    for place, name in enumerate(ids.ID_COLUMNS):
        rows = rows.set_column(place, name, source.to_caller(rows[name]))
    return rows


def _batches(tables: Iterator[pa.Table]) -> Iterator[pa.RecordBatch]:
    return (batch for table in tables for batch in table.to_batches() if len(batch))
